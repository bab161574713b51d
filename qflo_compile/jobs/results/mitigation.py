"""Correct a value for noise: divide each string's mean by the damping that its noise-estimation circuits show.

Those circuits are called twins, after the option that adds them. Each node is corrected by its own.

To first order the corrected value is a sum of independent means, one for each node and setting and one for its twins,
so its interval is found as the raw value's is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from heapq import nlargest

import numpy as np
from numpy.typing import NDArray

from estimators.means import CircuitMeans, sampling_error
from estimators.notes import Note, NoteKind
from estimators.twins import LEAST_DAMPING, MISMATCH, spreading_error
from qflo_compile.compiler.noise.spreading import coherence_of, mismatches
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.kept import Shots
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.problem.settings import Setting

Array = NDArray[np.float64]

# A damping must stand this many standard errors above zero to be divided by.
_LEAST_CLEARANCE = 3
# A damping that looks too small, and is clearly below this, is given up, since more twins would not help.
_WORTH_MEASURING = 0.4
# Strings that have vanished may carry this share of the observable. They widen the interval by all of that.
_MOST_LOST = 0.02
# A lone twin cannot show how much the damping varies between trajectories, so this variance stands in.
_TWIN_VARIANCE = 0.04
# Strings are followed through this many random programs of a node, in this many of the heaviest settings.
_FOLLOWED_PROGRAMS, _FOLLOWED_SETTINGS = 6, 4

_NO_TWINS = NoteKind(
    "twins-missing", "warning", "the twins of node {node} have no result; run them too, starting with {name}"
)
_TOO_FEW_SHOTS = NoteKind(
    "twins-too-few-shots",
    "warning",
    "the noise-estimation circuits have too few shots to tell their signal, {damping:.2g} of the ideal, from zero; run "
    "more of them",
)
_VANISHED = NoteKind(
    "twins-signal-vanished",
    "warning",
    "the signal has all but vanished. The noise-estimation circuits keep {damping:.2g} of theirs, and dividing by less "
    "than {least} would magnify whatever they miss; use shallower programs or better qubits",
)
_SPREADS_TOO_FAR = NoteKind(
    "twins-unlike-programs",
    "warning",
    "the observable spreads over many qubits during the evolution, and so meets far more noise than the "
    "noise-estimation circuits measure. The corrected interval would be as wide as the observable's whole range; use "
    "a shorter time, shallower programs or better qubits",
)


@dataclass(frozen=True)
class Mitigated:
    """The value with hardware noise divided out. It is an estimate and not a bound: twins are not the programs.

    Attributes:
        low: ``value − sampling_error − model_error``, less the plan's bias bound.
        high: ``value + sampling_error + model_error``, and the plan's bias bound.
        standard_error: The statistical error of ``value``, the twins' own included.
        sampling_error: Half the width of the statistical interval.
        model_error: An allowance, by a rule of thumb, for the noise that the twins meet differently. It grows with
            the spreading of the observable during the evolution.
        damping: The part of the signal that the noisiest node kept.
    """

    value: float
    low: float
    high: float
    standard_error: float
    sampling_error: float
    model_error: float
    damping: float


@dataclass(frozen=True)
class Correction:
    """What the twins make of one observable.

    Attributes:
        mitigated: None if they cannot correct it.
        refusal: Why not.
        measured: For every node, the twins' too, and setting: the means whose errors make up the corrected value's.
            None if further results would not help.
        sampling_error: Of that sum.
    """

    mitigated: Mitigated | None
    refusal: Note | None = None
    measured: list[list[CircuitMeans]] | None = None
    sampling_error: float = math.inf


@dataclass(frozen=True)
class _Divided:
    """One node and setting after division.

    Attributes:
        twins: The twins' means, each string weighed by the corrected mean's derivative by its damping.
        dampings: For each string, as are those below.
        vanished: Whether the damping is too small to divide by, and not for want of shots.
        doubtful: Whether it is not clearly large enough.
        means: The corrected means.
        shifts: The corrected mean's derivative by the logarithm of the number of faults.
    """

    programs: CircuitMeans
    twins: CircuitMeans
    dampings: Array
    vanished: NDArray[np.bool_]
    doubtful: NDArray[np.bool_]
    means: Array
    shifts: Array


def correct(totals: ShotTotals, observable: int, raw: list[list[CircuitMeans]]) -> Correction:
    """Return the correction of one observable, whose uncorrected means are ``raw``. Without twins there is none."""
    job = totals.observables[observable]
    plan, nodes = job.plan, job.plan.weighted_nodes
    if not plan.twins:
        return Correction(None)
    strata: list[list[_Divided]] = [[] for _ in nodes]
    for node, row in enumerate(strata):
        for position, setting in enumerate(job.settings):
            twins = totals.kept.shots(len(nodes) + node, position)
            if twins is None:
                name = f"n{len(nodes) + node}-s{position}-t0"
                return Correction(None, _NO_TWINS(node=node, name=name))
            row.append(_divided(setting, raw[node][position], totals.kept.shots(node, position) or twins, twins))

    weights = np.array([node.weight for node in nodes])
    sizes = np.abs([coefficient for setting in job.settings for coefficient, _ in setting.terms])
    dampings, vanished, doubtful, means, shifts = (
        np.array([np.concatenate([getattr(stratum, name) for stratum in row]) for row in strata])
        for name in ("dampings", "vanished", "doubtful", "means", "shifts")
    )
    if np.abs(weights) @ vanished @ sizes > _MOST_LOST * sizes.sum():
        return Correction(None, _vanished_signal(float(dampings[vanished].min())))

    terms = [(node.weight, stratum.programs.mean) for node, row in zip(nodes, strata, strict=True) for stratum in row]
    value = job.problem.observable.identity + math.fsum(weight * mean.value for weight, mean in terms)
    terms += [(node.weight, stratum.twins.mean) for node, row in zip(nodes, strata, strict=True) for stratum in row]
    measured = [[stratum.programs for stratum in row] for row in strata] + [
        [stratum.twins for stratum in row] for row in strata
    ]
    error, lost = sampling_error(terms, plan.delta), float(np.abs(weights) @ doubtful @ sizes)
    if lost > _MOST_LOST * sizes.sum():
        return Correction(None, _vanished_signal(float(dampings[doubtful].min())), measured, error)
    divisors = np.where(vanished, 1.0, np.maximum(dampings, LEAST_DAMPING))
    differences = [_mismatches(totals, job, node) if row.min() < 1 else 0 * row for node, row in enumerate(divisors)]
    by_spreading = float(np.abs(weights @ spreading_error(means, divisors, differences)) @ sizes)
    if by_spreading >= sizes.sum():
        return Correction(None, _SPREADS_TOO_FAR())
    model_error = lost + MISMATCH * float(np.abs(weights @ shifts).sum()) + by_spreading
    half_width = error + model_error + plan.bias_bound
    standard_error = math.sqrt(math.fsum(weight**2 * mean.variance for weight, mean in terms))
    kept = float((dampings @ sizes).min() / sizes.sum())
    mitigated = Mitigated(value, value - half_width, value + half_width, standard_error, error, model_error, kept)
    return Correction(mitigated, None, measured, error)


def twin_totals(totals: ShotTotals) -> dict[str, int]:
    """Return the number of twins that have a result and their shots, under the names that ``Estimate`` has for them."""
    job = totals.job
    runs = [run.numbers for run in job.slots.runs if job.plan.twin_of(run.node) is not None]
    shots = np.concatenate([[], *(totals.shots[numbers.start : numbers.stop] for numbers in runs)])
    return {"twin_circuits": int(np.count_nonzero(shots)), "twin_shots": round(shots.sum())}


def to_improve(totals: ShotTotals, observable: int, raw_error: float) -> tuple[float, list[list[CircuitMeans]]]:
    """Return the sampling error that further rounds should bring down, and the means behind it, for every node.

    It is the corrected value's, unless there are no twins or the signal is gone. Then no more twins are wanted.
    """
    raw = totals.circuit_means(observable)
    if not totals.job.plan.twins:
        return raw_error, raw
    if (correction := correct(totals, observable, raw)).measured:
        return correction.sampling_error, correction.measured
    unused = CircuitMeans(np.ones(1), np.zeros(1), np.zeros(1), one_norm=0.0, draw_variance_bound=0.0)
    return raw_error, raw + [[unused] * len(row) for row in raw]


def _vanished_signal(damping: float) -> Note:
    if damping >= LEAST_DAMPING:
        return _TOO_FEW_SHOTS(damping=damping)
    return _VANISHED(damping=max(damping, 0.0), least=LEAST_DAMPING)


def _mismatches(totals: ShotTotals, job: Job, node: int) -> Array:
    """Return for every string of a job by what part a node's programs differ from their twins in the noise it meets."""
    coherence, settings = coherence_of(job.drawn.term_areas), job.settings
    found: dict[int, Array] = {}
    for position in nlargest(_FOLLOWED_SETTINGS, range(len(settings)), key=lambda each: settings[each].one_norm):
        setting = settings[position]
        if not setting.terms:
            continue
        if (key := (node, position, setting.terms)) not in totals.kept.mismatches:
            numbers = job.slots.runs_of(node, position)[0].numbers[: _FOLLOWED_PROGRAMS if job.plan.randomised else 1]
            slots = map(job.slot, numbers)
            circuits = (job.compiler.synthesise(job.rotations(slot), job.experiment(slot)) for slot in slots)
            squares = [mismatches(circuit, setting, coherence) ** 2 for circuit in circuits]
            totals.kept.mismatches[key] = np.sqrt(np.mean(squares, axis=0))
        found[position] = totals.kept.mismatches[key]
    usual = np.concatenate(list(found.values())).mean()
    return np.concatenate([found.get(at, np.full(len(each.terms), usual)) for at, each in enumerate(settings)])


