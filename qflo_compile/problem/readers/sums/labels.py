"""Pauli labels to packed strings, many at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import MAX_QUBITS
from qflo_compile.problem.readers.text import quoted
from qflo_compile.problem.strings import LETTERS, PauliStrings, X, Z, word_count

# Raises the error for the label at a position in its batch.
Refuse = Callable[[int, str], InputError]

MAX_LABEL_LENGTH = 12 * MAX_QUBITS
DENSE = re.compile(r"[IXYZixyz]++")

_MAX_DIGITS = len(str(MAX_QUBITS))
_FACTOR = re.compile(r"([IXYZixyz])[ _]?([0-9]++)")
_BETWEEN_FACTORS = " \t*@,⊗"
_SPACED_LETTERS = re.compile(r"[IXYZixyz](?>(?:[ ⊗]{1,3}+[IXYZixyz])+)")
# Each byte's kind: a letter's code, _DIGIT plus a digit's value, or one of the rest.
_DIGIT, _SPACE, _END, _OTHER = 10, 20, 21, 22
_KIND_OF = (
    {letter: code for code, capital in enumerate(LETTERS) for letter in (capital, capital.lower())}
    | {str(digit): _DIGIT + digit for digit in range(10)}
    | {" ": _SPACE, "\n": _END}
)
_KINDS = bytes(_KIND_OF.get(chr(byte), _OTHER) for byte in range(256))


def plain_label(label: str) -> str | None:
    """Return a label's plain spelling, dense or with indices, or None if it is no label.

    >>> [plain_label(label) for label in ("[x_0 * Y_12]", "X I Z", "[]", "X0 Y")]
    ['x0 Y12', 'XIZ', '', None]
    """
    label = label.strip()
    if label[:1] + label[-1:] in ("[]", "''"):
        label = label[1:-1].strip()
    if len(label) > MAX_LABEL_LENGTH:
        return None
    if DENSE.fullmatch(label):
        return label
    if _SPACED_LETTERS.fullmatch(label):
        return label.replace(" ", "").replace("⊗", "")
    if _FACTOR.sub("", label).strip(_BETWEEN_FACTORS):
        return None
    factors = _FACTOR.findall(label)
    return " ".join(letter + (index.lstrip("0") or "0") for letter, index in factors) if factors or not label else None


def not_a_label(label: object) -> str:
    """Return the words that explain why this is refused."""
    return f"{quoted(label)} is not a Pauli label; write letters I, X, Y, Z as in XIZ, or with qubits as in X0 Z2"


def pack_dense(labels: Sequence[str], qubits: int, refuse: Refuse, *, reverse: bool) -> PauliStrings:
    """Pack labels such as ``XIZ``, all ``qubits`` long."""
    kinds = np.frombuffer("".join(labels).encode("ascii", "replace").translate(_KINDS), np.uint8)
    if kinds.max() >= len(LETTERS):
        row = int(np.argmax(kinds >= len(LETTERS))) // qubits
        raise refuse(row, not_a_label(labels[row]))
    codes = kinds.reshape(-1, qubits)
    return PauliStrings.from_codes(codes[:, ::-1] if reverse else codes)


def pack_sparse(labels: Sequence[str], refuse: Refuse, admit: Callable[[int], None]) -> PauliStrings:
    """Pack labels such as ``X0 Z2``. ``admit`` hears the number of qubits before anything that wide is allocated."""
    factors = _split_factors(labels) or _split_factors(
        [_checked(label, row, refuse) for row, label in enumerate(labels)]
    )
    assert factors is not None
    counts, codes, indices = factors
    qubits = int(indices.max(initial=-1)) + 1
    admit(qubits)
    words = word_count(qubits)
    places = np.repeat(np.arange(len(labels)) * words, counts) + (indices >> 6)
    bits = np.uint64(1) << (indices & 63).astype(np.uint64)
    # One plane for each letter. A qubit that comes twice carries or overlaps, and so lowers the count of bits.
    planes = np.zeros((len(LETTERS), len(labels), words), np.uint64)
    np.add.at(planes.reshape(-1), places + codes.astype(np.int64) * planes[0].size, bits)
    distinct = np.bitwise_count(np.bitwise_or.reduce(planes)).sum(axis=1)
    if (distinct != counts).any():
        row = int(np.argmax(distinct != counts))
        own = np.sort(indices[counts[:row].sum() :][: counts[row]])
        raise refuse(row, twice_in_a_term(own[np.argmax(own[1:] == own[:-1])], labels[row]))
    return PauliStrings(qubits, planes[X] | planes[X | Z], planes[Z] | planes[X | Z])


def twice_in_a_term(qubit: object, label: str) -> str:
    """Return the words that explain why this is refused."""
    return f"qubit {qubit} comes twice in the term {quoted(label)}; multiply it out, or put a + between two terms"


def index_past_limit(index: str) -> str | None:
    """Return the cause for a message if a qubit index, written in digits, is too large."""
    if len(index) <= _MAX_DIGITS and int(index) < MAX_QUBITS:
        return None
    return f"qubit index {quoted(index)} is above the limit of {MAX_QUBITS - 1:,}; number the qubits from 0"


def _checked(label: str, row: int, refuse: Refuse) -> str:
    plain = plain_label(label)
    if plain is None or plain.isalpha():
        raise refuse(row, not_a_label(label))
    for factor in plain.split():
        if cause := index_past_limit(factor[1:]):
            raise refuse(row, cause)
    return plain


def _split_factors(labels: Sequence[str]) -> tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.int32]] | None:
    """Return each label's number of factors, and every factor's letter and qubit; or None if a label is not plain."""
    joined = "\n".join(labels) + "\n" + " " * _MAX_DIGITS
    kinds = np.frombuffer(joined.encode("ascii", "replace").translate(_KINDS), np.uint8)
    ends, letters = np.flatnonzero(kinds == _END), np.flatnonzero(kinds < len(LETTERS))
    if len(ends) != len(labels) or kinds.max() == _OTHER:
        return None
    digits = kinds - np.uint8(_DIGIT)  # Everything else wraps round to 10 or more.
    indices, running = np.zeros(len(letters), np.int32), np.ones(len(letters), bool)
    unread = np.count_nonzero(digits < 10)
    for place in range(1, _MAX_DIGITS + 1):
        digit = digits[place:].take(letters)
        running &= digit < 10
        if place == 1 and not running.all():
            return None
        indices += running * (9 * indices + digit)
        if not (unread := unread - np.count_nonzero(running)):
            break
    if unread or indices.max(initial=0) >= MAX_QUBITS:
        return None
    return np.diff(np.searchsorted(letters, ends), prepend=0), kinds.take(letters), indices
