"""HDF5 files: OpenFermion's MolecularData, QCSchema, arrays of integrals, and HamLib's collections of operators."""

from __future__ import annotations

import io
import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError, import_extra
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.archives import MAX_BYTES
from qflo_compile.problem.readers.formats.integral_arrays import SCHEMA_SECTIONS, holds_integrals, read_integral_arrays
from qflo_compile.problem.readers.formats.keys import choose_key, refuse_key
from qflo_compile.problem.readers.formats.pauli_text import read_pauli_text
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.integrals import from_tensors
from qflo_compile.problem.readers.sums.molecule import map_integrals
from qflo_compile.problem.readers.sums.occupation import first_orbitals
from qflo_compile.problem.readers.text import decode, normalise, quoted

CHOSEN_ENTRY = NoteKind("chosen-entry", "info", "read the entry {key}")

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

_MOLECULE = {"one_body_integrals", "two_body_integrals", "nuclear_repulsion"}


def read_hdf5(source: bytes | str | os.PathLike[str], name: str, options: Options) -> PauliSum:
    """Read an HDF5 file's content, or the file at a path, of which only the parts that are needed are loaded."""
    h5py = import_extra("h5py", extra="hdf5", purpose="reading an HDF5 file")
    try:
        with h5py.File(io.BytesIO(source) if isinstance(source, bytes) else source, "r", locking=False) as file:
            # Visiting follows no links, so nothing outside the file is ever opened.
            keys: list[str] = []
            file.visititems(lambda key, item: keys.append(key) if isinstance(item, h5py.Dataset) else None)
            if _MOLECULE.issubset(keys):
                refuse_key(options.key, name)
                return _read_molecule(file, keys, name, options)
            if holds_integrals(entries := _entries(file, keys, name)):
                return read_integral_arrays(entries, name, options)
            return _read_instance(file, [key for key in keys if isinstance(key, str)], name, options)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"{name}: the HDF5 file is damaged or cut short ({quoted(error)})") from error


@dataclass(frozen=True)
class _Stored:
    """A dataset that is loaded only when NumPy asks for it."""

    file: Any
    key: str
    name: str

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(_load(self.file[self.key], self.name), dtype)


def _entries(file: Any, keys: list[str], name: str) -> dict[str, Any]:
    """Return the datasets by their paths, with the attributes of the file and of a QCSchema's sections."""
    entries: dict[str, Any] = {key: _Stored(file, key, name) for key in keys}
    for section in SCHEMA_SECTIONS if "schema_name" in file.attrs else ():
        if type(file.get(section, getlink=True)).__name__ == "HardLink":
            entries |= file[section].attrs
    return entries | dict(file.attrs)


def _read_molecule(file: Any, keys: list[str], name: str, options: Options) -> PauliSum:
    def numbers(key: str) -> Any:
        if file[key].dtype.kind not in "biufc":
            raise InputError(f"{name}: {key} must hold numbers")
        return np.asarray(_load(file[key], name))

    tensors = numbers("one_body_integrals"), numbers("two_body_integrals")
    integrals = from_tensors(float(numbers("nuclear_repulsion")), *tensors, name)
    filled = None
    if "n_electrons" in keys:
        spin = int(numbers("multiplicity")) - 1 if "multiplicity" in keys else 0
        filled = first_orbitals(int(numbers("n_electrons")), spin, integrals.modes)
    return map_integrals(integrals, name, options, format="OpenFermion MolecularData HDF5", filled=filled)


def _read_instance(file: Any, keys: list[str], name: str, options: Options) -> PauliSum:
    def is_text(key: str) -> bool:
        return file[key].dtype.kind in "OS" and file[key].shape in ((), (1,))

    key = choose_key(keys if options.key in keys else [key for key in keys if is_text(key)], options.key, name)
    name = f"{name}, key {quoted(key)}"
    content = np.ravel(np.asarray(_load(file[key], name), object))[0] if is_text(key) else None
    if not isinstance(content, bytes):
        raise InputError(f"{name}: this entry is an array, such as a graph, and not an operator; pick another key")
    _check_bytes(len(content), name)
    declared = file[key].attrs.get("nqubits")
    qubits = int(declared) if isinstance(declared, int | np.integer) and declared > 0 else None
    operator = read_pauli_text(normalise(decode(content, name=name)), name, options, qubits=qubits)
    notes = (CHOSEN_ENTRY(key=key), *operator.origin.notes)
    return replace(operator, origin=replace(operator.origin, format="HamLib HDF5", notes=notes))


def _load(dataset: Any, name: str) -> Any:
    """Load a dataset, unless it is stored elsewhere or declares more than the limit, as a tiny file can."""
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{name}: {quoted(dataset.name)} is stored in another file; save it inside this one")
    _check_bytes(max(math.prod(dataset.shape), math.prod(dataset.chunks or ())) * dataset.dtype.itemsize, name)
    return dataset[()]


def _check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: an entry of {size:,} bytes is larger than the limit of {MAX_BYTES // 2**20} MiB")
