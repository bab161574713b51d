"""Collects the terms that a reader finds, checks them, and packs them as it goes."""

from __future__ import annotations

import itertools
import math
from array import array
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import MAX_QUBITS, check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.readers.options import CIRQ_ORDER, QISKIT_ORDER
from qflo_compile.problem.readers.sums import labels
from qflo_compile.problem.readers.sums.hermitian import hermitian_sum
from qflo_compile.problem.readers.sums.qubit_names import (
    NAME_ORDER,
    is_index,
    listed,
    moved,
    sorted_names,
    whole_register,
)
from qflo_compile.problem.readers.text import quoted
from qflo_compile.problem.state import STABILISERS
from qflo_compile.problem.strings import PauliStrings

LABEL_ORDER = {
    CIRQ_ORDER: NoteKind(
        "label-order",
        "info",
        "dense labels were read in Cirq's order, with qubit 0 leftmost; --label-order qiskit reverses them",
    ),
    QISKIT_ORDER: NoteKind("label-order", "info", "dense labels were read in Qiskit's order, with qubit 0 rightmost"),
}

# How many letters brackets and projectors may add as they are multiplied out.
MAX_EXPANSION = 2_000_000

_DENSE, _INDEXED, _NAMED = "dense labels such as XIZ", "indices such as X0 Z2", "named qubits such as X('a')"
# Small enough for a batch and its temporary arrays to stay in the processor's cache.
_BATCH_CHARACTERS = 2**17
_OPENING_TERMS, _MAX_REPEATS = 8, 1000


class TermList:
    """What lists of Pauli and of fermionic terms share. ``where`` turns a position into the start of a message."""

    def __init__(self, where: Callable[[int], str]) -> None:
        self.where = where
        # The positions of the first few labels, and each later term that repeats one: its number, label and position,
        # and the position of the term before it.
        self._opening: dict[str, int] = {}
        self._repeats: list[tuple[int, str, int, int]] = []
        self._count = self._last = 0

    @property
    def is_empty(self) -> bool:
        return not self._count

    def refuse(self, position: int, cause: str) -> InputError:
        """Return the error for a fault at a position."""
        return InputError(f"{self.where(position)}: {cause}")

    def refuse_second_operator(self, gap: Callable[[int, int], int]) -> None:
        """Refuse a list that starts again after a break. ``gap`` tells how far apart two positions are."""
        usual = min(itertools.starmap(gap, itertools.pairwise(self._opening.values())), default=0)
        for row, (start, _, position, before) in enumerate(self._repeats):
            span = min(start, _OPENING_TERMS)
            again = {label for number, label, _, _ in self._repeats[row : row + span] if number < start + span}
            if len(again) > max(1, span / 2) and gap(before, position) > usual:
                raise self.refuse(
                    position,
                    "after a break the terms start again, as if of a second operator; keep one operator in a file, "
                    "or close the gap if they are to be added up",
                )

    def _watch(self, label: str, position: int) -> None:
        if label in self._opening:
            if len(self._repeats) < _MAX_REPEATS:
                self._repeats.append((self._count, label, position, self._last))
        elif self._count < _OPENING_TERMS:
            self._opening[label] = position
        self._count, self._last = self._count + 1, position


