"""What two later methods would need, by their published formulas. Neither is compiled. τ is λ|T|.

Both weigh their shots by factors of either sign. With a fresh circuit for every shot, Hoeffding's inequality then sets
the shots, as it does for a plan. Errors are in units of the observable's norm.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from estimators.roots import least_steps
from estimators.trotter_bounds import capped_exp

QSWIFT_ORDER = 6
"""Any higher order still needs (2eτ)² steps, which this one nears."""


@dataclass(frozen=True)
class Needs:
    """The rotations of one circuit, and the shots in all, each of its own circuit.

    Attributes:
        amplification: The factor by which the weights amplify noise.
        bias: The bound on the bias.
    """

    steps: int
    shots: int
    amplification: float
    bias: float


def qswift_bias(tau: float, order: int, steps: int) -> float:
    """Bound the bias of qSWIFT (Nakaji, Bagherimehrab and Aspuru-Guzik, arXiv:2302.14811, Eqs. A13, A14 and A22).

    With z = (2eτ)²/N below 1, the full diamond norm is at most (1 + 1/(2eτ))·z^K/(1 − z) at order K.

    >>> round(qswift_bias(1.0, 2, steps=300), 5)
    0.01275
    """
    log_scale = math.log(2 * math.e * tau)
    log_z = 2 * log_scale - math.log(steps)
    if log_z >= 0:
        return math.inf
    return capped_exp(math.log1p(2 * math.e * tau) - log_scale + order * log_z) / -math.expm1(log_z)


def qswift_needs(tau: float, *, epsilon: float, delta: float, bias_share: float) -> Needs:
    """Give qSWIFT the fewest steps whose bias is within its share of ``epsilon``.

    A correction of degree n at one step is 2·2ⁿ circuits of weight θⁿ/n!, with θ = τ/N, so the absolute weights of
    all circuits sum to less than (1 + 2(e^(2θ) − 1 − 2θ))^N.
    """
    if not tau:
        return Needs(0, _shots(1.0, epsilon, delta), 1.0, 0.0)
    steps = least_steps(lambda steps: qswift_bias(tau, QSWIFT_ORDER, steps), bias_share * epsilon, math.ceil(tau**2))
    bias, angle = qswift_bias(tau, QSWIFT_ORDER, steps), 2 * tau / steps
    # e^x − 1 − x is below x²e^x/2, which does not cancel in rounding.
    amplification = math.exp(steps * math.log1p(angle**2 * math.exp(angle)))
    return Needs(steps, _shots(amplification, epsilon - bias, delta), amplification, bias)


def te_pai_needs(tau: float, *, epsilon: float, delta: float, max_amplification: float) -> Needs:
    """Give TE-PAI (Kiumi and Koczor) the fewest gates whose amplification is within a cap above 1. It has no bias.

    At the fixed angle Δ a circuit has τ(3 − cos Δ)/sin Δ gates on average, and weight exp(2τ·tan(Δ/2)).

    >>> te_pai_needs(10.0, epsilon=0.1, delta=0.05, max_amplification=3.0).steps
    184
    """
    # Past cos Δ = 1/3, or tan²(Δ/2) = 1/2, a larger angle only adds gates.
    tangent = min(math.log(max_amplification) / (2 * tau) if tau else math.inf, math.sqrt(0.5))
    angle, amplification = 2 * math.atan(tangent), math.exp(2 * tau * tangent)
    steps = math.ceil(tau * (3 - math.cos(angle)) / math.sin(angle))
    return Needs(steps, _shots(amplification, epsilon, delta), amplification, 0.0)


def _shots(amplification: float, error: float, delta: float) -> int:
    return max(1, math.ceil(2 * (math.log(2) - math.log(delta)) * (amplification / error) ** 2))
