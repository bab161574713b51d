"""The last step of every reader: from complex terms to a real sum."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from estimators.notes import NoteKind, as_note
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import Origin, PauliSum, Skew
from qflo_compile.problem.readers.text import quoted
from qflo_compile.problem.strings import PauliStrings

# An imaginary part up to this share of the largest coefficient is rounding noise.
IMAGINARY_TOLERANCE = 1e-10

_Sum = TypeVar("_Sum", bound=PauliSum | DrivenSum)

UNREAD_CONSTANT = NoteKind(
    "unread-constant",
    "warning",
    "the constant in {name} was left out; expectation values do not depend on it, but energies and amplitudes do",
)
IMAGINARY_NOISE = NoteKind(
    "imaginary-noise", "detail", "imaginary parts of at most {largest:.1e} were dropped as rounding noise"
)


def hermitian_sum(
    strings: PauliStrings, coefficients: NDArray[np.complex128], origin: Origin, where: Callable[[int], str]
) -> PauliSum:
    """Merge terms and return their Hermitian part, with any other part as the ``skew`` of its origin.

    ``where`` names the place in the input of a row.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(coefficients)
        overflowed = ~np.isfinite(np.cumsum(sizes) * 2)
    if overflowed.any():
        row = int(np.argmax(overflowed))
        cause = "too large to add up; rescale it" if np.isfinite(sizes[row]) else "not a finite number"
        value = coefficients[row] if coefficients[row].imag else coefficients[row].real
        shown = "NaN" if np.isnan(value) else f"{value:g}"
        raise InputError(f"{where(row)}: the coefficient of {_label(strings, row)} is {shown}, which is {cause}")
    real = PauliSum.from_terms(strings, coefficients.real, origin=origin)
    rows = np.flatnonzero(coefficients.imag)
    if not len(rows):
        return real
    imaginary = PauliSum.from_terms(strings.take(rows), coefficients.imag[rows])
    scale = sizes[strings.weights() > 0].max(initial=0)
    parts = np.append(imaginary.coefficients, imaginary.identity)
    allowed = IMAGINARY_TOLERANCE * np.append(np.full(len(imaginary), scale), max(scale, abs(real.identity)))
    if (np.abs(parts) > allowed).any():
        worst = int(np.argmax(np.abs(parts) - allowed))
        x, z = (imaginary.strings.x[worst], imaginary.strings.z[worst]) if worst < len(imaginary) else (0, 0)
        row = int(rows[np.argmax(((strings.x[rows] == x) & (strings.z[rows] == z)).all(axis=1))])
        refusal = (
            f"{where(row)}: the operator is not Hermitian: the coefficient of {_label(strings, row)} has the "
            f"imaginary part {parts[worst]:g}; correct it, or add the Hermitian conjugate"
        )
        return replace(real, origin=replace(origin, skew=Skew(imaginary, refusal)))
    if not parts.any():
        return real
    return with_notes(real, IMAGINARY_NOISE(largest=float(np.abs(parts).max())))


def hermitian_parts(operator: PauliSum) -> tuple[PauliSum, PauliSum]:
    """Return the Hermitian A and B of an operator that was read as A + iB."""
    skew, origin = operator.origin.skew, replace(operator.origin, skew=None)
    imaginary = skew.imaginary if skew else operator * 0
    return replace(operator, origin=origin), replace(imaginary, origin=replace(origin, dropped_weight=0.0))


def scaled(operator: PauliSum, factor: complex) -> PauliSum:
    """Multiply an operator, with any part of it that is not Hermitian, by a complex number."""
    if factor == 1:
        return operator
    a, b = hermitian_parts(operator)
    real, imaginary = a * factor.real - b * factor.imag, a * factor.imag + b * factor.real
    refusal = f"an operator times {factor:g} is not Hermitian; correct it, or add the Hermitian conjugate"
    skew = Skew(imaginary, refusal) if len(imaginary) or imaginary.identity else None
    return replace(real, origin=replace(a.origin, dropped_weight=abs(factor) * a.origin.dropped_weight, skew=skew))


def with_notes(operator: _Sum, *notes: str) -> _Sum:
    """Add to what the user is told about a sum."""
    return replace(operator, origin=replace(operator.origin, notes=(*operator.origin.notes, *notes)))


def with_caveat(operator: _Sum, caveat: str) -> _Sum:
    """Add a note that bundles keep and reports repeat."""
    origin = operator.origin
    return replace(operator, origin=replace(origin, notes=(*origin.notes, caveat), caveats=(*origin.caveats, caveat)))


def notes_without(notes: Iterable[str], *kinds: NoteKind) -> tuple[str, ...]:
    """Return the notes that are of none of these kinds."""
    return tuple(note for note in notes if as_note(note).code not in {kind.code for kind in kinds})


def _label(strings: PauliStrings, row: int) -> str:
    return quoted(strings.take(np.array([row])).sparse_labels()[0] or "I")
