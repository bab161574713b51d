"""How large each round is: the first from the plan alone, and later ones from the variance that was measured.

A stratum is one node and one setting, as in ``allocation``. The rounds together get no more shots than the plan. No
stratum gets more circuits than the plan gives it, unless a budget cut its shots and it needs circuits to make them up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.allocation import Bounds, Rates
from estimators.errors import InputError
from estimators.means import CircuitMeans, normal_quantile, reach_of_draws, sampling_error
from estimators.plan import Plan
from estimators.rounds import Round

Array = NDArray[np.float64]
CellMeans = Sequence[Sequence[CircuitMeans]]
"""What came back for one observable, by node and setting."""

# The first round has about this many circuits at least, and this many shots each, to tell the variance from shot noise.
_FIRST_CIRCUITS, _FIRST_SHOTS = 90, 16
_FIRST_SHARE = 1 / 4  # Of any limit on the totals.
# Where the variance must fall by more than this factor, a round takes only a part of what seems to be needed.
_FAR, _PART = 9, 1 / 3
_REACH_SHARE = 0.4  # The allowance for unseen events is kept to this part of the error aimed at.
_LEAST_GAIN = 0.97  # Where ε is out of reach, nothing is paid to cut the error by less than this factor.
_BISECTIONS = 22
_MOST_SHOTS = 2.0**53


@dataclass(frozen=True)
class Sizing:
    """The next round, and the sampling error that is expected once it has run."""

    round: Round
    sampling_error: float


def allowed_error(plan: Plan) -> float:
    """Return the part of ε that is left for sampling."""
    return max(plan.sampling_error, plan.epsilon - plan.bias_bound - plan.synthesis_error)


def first_round(plan: Plan, bounds: Bounds) -> Round:
    """Return a small round that shows each stratum's variance: about twice the square root of the plan's circuits.

    >>> from estimators.plan import Allocation, Node
    >>> nodes = Node(8, 2.0, (Allocation(30_000, 4),)), Node(4, -1.0, (Allocation(10_000, 4),))
    >>> first_round(Plan("qflo", "manual", "bounded", True, 1.0, 0.05, 0.01, 0.99, nodes), Bounds())
    Round(circuits=((300,), (100,)), shots=((16,), (16,)))
    """
    if (needed := max(node.shots for node in plan.nodes)) > _MOST_SHOTS:
        raise InputError(
            f"epsilon={plan.epsilon:g} takes {needed:.3g} shots of one circuit, but at most {_MOST_SHOTS:.3g} can be "
            "counted; raise epsilon"
        )
    most, planned_shots = _tables(Round.whole(plan))
    share, fewest = 2 / math.sqrt(plan.circuits), min(max(_FIRST_CIRCUITS // most.size, 6), 30)
    circuits = np.minimum(most, np.maximum(np.ceil(share * most - 1e-9), fewest))
    part = 1.0 if (circuits == most).all() else _FIRST_SHARE
    shots = np.maximum(planned_shots, np.minimum(_FIRST_SHOTS, _FIRST_SHARE * planned_shots * most // circuits))
    shots = np.minimum(shots, bounds.most_shots or _MOST_SHOTS)
    most_circuits = min(bounds.max_circuits or math.inf, (bounds.max_shots or math.inf) / bounds.least_shots)
    least = np.minimum(most, 2)
    circuits = _cut_to(part * most_circuits, circuits, least, 1.0)
    shots = _cut_to(part * (bounds.max_shots or math.inf), shots, np.minimum(shots, bounds.least_shots), circuits)
    first = _round(circuits, shots)
    if first.total_circuits > most_circuits:
        raise InputError(
            f"a first round needs {first.total_circuits:,} circuits and {first.total_shots:,} shots, to measure each "
            "node and setting; raise max_circuits and max_shots to at least that"
        )
    return first


def next_round(
    plan: Plan,
    rounds: Sequence[Round],
    observables: Sequence[CellMeans],
    rates: Sequence[Rates],
    bounds: Bounds,
    affordable: Callable[[Round], bool] = lambda _round: True,
) -> Sizing | None:
    """Size the cheapest round that brings every observable to ε, or the best within the limits; None if none helps.

    Args:
        plan: The weights, the precision and the ceiling.
        rounds: Those so far. They count against the limits, whether or not all results came back.
        observables: The results so far, for each observable that shares the shots.
        rates: What a circuit and a shot cost, for each node.
        bounds: The shots of one circuit, and the user's budget for all rounds together.
        affordable: A further limit. The round is scaled down until it passes.
    """
    room = _room(plan, rounds)
    circuits_left = min(room.sum(), (bounds.max_circuits or math.inf) - sum(each.total_circuits for each in rounds))
    shots_left = min(plan.total_shots, bounds.max_shots or math.inf) - sum(each.total_shots for each in rounds)
    forecast = _Forecast(plan, observables, rates, bounds, room.ravel())
    # The variance is itself an estimate, so aim a little below ε: that is cheaper than one more round. Should one
    # be needed all the same, as much of the limits is kept for it.
    margin = min(max(2.5 / math.sqrt(forecast.circuits.sum()), 0.025), 0.15)
    if forecast.error_now**2 > _FAR * allowed_error(plan) ** 2:
        margin = 0.0
    aim = allowed_error(plan) / math.sqrt(1 + margin)
    circuits, shots, error = forecast.best(aim, circuits_left / (1 + margin), shots_left / (1 + margin))
    if margin and error > aim:
        circuits, shots, error = forecast.best(aim, circuits_left, shots_left)
    if forecast.error_now**2 > _FAR * error**2:
        circuits = np.ceil(_PART * circuits)
    while circuits.any() and not affordable(_round(circuits.reshape(room.shape), shots.reshape(room.shape))):
        circuits = np.floor(0.98 * circuits)
    error = float(forecast.error(circuits[None], shots[None])[0])
    if not circuits.any() or error > max(allowed_error(plan), _LEAST_GAIN * forecast.error_now):
        return None
    return Sizing(_round(circuits.reshape(room.shape), shots.reshape(room.shape)), error)


def _room(plan: Plan, rounds: Sequence[Round]) -> Array:
    """Return the circuits that each stratum may still get."""
    (circuits, shots), tables = _tables(Round.whole(plan)), [_tables(each) for each in rounds]
    room = np.maximum(circuits - sum(each for each, _ in tables), 0)
    first_circuits, first_shots = tables[0]
    is_short = (first_shots < shots) & (sum(np.multiply(*each) for each in tables) < circuits * shots)
    return np.where((room == 0) & is_short, first_circuits, room)


class _Forecast:
    """The sampling error after further circuits. Arrays run over (choices,) (observables,) strata."""

    def __init__(
        self, plan: Plan, observables: Sequence[CellMeans], rates: Sequence[Rates], bounds: Bounds, room: Array
    ) -> None:
        strata = [[each for row in measured for each in row] for measured in observables]
        settings = len(observables[0][0])
        owners = (plan.weighted_nodes[plan.owner(position)] for position in range(len(plan.nodes)))
        weights = np.repeat([abs(node.weight) for node in owners], settings)

        def table(value: Callable[[CircuitMeans], float]) -> Array:
            return np.array([[value(each) for each in row] for row in strata])

        self._room, self._normal = room, normal_quantile(plan.delta)
        self._least, self._most = float(bounds.least_shots), min(bounds.most_shots or math.inf, _MOST_SHOTS)
        self._rates = np.repeat([(each.circuit, each.shot, each.minimum) for each in rates], settings, axis=0).T
        self.circuits, self._shots = table(lambda each: len(each.shots))[0], table(lambda each: each.shots.sum())[0]
        self._draw_range = (weights * table(lambda each: each.draw_range)).max(axis=0)
        self._draw_variance_bound = (
            weights**2 * table(lambda each: min(each.draw_variance_bound, each.shot_range**2))
        ).max(axis=0)
        self._shot_range = (weights * table(lambda each: each.shot_range)).max(axis=0)

        draw_variance, squared_norms = table(lambda each: each.components[0]), table(lambda each: each.one_norm**2)
        # In units of each stratum's own norm, which keeps strata that an observable does not use from dividing by zero.
        self._scale = weights**2 * squared_norms
        units = np.where(squared_norms > 0, squared_norms, 1.0)
        self._draw_variance = draw_variance / units
        self._noise = np.where(squared_norms > 0, table(lambda each: each.components[1]) / units, 1.0)
        self._precision = np.array(
            [
                [
                    (1 / (draw_variance + noise / each.shots)).sum()
                    for each, draw_variance, noise in zip(*rows, strict=True)
                ]
                for rows in zip(strata, self._draw_variance, self._noise, strict=True)
            ]
        )
        # Where the interval is wider than this model, as with few degrees of freedom, new circuits dilute the excess.
        self._excess = 0.0
        modelled = float(self.error(np.zeros((1, len(room))), np.ones((1, len(room))))[0])
        terms = ([(weight, each.mean) for weight, each in zip(weights.tolist(), row, strict=True)] for row in strata)
        self.error_now = max(modelled, *(sampling_error(each, plan.delta) for each in terms))
        self._excess = self.error_now / modelled - 1

    def error(self, circuits: Array, shots: Array) -> Array:
        """Return, for each choice of further circuits and their shots, the largest error of any observable."""
        precision = self._precision + circuits[:, None] / (self._draw_variance + self._noise / shots[:, None])
        variance = (self._scale / precision).sum(axis=2).max(axis=1)
        draw_reach = reach_of_draws(self._draw_range, self._draw_variance_bound, self.circuits + circuits)
        reach = np.maximum(draw_reach, self._shot_range / (self._shots + circuits * shots)).max(axis=1)
        factor = 1 + self._excess * self.circuits.sum() / (self.circuits + circuits).sum(axis=1)
        return np.asarray(factor * self._normal * np.hypot(np.sqrt(variance), self._normal * reach))

    def best(self, aim: float, most_circuits: float, most_shots: float) -> tuple[Array, Array, float]:
        """Return the circuits, shots and error of the cheapest choice that reaches ``aim``, or else of the nearest.

        Limits on the totals are met by tilting the cost of a circuit against that of a shot: coarsely, then finely.
        """
        tilt = 1.0
        for span in (1e12, 10.0):
            tilts = tilt * np.geomspace(1 / span, span, 25)
            circuits, shots = self._fewest(tilts[:, None], aim, most_circuits, most_shots)
            errors = self.error(circuits, shots)
            enough = aim if errors.min() <= aim else errors.min() / _LEAST_GAIN
            chosen = np.argmin(np.where(errors <= enough, (circuits * self._cost(shots, 1.0)).sum(axis=1), np.inf))
            tilt = tilts[chosen]
        return circuits[chosen], shots[chosen], float(errors[chosen])

    def _cost(self, shots: Array, tilts: Array | float) -> Array:
        circuit, shot, minimum = self._rates
        return np.asarray(np.maximum(tilts * minimum, tilts * circuit + shot * shots))

    def _fewest(self, tilts: Array, aim: float, most_circuits: float, most_shots: float) -> tuple[Array, Array]:
        """For each tilt, bisect for the least that reaches ``aim``, or the most that the limits allow."""
        circuit, shot, minimum = self._rates
        draw_variance, noise = (
            (self._scale * each).max(axis=0) + 1e-300 for each in (self._draw_variance, self._noise)
        )
        with np.errstate(over="ignore"):
            balanced = np.sqrt(tilts * circuit / shot * (noise / draw_variance))
        usual = np.clip(np.maximum(np.round(balanced), tilts * (minimum - circuit) // shot), self._least, self._most)
        variance, cost = draw_variance + noise / usual, self._cost(usual, tilts)
        # Lagrange's condition: a stratum's circuits go as √(variance/cost). Earlier ones count by their precision.
        shares = self._normal**2 * np.sqrt(variance / cost) * np.sqrt(variance * cost).sum(axis=1, keepdims=True)
        done = variance / ((self._scale / self._precision).max(axis=0) + 1e-300)

        def choice(error: Array) -> tuple[Array, Array]:
            reach = _REACH_SHARE * error / self._normal**2
            wanted = np.maximum(shares / error**2 - done, 0.0) * (self._shot_range > 0)
            more_shots = self._shot_range / reach - self._shots
            for_draws = np.minimum(self._draw_range / reach, self._draw_variance_bound / (2 * reach) ** 2)
            least = np.maximum(for_draws - self.circuits, more_shots / self._most)
            circuits = np.minimum(np.ceil(np.maximum(wanted, least)), self._room)
            # Circuits beyond those wanted, by rounding or for the reach, need fewer shots each.
            surplus = np.maximum(circuits / np.maximum(wanted, 1e-100), 1.0)
            shots = np.maximum(
                noise / (noise / usual * surplus + draw_variance * (surplus - 1)), more_shots / np.maximum(circuits, 1)
            )
            return circuits, np.clip(np.ceil(shots - 1e-6), self._least, self._most)

        def is_within(circuits: Array, shots: Array) -> NDArray[np.bool_]:
            within = (circuits.sum(axis=1) <= most_circuits) & ((circuits * shots).sum(axis=1) <= most_shots)
            return np.asarray(within[:, None])

        coarse, fine = np.full_like(tilts, 1e3 * self.error_now), np.full_like(tilts, aim / 1e3)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(coarse * fine)
            counts = choice(middle)
            is_past = (self.error(*counts)[:, None] <= aim) | ~is_within(*counts)
            coarse, fine = np.where(is_past, coarse, middle), np.where(is_past, middle, fine)
        circuits, shots = choice(np.where(is_within(*choice(fine)), fine, coarse))
        return circuits * is_within(circuits, shots), shots


def _tables(counts: Round) -> tuple[Array, Array]:
    return np.array(counts.circuits, float), np.array(counts.shots, float)


def _round(circuits: Array, shots: Array) -> Round:
    first, second = (tuple(tuple(map(int, row)) for row in table.tolist()) for table in (circuits, shots))
    return Round(first, second)


def _cut_to(total: float, counts: Array, least: Array, weights: Array | float) -> Array:
    """Scale what the counts have above ``least`` down, until their weighted sum is within ``total`` or none is left."""
    if (weights * counts).sum() <= total:
        return counts
    spare = (weights * (counts - least)).sum()
    return np.asarray(least + np.floor((counts - least) * max(0.0, total - (weights * least).sum()) / max(spare, 1.0)))
