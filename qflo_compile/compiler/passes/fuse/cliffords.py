"""The 24 one-qubit Clifford gates, up to phase, as numbers with look-up tables. Number 0 is the identity."""

import itertools
import math

import numpy as np

from qflo_compile.problem.strings import X, Y, Z

# A gate C is known by C·P·C† for each letter P, as signed letter codes, in the order of the codes.
_Images = tuple[int, ...]
_LETTERS = (X, Z, Y)
_QUARTER_TURN = {X: (X, -Y, Z), Z: (Y, Z, -X), Y: (-Z, X, Y)}


def _product(later: _Images, earlier: _Images) -> _Images:
    return tuple(later[image - 1] if image > 0 else -later[-image - 1] for image in earlier)


def _turn(letter: int, quarters: int) -> _Images:
    return _product(_QUARTER_TURN[letter], _turn(letter, quarters - 1)) if quarters else _LETTERS


def _quaternion(alpha: int, theta: int, gamma: int) -> list[float]:
    """Write Rz(γ)·Rx(θ)·Rz(α), for angles in quarter turns, as w − i(xX + yY + zZ)."""

    def cos(eighths: int) -> float:
        return (1, math.sqrt(0.5), 0, -math.sqrt(0.5), -1, -math.sqrt(0.5), 0, math.sqrt(0.5))[eighths % 8]

    even, odd = cos(theta), cos(theta - 2)
    total, difference = gamma + alpha, gamma - alpha
    return [even * cos(total), odd * cos(difference), odd * cos(difference - 2), even * cos(total - 2)]


_EULER_FORMS: dict[_Images, list[tuple[int, int, int]]] = {}
for _alpha, _theta, _gamma in itertools.product(range(4), repeat=3):
    _images = _product(_turn(Z, _gamma), _product(_turn(X, _theta), _turn(Z, _alpha)))
    _EULER_FORMS.setdefault(_images, []).append((_alpha, _theta, _gamma))
_NUMBERS = {images: number for number, images in enumerate(_EULER_FORMS)}


def _euler_form(images: _Images, letter: int) -> tuple[int, int, int]:
    forms = _EULER_FORMS[images]
    return next((form for form in forms if letter and _turn(Z, form[0])[letter - 1] == X), forms[0])


def _preimage(images: _Images, letter: int) -> int:
    return images.index(letter) + 1 if letter in images else -images.index(-letter) - 1


# PRODUCT[later, earlier] is the two gates one after the other.
PRODUCT = np.array([[_NUMBERS[_product(later, earlier)] for earlier in _NUMBERS] for later in _NUMBERS], np.int8)
# TURN[P, k] is exp(−i·k·(π/4)·P).
TURN = np.array([[0] * 4] + [[_NUMBERS[_turn(letter, k)] for k in range(4)] for letter in _LETTERS], np.int8)
# PREIMAGE[C, P] is C†·P·C, as a signed letter code.
PREIMAGE = np.array([[0] + [_preimage(images, letter) for letter in _LETTERS] for images in _NUMBERS], np.int8)
# EULER[C, P] is (α, θ, γ) in quarter turns with C = Rz(γ)·Rx(θ)·Rz(α), and if possible with Rz(α)·P·Rz(−α) = X.
EULER = np.array([[_euler_form(images, letter) for letter in range(4)] for images in _NUMBERS], np.int8)
QUATERNION = np.array([_quaternion(*forms[0]) for forms in _EULER_FORMS.values()])

# TO_Z[P] takes the letter P to Z, and FROM_Z[P] takes it back.
TO_Z = np.array([0, TURN[Y, 3], 0, TURN[X, 1]], np.int8)
FROM_Z = np.array([0, TURN[Y, 1], 0, TURN[X, 3]], np.int8)
HADAMARD = _NUMBERS[(Z, X, -Y)]
