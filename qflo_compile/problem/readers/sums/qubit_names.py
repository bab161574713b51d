"""Qubits that have names rather than numbers: Cirq's grid and named qubits, wire labels and registers."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.numerals import parse_integer
from qflo_compile.problem.readers.sums.hermitian import notes_without
from qflo_compile.problem.strings import PauliStrings, word_count

NAME_ORDER = NoteKind("qubit-order", "info", "the qubits are numbered from 0 in this order: {names}")


_INTEGER = r"(-?[0-9]{1,18})"
_GRID = re.compile(rf"(?:q|cirq\.GridQubit)?\({_INTEGER}, ?{_INTEGER}\)")
_LINE = re.compile(r"(?:q|cirq\.LineQubit)\((-?[0-9]++)\)")
_IN_REGISTER = re.compile(r"([A-Za-z_]\w*+)\[(0|[1-9][0-9]{0,17})\]")
_NUMBERED_NAME = re.compile(r"([^0-9]++)([0-9]{1,18})(?:\) \(d=2\))?")
_NAMED = re.compile(r"""(?:cirq\.NamedQubit\()?(['"])([^'"]*+)\1\)?""")
_LETTERS_AT_ONCE = 2**22


def qubit_name(qubit: object) -> str:
    """Return a qubit's name, which is the same for the object, its print and its JSON. A line qubit's is its number.

    >>> [qubit_name(qubit) for qubit in (3, "q(3)", "cirq.GridQubit(0, 1)", "'aux'")]
    ['3', '3', 'q(0, 1)', 'aux']
    """
    match qubit:
        case [str(register), [*indices]]:  # pytket's JSON
            qubit = f"{register}[{', '.join(map(str, indices))}]"
    text = str(qubit).strip()
    if is_index(text):
        return text.lstrip("0") or "0"
    if match := _LINE.fullmatch(text):
        return match[1]
    if (number := parse_integer(text)) is not None:
        return str(number)
    if match := _GRID.fullmatch(text):
        return f"q({match[1]}, {match[2]})"
    return match[2] if (match := _NAMED.fullmatch(text)) else text


def cirq_qubit_names(qubits: Iterable[Any], where: str) -> dict[Any, str]:
    """Name Cirq qubits of any type, in Cirq's own order."""
    names = {qubit: qubit_name(qubit) for qubit in sorted(qubits)}
    if len(set(names.values())) < len(names):
        raise InputError(f"{where}: two different qubits print alike among {listed(list(names.values()))}; rename one")
    return names


def is_index(name: str) -> bool:
    """Tell whether a name is a plain qubit number."""
    return name.isascii() and name.isdigit()


def whole_register(names: Collection[str]) -> tuple[str, ...]:
    """If the names are places in one register, as pytket's are, return every place up to the last, idle ones too.

    >>> whole_register(["q[2]", "q[0]"]), whole_register(["q[0]", "a[0]"])
    (('q[0]', 'q[1]', 'q[2]'), ())
    """
    places = [match.groups() for name in names if (match := _IN_REGISTER.fullmatch(name))]
    if len(places) < len(names) or len({register for register, _ in places}) != 1:
        return ()
    qubits = max(int(index) for _, index in places) + 1
    check_size(f"the register {places[0][0]}", terms=1, qubits=qubits)
    return tuple(f"{places[0][0]}[{index}]" for index in range(qubits))


def sorted_names(names: Iterable[str]) -> tuple[str, ...]:
    """Sort as Cirq does: grid qubits by row and column, then line qubits, then names, with a2 before a10."""
    return tuple(sorted(names, key=_sort_key))


def listed(names: Sequence[str]) -> str:
    """Show the first few names in a message."""
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def find_positions(names: Sequence[str], among: Sequence[str], *, what: str) -> list[int]:
    """Find the qubits of an observable or circuit among a Hamiltonian's, whose names are empty if it numbers them.

    A number means a position, unless the Hamiltonian has qubits that are called by numbers.
    """
    if all(map(is_index, names)) and not any(map(is_index, among)):
        _refuse_doubtful_numbers(names, among, what)
        return [int(name) for name in names]
    positions = {name: position for position, name in enumerate(among or whole_register(names))}
    if missing := [name for name in names if name not in positions]:
        known = f"are {listed(among)}" if among else "are numbered from 0"
        raise InputError(f"{what} acts on qubit {listed(missing)}, but the Hamiltonian's qubits {known}; use those")
    return [positions[name] for name in names]


def _refuse_doubtful_numbers(names: Sequence[str], among: Sequence[str], what: str) -> None:
    """Among the qubits q0, q2 and q3, the number 2 could be a position or part of a name."""
    parts = [match.groups() for name in among if (match := _NUMBERED_NAME.fullmatch(name))]
    if not parts or len(parts) < len(among) or len({stem for stem, _ in parts}) > 1:
        return
    numbers = [int(number) for _, number in parts]
    for position in map(int, names):
        if min(numbers) <= position < len(numbers) and numbers[position] != position:
            raise InputError(
                f"{what} acts on qubit {position}, which is the place of {among[position]} among the Hamiltonian's "
                f"qubits {listed(among)}; call it by its name, as in Z({among[position]!r})"
            )


def moved(strings: PauliStrings, sources: Sequence[int], positions: Sequence[int], qubits: int) -> PauliStrings:
    """Move qubit ``sources[k]`` of each string to ``positions[k]``, in strings on ``qubits`` qubits."""
    x, z = (np.zeros((len(strings), word_count(qubits)), np.uint64) for _ in range(2))
    step = max(1, _LETTERS_AT_ONCE // max(1, qubits, strings.qubits))
    for start in range(0, len(strings), step):
        rows = np.arange(start, min(start + step, len(strings)))
        codes = np.zeros((len(rows), qubits), np.uint8)
        codes[:, list(positions)] = strings.take(rows).codes()[:, list(sources)]
        packed = PauliStrings.from_codes(codes)
        x[rows], z[rows] = packed.x, packed.z
    return PauliStrings(qubits, x, z)


def on_common_qubits(operators: Sequence[PauliSum]) -> list[PauliSum]:
    """Put operators that were read one by one on the same qubits, matching named qubits by their names."""
    if orders := {each.origin.qubit_names for each in operators} - {()}:
        own = [each.origin.qubit_names or _used_numbers(each) for each in operators]
        every = {name for names in own for name in names}
        order = next((names for names in orders if len(names) == len(every)), None) or sorted_names(every)
        return [_renamed(each, names, order) for each, names in zip(operators, own, strict=True)]
    qubits = max(each.qubits for each in operators)
    if narrow := [each.qubits for each in operators if each.qubits < qubits and not each.origin.open_ended]:
        raise InputError(f"the parts of the Hamiltonian are on {narrow[0]} and {qubits} qubits; give all as many")
    return [each.widened(qubits) if each.qubits < qubits else each for each in operators]


def _used_numbers(operator: PauliSum) -> tuple[str, ...]:
    return tuple(map(str, np.unique(operator.strings.support()[1]).tolist()))


def _renamed(operator: PauliSum, names: Sequence[str], order: tuple[str, ...]) -> PauliSum:
    ranks = {name: rank for rank, name in enumerate(order)}
    sources = range(len(names)) if operator.origin.qubit_names else list(map(int, names))
    strings = moved(operator.strings, sources, [ranks[name] for name in names], len(order))
    notes = (*notes_without(operator.origin.notes, NAME_ORDER), NAME_ORDER(names=listed(order)))
    origin = replace(operator.origin, notes=notes, qubit_names=order, open_ended=False)
    return replace(PauliSum.from_terms(strings, operator.coefficients, origin=origin), identity=operator.identity)


def _sort_key(name: str) -> tuple[Any, ...]:
    if match := _GRID.fullmatch(name):
        return 0, int(match[1]), int(match[2])
    if re.fullmatch(_INTEGER, name):
        return 1, int(name)
    return 2, re.sub(r"[0-9]++", lambda digits: digits[0].zfill(20), name), name
