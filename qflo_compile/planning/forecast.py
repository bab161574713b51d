"""What hardware noise is expected to do to a plan's answer, learnt from a small sample of its programs.

Noise shrinks each measured string's mean by a factor, its *damping*. The error is the sum over nodes and strings of
weight × coefficient × mean × (1 − damping). This is a model, and no bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimators.notes import Note, NoteKind
from estimators.plan import Node, Plan
from estimators.twins import LEAST_DAMPING, MISMATCH, twins_share, with_twins
from qflo_compile.compiler.noise.faults import losses
from qflo_compile.compiler.noise.supports import supports_of
from qflo_compile.compiler.pipeline import Compiler, Experiment
from qflo_compile.planning.costs import sample_length
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.planning.methods.variance import terms_by_setting
from qflo_compile.planning.task import PlanningTask
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.settings import Setting
from qflo_compile.problem.transforms.chain import Chain
from qflo_compile.simulation.exact import evolution_work, exact_state
from qflo_compile.simulation.pauli_action import expectations

Array = NDArray[np.float64]

# Sample sizes are fixed by the problem, never by a clock.
_SAMPLE_SHARE = 6  # A node's sample holds this many times fewer rotations than the longest one that costs compile.
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_SETTINGS = 2, 48, 4
_EXACT_WORK = 1e8
# Noise does not only shrink a mean, and can move one that is zero: every mean counts as at least this large.
_LEAST_SIGNAL = 0.2
# Devices lose somewhat more than their gates' rates say, and a forecast should rather be too high than too low.
_MARGIN = 1.25
_MOSTLY_NOISE = 0.5

_NO_HELP = NoteKind(
    "twins-no-help",
    "warning",
    "The noise-estimation circuits are not expected to help: the noisiest programs keep {damping:.2g} of the signal, "
    f"and a correction needs at least {LEAST_DAMPING}.",
)
_EXCEEDS = NoteKind(
    "noise-exceeds-epsilon", "warning", "The expected hardware error ({error:.2g}) exceeds ε ({epsilon:.2g}){remark}."
)


@dataclass(frozen=True)
class NoiseForecast:
    """The error that hardware noise is expected to add, in the observable's units. It is a model, and no bound.

    Attributes:
        error: Of the raw value.
        mitigated_error: Of the value that twins correct, their wider interval included. None without twins, or if
            the signal is too weak for them.
        total: ε and the error of the value to use: the corrected one, if there is one.
        damping: The part of the signal that the noisiest node keeps.
        signal: Whether the strings' means are ``exact``, or were out of reach and are taken at their ``largest``.
    """

    error: float
    mitigated_error: float | None
    total: float
    damping: float
    signal: Literal["exact", "largest"]

    @property
    def remaining(self) -> float:
        """The error of the value to use."""
        return self.error if self.mitigated_error is None else self.mitigated_error

    def warnings(self, plan: Plan) -> Iterator[Note]:
        """Warn if the noise exceeds the plan's ε, or is too strong for its noise-estimation circuits."""
        if plan.twins and self.mitigated_error is None:
            yield _NO_HELP(damping=round(self.damping, 3))
        if self.remaining > plan.epsilon:
            remark = ", so the results would be mostly noise" if self.damping < _MOSTLY_NOISE else ""
            remark = remark if self.mitigated_error is None else ", even after correction"
            yield _EXCEEDS(error=self.remaining, epsilon=plan.epsilon, remark=remark)


@dataclass(frozen=True)
class _Losses:
    """What a sample of programs loses by gates and by readout, as (programs, strings) arrays."""

    rotations: float
    two_qubit_gates: float
    by_gates: Array
    by_readout: Array


