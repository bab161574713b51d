"""A molecule's integrals as named arrays: in Python, in an HDF5, NPZ or JSON file, or in Qiskit Nature's QCSchema."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import MAX_TERMS
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.formats.keys import refuse_key
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.integrals import SYMMETRY_TOLERANCE, Entries, Integrals, distinct, from_tensors
from qflo_compile.problem.readers.sums.molecule import map_integrals
from qflo_compile.problem.readers.sums.occupation import first_orbitals
from qflo_compile.problem.readers.sums.qubit_names import listed

UNREAD_ARRAYS = NoteKind("unread-arrays", "info", "the integrals were read from {read}, and nothing from {unread}")

# What each quantity may be called, in lower case. The last names of each row are those of QCSchema.
_NAMES = {
    "one-electron integrals": "h0 h1 h1e hcore one_body one_body_tensor scf_fock_mo_a",
    "two-electron integrals": "eri h2 h2e two_body two_body_tensor scf_eri_mo_aa",
    "constant": "ecore e_core core_energy constant enuc e_nuc nuclear_repulsion nuclear_repulsion_energy",
    "electrons": "nelec n_elec nelectron n_electrons num_electrons",
    "spin": "ms2",
    "α electrons": "nalpha n_alpha active_nalpha calcinfo_nalpha",
    "β electrons": "nbeta n_beta active_nbeta calcinfo_nbeta",
    "β": "scf_fock_mo_b",
    "ββ": "scf_eri_mo_bb",
    "βα": "scf_eri_mo_ba",
    "αβ": "scf_eri_mo_ab",
}
_QUANTITIES = {name: quantity for quantity, names in _NAMES.items() for name in names.split()}
_ONE_BODY, _TWO_BODY = list(_NAMES)[:2]
SCHEMA_SECTIONS = ("properties", "wavefunction")
_MAX_FIELDS = 200


def holds_integrals(arrays: Mapping[Any, Any]) -> bool:
    """Tell whether these entries are a QCSchema, or include one- and two-electron integrals."""
    if _is_schema(arrays):
        return True
    keys = {_quantity(key): key for key in itertools.islice(arrays, _MAX_FIELDS)}
    # Two operators may be called H1 and H2 as well, but they hold labels.
    return _TWO_BODY in keys and _ONE_BODY in keys and _starts_with_numbers(arrays[keys[_ONE_BODY]])


def named_by_shape(arrays: Sequence[Any]) -> dict[str, Any] | None:
    """Name the entries of a tuple such as (h1, eri, ecore), or return None if it is something else."""
    if len(arrays) not in (2, 3) or not all(isinstance(each, np.ndarray | np.number | float | int) for each in arrays):
        return None
    tensors = [each for each in arrays if np.ndim(each)]
    if len(tensors) != 2 or tensors[0].ndim != 2 or any(each.dtype.kind not in "iufc" for each in tensors):
        return None
    return {"h1": tensors[0], "eri": tensors[1], "ecore": sum(each for each in arrays if not np.ndim(each))}


def read_integral_arrays(arrays: Mapping[Any, Any], name: str, options: Options) -> PauliSum:
    """Read integrals over spatial orbitals in chemists' order, and map them to qubits.

    >>> read_integral_arrays({"h0": [[-1.0]], "eri": [0.5], "ecore": 0.25}, "the arrays", Options()).pairs()
    [('ZI', 0.375), ('IZ', 0.375), ('ZZ', 0.125)]
    """
    refuse_key(options.key, name)
    is_schema = _is_schema(arrays)
    for section in SCHEMA_SECTIONS if isinstance(arrays, dict) else ():
        if isinstance(arrays.get(section), Mapping):
            arrays = {**arrays, **{key: value for key, value in arrays[section].items() if value is not None}}
    keys = _keys_by_quantity(arrays, name, is_schema=is_schema)
    found = {quantity: _numbers(arrays[key], key, name) for quantity, key in keys.items()}
    integrals = _integrals(found, name)
    unread = [] if is_schema else [str(key) for key in arrays if key not in keys.values()]
    notes = [UNREAD_ARRAYS(read=listed(list(map(str, keys.values()))), unread=listed(unread))] if unread else []
    filled = _filled(found, integrals.modes, name, options)
    format = "QCSchema" if is_schema else "arrays of integrals"
    return map_integrals(integrals, name, options, format=format, notes=notes, filled=filled)


def _is_schema(arrays: Mapping[Any, Any]) -> bool:
    return "schema_name" in arrays and str(arrays["schema_name"]).lower().startswith(("qcschema", "qc_schema"))


def _starts_with_numbers(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        return hasattr(value, "__array__")
    row = value[0] if value and isinstance(value[0], list | tuple) else value
    return all(isinstance(cell, int | float | complex) for cell in row)


def _quantity(key: object) -> str | None:
    return _QUANTITIES.get(str(key).lower().rpartition("/")[2])


def _keys_by_quantity(keys: Iterable[Any], name: str, *, is_schema: bool) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key in keys:
        # A schema's short names, such as eri, only point to other entries.
        if is_schema and not str(key).rpartition("/")[2].startswith(("scf_", "calcinfo_", "nuclear_repulsion_")):
            continue
        if (quantity := _quantity(key)) and found.setdefault(quantity, key) != key:
            raise InputError(f"{name}: both {found[quantity]!r} and {key!r} could hold the {quantity}; keep one")
    if _ONE_BODY not in found or _TWO_BODY not in found:
        raise InputError(
            f"{name}: this QCSchema has no integrals over molecular orbitals (scf_fock_mo_a and scf_eri_mo_aa); "
            "save it with the to_qcschema method of a Qiskit Nature driver, or write an FCIDUMP file"
        )
    return found


def _numbers(value: Any, key: object, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except InputError:
        raise
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iufc" or not array.size or not np.isfinite(array).all():
        raise InputError(f"{name}: {key} must be a number or a rectangular array of numbers, with no NaN or infinity")
    return array.real if np.iscomplexobj(array) and not array.imag.any() else array


def _scalar(found: Mapping[str, NDArray[Any]], quantity: str, name: str) -> float:
    value = found.get(quantity, np.zeros(1))
    if value.size != 1 or np.iscomplexobj(value) or (quantity != "constant" and value.item() % 1):
        raise InputError(f"{name}: the {quantity} must be one {'real' if quantity == 'constant' else 'whole'} number")
    return float(value.item())


def _integrals(found: Mapping[str, NDArray[Any]], name: str) -> Integrals:
    orbitals = math.isqrt(found[_ONE_BODY].size)
    constant = _scalar(found, "constant", name)
    one, two = _one_body(found[_ONE_BODY], orbitals, name), _two_body(found[_TWO_BODY], orbitals, name)
    if not found.keys() & {"β", "ββ", "βα", "αβ"}:
        return from_tensors(constant, one, two.transpose(0, 2, 3, 1), name)
    if not found.keys() >= {"β", "ββ"} or not found.keys() & {"βα", "αβ"}:
        raise InputError(f"{name}: unrestricted orbitals need scf_fock_mo_b, scf_eri_mo_bb and scf_eri_mo_ba")
    mixed, spins = ("βα", (1, 1, 0, 0)) if "βα" in found else ("αβ", (0, 0, 1, 1))
    one_body = {(0, 0): one, (1, 1): _one_body(found["β"], orbitals, name)}
    two_body = {
        (0, 0, 0, 0): two,
        (1, 1, 1, 1): _two_body(found["ββ"], orbitals, name),
        spins: _two_body(found[mixed], orbitals, name, same_spin=False),
    }
    return Integrals(2 * orbitals, constant, _over_modes(one_body, name), _over_modes(two_body, name), restricted=False)


def _one_body(array: NDArray[Any], orbitals: int, name: str) -> NDArray[Any]:
    if array.shape not in ((orbitals, orbitals), (orbitals**2,)):
        raise InputError(f"{name}: the one-electron integrals must be a square matrix, got the shape {array.shape}")
    matrix = array.reshape(orbitals, orbitals)
    if not _agree(matrix, matrix.T.conj()):
        raise InputError(f"{name}: the one-electron integrals are not a Hermitian matrix; give both of its triangles")
    return matrix


def _two_body(array: NDArray[Any], orbitals: int, name: str, *, same_spin: bool = True) -> NDArray[Any]:
    """Return the whole tensor (pq|rs), from that or from PySCF's packing by 4-fold or 8-fold symmetry."""
    if orbitals**4 > 4 * MAX_TERMS:
        raise InputError(f"{name}: {orbitals} orbitals are above the limit for arrays; write an FCIDUMP file")
    pairs = orbitals * (orbitals + 1) // 2
    if array.size != orbitals**4 and array.ndim <= 2:
        if array.size == pairs * (pairs + 1) // 2:
            array = array.ravel()[_triangle(pairs)]
        if array.size == pairs**2:
            places = _triangle(orbitals).ravel()
            array = array.reshape(pairs, pairs)[np.ix_(places, places)]
    if array.size != orbitals**4:
        raise InputError(
            f"{name}: the two-electron integrals of {orbitals} orbitals must have the shape {(orbitals,) * 4}, or be "
            f"packed as PySCF packs them; got the shape {array.shape}"
        )
    tensor = array.reshape((orbitals,) * 4)
    swapped = tensor.transpose(1, 0, 3, 2).conj() if np.iscomplexobj(tensor) else tensor.transpose(1, 0, 2, 3)
    if not _agree(tensor, swapped) or (same_spin and not _agree(tensor, tensor.transpose(2, 3, 0, 1))):
        raise InputError(
            f"{name}: the two-electron integrals lack the symmetries of chemists' order, (pq|rs); if they are in "
            "physicists' order, transpose them by (0, 2, 1, 3), and if in OpenFermion's, by (0, 3, 1, 2)"
        )
    return tensor


