"""What programs of any depth cost, learnt by compiling a sample of bounded length."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Node, Plan
from estimators.resources import NodeResources, Resources
from qflo_compile.base.progress import tracked
from qflo_compile.compiler.pipeline import Compiler, Experiment
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.settings import Setting

# Sample sizes are fixed by the problem, never by a clock, so that an estimate is the same on every machine.
_LONGEST_SAMPLE = 12_000
_SHORTEST_SAMPLE = 200
_SAMPLE_WORK = 7_500_000  # Rotations × qubits × mean weight, which compile time roughly follows.
_BEST_EFFORT_SLOWDOWN = 8
_LARGE_OBSERVABLE, _LARGE_OBSERVABLE_SAVING = 10_000, 4
_FEWEST_SAMPLES, _MOST_SAMPLES = 6, 32
_SURVIVAL_STRETCH = 32  # Merging and pruning are cheap, so they are sampled this many times further.
_MOSTLY_KEPT = 0.9
_CEILING_DEVIATIONS = 5


@dataclass(frozen=True)
class Costs:
    """The counts of one program of some depth.

    Attributes:
        mean: Over trajectories.
        error: The standard error of ``mean``.
        deviation: The standard deviation between trajectories.
        whole: Whether whole programs were compiled, rather than their beginnings scaled up.
    """

    mean: dict[str, float]
    error: dict[str, float]
    deviation: dict[str, float]
    whole: bool

    @property
    def maximum(self) -> dict[str, int]:
        """A ceiling that hardly any program exceeds."""
        return self._above_mean(_CEILING_DEVIATIONS)

    def expected_maximum(self, programs: int) -> dict[str, int]:
        """Return the expected largest count among ``programs`` programs, by Blom's formula."""
        return self._above_mean(-NormalDist().inv_cdf(0.625 / (programs + 0.25)))

    def _above_mean(self, deviations: float) -> dict[str, int]:
        return {key: math.ceil(mean + deviations * self.deviation[key] - 1e-9) for key, mean in self.mean.items()}


@dataclass(frozen=True)
class _Trend:
    """Per sample: the counts of a short program, and how they grow with each further rotation that survives."""

    keys: tuple[str, ...]
    counts: NDArray[np.float64]
    rates: NDArray[np.float64]
    lengths: NDArray[np.float64]  # Prefix lengths, from the compiled one upwards.
    survivors: NDArray[np.float64]  # Rotations left in each prefix after merging and pruning.


def sample_length(problem: Problem, compiler: Compiler) -> int:
    """Return the most rotations that compile in a moment."""
    hamiltonian = problem.hamiltonian
    shares = problem.term_areas if problem.is_driven else np.abs(hamiltonian.coefficients)
    weight = float(np.average(hamiltonian.strings.weights(), weights=shares)) if shares.any() else 1.0
    length = min(_LONGEST_SAMPLE, _SAMPLE_WORK / (problem.qubits * weight))
    if len(problem.observable) > _LARGE_OBSERVABLE:
        # Its settings take seconds of their own, and measure every qubit, which leaves no light cone to wait for.
        length /= _LARGE_OBSERVABLE_SAVING
    return max(_SHORTEST_SAMPLE, int(length / (_BEST_EFFORT_SLOWDOWN if compiler.effort == "best" else 1)))