class Terms(TermList):
    """The terms of one operator, each with its position in the input.

    >>> terms = Terms(lambda line: f"h.txt, line {line}")
    >>> terms.add("X0 Z2", 0.5, 1)
    >>> terms.finish("text").pairs()
    [('XIZ', 0.5)]
    """

    def __init__(self, where: Callable[[int], str], label_order: str | None = None) -> None:
        super().__init__(where)
        self._label_order = label_order or CIRQ_ORDER
        self._notation: str | None = None
        self._qubits = self._expansion = 0
        self._names: dict[str, int] = {}
        self._coefficients: list[complex] = []
        self._positions = array("q")
        self._waiting: list[str] = []
        self._waiting_characters = 0
        self._packed: list[PauliStrings] = []

    def add(self, label: str, coefficient: complex, position: int) -> None:
        """Add a term whose label is dense (``XIZ``), has indices (``X0 Z2``), or is the identity (empty or ``I``)."""
        if len(label) > labels.MAX_LABEL_LENGTH:
            raise self.refuse(position, f"a label of {len(label):,} characters is above the limit on qubits")
        if label[-1:].isdigit():
            notation = _INDEXED
        elif label in ("", "I", "i"):
            return self._append("", coefficient, position)
        elif label.isalpha():
            notation = _DENSE
        elif (plain := labels.plain_label(label)) is not None:
            return self.add(plain, coefficient, position)
        else:
            raise self.refuse(position, labels.not_a_label(label))
        if notation is not self._notation or (notation is _DENSE and len(label) != self._qubits):
            self._adopt(notation, label, position)
        return self._append(label, coefficient, position)

    def add_named(self, factors: Sequence[tuple[str, str]], coefficient: complex, position: int) -> None:
        """Add a term given as (qubit name, letter) pairs."""
        if factors and self._notation is not _NAMED:
            self._adopt(_NAMED, f"{factors[0][1]}({factors[0][0]})", position)
        seen: set[str] = set()
        for name, letter in factors:
            if letter.upper() not in ("I", "X", "Y", "Z"):
                raise self.refuse(position, f"{quoted(letter)} is not one of the Pauli letters I, X, Y and Z")
            if name in seen:
                shown = " ".join(f"{letter}({name})" for name, letter in factors)
                raise self.refuse(position, labels.twice_in_a_term(name, shown))
            if name not in self._names:
                if is_index(name) and (cause := labels.index_past_limit(name)):
                    raise self.refuse(position, cause)
                if len(self._names) == MAX_QUBITS:
                    raise self.refuse(position, f"there are more qubits than the limit of {MAX_QUBITS:,}")
                self._names[name] = len(self._names)
            seen.add(name)
        self._append(" ".join([f"{letter}{self._names[name]}" for name, letter in factors]), coefficient, position)

    def add_indexed(self, letters: str, qubits: Sequence[str], coefficient: complex, position: int) -> None:
        """Add a term whose letters and qubits are listed apart, as Qiskit does. ``0 1 + - r l`` are projectors."""
        if len(letters) != len(qubits) or not all(map(is_index, qubits)):
            raise self.refuse(position, f"{quoted(letters)} needs one qubit number per letter, got {quoted(qubits)}")
        projectors = sum(letter in STABILISERS for letter in letters)
        self._expansion += (2 ** min(projectors, 64) - 1) * len(letters)
        if self._expansion > MAX_EXPANSION:
            raise self.refuse(position, f"the projectors expand to more than the limit of {MAX_EXPANSION:,} letters")
        choices = [
            [(f"I{qubit}", 0.5), (f"{STABILISERS[letter][0]}{qubit}", STABILISERS[letter][1] / 2)]
            if letter in STABILISERS
            else [(f"{letter}{qubit}", 1.0)]
            for letter, qubit in zip(letters, qubits, strict=True)
        ]
        for factors in itertools.product(*choices):
            share = math.prod(share for _, share in factors)
            self.add(" ".join(factor for factor, _ in factors), coefficient * share, position)

    def finish(
        self, format: str, notes: Iterable[str] = (), *, qubits: int | None = None, name_order: Sequence[str] = ()
    ) -> PauliSum:
        """Return the sum, with the number of ``qubits`` and the ``name_order`` that the input declares, if any."""
        if not self._coefficients:
            raise self.refuse(0, "there are no terms; write one such as 0.5 X0 Z1")
        self._pack()
        strings = self._joined()
        notes, names = list(notes), tuple[str, ...]()
        if self._names:
            strings, names = self._in_name_order(strings, tuple(name_order))
        if names:
            notes.append(NAME_ORDER(names=listed(names)))
        dense = self._notation is _DENSE
        if dense:
            notes.append(LABEL_ORDER[self._label_order]())
        if qubits is not None:
            if qubits < strings.qubits or (dense and qubits != strings.qubits):
                raise self.refuse(0, f"{qubits} qubits are declared, but the terms act on {strings.qubits}")
            check_size(self.where(0), terms=len(strings), qubits=qubits)
        origin = Origin(
            format,
            tuple(notes),
            qubit_names=names,
            open_ended=not (dense or names or qubits),
            label_order=self._label_order if dense else None,
        )
        strings = strings.widened(max(1, qubits or strings.qubits))
        coefficients = np.array(self._coefficients, np.complex128)
        return hermitian_sum(strings, coefficients, origin, lambda row: self.where(self._positions[row]))

    def _adopt(self, notation: str, label: str, position: int) -> None:
        """Take the notation of the first label, and refuse a later label that departs from it."""
        if notation is _DENSE and not labels.DENSE.fullmatch(label):
            raise self.refuse(position, labels.not_a_label(label))
        if self._notation is notation:
            cause = f"labels must have equal length, but {quoted(label)} has {len(label)} letters"
            raise self.refuse(position, f"{cause} and those before it have {self._qubits}; pad with I")
        if self._notation is not None:
            if notation is _INDEXED and labels.plain_label(label) is None:
                raise self.refuse(position, labels.not_a_label(label))
            raise self.refuse(
                position, f"{quoted(label)} follows terms written with {self._notation}; use one notation"
            )
        self._notation = notation
        if notation is _DENSE:
            self._qubits = len(label)
            check_size(self.where(position), terms=1, qubits=self._qubits)

    def _append(self, label: str, coefficient: complex, position: int) -> None:
        self._watch(label, position)
        self._waiting.append(label)
        self._coefficients.append(coefficient)
        self._positions.append(position)
        self._waiting_characters += (len(label) or self._qubits) + 8
        if self._waiting_characters > _BATCH_CHARACTERS:
            self._pack()

    def _pack(self) -> None:
        waiting, self._waiting, self._waiting_characters = self._waiting, [], 0
        first = len(self._positions) - len(waiting)

        def refuse(row: int, cause: str) -> InputError:
            return self.refuse(self._positions[first + row], cause)

        if waiting and self._notation is _DENSE:
            self._admit(self._qubits)
            padded = [label or "I" * self._qubits for label in waiting]
            reverse = self._label_order == QISKIT_ORDER
            self._packed.append(labels.pack_dense(padded, self._qubits, refuse, reverse=reverse))
        elif waiting:
            self._packed.append(labels.pack_sparse(waiting, refuse, self._admit))

    def _admit(self, qubits: int) -> None:
        self._qubits = max(self._qubits, qubits)
        # Finding a line takes a pass over the text, so it is done only for a message.
        try:
            check_size("", terms=len(self._positions), qubits=self._qubits)
        except InputError as error:
            raise InputError(f"{self.where(self._positions[-1])}{error}") from None

    def _joined(self) -> PauliStrings:
        batches = [batch.widened(self._qubits) for batch in self._packed]
        self._packed = []
        return PauliStrings.joined(batches)

    def _in_name_order(self, strings: PauliStrings, order: tuple[str, ...]) -> tuple[PauliStrings, tuple[str, ...]]:
        """Put each qubit at its number if all have numbers. Otherwise sort them, and return the sorted names."""
        numbered = all(map(is_index, self._names))
        names = () if numbered else whole_register(self._names) or order or sorted_names(self._names)
        ranks = {name: rank for rank, name in enumerate(names)}
        positions = [ranks[name] if names else int(name) for name in self._names]
        self._admit(max(positions) + 1)
        return moved(strings, range(len(positions)), positions, self._qubits), names
