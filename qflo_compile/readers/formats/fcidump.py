"""FCIDUMP files (Knowles and Handy, 1989): a Fortran namelist, then lines ``value i j k l`` that count from 1.

``i j k l`` is the integral (ij|kl), ``i j 0 0`` is h_ij, ``i 0 0 0`` an orbital energy and ``0 0 0 0`` the constant.
Unrestricted integrals come in three layouts: Molpro's five blocks, each closed by a line of zeros; Psi4's spin
orbitals, α and β in turn, flagged ``UHF=.TRUE.``; and Qiskit Nature's, with no flag and β numbered from NORB + 1.
"""

from __future__ import annotations

import itertools
import math
import re
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qflo_compile.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.readers.numerals import parse_number
from qflo_compile.readers.options import Options
from qflo_compile.readers.sums.integrals import (
    MAX_ORBITALS,
    SYMMETRY_TOLERANCE,
    Entries,
    Integrals,
    first_orbitals,
    map_integrals,
    symmetry_classes,
    with_both_spins,
)
from qflo_compile.readers.sums.occupation import lowest_determinant
from qflo_compile.readers.tables import content_lines
from qflo_compile.readers.text import line_at, quoted

FCIDUMP_START = re.compile(r"[&$]FCI\b", re.IGNORECASE)

_IN_BLOCKS = "unrestricted in blocks"
_MAX_HEADER = 2**16
_HEADER_END = re.compile(r"[&$]END\b|[/$&]", re.IGNORECASE)
# Fortran leaves out the E of an exponent with three digits.
_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+][0-9]{3}$)")
# The spins of each index in Molpro's blocks: αα, ββ and αβ two-electron integrals, then α and β one-electron ones.
_BLOCK_SPINS = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 0], [1, 1, 1, 1]])


