"""FCIDUMP files (Knowles and Handy, 1989): a Fortran namelist, then lines ``value i j k l`` that count from 1.

``i j k l`` is the integral (ij|kl), ``i j 0 0`` is h_ij, ``i 0 0 0`` an orbital energy and ``0 0 0 0`` the constant.
Unrestricted integrals come in three layouts: Molpro's five blocks, each closed by a line of zeros; Psi4's spin
orbitals, α and β in turn, flagged ``UHF=.TRUE.``; and Qiskit Nature's, with no flag and β numbered from NORB + 1.
NWChem flags an open shell with ``IUHF=1`` too, but lists one set of spatial orbitals.
A complex value is ``(re,im)`` as HANDE reads it, or two columns as block2 writes it.
"""

from __future__ import annotations

import cmath
import contextlib
import itertools
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.formats.fcidump_header import Header, read_header
from qflo_compile.problem.readers.numerals import parse_number
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.hermitian import with_caveat
from qflo_compile.problem.readers.sums.integrals import MAX_ORBITALS, SYMMETRY_TOLERANCE, Entries, Integrals, distinct
from qflo_compile.problem.readers.sums.molecule import map_integrals
from qflo_compile.problem.readers.sums.occupation import first_orbitals, lowest_determinant
from qflo_compile.problem.readers.sums.qubit_names import listed
from qflo_compile.problem.readers.tables import content_lines
from qflo_compile.problem.readers.text import line_at, quoted

FCIDUMP_START = re.compile(r"[&$]FCI\b", re.IGNORECASE)

UNKNOWN_KEYS = NoteKind(
    "fcidump-unknown-keys",
    "warning",
    "qflo does not know the FCIDUMP header's {keys}, and ignored it; check that it does not change the integrals",
)
MAYBE_SPATIAL = NoteKind(
    "fcidump-maybe-spatial",
    "warning",
    "NWChem writes this header for spatial orbitals; if the file is NWChem's, leave --spin-orbitals out",
)
MAYBE_SPIN_ORBITALS = NoteKind(
    "fcidump-maybe-spin-orbitals",
    "warning",
    "the indices were read as spatial orbitals, with two qubits each; block2 writes the same header for spin "
    "orbitals, which need --spin-orbitals",
)
ONE_SET = NoteKind("fcidump-one-set", "info", "IUHF is set, but there is one set of orbitals, which both spins share")
ORBITAL_ENERGIES = NoteKind(
    "fcidump-orbital-energies", "detail", "{lines} lines of orbital energies were skipped, as they are not terms"
)
NO_CONSTANT = NoteKind(
    "fcidump-no-constant",
    "info",
    "there is no line for the constant, so it was taken as 0; check that the file is not cut short",
)
REAL_ORBITALS = NoteKind(
    "fcidump-real-orbitals",
    "info",
    "the integrals do not conserve the Lz of SYMLZ, so the orbitals are real ones that it only labels",
)
IMPOSSIBLE_SPIN = NoteKind(
    "fcidump-spin", "info", "NELEC={electrons} cannot have MS2={spin}; the Hartree-Fock state has MS2={used}"
)
LISTED_BY_SYMMETRY = NoteKind(
    "fcidump-by-symmetry",
    "info",
    "orbitals are listed by symmetry; the Hartree-Fock state is {source}, with modes {modes}",
)

_RESTRICTED, _IN_BLOCKS, _SPINS_UNKNOWN = "restricted", "unrestricted in blocks", "over spin orbitals"
# Fortran leaves out the E of an exponent with three digits.
_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+][0-9]{3}$)")
_PAIR = re.compile(r"\s*+\(\s*+([^\s,()]++)\s*+,\s*+([^\s,()]++)\s*+\)")
_CONTINUATION = re.compile(r"(?:[^()]*+\))?(?:[ \t]*+[0-9]++){0,4}[ \t]*+")
# The spins of each index in Molpro's blocks: αα, ββ and αβ two-electron integrals, then α and β one-electron ones.
_BLOCK_SPINS = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 0], [1, 1, 1, 1]])


@dataclass(frozen=True, eq=False)
class _Body:
    """The lines below the header. ``rank`` counts a line's non-zero indices."""

    name: str
    lines: NDArray[np.int64]
    values: NDArray[Any]
    indices: NDArray[np.int64]
    rank: NDArray[np.int64]

    def refuse(self, row: int, cause: str) -> InputError:
        shown = " ".join(map(str, self.indices[row]))
        return InputError(f"{self.name}, line {self.lines[row]}: the integral with indices {shown} {cause}")

    def refuse_any(self, wrong: NDArray[np.bool_] | np.bool_, cause: str) -> None:
        if wrong.any():
            raise self.refuse(int(np.argmax(wrong)), cause)