class CostModel:
    """Counts for a node of any depth, in bounded time.

    Programs up to ``sample_length`` rotations are compiled whole. For longer ones, a prefix is compiled, and each
    further rotation that survives merging and pruning is charged at the rate seen in the prefix's second half.
    """

    def __init__(
        self,
        problem: Problem,
        source: Source,
        compiler: Compiler,
        seed: int = 0,
        settings: Sequence[Setting] | None = None,
    ) -> None:
        self._source, self._compiler, self._seed = source, compiler, seed
        self._experiments = [
            Experiment(problem.state, each.bits, problem.after) for each in settings or problem.settings
        ]
        self._trend: _Trend | None = None
        self.sample_length = sample_length(problem, compiler)

    def at(self, node: Node, most_samples: int = _MOST_SAMPLES) -> Costs:
        """Return the counts of one of a node's programs."""
        if self._source.length(node) > self.sample_length:
            return self._scaled(node)
        return self._whole(node, self._keys(min(self._sample_size(node), most_samples)))

    def per_step(self, node: Node) -> dict[str, float]:
        """Return a program's counts divided by its steps, roughly, from one short compilation."""
        key = self._keys(1)[0]
        rotations = self._source.draw(node, key, limit=self.sample_length)
        counts = self._compiler.compile(rotations, self._experiments[key.setting]).counts
        scale = self._source.length(node) / len(rotations) if len(rotations) else 1
        return {name: count * scale / node.steps for name, count in counts.items()}

    def resources(self, plan: Plan) -> Resources:
        """Estimate a whole plan, from the plan's own trajectories where they are short enough to compile whole."""
        nodes = [self._node(plan, position) for position in range(len(plan.weighted_nodes))]
        # A noise-estimation circuit has its program's two-qubit gates, and about as many others.
        for twins, own in zip(plan.nodes[len(nodes) :], list(nodes), strict=False):
            basis = "sampled" if own.basis == "counted" else own.basis
            nodes.append(NodeResources.from_sample(twins, basis, mean=own.mean, error=own.error, maximum=own.maximum))
        return Resources(tuple(nodes))

    def _node(self, plan: Plan, position: int) -> NodeResources:
        node = plan.nodes[position]
        size = self._sample_size(node)
        if self._source.length(node) > self.sample_length:
            costs = self._scaled(node)
        else:
            keys = _spread_keys(plan, position, self._seed, min(size, node.circuits))
            if len(keys) == node.circuits:
                programs = ((self._counts(node, key), node.allocations[key.setting].shots) for key in keys)
                return NodeResources.from_count(node.steps, programs)
            costs = self._whole(node, keys)
        return NodeResources.from_sample(
            node,
            "sampled" if costs.whole else "scaled",
            mean=costs.mean,
            error=costs.error,
            maximum=costs.expected_maximum(node.circuits),
        )

    def _sample_size(self, node: Node) -> int:
        affordable = _FEWEST_SAMPLES * self.sample_length // max(1, self._source.length(node))
        return min(_MOST_SAMPLES, max(_FEWEST_SAMPLES, affordable))

    def _keys(self, count: int) -> list[Key]:
        return [Key(self._seed, 0, index * len(self._experiments) // count, index) for index in range(count)]

    def _counts(self, node: Node, key: Key, limit: int | None = None) -> dict[str, int]:
        rotations = self._source.draw(node, key, limit=limit)
        return self._compiler.compile(rotations, self._experiments[key.setting]).counts

    def _whole(self, node: Node, keys: Sequence[Key]) -> Costs:
        counts = [self._counts(node, key) for key in tracked("Sample programs compiled", keys)]
        samples = np.array([list(each.values()) for each in counts], float)
        return _summary(tuple(counts[0]), samples, samples.std(axis=0, ddof=1), whole=True)

    def _scaled(self, node: Node) -> Costs:
        length = self._source.length(node)
        if self._trend is None or self._trend.lengths[-1] < self._reach(length):
            self._trend = self._measure_trend(node)
        trend = self._trend
        grown = np.array([_continued(float(length), trend.lengths, row) - row[0] for row in trend.survivors])
        samples = np.maximum(trend.counts + trend.rates * grown[:, None], 0)
        # Counts are sums of nearly independent parts, so their standard deviation grows as the root of their size.
        growth = samples.mean(axis=0) / np.maximum(trend.counts.mean(axis=0), 1)
        from_length = trend.rates.mean(axis=0) * grown.mean() / (length - trend.lengths[0])
        deviation = np.hypot(
            trend.counts.std(axis=0, ddof=1) * np.sqrt(growth), from_length * self._source.length_deviation(node)
        )
        return _summary(trend.keys, samples, deviation, whole=False)

    def _reach(self, length: int) -> int:
        return min(length, _SURVIVAL_STRETCH * self.sample_length)

    def _measure_trend(self, node: Node) -> _Trend:
        reach = self._reach(self._source.length(node))
        lengths = np.unique(np.geomspace(self.sample_length, reach, 4).round().astype(int)).tolist()
        counts, rates, survivors = [], [], []
        for key in tracked("Sample programs compiled", self._keys(_FEWEST_SAMPLES)):
            experiment = self._experiments[key.setting]
            counts.append(self._counts(node, key, self.sample_length))
            rates.append(self._rates(node, key, counts[-1]))
            prefixes = (self._source.draw(node, key, limit=limit) for limit in lengths)
            survivors.append([len(self._compiler.reduce(prefix, experiment)) for prefix in prefixes])
        table = np.array([list(each.values()) for each in counts], float)
        # However many bits a sample happens to measure, a longer program does not measure more of them.
        growing = np.array(rates) * [name != "measurements" for name in counts[0]]
        return _Trend(tuple(counts[0]), table, growing, np.array(lengths, float), np.array(survivors, float))

    def _rates(self, node: Node, key: Key, counts: dict[str, int]) -> NDArray[np.float64]:
        """Return counts per surviving rotation, from the sample's ``counts`` less those of a shorter prefix."""
        # The cut moves from sample to sample, so that a deterministic method shows its uncertainty too.
        cut = self.sample_length * (6 + key.index) // 18
        early, late = (self._source.draw(node, key, limit=limit) for limit in (cut, self.sample_length))
        experiment: Experiment | None = self._experiments[key.setting]
        if len(self._compiler.reduce(early, experiment)) < _MOSTLY_KEPT * len(self._compiler.reduce(early)):
            experiment = None  # The light cone of so short a prefix would mislead, so take whole unitaries.
            counts = self._compiler.compile(late).counts
        before, after = (
            np.array(list(each.values()), float) for each in (self._compiler.compile(early, experiment).counts, counts)
        )
        first, last = (len(self._compiler.reduce(part, experiment)) for part in (early, late))
        if 4 * (last - first) < last:  # Nearly everything merged, so the difference is only noise.
            return after / max(1, last)
        return (after - before) / max(1, last - first)


def _continued(length: float, lengths: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    """Interpolate, and beyond the last length carry on at the last slope."""
    slope = max(0.0, (values[-1] - values[-2]) / (lengths[-1] - lengths[-2]))
    return float(np.interp(length, lengths, values) + slope * max(0.0, length - lengths[-1]))


def _summary(
    keys: Sequence[str], samples: NDArray[np.float64], deviation: NDArray[np.float64], *, whole: bool
) -> Costs:
    error = samples.std(axis=0, ddof=1) / math.sqrt(len(samples))
    mean_of, error_of, deviation_of = (
        dict(zip(keys, row.tolist(), strict=True)) for row in (samples.mean(axis=0), error, deviation)
    )
    return Costs(mean_of, error_of, deviation_of, whole)


def _spread_keys(plan: Plan, position: int, seed: int, count: int) -> list[Key]:
    """Pick ``count`` of a node's programs, evenly spaced, so that each setting is sampled by its share."""
    node = plan.nodes[position]
    keys, first, setting = [], 0, 0
    for number in (sample * node.circuits // count for sample in range(count)):
        while number >= first + node.allocations[setting].circuits:
            first += node.allocations[setting].circuits
            setting += 1
        # An index must fit the random stream's 64-bit counter, and any index serves as a sample.
        keys.append(Key(seed, position, setting, (number - first) % 2**63))
    return keys