@dataclass(frozen=True, eq=False)
class _Body:
    """The lines below the header. ``rank`` counts a line's non-zero indices."""

    name: str
    lines: NDArray[np.int64]
    values: NDArray[np.float64]
    indices: NDArray[np.int64]
    rank: NDArray[np.int64]

    def refuse_any(self, wrong: NDArray[np.bool_] | np.bool_, cause: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            shown = " ".join(map(str, self.indices[row]))
            raise InputError(f"{self.name}, line {self.lines[row]}: the integral with indices {shown} {cause}")


def read_fcidump(text: str, start: int, name: str, options: Options) -> PauliSum:
    """Read the FCIDUMP whose header begins at ``text[start]``, and map it to qubits.

    >>> text = "&FCI NORB=1,NELEC=2 /\\n0.5 1 1 1 1\\n-1.0 1 1 0 0\\n0.25 0 0 0 0\\n"
    >>> read_fcidump(text, 0, "FCIDUMP", Options()).pairs()
    [('ZI', 0.375), ('IZ', 0.375), ('ZZ', 0.125)]
    """
    where = line_at(name, text, start)
    header, end = _read_header(text, start, where)
    orbitals = _integer(header, "NORB", where)
    if orbitals is None or not 1 <= orbitals <= MAX_ORBITALS:
        raise InputError(f"{where}: NORB must be given, and from 1 to the limit of {MAX_ORBITALS:,}; got {orbitals}")
    if any(_is_set(header, key) for key in ("TREL", "COMPLEX")):
        raise InputError(
            f"{where}: relativistic and complex integrals cannot be read; map the operator to qubits first"
        )
    body = _read_body("\n" * text.count("\n", 0, end) + text[end:], name)
    layout, orbitals, modes = _assign_modes(body, header, orbitals)
    one_body, two_body = (_distinct(body, modes, rank) for rank in (2, 4))
    if restricted := layout == "restricted":
        one_body, two_body = with_both_spins(one_body, name), with_both_spins(two_body, name)
    notes = []
    if energies := np.count_nonzero(body.rank == 1):
        notes.append(f"{energies} lines of orbital energies were passed over, as they are no part of the Hamiltonian")
    constant, separators = _constant(body), len(_BLOCK_SPINS) if layout == _IN_BLOCKS else 0
    if not constant and np.count_nonzero(body.rank == 0) <= separators:
        notes.append("there is no line for the constant, so it was taken as 0; check that the file is not cut short")
    integrals = Integrals(2 * orbitals, constant, one_body, two_body)
    occupied = _hartree_fock(integrals, header, where, notes, restricted=restricted)
    return map_integrals(integrals, name, options, format=f"FCIDUMP, {layout}", notes=notes, occupied=occupied)


def _read_header(text: str, start: int, where: str) -> tuple[dict[str, list[str]], int]:
    """Give each key's values, and the offset of the body."""
    opening = start + len("&FCI")
    head = re.sub(r"[!#][^\n]*+", lambda comment: " " * len(comment[0]), text[opening : opening + _MAX_HEADER])
    if not (closing := _HEADER_END.search(head)):
        raise InputError(f"{where}: the header never ends; close it with &END or /")
    header: dict[str, list[str]] = {}
    values: list[str] = []
    for word, equals in re.findall(r"([^\s,;=]++)\s*+(=?)", head[: closing.start()].upper()):
        if not equals:
            values.append(word)
        elif word in header or (values and not header):
            raise InputError(f"{where}: the header must be KEY=value pairs, each key once; check {quoted(word)}")
        else:
            header[word] = values = []
    return header, opening + closing.end()


def _integer(header: dict[str, list[str]], key: str, where: str) -> int | None:
    if key not in header:
        return None
    if not re.fullmatch(r"[-+]?[0-9]{1,18}", written := ",".join(header[key])):
        raise InputError(f"{where}: {key} must be one whole number, got {quoted(written)}")
    return int(written)


def _is_set(header: dict[str, list[str]], key: str) -> bool:
    return "".join(header.get(key, ())).lstrip(".")[:1] in ("T", "1")


def _read_body(text: str, name: str) -> _Body:
    lines, values, indices = array("q"), array("d"), array("h")
    for number, line in content_lines(text):
        content = line.partition("!")[0].replace(";", " ")
        cells = content.split(None, 5)
        if len(cells) != 5 or content.count(",") > 1:
            cells = content.replace(",", " ").split(None, 5)
        try:
            value = parse_number(cells[0])
            value = parse_number(_BARE_EXPONENT.sub("e", cells[0])) if value is None else value
            indices.extend(map(int, cells[1:]))
        except (ValueError, OverflowError, IndexError):
            value = None
        if len(cells) != 5 or not isinstance(value, float):
            raise InputError(
                f"{name}, line {number}: expected a real number and four orbitals, got {quoted(line.strip())}"
            )
        if not math.isfinite(value):
            raise InputError(f"{name}, line {number}: the integral {quoted(cells[0])} is NaN or infinite")
        lines.append(number)
        values.append(value)
    table = np.array(indices, np.int64).reshape(-1, 4)
    body = _Body(name, np.array(lines), np.array(values), table, np.count_nonzero(table, axis=1))
    leading = np.arange(4) < body.rank[:, None]
    body.refuse_any(
        ((table > 0) != leading).any(axis=1) | (body.rank == 3), "is of no known kind; orbitals count from 1"
    )
    if not np.isin(body.rank, (0, 2)).any():
        raise InputError(f"{name}: there are no one-electron integrals and no constant, so the file is incomplete")
    return body


def _assign_modes(body: _Body, header: dict[str, list[str]], orbitals: int) -> tuple[str, int, NDArray[np.int64]]:
    """Give the layout's name, the number of spatial orbitals, and every index as a mode (restricted: as an orbital)."""
    index, is_integral = body.indices - 1, body.rank >= 2
    block = np.cumsum(body.rank == 0)
    beyond = (index >= orbitals).any(axis=1)
    past_norb = f"is past NORB={orbitals}"
    if block[is_integral].max(initial=0) >= 3:
        body.refuse_any(beyond, past_norb)
        expected_rank = np.select([block < 3, block < 5], [4, 2], 0)
        body.refuse_any(is_integral & (body.rank != expected_rank), "is outside its block of an unrestricted file")
        if block[-1] < 5:
            raise InputError(f"{body.name}: an unrestricted file needs five blocks, so this one is incomplete")
        return _IN_BLOCKS, orbitals, 2 * index + _BLOCK_SPINS[np.minimum(block, 4)]
    flagged = _is_set(header, "UHF") or _is_set(header, "IUHF")
    if not flagged and not beyond.any():
        return "restricted", orbitals, index
    body.refuse_any((index >= 2 * orbitals).any(axis=1), past_norb)
    candidates = {"unrestricted in spin orbitals": index} if flagged else {}
    if beyond.any():
        candidates["unrestricted with β after α"] = 2 * (index % orbitals) + index // orbitals
    for layout, modes in candidates.items():
        if _is_spin_resolved(modes, body) and (beyond.any() or orbitals % 2 == 0):
            return layout, orbitals if beyond.any() else orbitals // 2, modes
    body.refuse_any(beyond, past_norb)
    raise InputError(
        f"{body.name}: the header says the integrals are unrestricted, but they are neither in five blocks nor over "
        "spin orbitals; check that the file is complete"
    )


def _is_spin_resolved(modes: NDArray[np.int64], body: _Body) -> bool:
    """Tell whether no integral flips a spin, and there are integrals for both spins."""
    one, two = (modes[(body.rank == rank) & (body.values != 0), :rank] % 2 for rank in (2, 4))
    conserved = all((spins[:, ::2] == spins[:, 1::2]).all() for spins in (one, two))
    return conserved and set(one[:, 0]) == {0, 1} and (not len(two) or bool((two[:, 0] != two[:, 2]).any()))


def _distinct(body: _Body, modes: NDArray[np.int64], rank: int) -> Entries:
    """Keep one of each integral's symmetric copies, since some writers list several."""
    rows = np.flatnonzero(body.rank == rank)
    _, first, kind = np.unique(symmetry_classes(modes[rows, :rank]), return_index=True, return_inverse=True)
    wrong = np.zeros(len(body.rank), bool)
    with np.errstate(over="ignore"):
        wrong[rows] = np.abs(body.values[rows] - body.values[rows[first]][kind]) > SYMMETRY_TOLERANCE
    body.refuse_any(wrong, "differs from a symmetric copy above it; integrals must be real and in chemists' order")
    return Entries(modes[rows[first], :rank], body.values[rows[first]])


def _constant(body: _Body) -> float:
    given = (body.rank == 0) & (body.values != 0)
    body.refuse_any(given & (np.cumsum(given) > 1), "is a second constant; keep one")
    return float(body.values[given].sum())


def _hartree_fock(
    integrals: Integrals, header: dict[str, list[str]], where: str, notes: list[str], *, restricted: bool
) -> list[int] | None:
    electrons, spin = _integer(header, "NELEC", where), _integer(header, "MS2", where) or 0
    if electrons is None or (occupied := first_orbitals(electrons, spin, integrals.modes // 2)) is None:
        return None
    if (electrons - spin) % 2:
        notes.append(f"NELEC={electrons} cannot have MS2={spin}; the Hartree-Fock state has MS2={spin + 1}")
    # Molpro, Psi4 and OpenMolcas list orbitals symmetry by symmetry, so the first ones need not be the filled ones.
    irreps = [irrep for irrep, _ in itertools.groupby(word.rpartition("*")[2] for word in header.get("ORBSYM", ()))]
    if len(irreps) == len(set(irreps)) > 1:
        with np.errstate(over="ignore", invalid="ignore"):
            lowest = lowest_determinant(integrals, occupied, restricted=restricted)
        if set(lowest) != set(occupied):
            modes = " ".join(map(str, lowest))
            notes.append(
                f"orbitals are listed by symmetry; the Hartree-Fock state is the lowest found, with modes {modes}"
            )
        return lowest
    return occupied
