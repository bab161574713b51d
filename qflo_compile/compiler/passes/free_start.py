"""Rewrite a measured program in the basis that its initial state makes free.

Clifford rotations are commuted into the measurement, and the state becomes |0…0⟩. A qubit is then *fresh* until a
rotation has X or Y on it. A Z on a fresh qubit is +1, and a gate controlled by a fresh qubit does nothing, so it need
not be run, on any coupling graph. One such gate takes all other letters off the first rotation to reach a fresh
qubit, which then costs no two-qubit gate. Qubits that stay fresh are left out, which tapers the Z₂ symmetries of the
trajectory (Bravyi et al., arXiv:1701.08213).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import keep_scalar, lowest_bit, popcount
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.gates import quarter_turns
from qflo_compile.compiler.passes.letters import ONE, ZERO, Integers, Words, as_int, bit
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.compiler.passes.readout import Readout
from qflo_compile.compiler.passes.span import add_to_span, empty_span
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings, word_count

MAX_QUBITS = 512
"""The most qubits that the strings may act on. The change of basis takes time up to the cube of their number."""

# An operator i^k·X^x·Z^z is a row: its X words, its Z words and k. Rows 2q and 2q + 1 of the tableau are what X and Z
# of the q-th qubit acted on have become. They are followed by the string in hand and the axis of a Clifford gate.
_STRING, _AXIS = -2, -1
# By product state, (x, z, k) for X and for Z under a one-qubit gate that takes the state to |0⟩.
_SYMBOLS = "01+-rl"
_TO_ZERO = np.array(
    [[(1, 0, 0), (0, 1, k)] for k in (0, 2)]
    + [[(0, 1, k), (1, 0, 0)] for k in (0, 2)]
    + [[(1, 0, 0), (1, 1, k)] for k in (3, 1)],
    np.uint64,
)
_CODES = bytes.maketrans(_SYMBOLS.encode(), bytes(range(len(_SYMBOLS))))


def start_freely(form: PauliForm) -> tuple[PauliForm, Integers] | None:
    """Return a form on as few qubits as will do, all in |0⟩, whose bits have the same joint distribution.

    Also return the old qubit that each new one took the place of. Return None past ``MAX_QUBITS``.

    >>> rotations = Rotations.from_pairs([("XXYY", 0.1), ("IZIZ", 0.2), ("ZIII", 0.3)])
    >>> free, qubits = start_freely(PauliForm(rotations, "1100", Readout(PauliStrings.from_labels(["IIZI"]))))
    >>> free.rotations.pairs(), free.readout.bits.labels(), qubits.tolist()
    ([('Y', 0.1), ('I', -0.2), ('Z', -0.3)], ['Z'], [0])
    """
    if form.readout is None:
        raise ValueError("a whole unitary has no free start")
    _ = form.readout.pairs  # Refuses dependent bits, for which the qubits would not suffice.
    bits, rotations = form.readout.bits, form.rotations
    if form.flip is not None:
        rotations = Rotations(form.flip, np.array([np.pi / 2])).then(rotations)
    x, z = np.concatenate([rotations.strings.x, bits.x]), np.concatenate([rotations.strings.z, bits.z])
    states = np.frombuffer(form.product.encode().translate(_CODES), np.uint8)
    angles, negated, qubits = _change_basis(x, z, rotations.angles, states, _TO_ZERO, MAX_QUBITS)
    if not len(qubits):
        return None
    count = len(angles)
    strings = PauliStrings(bits.qubits, x[: count + len(bits)], z[: count + len(bits)])
    strings = take_qubits(strings, qubits)
    before, after = (PauliStrings(len(qubits), strings.x[rows], strings.z[rows]) for rows in np.s_[:count, count:])
    readout = Readout(after, tuple(sorted({*form.readout.negated} ^ {*np.flatnonzero(negated).tolist()})))
    return PauliForm(Rotations(before, angles), "0" * len(qubits), readout), qubits


def take_qubits(strings: PauliStrings, qubits: Integers) -> PauliStrings:
    """Renumber: new qubit k is ``qubits[k]``. The strings have no letter on any other.

    >>> take_qubits(PauliStrings.from_labels(["XIY"]), np.array([2, 0])).labels()
    ['YX']
    """
    words = word_count(len(qubits))
    return PauliStrings(len(qubits), _renumber(strings.x, qubits, words), _renumber(strings.z, qubits, words))


@kernel
def _renumber(masks: Words, qubits: Integers, words: int) -> Words:
    places, result = np.zeros(64 * masks.shape[1], np.int64), np.zeros((len(masks), words), np.uint64)
    for place in range(len(qubits)):
        places[qubits[place]] = place
    for row in range(len(masks)):
        for word in range(masks.shape[1]):
            left = masks[row, word]
            while left:
                place = places[64 * word + lowest_bit(left)]
                result[row, place >> 6] |= bit(place)
                left &= left - ONE
    return result


@kernel
def _change_basis(
    x: Words, z: Words, given: NDArray[np.float64], states: NDArray[np.uint8], to_zero: Words, most: int
) -> tuple[NDArray[np.float64], Integers, Integers]:
    """Overwrite the strings with the non-Clifford rotations' and then the bits', which come after the last angle.

    Return the angles, whether each bit is negated, and the qubits in use (none if more than ``most`` are acted on).
    """
    words, bits = x.shape[1], len(x) - len(given)
    angles, negated = np.empty(len(given), np.float64), np.zeros(bits, np.int64)
    places = np.zeros(len(states), np.int64)
    reached = np.zeros(words, np.uint64)  # First the qubits that are acted on, and then those no longer fresh.
    for row in range(len(x)):
        for word in range(words):
            keep_scalar()
            reached[word] |= x[row, word] | z[row, word]
    acted_on = _list_qubits(reached, places)
    if acted_on > most:
        return angles, negated, places[:0]
    tableau, rows = np.zeros((2 * acted_on + 2, 2 * words + 1), np.uint64), np.zeros(len(states), np.int64)
    for place in range(acted_on):
        qubit = places[place]
        rows[qubit], reached[qubit >> 6] = 2 * place, ZERO
        for half in range(2):
            image, operator = to_zero[states[qubit], half], tableau[2 * place + half]
            operator[qubit >> 6], operator[words + (qubit >> 6)] = image[0] * bit(qubit), image[1] * bit(qubit)
            operator[2 * words] = image[2]
    kept = as_int(0)
    for row in range(len(x)):
        _carry(tableau, rows, x, z, row)
        turns = quarter_turns(given[row]) if row < len(given) else -1
        if turns >= 0:
            _turn(tableau, len(tableau) + _STRING, turns)
            continue
        _reach_fresh_qubit(tableau, reached)
        negative = _store(tableau[_STRING], reached, x, z, kept)
        if row < len(given):
            angles[kept] = -given[row] if negative else given[row]
        else:
            negated[row - len(given)] = negative
        kept += 1
    # A bit that has become a product of earlier ones, or a constant, is written onto a fresh qubit of its own.
    span, spare = empty_span(words, bits), 0
    for row in range(kept - bits, kept):
        rank = span[1][-1]
        add_to_span(span, x, z, row, 0)
        if span[1][-1] == rank:
            while reached[places[spare] >> 6] & bit(places[spare]):
                spare += 1
            z[row, places[spare] >> 6] |= bit(places[spare])
            reached[places[spare] >> 6] |= bit(places[spare])
    return angles[: kept - bits], negated, places[: _list_qubits(reached, places)]


@inner
def _list_qubits(mask: Words, qubits: Integers) -> int:
    count = 0
    for word in range(len(mask)):
        left = mask[word]
        while left:
            qubits[count] = 64 * word + lowest_bit(left)
            count, left = count + 1, left & (left - ONE)
    return count


@inner
def _carry(tableau: Words, rows: Integers, x: Words, z: Words, row: int) -> None:
    """Make the string in hand the image of a packed string."""
    string, words = tableau[_STRING], x.shape[1]
    for column in range(len(string)):
        keep_scalar()
        string[column] = ZERO
    for word in range(words):
        string[2 * words] += np.uint64(popcount(x[row, word] & z[row, word]))
        for half in range(2):
            left = z[row, word] if half else x[row, word]
            while left:
                _multiply(string, tableau[rows[64 * word + lowest_bit(left)] + half], 0)
                left &= left - ONE


@inner
def _reach_fresh_qubit(tableau: Words, reached: Words) -> None:
    """If the string in hand has X or Y on a fresh qubit, apply the rest of it, controlled by that qubit."""
    string, axis, words = tableau[_STRING], tableau[_AXIS], len(reached)
    for word in range(words):
        fresh = string[word] & ~reached[word]
        if fresh:
            control = bit(lowest_bit(fresh))
            reached[word] |= control
            for column in range(2 * words):
                keep_scalar()
                axis[column] = string[column] & ~(control if column % words == word else ZERO)
            axis[2 * words] = _count_ys(axis)
            # Opposite quarter turns about the rest, and about the rest times Z, cancel where that Z is +1.
            for turns in range(1, 4, 2):
                _turn(tableau, len(tableau) + _AXIS, turns)
                axis[words + word] ^= control
            return


@inner
def _turn(tableau: Words, axis: int, turns: int) -> None:
    """Conjugate the rows before ``axis`` by exp(−i·turns·(π/4)·P): an A that anticommutes becomes (iP)^turns·A."""
    words = tableau.shape[1] >> 1
    for row in range(axis):
        clashes = ZERO
        for word in range(words):
            keep_scalar()
            clashes ^= tableau[row, word] & tableau[axis, words + word]
            clashes ^= tableau[row, words + word] & tableau[axis, word]
        if popcount(clashes) & 1:
            if turns & 1:
                _multiply(tableau[row], tableau[axis], turns + 2)
            else:
                tableau[row, 2 * words] += np.uint64(turns)


@inner
def _multiply(operator: Words, factor: Words, power: int) -> None:
    """Multiply an operator on the right by another, and by i^power."""
    words = len(operator) >> 1
    for word in range(words):
        keep_scalar()
        power += 2 * popcount(operator[words + word] & factor[word])
        operator[word] ^= factor[word]
        operator[words + word] ^= factor[words + word]
    operator[2 * words] += factor[2 * words] + np.uint64(power)


@inner
def _count_ys(operator: Words) -> np.uint64:
    words, count = len(operator) >> 1, 0
    for word in range(words):
        keep_scalar()
        count += popcount(operator[word] & operator[words + word])
    return np.uint64(count)


@inner
def _store(operator: Words, reached: Words, x: Words, z: Words, row: int) -> bool:
    """Write an operator as a packed string, without its Zs on fresh qubits, and return whether it is minus that."""
    words = len(reached)
    for word in range(words):
        keep_scalar()
        x[row, word], z[row, word] = operator[word], operator[words + word] & reached[word]
    return bool((operator[2 * words] - _count_ys(operator)) & np.uint64(2))
