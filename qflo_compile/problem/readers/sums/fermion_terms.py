"""Fermionic operators, from products of ladder operators to a Pauli sum."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.problem.fermions import JORDAN_WIGNER, Majoranas, expand_ladders, map_majoranas
from qflo_compile.problem.limits import MAX_QUBITS, MAX_TERMS, check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.hermitian import hermitian_sum, with_notes
from qflo_compile.problem.readers.sums.terms import TermList
from qflo_compile.problem.readers.text import quoted
from qflo_compile.problem.transforms.cutoff import cut_off

MAPPING = NoteKind("mapping", "info", "fermions were mapped to qubits by {mapping}")

# Integrals that vanish by symmetry come out of chemistry programs as noise below this size.
DEFAULT_CUTOFF = 1e-10

# A ladder operator as OpenFermion writes it, or as Qiskit Nature does.
_LADDER = re.compile(r"(?:([-+])_)?([0-9]{1,18})(?(1)|(\^?))")
LADDER_LABEL = re.compile(r"[-+]_[0-9]|[0-9 ]++\^")


class FermionTerms(TermList):
    """The terms of one fermionic operator. Each comes with a position, which ``where`` names in messages.

    >>> terms = FermionTerms(lambda line: f"h.txt, line {line}")
    >>> terms.add("1^ 1", 2.0, 1)
    >>> terms.finish("text", Options()).pairs()
    [('IZ', -1.0)]
    """

    def __init__(self, where: Callable[[int], str]) -> None:
        super().__init__(where)
        # By the length of the product: each ladder as 2·mode + raising, and each term's coefficient and position.
        self._ladders: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))
        self._coefficients: defaultdict[int, list[complex]] = defaultdict(list)
        self._positions: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))
        self._products = 0

    def add(self, label: str, coefficient: complex, position: int) -> None:
        """Add a term such as ``3^ 1`` or ``+_3 -_1``."""
        self._watch(label, position)
        matches = [_LADDER.fullmatch(word) for word in label.split(None, 64)]
        ladders = [(int(match[2]), match[1] == "+" or bool(match[3])) for match in matches if match]
        if len(ladders) < len(matches):
            raise self.refuse(position, f"{quoted(label)} is not a product of ladder operators such as [3^ 1]")
        self.add_ladders(ladders, coefficient, position)

    def add_named(self, factors: Sequence[tuple[str, str]], coefficient: complex, position: int) -> None:
        """Add a constant. Pauli operators have no place here."""
        self.add(" ".join(f"{letter}({name})" for name, letter in factors), coefficient, position)

    def add_ladders(self, ladders: Sequence[tuple[int, bool]], coefficient: complex, position: int) -> None:
        """Add a product of (mode, is it a raising operator) pairs."""
        length = len(ladders)
        self._products += 2**length
        if self._products > MAX_TERMS:
            raise self.refuse(position, f"the operator expands to more than the limit of {MAX_TERMS:,} Pauli terms")
        for mode, raising in ladders:
            if not 0 <= mode < MAX_QUBITS:
                raise self.refuse(position, f"mode {mode} is above the limit of {MAX_QUBITS - 1:,}; number them from 0")
            self._ladders[length].append(2 * mode + raising)
        self._coefficients[length].append(coefficient)
        self._positions[length].append(position)

    def finish(
        self, format: str, options: Options, notes: Iterable[str] = (), *, qubits: int | None = None
    ) -> PauliSum:
        """Map to the number of ``qubits`` that the input declares, or else to one for each mode up to the last."""
        if not self._coefficients:
            raise self.refuse(0, "there are no terms")
        modes = max((max(ladders) // 2 + 1 for ladders in self._ladders.values()), default=1)
        modes = modes if qubits else max(modes, options.modes)
        if qubits is not None and qubits < modes:
            raise self.refuse(0, f"{qubits} qubits are declared, but the terms act on {modes} modes")
        check_size(self.where(0), terms=self._products, qubits=qubits or modes)
        parts = []
        for length, coefficients in self._coefficients.items():
            ladders = np.array(self._ladders.get(length, ()), np.int64).reshape(len(coefficients), length)
            with np.errstate(invalid="ignore", over="ignore"):
                parts.append(expand_ladders(ladders // 2, ladders % 2 == 1, np.array(coefficients, np.complex128)))

        def where(row: int) -> str:
            rows = [np.repeat(positions, 2**length) for length, positions in self._positions.items()]
            return self.where(int(np.concatenate(rows)[row]))

        # More modes would change the Bravyi-Kitaev strings of those already there.
        origin = Origin(format, tuple(notes), open_ended=qubits is None and options.mapping == JORDAN_WIGNER)
        return mapped_sum(parts, qubits or modes, options, origin, where)


def mapped_sum(
    parts: Sequence[Majoranas],
    modes: int,
    options: Options,
    origin: Origin,
    where: Callable[[int], str],
    *,
    hermitian_part: bool = False,
) -> PauliSum:
    """Map Majorana products to qubits, with the default cut-off unless the user chose one.

    Args:
        hermitian_part: Take half the sum of the products and their adjoints.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        strings, coefficients = map_majoranas(parts, modes, options.mapping)
    if hermitian_part:
        coefficients.imag = 0
    operator = hermitian_sum(strings, coefficients, replace(origin, mapping=options.mapping), where)
    operator = with_notes(operator, MAPPING(mapping=options.mapping.title()))
    if options.cutoff is not None:
        return operator
    # An operator in small units must not vanish whole.
    return cut_off(operator, min(DEFAULT_CUTOFF, 1e-8 * np.abs(operator.coefficients).max(initial=0.0)))