def _triangle(size: int) -> NDArray[np.int64]:
    """Return the place of each entry of a symmetric matrix in its lower triangle, row by row."""
    rows = np.arange(size)
    larger, smaller = np.maximum.outer(rows, rows), np.minimum.outer(rows, rows)
    return np.asarray(larger * (larger + 1) // 2 + smaller)


def _agree(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return bool(np.abs(first - second).max() <= SYMMETRY_TOLERANCE)


def _over_modes(blocks: Mapping[Any, NDArray[Any]], name: str) -> Entries:
    """List the integrals of blocks that are keyed by the spin of each index."""
    indices = np.concatenate([2 * np.argwhere(block) + spins for spins, block in blocks.items()])
    values = np.concatenate([block[block != 0] for block in blocks.values()]) * 1.0
    if np.iscomplexobj(values):
        raise InputError(f"{name}: complex unrestricted integrals are read only from an FCIDUMP file")
    return distinct(Entries(indices, values), lambda _, cause: InputError(f"{name}: an integral {cause}"))


def _filled(found: Mapping[str, NDArray[Any]], modes: int, name: str, options: Options) -> NDArray[np.bool_] | None:
    """Return the modes of the Hartree-Fock state, if the arrays or an active space of all orbitals count electrons."""
    if "electrons" in found and found["electrons"].shape == (2,):
        found = dict(zip(("α electrons", "β electrons"), found["electrons"], strict=True))
    if found.keys() >= {"α electrons", "β electrons"}:
        alpha, beta = (int(_scalar(found, f"{spin} electrons", name)) for spin in "αβ")
        return first_orbitals(alpha + beta, alpha - beta, modes)
    space = options.active_space
    electrons = space.electrons if space and 2 * space.orbitals == modes else None
    if "electrons" in found:
        electrons = int(_scalar(found, "electrons", name))
    return None if electrons is None else first_orbitals(electrons, int(_scalar(found, "spin", name)), modes)