def read_fcidump(text: str, start: int, name: str, options: Options) -> PauliSum:
    """Read the FCIDUMP whose header begins at ``text[start]``, and map it to qubits.

    >>> text = "&FCI NORB=1,NELEC=2 /\\n0.5 1 1 1 1\\n-1.0 1 1 0 0\\n0.25 0 0 0 0\\n"
    >>> read_fcidump(text, 0, "FCIDUMP", Options()).pairs()
    [('ZI', 0.375), ('IZ', 0.375), ('ZZ', 0.125)]
    """
    header, end = read_header(text, start, line_at(name, text, start))
    orbitals = header.integer("NORB")
    if orbitals is None or not 1 <= orbitals <= MAX_ORBITALS:
        raise InputError(
            f"{header.where}: NORB must be given, and from 1 to the limit of {MAX_ORBITALS:,}; got {orbitals}"
        )
    body = _read_body("\n" * text.count("\n", 0, end) + text[end:], name)
    if header.is_set("TREL") and not options.spin_orbitals:
        raise InputError(
            f"{header.where}: TREL marks relativistic integrals, whose layout differs from program to program; "
            "give --spin-orbitals if every spinor has its own index, and the file does not rely on Kramers symmetry"
        )
    layout, modes, indices = _assign_modes(body, header, orbitals, options.spin_orbitals)
    notes: list[str] = []
    real = _has_real_orbitals(body, header, orbitals, notes)
    one_body, two_body = (_entries(body, header, indices, rank, real) for rank in (2, 4))
    if layout == _RESTRICTED and header.is_set("IGENERAL"):
        notes.append(MAYBE_SPIN_ORBITALS())
    if layout == _RESTRICTED and header.is_set("IUHF"):
        notes.append(ONE_SET())
    if energies := np.count_nonzero(body.rank == 1):
        notes.append(ORBITAL_ENERGIES(lines=int(energies)))
    constant, separators = _constant(body), len(_BLOCK_SPINS) if layout == _IN_BLOCKS else 0
    if not constant and np.count_nonzero(body.rank == 0) <= separators:
        notes.append(NO_CONSTANT())
    integrals = Integrals(modes, constant, one_body, two_body, layout == _RESTRICTED, layout != _SPINS_UNKNOWN)
    # Molpro, Psi4 and OpenMolcas list orbitals symmetry by symmetry, so the first ones need not be the filled ones.
    irreps = [irrep for irrep, _ in itertools.groupby(header.words("ORBSYM")[:orbitals])]
    by_symmetry = len(irreps) == len(set(irreps)) > 1
    filled = _hartree_fock(integrals, header, notes, by_symmetry=by_symmetry)
    format = f"FCIDUMP, {layout}{'' if two_body.real_orbitals else ', with 4-fold symmetry'}"
    mapped = map_integrals(integrals, name, options, format=format, notes=notes, filled=filled, by_symmetry=by_symmetry)
    if layout == _SPINS_UNKNOWN and _is_nwchem_open_shell(body, header):
        mapped = with_caveat(mapped, MAYBE_SPATIAL())
    return with_caveat(mapped, UNKNOWN_KEYS(keys=listed(header.unknown_keys))) if header.unknown_keys else mapped


