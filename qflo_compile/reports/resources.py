"""The view of a resource report, of a single point or of a curve: the question, a small table and some advice."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from estimators.fault_tolerant import get_t_count_model
from estimators.notes import as_note
from qflo_compile.jobs.results.samples import Samples
from qflo_compile.planning.methods.sqdrift import is_sampling
from qflo_compile.reports.document import (
    BASES,
    Block,
    Document,
    Table,
    Text,
    counted,
    dollars,
    note_blocks,
    number,
    percent,
)
from qflo_compile.reports.resource_details import AnyReport, deepest_part, details, figures, node_data
from qflo_compile.reports.samples import samples_view
from qflo_compile.reports.studies.physical import has_qdk
from qflo_compile.reports.studies.report import Report

Row = tuple[str, str]

# The table's row on hardware error says the same.
_IN_THE_TABLE = "noise-exceeds-epsilon"
_DURATIONS = (("years", 365.25 * 86_400), ("days", 86_400), ("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 1e-3))


def resources_view(report: AnyReport, *, advise: bool = True) -> Document:
    """Return the figures that a user decides by. Everything else is in the details."""
    deepest = deepest_part(report)
    if is_sampling(deepest.plan):
        return replace(samples_view(Samples(deepest.job, deepest.resources)), data=node_data(report))
    if deepest.plan.synthesis:
        rows = [*_fault_tolerant_rows(report), *_job_rows(report), *_gate_rows(report), _price_row(report)]
    else:
        rows = [*_job_rows(report), *_gate_rows(report), _price_row(report), _noise_row(report)]
    outlook = report.feasibility
    warnings = [*report.job.problem.hamiltonian.origin.caveats, *outlook.problems, *outlook.warnings]
    notes = [*(as_note(each, "warning") for each in warnings), *report.notes]
    blocks: list[Block] = [
        Text(_question(report), "answer"),
        Table("", (), rows),
        *(Text(record.note[0].upper() + record.note[1:].rstrip(".") + ".") for record in deepest.plan.transforms),
        *note_blocks(note for note in notes if as_note(note).code != _IN_THE_TABLE),
        *map(Text, _advice(report) if advise else ()),
    ]
    title = "qflo resource report" + ("" if isinstance(report, Report) else " of a curve")
    return Document(
        title,
        blocks,
        node_data(report),
        lambda: [*note_blocks(notes, details=True), *details(report)],
        lambda: figures(report),
    )


def _question(report: AnyReport) -> str:
    problem, plan = report.job.problem, report.plan
    each = "" if isinstance(report, Report) else "each "
    question, confidence = f"{problem.question} on {counted(problem.qubits, 'qubit')}", percent(1 - plan.delta)
    if not all(part.plan.knows_bias(part.job.problem.norm) for part in report.parts):
        sampling = max(part.plan.sampling_error for part in report.parts)
        return f"{question}, {each}to ±{sampling:.2g} from sampling ({confidence} confidence); the bias is unknown"
    basis = BASES[max((part.job.problem.error_basis(part.plan.basis) for part in report.parts), key=list(BASES).index)]
    return f"{question}, {each}to ±{number(plan.epsilon)} ({confidence} confidence, {basis})"


def _job_rows(report: AnyReport) -> Iterator[Row]:
    plan, resources, deepest = report.plan, report.resources, deepest_part(report)
    methods = " and ".join(dict.fromkeys(part.plan.method for part in report.parts))
    is_random = deepest.plan.draws == "poisson" and deepest.job.method.draws_terms
    steps = counted(deepest.plan.nodes[0].steps, "step") + (" on average" if is_random else "")
    yield "Method", f"{methods}, {steps}"
    # An amplitude evolves under Z⊗H/2, whose λ is not that of the user's Hamiltonian.
    if deepest.plan.shift.parts and (isinstance(report, Report) or not report.job.problem.quantity):
        yield "λ", f"{number(deepest.plan.one_norm)} ({number(deepest.job.problem.hamiltonian.one_norm)} as read)"
    if rounds := max(len(part.job.rounds) for part in report.parts):
        so_far = "in the first round" if rounds == 1 else f"in {rounds} rounds"
        yield "Circuits", f"{number(resources.programs)} {so_far}; at most {number(plan.circuits)} in all"
        yield "Shots", f"{number(resources.shots)} {so_far}; at most {number(plan.total_shots)} in all"
        return
    may_stop_early = deepest.bundle is None and deepest.plan.randomised and deepest.plan.schedule != "manual"
    yield (
        "Circuits",
        number(resources.programs) + (" (running in rounds usually takes fewer)" if may_stop_early else ""),
    )
    yield "Shots", number(resources.shots)


def _gate_rows(report: AnyReport) -> Iterator[Row]:
    resources = report.resources
    basis = "counted" if resources.basis == "counted" else "estimated"
    for name, key in (("Two-qubit gates", "two_qubit_gates"), ("Two-qubit depth", "two_qubit_depth")):
        mean, most = round(max(node.mean[key] for node in resources.nodes)), resources.maximum(key)
        differ = mean < most and number(mean) != number(most)
        sizes = f"{number(mean)} on average, {number(most)} at most" if differ else number(most)
        yield name, f"{sizes} (per circuit, {basis})" if key == "two_qubit_gates" else sizes


def _price_row(report: AnyReport) -> Row:
    price, target = report.feasibility.price, report.job.compiler.target.name
    if price is None or report.plan_price is None:
        return "Price", f"not known for the target {target} (give --price)"
    if rounds := max(len(part.job.rounds) for part in report.parts):
        so_far = "the first round" if rounds == 1 else f"{rounds} rounds"
        # Many small jobs can cost more than the plan's few large ones, whose price is then no longer of interest.
        whole = f"; {dollars(report.plan_price)} for the whole plan" if report.plan_price > price else ""
        return "Price", f"{dollars(price)} for {so_far}{whole}, on {target}"
    return "Price", f"{dollars(price)} on {target}"


def _noise_row(report: AnyReport) -> Row:
    forecast = report.noise
    size = f"{'about' if forecast.signal == 'exact' else 'up to'} {forecast.error:.2g}"
    if forecast.mitigated_error is not None:
        size += f", or {forecast.mitigated_error:.2g} after correction"
    return "Hardware error", f"{size} (forecast)" + (
        ", which exceeds ε" if forecast.remaining > report.plan.epsilon else ""
    )


def _fault_tolerant_rows(report: AnyReport) -> Iterator[Row]:
    largest = max(report.parts, key=lambda part: part.fault_tolerant.max_t_gates)
    cost = largest.fault_tolerant
    ancillas = get_t_count_model(cost.model).ancillas
    qubits = max(part.logical_counts["numQubits"] for part in report.parts)
    yield "Logical qubits", number(qubits) + (f", and {ancillas} for synthesis" if ancillas else "")
    in_all = sum(part.fault_tolerant.shot_t_gates for part in report.parts)
    yield "T gates", f"{number(cost.max_t_gates)} per circuit at most, {number(in_all)} over all shots ({cost.model})"
    if physical := largest.physical:
        yield "Physical qubits", f"{number(physical.physical_qubits)}, at code distance {physical.code_distance} (qdk)"
        yield "Run time", f"{_duration(physical.seconds)} per shot of the largest circuit (qdk)"
    elif has_qdk():
        yield "Physical qubits", "not known: Microsoft's estimator gave no result for these counts"


def _duration(seconds: float) -> str:
    unit, size = next(((unit, size) for unit, size in _DURATIONS if seconds >= 2 * size), _DURATIONS[-1])
    return f"{number(float(f'{seconds / size:.3g}'))} {unit}"


def _advice(report: AnyReport) -> Iterator[str]:
    """Yield at most one sentence on a cheaper method, or else on the options that lower the hardware's error."""
    deepest = deepest_part(report)
    if deepest.cheaper:
        rival, gates = deepest.cheaper
        kind = " (corrected Trotter steps)" if rival.method == "pter" else ""
        size = f", in {counted(rival.circuits, 'circuit')}" if report is deepest else ""
        yield f"--method {rival.method}{kind} needs about {counted(round(gates), 'two-qubit gate')} per circuit{size}."
    elif advice := report.noise_advice:
        change = "Using" if "method" in advice.options else "Adding"
        size = f", with {counted(advice.plan.circuits, 'circuit')}" if report is deepest else " at the noisiest point"
        yield (
            f"{change} {advice.flags} lowers ε plus the hardware error from {report.noise.total:.2g} to about "
            f"{advice.forecast.total:.2g}{size}."
        )
