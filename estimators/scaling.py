"""Hold measured costs against the resource table of Watson, arXiv:2411.04240.

Below, τ is λT and L is ln(‖A‖/ε).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.errors import InputError

# Half-way to the next whole power of L, and well short of any power of τ that a wrong schedule would show.
MAX_LOG_EXCESS = 0.5
MAX_TAU_EXCESS = 0.1
RULE = (
    f"A claim passes if cost / expression, fitted to (λT)^a · ln(1/ε)^b over the points with λT ≥ ln(1/ε), has "
    f"a ≤ {MAX_TAU_EXCESS} and b ≤ {MAX_LOG_EXCESS}."
)
REGIME_FACTOR = 1.5


@dataclass(frozen=True)
class Exponents:
    """τ^tau · (1/ε)^inverse_epsilon · L^log."""

    tau: float
    inverse_epsilon: float
    log: float

    def at(self, tau: float, precision: float) -> float:
        """Evaluate the expression at τ and ε/‖A‖."""
        return math.exp(float(np.dot(_logarithms(tau, precision), (self.tau, self.inverse_epsilon, self.log))))


CLAIMS = {"depth": Exponents(2, 0, 1), "gates": Exponents(2, 2, 2)}


@dataclass(frozen=True)
class Fit:
    """How a cost grows, and how that stands with a claim.

    Attributes:
        exponents: From one least-squares fit in logarithms.
        least_ratio: The smallest cost over the claimed expression.
        greatest_ratio: The largest.
        tau_excess: The exponent of τ in that ratio.
        log_excess: The exponent of L in that ratio. A leftover power of 1/ε shows here as a large number.
        passed: The verdict of ``RULE``.
    """

    exponents: Exponents
    least_ratio: float
    greatest_ratio: float
    tau_excess: float
    log_excess: float
    passed: bool


def in_log_regime(tau: float, precision: float) -> bool:
    """Return whether a point is one that the table speaks of: τ ≥ L."""
    return tau >= -math.log(precision)


def check_grid(points: Sequence[tuple[float, float]]) -> None:
    """Refuse (τ, ε/‖A‖) points that cannot fix the exponents."""
    design = [(1, *_logarithms(*point)) for point in points if in_log_regime(*point)]
    if len(design) < 4 or np.linalg.matrix_rank(design) < 4:
        raise InputError("a fit needs at least two values of λT and three of ε with λT ≥ ln(1/ε); give more of them")


def fit_claim(claim: Exponents, points: Sequence[tuple[float, float, float]]) -> Fit:
    """Fit (τ, ε/‖A‖, cost) points and judge them by ``RULE``.

    >>> grid = [(tau, 10.0**-k) for tau in (100, 1000) for k in (2, 4, 8)]
    >>> fit_claim(CLAIMS["depth"], [(tau, e, 9 * tau**2 * math.log(1 / e)) for tau, e in grid]).passed
    True
    >>> fit_claim(CLAIMS["depth"], [(tau, e, tau**2 * math.log(1 / e) ** 2) for tau, e in grid]).passed
    False
    """
    check_grid([point[:2] for point in points])
    kept = [point for point in points if in_log_regime(*point[:2])]
    design = np.array([(1, *_logarithms(tau, precision)) for tau, precision, _ in kept])
    costs = np.array([max(float(cost), 1.0) for _, _, cost in kept])
    ratios = costs / [claim.at(tau, precision) for tau, precision, _ in kept]
    exponents = np.linalg.lstsq(design, np.log(costs))[0][1:].tolist()
    _, tau_excess, log_excess = np.linalg.lstsq(design[:, [0, 1, 3]], np.log(ratios))[0].tolist()
    passed = tau_excess <= MAX_TAU_EXCESS and log_excess <= MAX_LOG_EXCESS
    return Fit(Exponents(*exponents), float(ratios.min()), float(ratios.max()), tau_excess, log_excess, passed)


def regime_ends(points: Sequence[tuple[float, float, float]]) -> dict[float, float | None]:
    """From (τ, ε/‖A‖, steps), return for each τ the first ε/‖A‖ at which steps/τ² has left its large-τ value.

    That is where it exceeds ``REGIME_FACTOR`` times its value at the largest τ; None if it never does.
    """
    largest = max(tau for tau, _, _ in points)
    limit = {precision: REGIME_FACTOR * steps / tau**2 for tau, precision, steps in points if tau == largest}
    return {
        tau: max((e for other, e, steps in points if other == tau and steps / tau**2 > limit[e]), default=None)
        for tau in sorted({tau for tau, _, _ in points})
    }


def _logarithms(tau: float, precision: float) -> tuple[float, float, float]:
    return math.log(tau), -math.log(precision), math.log(-math.log(precision))