def _read_body(text: str, name: str) -> _Body:
    lines, values, indices = array("q"), array("d"), array("h")
    imaginary: dict[int, float] = {}
    for number, line in _records(text):
        content = line.partition("!")[0].replace(";", " ")
        cells = content.split(None, 6)
        if paired := _PAIR.match(content):
            cells = [*paired.groups(), *content[paired.end() :].replace(",", " ").split(None, 4)]
        elif len(cells) not in (5, 6) or (content.count(",") > 1 and content.count(",") > len(cells) - 4):
            cells = content.replace(",", " ").split(None, 6)
        try:
            value: complex = _real(cells[0])
            # A whole number in the second of six cells is more likely a fifth index than an imaginary part.
            if len(cells) == 6 and (paired or not cells[1].isdigit()):
                value = complex(value, _real(cells.pop(1)))
                imaginary[len(lines)] = value.imag
            indices.extend(map(int, cells[1:]))
        except (ValueError, OverflowError, IndexError):
            cells = []
        if len(cells) != 5:
            raise InputError(f"{name}, line {number}: expected a number and four orbitals, got {quoted(line.strip())}")
        if not cmath.isfinite(value):
            raise InputError(f"{name}, line {number}: the integral {quoted(cells[0])} is NaN or infinite")
        lines.append(number)
        values.append(value.real)
    numbers = np.array(values, np.complex128 if imaginary else np.float64)
    if imaginary:
        numbers.imag[list(imaginary)] = list(imaginary.values())
    table = np.array(indices, np.int64).reshape(-1, 4)
    body = _Body(name, np.array(lines), numbers, table, np.count_nonzero(table, axis=1))
    leading = np.arange(4) < body.rank[:, None]
    body.refuse_any(
        ((table > 0) != leading).any(axis=1) | (body.rank == 3), "is of no known kind; orbitals count from 1"
    )
    if not np.isin(body.rank, (0, 2)).any():
        raise InputError(f"{name}: there are no one-electron integrals and no constant, so the file is incomplete")
    return body


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Yield each integral and its first line. Fortran wraps a long one among its indices, or inside its (re,im)."""
    first, record = 0, ""
    for number, line in content_lines(text):
        if record and _CONTINUATION.fullmatch(line) and _is_unfinished(record):
            record += f" {line}"
            continue
        if record:
            yield first, record
        first, record = number, line
    if record:
        yield first, record


def _is_unfinished(record: str) -> bool:
    if "(" in record and ")" not in record:
        return True
    after_value = record.rpartition(")")[2].replace(",", " ").split() if ")" in record else record.split()[1:]
    return "!" not in record and sum(cell.isdigit() for cell in after_value) < 4 and record.count(",") < 4


def _real(cell: str) -> float:
    value = parse_number(cell)
    value = parse_number(_BARE_EXPONENT.sub("e", cell)) if value is None else value
    if not isinstance(value, float):
        raise ValueError(cell)
    return value


def _assign_modes(
    body: _Body, header: Header, orbitals: int, spin_orbitals: bool
) -> tuple[str, int, NDArray[np.int64]]:
    """Return the layout's name, the number of modes, and every index as a mode (restricted: as an orbital)."""
    index, is_integral = body.indices - 1, body.rank >= 2
    block = np.cumsum(body.rank == 0)
    beyond = (index >= orbitals).any(axis=1)
    past_norb = f"exceeds NORB={orbitals}"
    if block[is_integral].max(initial=0) >= 3:
        body.refuse_any(beyond, past_norb)
        expected_rank = np.select([block < 3, block < 5], [4, 2], 0)
        body.refuse_any(is_integral & (body.rank != expected_rank), "is outside its block of an unrestricted file")
        if block[-1] < 5:
            raise InputError(f"{body.name}: an unrestricted file needs five blocks, so this one is incomplete")
        return _IN_BLOCKS, 2 * orbitals, 2 * index + _BLOCK_SPINS[np.minimum(block, 4)]
    flagged = header.is_set("UHF", "IUHF")
    if not flagged and not beyond.any():
        return (_SPINS_UNKNOWN, orbitals, index) if spin_orbitals else (_RESTRICTED, 2 * orbitals, index)
    body.refuse_any((index >= 2 * orbitals).any(axis=1), past_norb)
    candidates = {"unrestricted in spin orbitals": index} if flagged else {}
    if beyond.any():
        candidates["unrestricted with β after α"] = 2 * (index % orbitals) + index // orbitals
    for layout, modes in candidates.items():
        if _is_spin_resolved(modes, body) and (beyond.any() or orbitals % 2 == 0):
            return layout, 2 * orbitals if beyond.any() else orbitals, modes
    body.refuse_any(beyond, past_norb)
    if spin_orbitals:
        return _SPINS_UNKNOWN, orbitals, index
    if _is_nwchem_open_shell(body, header):
        return _RESTRICTED, 2 * orbitals, index
    raise InputError(
        f"{body.name}: the header says the integrals are unrestricted, but they are neither in five blocks nor over "
        "α and β orbitals in turn; check that the file is complete. If each index is one spin orbital, give "
        "--spin-orbitals, and if both spins share the orbitals, delete the flag"
    )


def _is_nwchem_open_shell(body: _Body, header: Header) -> bool:
    """Tell whether ``IUHF`` stands over one whole set of integrals, with none of Molpro's separators between them."""
    is_one_set = (body.rank == 2).any() and np.count_nonzero(body.rank == 0) <= 1
    return bool(is_one_set) and header.is_set("IUHF") and not header.is_set("UHF", "TREL", "IGENERAL")


