"""Error bounds for product formulas, evaluated in logarithms so that no count is too large.

Each is a bound on ‖·‖⋄, the full diamond norm, and so on the error in an observable of norm 1. A unitary that is off
by e in the spectral norm is off by at most 2e in this one. τ is λ|T|.
"""

from __future__ import annotations

import math

_SUZUKI = 1 / (4 - 4 ** (1 / 3))

SECOND_ORDER_SHARES: dict[int, tuple[float, ...]] = {
    2: (1.0,),
    4: (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI),
}
"""For each symmetric order, the share of a step's time that each of its second-order formulas takes (Suzuki)."""

FOURTH_ORDER_CONSTANT = (math.fsum(map(abs, SECOND_ORDER_SHARES[4])) ** 5 + 1) / math.factorial(5)
"""One fourth-order step errs by at most this times (λ|t|)⁵, whatever commutes.

This is the one-norm bound (Childs, Su, Tran, Wiebe and Zhu, PRX 11, 011020), from Taylor's remainder. The fifth
derivatives of the formula and of exp(−iHt) have norm at most (cλ)⁵ and λ⁵, where c = 2.316 sums the absolute shares.
"""

_LARGEST_LOGARITHM = 700


def formula_bound(constant: float, order: int, tau: float, steps: int) -> float:
    """Bound a formula of which one step errs by at most ``constant``·(τ/steps)^(order+1) in the spectral norm.

    >>> round(formula_bound(0.25, 2, tau=10.0, steps=100), 12)
    0.05
    """
    return capped_exp(math.log(2 * constant) + (order + 1) * math.log(tau) - order * math.log(steps))


def permutation_bound(summands: int, largest: float, order: int, steps: int) -> float:
    """Bound a formula of even order whose summands are permuted at random in every step.

    This is Theorem 2 of Childs, Ostrander and Su, arXiv:1805.08385. With L summands, r steps, order p = 2k and
    y = 2·5^(k−1)·L·Λ|T|, it is 4y^(2p+2)·e^(2y/r) / ((p+1)!²·r^(2p+1)) + 2y^(p+1)·e^(y/r) / (L·(p−1)!·r^p).

    Args:
        summands: L.
        largest: Λ|T|, where Λ bounds the norm of every summand.
        order: p.
        steps: r.

    >>> round(permutation_bound(10, 0.5, 2, steps=1000), 6)
    0.000202
    """
    log_y = math.log(2 * 5 ** (order // 2 - 1) * summands) + math.log(largest)
    log_r = math.log(steps)
    ratio = capped_exp(log_y - log_r)
    squared = 2 * ((order + 1) * log_y + ratio - math.lgamma(order + 2)) - (2 * order + 1) * log_r
    averaged = (order + 1) * log_y + ratio - math.log(summands) - math.lgamma(order) - order * log_r
    return 4 * capped_exp(squared) + 2 * capped_exp(averaged)


def permutation_variance(constant: float, tau: float, steps: int) -> float:
    """Return a variance proxy between the trajectories of a second-order formula in random orders, for norm 1.

    ``constant`` must hold for every order. One step's choice then keeps the conditional mean within
    d = 2·constant·(τ/steps)³ of what an exact step would give, so by Azuma's inequality the proxy is steps·d².
    """
    return min(1.0, capped_exp(2 * math.log(2 * constant) + 6 * math.log(tau) - 5 * math.log(steps)))


def capped_exp(logarithm: float) -> float:
    """Exponentiate, giving infinity in place of an overflow."""
    return math.exp(logarithm) if logarithm < _LARGEST_LOGARITHM else math.inf