class NoiseModel:
    """Forecasts for any plan of one problem on one device.

    Args:
        problem: The user's problem.
        compiler: For that problem, or for what a plan's transforms left of it. By default for the generic target.
        settings: The measurement settings of a job, which may measure parities.
    """

    def __init__(self, problem: Problem, compiler: Compiler | None, settings: Sequence[Setting] | None = None) -> None:
        self.problem, self.compiler, self._settings = problem, compiler, settings
        self._by_chain: dict[Chain, _Forecaster] = {}

    def forecast(self, plan: Plan, two_qubit_gates: Sequence[float] | None = None) -> NoiseForecast:
        """Forecast the worst of the problem's observables, given each node's mean two-qubit gates if they are known."""
        return self._forecaster(plan).forecast(plan, two_qubit_gates)

    def with_twins(self, plan: Plan) -> Plan:
        """Add as many noise-estimation circuits as the expected noise calls for."""
        return self._forecaster(plan).with_twins(plan)

    def _forecaster(self, plan: Plan) -> _Forecaster:
        if plan.chain not in self._by_chain:
            task = PlanningTask.of(self.problem, plan, self.compiler)
            settings = self._settings or task.drawn.settings
            if self._settings and (plan.qubits or settings[0].bits.qubits != task.drawn.qubits):
                # The job's strings may be on other qubits, so only its choice of parities carries over.
                pairs = zip(task.drawn.settings, settings, strict=True)
                settings = [own if len(own.bits) == len(given.bits) else own.with_parities() for own, given in pairs]
            self._by_chain[plan.chain] = _Forecaster(task.drawn, task.drawn_compiler, settings)
        return self._by_chain[plan.chain]


