"""From a bundle's results to the estimate and its interval."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from estimators.extrapolation import NodeEstimate, extrapolate, step_bias
from estimators.losses import FALSE_ALARM, Cohort, length_bias
from estimators.means import CircuitMeans
from estimators.notes import Note, NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.jobs.bundle.folder import AnyBundle, Bundle, expect_bundle
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.estimate import Estimate, EstimatedBias
from qflo_compile.jobs.results.mitigation import correct, twin_totals
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.reading import check_hash, read_results
from qflo_compile.jobs.results.routing import by_part
from qflo_compile.jobs.results.samples import read_samples
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.planning.methods.method import RichardsonMethod
from qflo_compile.planning.methods.sqdrift import is_sampling
from qflo_compile.problem.parts import in_part

_NAMES_SHOWN = 5
# The index's measures of a program's length, each with its words for more and for less.
_LENGTHS = {
    "two_qubit_gates": ("more two-qubit gates", "fewer two-qubit gates"),
    "gates": ("more gates", "fewer gates"),
    "depth": ("more depth", "less depth"),
    "rotations": ("more rotations", "fewer rotations"),
    "bytes": ("longer text", "shorter text"),
}


__all__ = ["Estimate", "combine", "estimates_from", "length_caveat", "read_totals"]

_SIMULATED = NoteKind(
    "simulated-noise", "info", "These results are simulated and noisy, with {noise}. They come from no device."
)
_LOST_BY_LENGTH = NoteKind(
    "missing-by-length",
    "error",
    "the missing programs have {length} than the rest (p < {chance:g}), which biases the value; run them too",
)
_VOID = NoteKind("interval-void", "error", "The interval does not hold: {cause}.")
_MISSING = NoteKind(
    "missing-results",
    "warning",
    "{missing:,} of {programs:,} programs have no result ({names}). The interval uses the others{condition}.",
)
_REPEATED = NoteKind(
    "repeated-results", "warning", "{repeated:,} programs have repeated results ({names}), and {treatment}."
)
_OTHER_SHOTS = NoteKind(
    "unplanned-shots",
    "info",
    "{programs:,} programs have other shots than were planned, such as {name} with {shots:,.0f} for {planned:,.0f}. "
    "The interval allows for that.",
)
_LONE_CIRCUIT = NoteKind(
    "single-circuit",
    "detail",
    "Some nodes have a single circuit for a measurement setting, so the interval uses a bound on the variance between "
    "trajectories there.",
)
_UNCORRECTED = NoteKind("not-corrected", "warning", "The value is not corrected for noise: {cause}")


@overload
def combine(
    bundle: Bundle, *results: Any, bit_order: BitOrder | None = None, pool_repeats: bool = False
) -> Estimate: ...
@overload
def combine(
    bundle: CurveBundle, *results: Any, bit_order: BitOrder | None = None, pool_repeats: bool = False
) -> Curve: ...
def combine(
    bundle: AnyBundle, *results: Any, bit_order: BitOrder | None = None, pool_repeats: bool = False
) -> Estimate | Curve:
    """Extrapolate a bundle's results to the observable's value, with an interval. See docs/how-to/results.md.

    Args:
        bundle: What ran.
        results: Files and folders, ``{name: result}`` mappings, ``(batch, result)`` pairs, or lists of those. A result
            is Qiskit's, Braket's, IonQ's, pytket's or Cirq's, or plain counts. By default, the bundle's
            ``results.jsonl``. A curve's results must tell their part: by name, by folder or by hash.
        bit_order: Where c[0] stands in plain counts that do not say: ``"c0-left"`` or ``"c0-right"``.
        pool_repeats: Add up the shots of a program that ran more than once. Without it, a copy of a result counts
            once, and results that differ are refused.

    Returns:
        The estimate, whose interval from ``low`` to ``high`` covers both bias and sampling error. A curve's
        bundle gives a ``Curve``, and one from ``sample`` gives ``Samples``.

    Raises:
        InputError: If a result is foreign or malformed, or a node has no result for one of its settings.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8], circuits=3, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bundle = qflo.write_bundle(job, folder, workers=1)
    ...     estimate = qflo.combine(bundle, {"n0-s0-t0": {"0": 10}, "n0-s0-t2": {"0": 9, "1": 1}})
    >>> estimate.value, estimate.missing
    (0.9, ('n0-s0-t1',))
    """
    expect_bundle(bundle)
    if isinstance(bundle, Bundle) and is_sampling(bundle.job.plan):
        samples: Any = read_samples(bundle, results, bit_order=bit_order, pool_repeats=pool_repeats)
        return samples
    notes: list[str] = []
    parts = []
    for part, totals in enumerate(read_totals(bundle, results, notes, bit_order=bit_order, pool_repeats=pool_repeats)):
        with in_part(bundle.problem, part):
            parts.append(estimates_from(totals, caveat=length_caveat(bundle.parts[part], totals)))
    if isinstance(bundle, CurveBundle):
        return Curve(bundle.problem, tuple(parts), tuple(notes))
    if len(parts[0]) > 1:
        raise InputError(f"{bundle.path} is a part of a curve, with several observables; combine {bundle.path.parent}")
    return parts[0][0]


def read_totals(
    bundle: AnyBundle, results: Sequence[Any], notes: list[str], *, bit_order: BitOrder | None, pool_repeats: bool
) -> Iterator[ShotTotals]:
    """Add up the results of each part in turn, by default its own. Notes that concern no part go in ``notes``."""
    shares = by_part(bundle, results, notes) if isinstance(bundle, CurveBundle) else None
    for part, each in enumerate(bundle.parts):
        sources = [shares[part]] if shares else results or [each.path]
        catalogue, totals = Catalogue(each), ShotTotals(each.job, pool_repeats=pool_repeats)
        with in_part(bundle.problem, part):
            for measured in read_results(each, sources, catalogue, totals.notes, bit_order=bit_order):
                check_hash(measured, catalogue)
                totals.add(measured.slot, measured.counts, measured.where)
                totals.simulated_noise = totals.simulated_noise or measured.simulated_noise
            if not totals.shots.any():
                causes = "; ".join(["the results hold no shots", *totals.notes[:3]])
                raise InputError(f"{causes}; give files with the programs' counts")
        yield totals


def estimates_from(totals: ShotTotals, *, caveat: str | None = None) -> tuple[Estimate, ...]:
    """Return the estimate of each of a job's observables. This needs no folder."""
    missing, repeated = _names(totals.job, totals.shots == 0), _names(totals.job, totals.repeated)
    notes = [*totals.notes, *_program_notes(totals, missing, repeated, caveat)]
    plan, estimates = totals.job.plan, []
    shared: dict[str, Any] = {"missing": missing, "repeated": repeated, "simulated_noise": totals.simulated_noise}
    shared |= {"caveat": caveat, "method": plan.method, "basis": totals.job.problem.error_basis(plan.basis)}
    shared |= twin_totals(totals)
    for position, job in enumerate(totals.observables):
        measured = totals.circuit_means(position)
        constant, norm = job.problem.observable.identity, job.problem.observable.one_norm
        found = extrapolate(plan, measured, identity=constant)
        trend = totals.job.method.trend(plan.weighted_nodes, [node.mean for node in found.nodes], constant)
        correction = correct(totals, position, measured)
        refusal = [_UNCORRECTED(cause=correction.refusal)] if correction.refusal else []
        all_notes = (*notes, *_lone_circuit_note(measured), *refusal, *totals.job.problem.hamiltonian.origin.caveats)
        estimates.append(
            Estimate(
                **vars(found),
                **shared,
                notes=all_notes,
                trend=trend,
                mitigated=correction.mitigated,
                question=totals.job.problem.per_observable[position].question,
                bias_is_known=plan.knows_bias(norm),
                estimated_bias=_estimated_bias(totals.job, found.nodes),
                value_range=(constant - norm, constant + norm),
            )
        )
    return tuple(estimates)


