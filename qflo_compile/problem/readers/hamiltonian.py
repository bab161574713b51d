"""Reads an operator from wherever it comes: a file, standard input, a model's name, text or an object."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.fermions import JORDAN_WIGNER, FermionMapping
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.archives import ZIP_SIGNATURES
from qflo_compile.problem.readers.curves import read_times
from qflo_compile.problem.readers.driven.drive import Drive
from qflo_compile.problem.readers.driven.formulas import Table
from qflo_compile.problem.readers.driven.objects import read_driven_object
from qflo_compile.problem.readers.driven.tables import Profiles, read_names
from qflo_compile.problem.readers.formats.content import read_content
from qflo_compile.problem.readers.formats.hdf5 import HDF5_SIGNATURE, read_hdf5
from qflo_compile.problem.readers.formats.keys import refuse_key
from qflo_compile.problem.readers.formats.matrices import NPY_SIGNATURE, read_npy, read_npz
from qflo_compile.problem.readers.formats.objects import read_object
from qflo_compile.problem.readers.models import MODEL_EXAMPLES, MODELS, build_model
from qflo_compile.problem.readers.options import LabelOrder, Options, active_space_size
from qflo_compile.problem.readers.sums.hermitian import hermitian_parts, with_notes
from qflo_compile.problem.readers.text import decode, is_file, no_such_file, normalise, quoted, read_bytes, source_name
from qflo_compile.problem.transforms.cutoff import cut_off

UNUSED_PROFILE = NoteKind("unused-profile", "warning", "the Hamiltonian does not use the profile {name}")

_MODEL = re.compile(r" *+[A-Za-z][\w-]++ *+:(?![\\/])[^\n]*+")
_SUFFIX = re.compile(r"\.[A-Za-z]\w*+$")


def read_hamiltonian(
    source: object,
    *,
    label_order: LabelOrder | None = None,
    key: str | None = None,
    mapping: FermionMapping = JORDAN_WIGNER,
    cutoff: float | None = None,
    spin_orbitals: bool = False,
    active_space: tuple[int, int] | str | None = None,
    active_orbitals: Iterable[int] | str | None = None,
    profile: Profiles | None = None,
    args: object = None,
    time: float | None = None,
) -> PauliSum | DrivenSum:
    """Read a Hamiltonian.

    Args:
        source: A path, ``"-"`` for standard input, a model such as ``"heisenberg:4"``, text such as ``"0.5 X0 Y1"``,
            (label, coefficient) pairs, a dictionary, a data frame, a matrix, or another library's operator. An existing
            file wins over a model or text of the same name. docs/reference/formats.md lists the formats.
            One that changes with time is a text such as ``"Z0 + cos(2 t) X0"``, or a list ``[H0, [H1, f]]``.
        label_order: Where qubit 0 stands in dense labels such as ``XIZ``, and in matrices: ``"cirq"`` for leftmost,
            the default, or ``"qiskit"`` for rightmost. Qiskit's objects and their prints are always read in its order.
        key: Which operator to take from a file or table that holds several.
        mapping: ``"jordan-wigner"`` or ``"bravyi-kitaev"``, for fermions.
        cutoff: Terms with a smaller coefficient are dropped, and their weight counts in the error budget. The default
            is 1e-10 for what is mapped from fermions, and none for Pauli sums.
        spin_orbitals: An FCIDUMP's indices are spin orbitals, one for each qubit, though its header does not say so.
        active_space: The numbers of electrons and orbitals to keep of a molecule's integrals. The core is frozen and
            the highest orbitals are dropped. The error of this approximation is outside ε.
        active_orbitals: Which orbitals are active, counted from 1. The other occupied orbitals are frozen.
        profile: Tables for a text to use as ``A(t)``: ``"A=schedule.csv:COLUMN"``, a list of those, or a dictionary
            from names to ``(times, values)``, ``"FILE:COLUMN"`` or a function.
        args: A dictionary of constants for formulas and functions, as in QuTiP; or PennyLane's list of parameters.
        time: The end of the interval over which a time-dependent Hamiltonian is summarised. The default is the end
            of its tables, or 1. ``read_problem`` interpolates it again over the problem's own time.

    Returns:
        The sum. Its ``origin`` gives the format that was recognised, and notes on every choice made.

    Raises:
        InputError: The source is wrong, ambiguous, incomplete or past a limit.

    >>> read_hamiltonian("0.5 X0 Y1 - 0.25 Z2 + 2 I")
    <PauliSum: 3 qubits, 2 terms, λ=0.75, identity=2>
    >>> read_hamiltonian({"IIX": 1.0}, label_order="qiskit").strings.sparse_labels()
    ['X0']
    """
    size = active_space_size(active_space, active_orbitals)
    options = Options(label_order, key, mapping, cutoff, spin_orbitals=spin_orbitals, active_space=size)
    times = None if time is None else read_times([time])
    return read_over(source, replace(options, names=read_names(profile, args), args=args), times)


def read_over(source: object, options: Options, times: Sequence[float] | None) -> PauliSum | DrivenSum:
    """Read a Hamiltonian. If it changes with time, interpolate it from 0 to each of the times."""
    if isinstance(source, DrivenSum) and not _has_its_drive(source):
        return source
    operator = _read_any(source, options)
    drive: Drive | None = operator.origin.drive
    used = {node.value for node in drive.nodes()} if drive else set()
    unused = [name for name, each in options.names.items() if isinstance(each, Table) and each not in used]
    if drive is None:
        if unused:
            raise InputError(
                f"the Hamiltonian does not use the profile {unused[0]}; write a term such as {unused[0]}(t) X0"
            )
        return _hermitian(operator, options)
    origin = with_notes(operator, *(UNUSED_PROFILE(name=name) for name in unused)).origin
    return replace(drive, cutoff=options.cutoff or drive.cutoff).over(times, origin)


def read_operator(source: object, options: Options) -> PauliSum:
    """Read a constant, Hermitian operator."""
    return _hermitian(_constant(_read_any(source, options), options), options)


def read_complex(source: object, options: Options) -> tuple[PauliSum, PauliSum]:
    """Read a constant operator A + iB, and return the Hermitian A and B.

    >>> [part.pairs() for part in read_complex("1 [0^]", Options())]
    [[('X', 0.5)], [('Y', -0.5)]]
    """
    return hermitian_parts(_constant(_read_any(source, options), options))


def _has_its_drive(hamiltonian: DrivenSum) -> bool:
    """Tell whether a Hamiltonian is still as it was read, so that it can be interpolated over other times."""
    return hamiltonian.origin.drive is not None and hamiltonian.origin.drive.strings == hamiltonian.strings


def _constant(operator: PauliSum, options: Options) -> PauliSum:
    if operator.origin.drive:
        raise InputError(f"the {options.role} cannot change with time; give it constant coefficients")
    return operator


def _hermitian(operator: PauliSum, options: Options) -> PauliSum:
    if operator.origin.skew:
        raise InputError(operator.origin.skew.refusal)
    return cut_off(operator, options.cutoff or 0)


def _read_any(source: object, options: Options) -> PauliSum:
    """Read an operator, whose origin may still hold a part that is not Hermitian or that changes with time."""
    if isinstance(source, PauliSum):
        refuse_key(options.key, f"the {options.role}")
        # The snapshot of a time-dependent Hamiltonian keeps its origin.
        operator = replace(source, origin=replace(source.origin, drive=None)) if source.origin.drive else source
    elif isinstance(source, DrivenSum):
        if not _has_its_drive(source):
            raise InputError(
                "a stored or transformed time-dependent Hamiltonian cannot be part of another; read it anew"
            )
        operator = replace(source.snapshot(0.0) * 0, origin=source.origin)
    elif isinstance(source, os.PathLike) or (isinstance(source, str) and is_file(source)):
        operator = _read_file(source, options)
    elif isinstance(source, str):
        operator = _read_argument(normalise(source), options)
    else:
        driven = read_driven_object(source, options, _read_any)
        operator = read_object(source, options) if driven is None else driven
    is_read = isinstance(source, PauliSum | DrivenSum)
    read_as = "a Pauli sum already" if is_read else f"read as {operator.origin.format}"
    if options.active_space and (is_read or not operator.origin.active_space):
        raise InputError(
            "--active-space needs a molecule's integrals and its number of electrons, as in FCIDUMP, QCSchema or "
            f"MolecularData, but the Hamiltonian is {read_as}"
        )
    if options.spin_orbitals and options.role == "Hamiltonian" and not read_as.startswith("read as FCIDUMP"):
        raise InputError(f"--spin-orbitals is for FCIDUMP files, but the Hamiltonian is {read_as}; leave it out")
    return operator


def _read_file(path: str | os.PathLike[str], options: Options) -> PauliSum:
    name = source_name(path)
    if _is_hdf5_on_disk(Path(path)):
        return read_hdf5(path, name, options)
    data = read_bytes(path)
    if data.startswith(HDF5_SIGNATURE):
        return read_hdf5(data, name, options)
    if data.startswith(NPY_SIGNATURE):
        return read_npy(data, name, options)
    if data.startswith(ZIP_SIGNATURES):
        return read_npz(data, name, options)
    text = decode(data, name=name)
    # A large file is held at most twice: the bytes go before the text is normalised.
    del data
    text = normalise(text)
    return read_content(text, name, options)


def _is_hdf5_on_disk(path: Path) -> bool:
    # Only a regular file can be looked into first: a pipe gives its content once.
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
    except (OSError, ValueError):
        return False


def _read_argument(text: str, options: Options) -> PauliSum:
    """Read a string that names no file: a model, a sum written out, or a mistake."""
    if _MODEL.fullmatch(text.strip()):
        refuse_key(options.key, text)
        return build_model(text.strip(), mapping=options.mapping)
    if model := MODELS.get(text.strip().lower()):
        raise InputError(f"the model {text} needs a size, as in {text}:{model.example_size}")
    if _is_meant_as_path(text):
        other = f"a model ({MODEL_EXAMPLES})" if options.role == "Hamiltonian" else "a sum such as '0.5 Z0 Z1 - X2'"
        raise InputError(f"{no_such_file(text)}; the {options.role} must be a file or {other}")
    name = f"the {options.role}" if "\n" in text.strip() else f"the {options.role} {quoted(text)}"
    return read_content(text, name, options, inline=True)


def _is_meant_as_path(text: str) -> bool:
    if "\n" in text or len(text) > 4096:
        return False
    one_word = not re.search(r"[\s(\[{*]", text) and re.search(r"[^IXYZixyz0-9ejEJ_.+/-]", text)
    return bool(one_word or _SUFFIX.search(text) or text.startswith(("/", "./", "../", "~")))