class _Forecaster:
    """Forecasts for the plans that draw from one problem. Nodes of like length share a sample."""

    def __init__(self, drawn: Problem, compiler: Compiler, settings: Sequence[Setting]) -> None:
        self.problem, self.compiler, self._settings = drawn, compiler, tuple(settings)
        self._longest = sample_length(drawn, compiler) // _SAMPLE_SHARE
        self._samples: dict[tuple[str, str, str, int], _Losses] = {}

    def forecast(self, plan: Plan, two_qubit_gates: Sequence[float] | None = None) -> NoiseForecast:
        """Forecast the worst of the problem's observables, given each node's mean two-qubit gates if they are known."""
        dampings, weights = self._dampings(plan, two_qubit_gates), plan.weighted_nodes
        weight = np.array([node.weight for node in weights])
        error, overall = self._largest_error(weight @ (1 - dampings)), self._by_setting(dampings)
        kept = float((overall @ self.problem.setting_norms).min()) / sum(self.problem.setting_norms)
        mitigated = None
        if plan.twins and overall.min() >= LEAST_DAMPING:
            wider = plan.sampling_error * (self._widening(plan, overall) - 1)
            mitigated = wider + MISMATCH * self._largest_error(weight @ -np.log(np.maximum(dampings, LEAST_DAMPING)))
        total = plan.epsilon + (error if mitigated is None else mitigated)
        return NoiseForecast(error, mitigated, total, kept, "largest" if self._means is None else "exact")

    def with_twins(self, plan: Plan) -> Plan:
        """Add as many noise-estimation circuits as the expected noise calls for."""
        dampings = self._by_setting(self._dampings(plan, None)).tolist()
        limits = self.compiler.target.limits
        return with_twins(plan, dampings, self._draw_variances(plan).tolist(), limits.min_shots, limits.program_shots)

    def _largest_error(self, lost: Array) -> float:
        """Return the largest error of any observable whose strings each lose this part of their mean."""
        parts = self._coefficients * lost
        if self._means is None:
            return float(np.abs(parts).sum(axis=1).max())
        return float((_MARGIN * np.abs(parts @ self._means) + _LEAST_SIGNAL * np.linalg.norm(parts, axis=1)).max())

    def _widening(self, plan: Plan, dampings: Array) -> float:
        """Return the factor by which the correction for noise widens the sampling error."""
        before = after = 0.0
        for node, *row in zip(plan.weighted_nodes, dampings.tolist(), self._draw_variances(plan).tolist(), strict=True):
            for each, norm, damping, draw_variance in zip(
                node.allocations, self.problem.setting_norms, *row, strict=True
            ):
                variance = (
                    (node.weight * norm) ** 2 * (draw_variance + (1 - draw_variance) / each.shots) / each.circuits
                )
                before += variance
                after += variance * (1 + twins_share(each.shots, damping, draw_variance)) / damping**2
        return math.sqrt(after / before) if before else 1.0

    def _draw_variances(self, plan: Plan) -> Array:
        if not plan.randomised:
            return np.zeros((len(plan.weighted_nodes), len(self._settings)))
        model = method_of(self.problem, plan).error_model(self.problem)
        return np.minimum(
            [model.draw_variance(node) / np.square(self.problem.setting_norms) for node in plan.weighted_nodes], 1.0
        )

    def _by_setting(self, dampings: Array) -> Array:
        """Average each node's dampings over each setting's strings, by the size of their coefficients."""
        sizes, starts = np.abs(self._coefficients).max(axis=0) + 1e-300, self._starts[:-1]
        return np.add.reduceat(dampings * sizes, starts, axis=1) / np.add.reduceat(sizes, starts)

    def _dampings(self, plan: Plan, two_qubit_gates: Sequence[float] | None) -> Array:
        """Return the damping of every string, setting after setting, for each node."""
        source, rows = method_of(self.problem, plan).source(self.problem), []
        for position, node in enumerate(plan.weighted_nodes):
            length = source.length(node)
            key = (plan.method, plan.draws, plan.angles, min(length, self._longest).bit_length())
            if key not in self._samples:
                self._samples[key] = self._sample(source, node)
            sample = self._samples[key]
            scale = length / sample.rotations if sample.rotations else 0.0
            if two_qubit_gates is not None and length > self._longest and sample.two_qubit_gates:
                scale = two_qubit_gates[position] / sample.two_qubit_gates
            rows.append(np.exp(-scale * sample.by_gates - sample.by_readout).mean(axis=0))
        return np.array(rows)

    def _sample(self, source: Source, node: Node) -> _Losses:
        """Compile the heaviest settings. A string that is not followed is given the mean loss of those that are."""
        heaviest = np.argsort(self.problem.setting_norms, kind="stable")[::-1][:_MOST_SETTINGS].tolist()
        programs = min(_MOST_SAMPLES, max(_FEWEST_SAMPLES, self._longest // max(1, source.length(node))))
        each = -(-programs // len(heaviest))
        found = np.full((2, each, self._starts[-1]), np.nan)
        sizes = []
        for position in heaviest:
            setting = self._settings[position]
            experiment = Experiment(self.problem.state, setting.bits, self.problem.after)
            for index in range(each):
                rotations = source.draw(node, Key(0, 0, position, index), limit=self._longest)
                supports = supports_of(self.compiler, self.compiler.synthesise(rotations, experiment), setting)
                found[:, index, self._starts[position] + np.asarray(supports.terms, np.int64)] = losses(
                    self.compiler, supports
                )
                sizes.append((len(rotations), len(supports.gates)))
        by_gates, by_readout = np.where(np.isnan(found), np.nanmean(found, axis=2, keepdims=True), found)
        rotations_mean, gates_mean = np.mean(sizes, axis=0).tolist()
        return _Losses(rotations_mean, gates_mean, by_gates, by_readout)

    @cached_property
    def _starts(self) -> NDArray[np.int64]:
        return np.cumsum([0, *(len(setting.terms) for setting in self._settings)])

    @cached_property
    def _coefficients(self) -> Array:
        """Each observable's coefficient of every string."""
        problems = replace(self.problem, grouping=self._settings).per_observable
        table = np.zeros((len(problems), self._starts[-1]))
        for position, (setting, start) in enumerate(zip(self._settings, self._starts.tolist(), strict=False)):
            columns = {bits: column for column, (_, bits) in enumerate(setting.terms, start)}
            for row, problem in zip(table, problems, strict=True):
                for coefficient, bits in problem.settings[position].terms:
                    row[columns[bits]] = coefficient
        return table

    @cached_property
    def _means(self) -> Array | None:
        """Every string's mean without noise, if that takes only a moment to find."""
        if evolution_work(self.problem, [self.problem.time], int(self._starts[-1])) > _EXACT_WORK:
            return None
        xs, zs, _, _ = terms_by_setting(self._settings)
        return expectations(exact_state(self.problem), xs, zs)