def _is_spin_resolved(modes: NDArray[np.int64], body: _Body) -> bool:
    """Tell whether no integral flips a spin, and there are integrals for both spins."""
    one, two = (modes[(body.rank == rank) & (body.values != 0), :rank] % 2 for rank in (2, 4))
    conserved = all((spins[:, ::2] == spins[:, 1::2]).all() for spins in (one, two))
    return conserved and set(one[:, 0]) == {0, 1} and (not len(two) or bool((two[:, 0] != two[:, 2]).any()))


def _has_real_orbitals(body: _Body, header: Header, orbitals: int, notes: list[str]) -> bool:
    """Tell whether (ij|kl) = (ji|kl), which fails for orbitals of definite momentum or angular momentum."""
    k_points = math.prod(header.integers("NPROP")) > 1 or any(header.integers("KSYM"))
    if np.iscomplexobj(body.values) or header.is_set("COMPLEX", "ICMPLX", "IGENERAL", "TREL") or k_points:
        return False
    momenta = header.integers("SYMLZ")
    if not any(momenta):
        return True
    if len(momenta) < max(orbitals, body.indices.max()):
        raise InputError(f"{header.where}: SYMLZ must have a value for each orbital, but has {len(momenta)}")
    # Q-Chem gives the real orbitals x and y the labels 1 and −1 too, but then the integrals do not conserve Lz.
    integrals = body.indices[(body.rank >= 2) & (np.abs(body.values) > SYMMETRY_TOLERANCE)]
    if not (np.array([0, *momenta])[integrals] @ [1, -1, 1, -1]).any():
        return False
    notes.append(REAL_ORBITALS())
    return True


def _entries(body: _Body, header: Header, indices: NDArray[np.int64], rank: int, real: bool) -> Entries:
    rows = np.flatnonzero(body.rank == rank)
    entries = Entries(indices[rows, :rank], body.values[rows], real)

    def refuse(row: int, cause: str) -> InputError:
        return body.refuse(rows[row], cause.replace("as such", "with COMPLEX=.TRUE."))

    kept = distinct(entries, refuse)
    # block2 lists every copy under these flags, but for the β-α ones of an unrestricted file.
    has_copies = len(kept.values) < len(rows) and not header.is_set("UHF", "IUHF")
    if has_copies and header.is_set("ITGENERAL" if rank == 2 else "IGENERAL"):
        distinct(entries, refuse, all_listed=True)
        # Integrals that turn out to have all eight symmetries are mapped eight times faster.
        with contextlib.suppress(InputError):
            if not np.iscomplexobj(entries.values):
                return distinct(replace(entries, real_orbitals=True), refuse, all_listed=True)
    return kept


def _constant(body: _Body) -> float:
    given = (body.rank == 0) & (body.values != 0)
    body.refuse_any(given & (np.cumsum(given) > 1), "is a second constant; keep one")
    body.refuse_any(given & (np.abs(body.values.imag) > SYMMETRY_TOLERANCE), "is the constant, and must be real")
    return float(body.values[given].real.sum())


def _hartree_fock(
    integrals: Integrals, header: Header, notes: list[str], *, by_symmetry: bool
) -> NDArray[np.bool_] | None:
    electrons, spin = header.integer("NELEC"), header.integer("MS2") or 0
    if electrons is not None and not integrals.has_spin:
        return np.arange(integrals.modes) < electrons if 0 <= electrons <= integrals.modes else None
    if electrons is None or (first := first_orbitals(electrons, spin, integrals.modes)) is None:
        return None
    if (electrons - spin) % 2:
        notes.append(IMPOSSIBLE_SPIN(electrons=electrons, spin=spin, used=spin + 1))
    filled, source = _stated_occupation(header, first), "the one that OCC and CLOSED give"
    if filled is None:
        with np.errstate(over="ignore", invalid="ignore"):
            filled, source = lowest_determinant(integrals, first) if by_symmetry else first, "the lowest found"
    if (filled != first).any():
        modes = " ".join(map(str, np.flatnonzero(filled)))
        notes.append(LISTED_BY_SYMMETRY(source=source, modes=modes))
    return filled


def _stated_occupation(header: Header, first: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """Fill as many orbitals of each symmetry as Molpro's OCC and CLOSED say, if that gives a determinant."""
    occupied = header.integers("OCC")
    if not occupied or 2 * len(irreps := header.integers("ORBSYM")) != len(first):
        return None
    counts = [dict(enumerate(each, 1)) for each in (occupied, header.integers("CLOSED") or occupied)]
    filled = np.array([[irreps[:p].count(irrep) < n.get(irrep, 0) for n in counts] for p, irrep in enumerate(irreps)])
    return filled.ravel() if (filled.sum(axis=0) == first.reshape(-1, 2).sum(axis=0)).all() else None