def _divided(setting: Setting, raw: CircuitMeans, programs: Shots, twins: Shots) -> _Divided:
    coefficients = np.array([coefficient for coefficient, _ in setting.terms])
    # No one draw moves a twin's mean, which the noise of its many gates decides.
    unknown, uneven = np.zeros(len(twins.totals)), twins.totals if np.ptp(twins.totals) else None
    like = CircuitMeans(twins.totals, unknown, unknown, 1.0, _TWIN_VARIANCE, largest_angle=0.0, planned_shots=uneven)
    kept = [_means(like, twins, replace(setting, terms=((1.0, bits),))).mean for _, bits in setting.terms]
    signals = [_means(raw, programs, replace(setting, terms=((1.0, bits),))).mean.value for _, bits in setting.terms]
    dampings = np.array([mean.value for mean in kept])
    doubt = _LEAST_CLEARANCE * np.sqrt([mean.safe_variance for mean in kept])
    vanished = (dampings < LEAST_DAMPING) & (dampings + doubt < _WORTH_MEASURING)
    divisors = np.where(vanished, 1.0, np.maximum(dampings, LEAST_DAMPING))
    parts = np.where(vanished, 0.0, coefficients * signals / divisors)
    return _Divided(
        _means(raw, programs, _with_coefficients(setting, coefficients / divisors)),
        _means(like, twins, _with_coefficients(setting, parts / divisors)),
        dampings,
        vanished,
        dampings < np.maximum(LEAST_DAMPING, doubt),
        np.asarray(signals) / divisors,
        -parts * np.log(divisors),
    )


def _with_coefficients(setting: Setting, coefficients: Array) -> Setting:
    strings = (bits for _, bits in setting.terms)
    return replace(setting, terms=tuple(zip(coefficients.tolist(), strings, strict=True)))


def _means(like: CircuitMeans, shots: Shots, setting: Setting) -> CircuitMeans:
    """Return the means of the same circuits' shots for other terms."""
    values = setting.values(shots.outcomes)
    means, squares = shots.means(values), shots.means(values**2)
    spread = like.draw_variance_bound * (setting.one_norm / like.one_norm) ** 2 if like.one_norm else 0.0
    variances = np.maximum(squares - means**2, 0.0)
    return replace(like, means=means, variances=variances, one_norm=setting.one_norm, draw_variance_bound=spread)
