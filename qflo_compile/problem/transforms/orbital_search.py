"""The search for orbitals in which a molecule's λ is small (Koridon et al., arXiv:2103.14753).

It starts from Edmiston and Ruedenberg's localised orbitals, minimises a smoothed λ over the orbitals and the symmetry
shift together (as Günther et al. do, arXiv:2503.05647), and then puts strongly coupled orbitals side by side.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from qflo_compile.base.progress import progress_of
from qflo_compile.problem.transforms.algebra import Indices, Reals
from qflo_compile.problem.transforms.molecule_tensors import MoleculeTensors
from qflo_compile.problem.transforms.orbital_norm import Factorised, Point, SmoothedNorm

_MOST_SWEEPS, _CONVERGED_ANGLE = 30, 1e-3
# The smoothing narrows in stages, since a search on λ itself stops at the first kink. Widths are shares of the largest
# two-body coefficient, and the last one only measures λ.
_WIDTHS, _NO_SMOOTHING = (1e-2, 3e-3, 1e-3, 3e-4), 1e-12
_STEPS_PER_ORBITAL, _FEWEST_STEPS = 2, 30
_REMEMBERED_STEPS = 20


class Orbitals(NamedTuple):
    """New orbitals, as the columns of a rotation matrix, and estimates of λ after the shift with and without them."""

    matrix: Reals
    one_norm: float
    unrotated_one_norm: float


def search_orbitals(tensors: MoleculeTensors, electrons: int | None) -> Orbitals:
    """Return orbitals of small λ. If the number of ``electrons`` is not definite, the search assumes no shift."""
    integrals, orbitals = Factorised.of(tensors), tensors.one_body.shape[1]
    norm, shifted = SmoothedNorm(integrals, electrons), electrons is not None
    steps = max(_FEWEST_STEPS, _STEPS_PER_ORBITAL * orbitals)
    show, done = progress_of("Searching for orbitals"), itertools.count()
    total = steps * (len(_WIDTHS) + 1)

    def descend(point: Point, width: float, *, rotating: bool) -> Point:
        return _descend(norm, point, width, steps, rotating, lambda _: show(next(done), total))

    unrotated, point = (_start(integrals, each, shifted) for each in (np.eye(orbitals), _localised(integrals)))
    if shifted:
        unrotated = descend(unrotated, _WIDTHS[0], rotating=False)
    for width in _WIDTHS:
        point = descend(point, width, rotating=True)
    show(total, total)
    left, _, right = np.linalg.svd(point.matrix[:, _neighbourly_order(norm.couplings(point.matrix))])
    matrix = left @ right
    matrix[:, 0] *= np.sign(np.linalg.det(matrix))
    return Orbitals(matrix, *(integrals.unit * norm(each, _NO_SMOOTHING)[0] for each in (point, unrotated)))


def _start(integrals: Factorised, matrix: Reals, shifted: bool) -> Point:
    """Return these orbitals with no shift, or with the one that takes off the median Coulomb energy (pp|qq)."""
    orbitals = len(matrix)
    shifts = np.zeros((2, orbitals, orbitals))
    if shifted:
        densities = np.einsum("pqk,pa,qa->ak", integrals.factors, matrix, matrix, optimize=True)
        shifts[0] = np.median((densities * integrals.signs) @ densities.T) / 2 * np.eye(orbitals)
    return Point(matrix, shifts)


def _localised(integrals: Factorised) -> Reals:
    """Return the orbitals that maximise Σ (pp|pp), by Jacobi sweeps, which leave a symmetric start at once."""
    factors, signs = integrals.factors.copy(), integrals.signs
    matrix = np.eye(len(factors))
    for _ in range(_MOST_SWEEPS):
        converged = True
        for p, q in itertools.combinations(range(len(matrix)), 2):
            difference, coupling = (factors[p, p] - factors[q, q]) / 2, factors[p, q]
            angle = math.atan2(2 * signs @ (difference * coupling), signs @ (difference**2 - coupling**2)) / 4
            if abs(angle) > _CONVERGED_ANGLE:
                turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
                factors[[p, q]] = np.tensordot(turn, factors[[p, q]], 1)
                factors[:, [p, q]] = turn @ factors[:, [p, q]]
                matrix[:, [p, q]] = matrix[:, [p, q]] @ turn.T
                converged = False
        if converged:
            break
    return matrix


def _descend(
    norm: SmoothedNorm,
    start: Point,
    width: float,
    steps: int,
    rotating: bool,
    after_step: Callable[[object], None],
) -> Point:
    """Take steps of L-BFGS. The orbitals turn by the Cayley transform (1 + X)/(1 − X) of an antisymmetric X."""
    orbitals = len(start.matrix)
    identity = np.eye(orbitals)

    def point_at(variables: Reals) -> tuple[Point, Reals]:
        # An entry of a shift changes about N terms, so dividing by N makes all variables about equally stiff.
        matrices = variables.reshape(3, orbitals, orbitals)
        inverse = np.linalg.inv(identity - (matrices[0] - matrices[0].T) / 2)
        matrix = start.matrix @ (2 * inverse - identity)
        return Point(matrix, start.shifts + matrices[1:] / orbitals), inverse

    def value_and_gradient(variables: Reals) -> tuple[float, Reals]:
        point, inverse = point_at(variables)
        value, gradient = norm(point, width)
        turning = inverse.T @ start.matrix.T @ gradient.matrix @ inverse.T
        return value, np.append(rotating * (turning - turning.T), gradient.shifts / orbitals)

    options = {"maxiter": steps, "maxfun": 2 * steps + 10, "maxcor": _REMEMBERED_STEPS, "ftol": 1e-7, "gtol": 0}
    found = minimize(
        value_and_gradient,
        np.zeros(3 * orbitals**2),
        jac=True,
        method="L-BFGS-B",
        options=options,
        callback=after_step,
    )
    return point_at(found.x)[0]


def _neighbourly_order(couplings: Reals) -> Indices:
    """Return an order with a small Σ couplings[p, q]·|place of p − place of q|, for short Jordan-Wigner strings."""
    places = np.arange(len(couplings))
    distances = np.abs(places[:, None] - places)

    def length(order: Indices) -> float:
        return float((couplings[np.ix_(order, order)] * distances).sum())

    fiedler = np.linalg.eigh(np.diag(couplings.sum(axis=1)) - couplings)[1][:, 1]
    order = np.argsort(fiedler, kind="stable")
    for _ in range(_MOST_SWEEPS):
        before = length(order)
        for orbital in order.tolist():
            others = order[order != orbital]
            order = min((np.insert(others, place, orbital) for place in places), key=length)
        if length(order) >= before * (1 - 1e-9):
            break
    return order