def _estimated_bias(job: Job, nodes: Sequence[NodeEstimate]) -> EstimatedBias | None:
    """Compare the two deepest nodes, if the user chose their steps and the method's error is a series in 1/steps."""
    if job.plan.schedule != "manual" or len(nodes) < 2 or not isinstance(job.method, RichardsonMethod):
        return None
    steps, means, errors = zip(*((node.steps, node.mean, node.standard_error) for node in nodes), strict=True)
    return EstimatedBias(*step_bias(steps, means, errors, power=job.method.power))


def length_caveat(bundle: Bundle, totals: ShotTotals) -> Note | None:
    """Return why the interval does not hold, if the index shows that programs went missing by their length."""
    job, missing = bundle.job, totals.shots == 0
    runs = [(run.node, slice(run.numbers.start, run.numbers.stop)) for run in job.slots.runs]
    runs = [(node, part) for node, part in runs if missing[part].any() and not missing[part].all()]
    if not runs:
        return None
    rows = ([entry.counts[key] for key in _LENGTHS] for entry in bundle.entries())
    lengths = np.fromiter(rows, np.dtype((np.int64, len(_LENGTHS))), job.circuits)
    cohorts = [Cohort(node, missing[part], dict(zip(_LENGTHS, lengths[part].T, strict=True))) for node, part in runs]
    if (bias := length_bias(cohorts)) is None:
        return None
    return _LOST_BY_LENGTH(length=_LENGTHS[bias.measure][not bias.longer], chance=FALSE_ALARM)


def _program_notes(
    totals: ShotTotals, missing: Sequence[str], repeated: Sequence[str], caveat: str | None
) -> Iterator[Note]:
    job, shots = totals.job, totals.shots
    if totals.simulated_noise:
        yield _SIMULATED(noise=totals.simulated_noise)
    if caveat:
        yield _VOID(cause=caveat)
    if missing:
        condition = (
            "" if caveat else ", and holds if their absence has nothing to do with their outcomes or their length"
        )
        yield _MISSING(missing=len(missing), programs=job.circuits, names=_listed(missing), condition=condition)
    if repeated:
        treatment = "their shots were pooled" if totals.pool_repeats else "each was counted once"
        yield _REPEATED(repeated=len(repeated), names=_listed(repeated), treatment=treatment)
    planned = np.repeat([float(run.shots) for run in job.slots.runs], [run.circuits for run in job.slots.runs])
    if len(numbers := np.flatnonzero((shots != planned) & (shots > 0) & ~totals.repeated)):
        first = int(numbers[0])
        yield _OTHER_SHOTS(programs=len(numbers), name=job.slot(first).name, shots=shots[first], planned=planned[first])


def _lone_circuit_note(measured: Sequence[Sequence[CircuitMeans]]) -> Iterator[Note]:
    if any(len(each.shots) == 1 and each.draw_variance_bound > 0 for row in measured for each in row):
        yield _LONE_CIRCUIT()


def _names(job: Job, chosen: NDArray[np.bool_]) -> tuple[str, ...]:
    return tuple(job.slot(int(number)).name for number in np.flatnonzero(chosen))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")
