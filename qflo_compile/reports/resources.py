"""The view of a resource report."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from estimators.shift import Shift
from qflo_compile.jobs.bundle.space import format_size
from qflo_compile.reports.document import (
    Block,
    Cell,
    Document,
    Figure,
    Series,
    Table,
    Text,
    counted,
    labelled,
    number,
    programs_and_shots,
)
from qflo_compile.reports.noise import noise_advice, noise_rows, noise_sentence
from qflo_compile.reports.studies.report import Report

if TYPE_CHECKING:
    from qflo_compile.reports.studies.curve import CurveReport

_Section = Callable[[Report], Iterator[Block]]

_BASES = {
    "counted": "counted over every program",
    "sampled": "sampled from whole programs",
    "scaled": "sampled, then scaled up to full depth",
}
_NAMES = {
    "depth": "depth",
    "two_qubit_depth": "two-qubit depth",
    "gates": "gates",
    "two_qubit_gates": "two-qubit gates",
    "measurements": "measurements",
    "rotations": "non-Clifford rotations",
    "rotation_depth": "rotation depth",
}
_LAYOUT_SHOWN = 24


def resources_view(report: Report) -> Document:
    """Lead with what a user decides on: the size of the job and its prospects. Its tables are the details."""
    leading: list[_Section] = [_answer, vendor_outlook]
    details: list[_Section] = [_schedule, counts_table, _savings, _trade_off]
    # Whoever set part of ε aside for T gates decides by their number.
    if report.plan.synthesis:
        leading.append(_fault_tolerant)
    else:
        details.insert(2, _fault_tolerant)

    def shown(sections: list[_Section]) -> list[Block]:
        return [block for section in sections for block in section(report)]

    return Document(
        "qflo resource report", shown(leading), node_data(report), lambda: shown(details), lambda: _figures(report)
    )


def headline(report: Report | CurveReport, deepest: Report) -> Text:
    """Return a job's size and precision. ``deepest`` is the report itself, or of a curve that of its deepest part."""
    plan, resources = report.plan, report.resources
    about = "" if resources.basis == "counted" else "about "
    steps = counted(plan.max_steps, "step")
    if deepest.plan.draws == "poisson":
        steps = f"at most {steps} ({number(deepest.plan.nodes[0].steps)} on average)"
    size = programs_and_shots(resources.programs, resources.shots)
    if rounds := deepest.job.rounds:
        within = f", in {counted(len(rounds), 'round')}" if report is deepest else ""
        most = programs_and_shots(plan.circuits, plan.total_shots)
        size = f"So far {size}{within}. At most {most}"
    return Text(
        f"{size} give ±{number(plan.epsilon)} "
        f"at {100 * (1 - plan.delta):.10g}% confidence ({deepest.plan.basis}). The deepest has "
        f"{steps}: depth {about}{number(resources.maximum('depth'))}, with "
        f"{about}{counted(resources.maximum('two_qubit_gates'), 'two-qubit gate')}. {noise_sentence(report.noise)}",
        "answer",
    )


def setup(report: Report, question: str, seed: int) -> Iterator[Block]:
    """Say what was asked, and how it is compiled."""
    plan, problem, compiler = report.plan, report.job.problem, report.job.compiler
    yield Text(
        f"For {question}: "
        f"{counted(problem.qubits, 'qubit')}, {counted(len(problem.hamiltonian), 'term')}, "
        f"λ = {number(problem.hamiltonian.one_norm)}, λT = {number(problem.tau)}, "
        f"{counted(len(report.job.settings), 'measurement setting')}. Method {plan.method}, {plan.schedule} schedule, "
        f"target {compiler.target.name}, effort {compiler.effort}, seed {seed}."
    )
    if compiler.placement.edges is not None:
        names = compiler.placement.labels or tuple(map(str, compiler.placement.physical))
        yield Text(f"Layout: {', '.join(names[:_LAYOUT_SHOWN])}{', …' if names[_LAYOUT_SHOWN:] else ''}.")
    yield from (Text(f"{caveat}.", "warning") for caveat in problem.hamiltonian.origin.caveats)
    if plan.shift != Shift():
        yield Text(f"Shift: {plan.shift.note}.")


def _answer(report: Report) -> Iterator[Block]:
    plan, resources = report.plan, report.resources
    yield headline(report, report)
    yield from setup(report, report.job.problem.question, report.job.seed)
    yield from (Text(note) for note in plan.notes)
    if rival := report.te_pai:
        yield Text(
            f"TE-PAI (--method te-pai) reaches this ε with {number(rival.nodes[0].steps)} steps on average, against "
            f"{number(plan.nodes[0].steps)}, in {programs_and_shots(rival.circuits, rival.total_shots)}."
        )
    if resources.basis == "scaled" and not report.job.samples_whole_steps:
        yield Text(
            "one step is longer than the sample, which holds its largest terms only; counts may be low", "warning"
        )


def vendor_outlook(report: Report | CurveReport) -> Iterator[Block]:
    """Return the fit to the vendor, the price and the fidelity."""
    outlook = report.feasibility
    price = "no public price (give --price)"
    if outlook.price is not None:
        amount = f"{outlook.price:,.2f}" if outlook.price < 1e9 else number(outlook.price)
        price = f"USD {amount} ({outlook.price_source})"
    fidelity = f"{outlook.fidelity:.2g}" if outlook.fidelity >= 1e-6 else "below 1e-6"
    rows = [
        ("limits", "all known limits are met" if outlook.fits else "NOT met; see below"),
        ("jobs", number(outlook.jobs)),
        ("price", price),
        ("fidelity", f"{fidelity} that no two-qubit gate of the deepest circuit fails"),
        *noise_rows(report),
    ]
    yield Table(f"On {report.job.compiler.target.name}", (), rows)
    yield from (Text(text, "warning") for text in (*outlook.problems, *outlook.warnings))
    yield from noise_advice(report)


def _schedule(report: Report) -> Iterator[Block]:
    plan = report.plan
    keys = ("depth", "two_qubit_depth", "gates", "two_qubit_gates")
    rows = [
        (node.steps, node.weight, node.circuits, node.shots, *(round(counts.mean[key]) for key in keys))
        for node, counts in zip(report.job.nodes, report.resources.nodes, strict=True)
    ]
    headings = (
        "steps",
        "weight",
        "circuits",
        "shots\neach",
        "mean\ndepth",
        "mean\n2q depth",
        "mean\ngates",
        "mean\n2q gates",
    )
    yield labelled(Table("Nodes", headings, rows), [node.label for node in plan.nodes])
    synthesis = f", synthesis {number(plan.synthesis_error)}" if plan.synthesis else ""
    yield Text(
        f"Of ε, bias takes {number(plan.bias_bound)}, sampling {number(plan.sampling_error)}{synthesis} "
        f"({plan.basis}). Noise is amplified by ‖b‖₁ = {plan.amplification:.3g}.",
        "note",
    )


def counts_table(report: Report | CurveReport) -> Iterator[Block]:
    """Return every count, per program and in all."""
    resources = report.resources
    kinds = {key: "  " + key.removeprefix("gate:") for key in resources.keys if key.startswith("gate:")}
    names = list(_NAMES.items())
    rows: list[list[Cell]] = []
    for key, name in (*names[:3], *kinds.items(), *names[3:]):
        totals = [None, None] if key.endswith("depth") else [resources.total(key), resources.shot_total(key)]
        error = resources.total_error(key) / resources.programs
        spread = [] if resources.basis == "counted" else [float(f"{error:.2g}")]
        rows.append([name, resources.mean(key), *spread, resources.maximum(key), *totals])
    error_heading = [] if resources.basis == "counted" else ["standard\nerror"]
    headings = ["", "mean per\nprogram", *error_heading, "most in a\nprogram", "all\nprograms", "all\nshots"]
    yield Table(f"Counts ({_BASES[resources.basis]})", headings, rows)
    yield Text(f"The programs are {format_size(resources.total('bytes'))} of text.", "note")


def _fault_tolerant(report: Report) -> Iterator[Block]:
    cost = report.fault_tolerant
    row = (cost.t_per_rotation, cost.max_t_gates, cost.total_t_gates, cost.shot_t_gates)
    headings = ("per rotation", "most in a program", "all programs", "all shots")
    yield Table(f"T gates (modelled: {cost.model})", headings, [row])
    charge = "within ε" if cost.within_epsilon else "on top of ε; --synthesis MODEL takes it from ε"
    yield Text(
        f"Accuracy {number(cost.accuracy)} per rotation adds an error of {number(cost.error)}, {charge}.", "note"
    )


def _savings(report: Report) -> Iterator[Block]:
    rows = [(saving.name, saving.rotations, saving.two_qubit_gates) for saving in report.savings]
    yield Table("Left after each pass (sampled: the start of one trajectory)", ("pass", "rotations", "2q gates"), rows)


def _trade_off(report: Report) -> Iterator[Block]:
    if len(report.trade_off) < 2:
        return
    rows = [
        (
            plan.max_steps,
            len(plan.nodes),
            round(plan.amplification, 2),
            round(plan.bias_share, 2),
            plan.circuits,
            plan.total_shots,
            plan.work,
            "this plan" if plan == replace(report.plan, twins=()) else "",
        )
        for plan in report.trade_off
    ]
    headings = ("most\nsteps", "nodes", "‖b‖₁", "bias\nshare", "circuits", "shots", "steps ×\nshots", "")
    yield Table("Depth against work, at the same ε", headings, rows)
    yield Text(
        "Extrapolation buys depth with shots: choose with --max-amplification and --bias-share, or --objective.", "note"
    )


def _figures(report: Report) -> Iterator[Figure]:
    nodes = report.resources.nodes[: len(report.plan.weighted_nodes)]
    steps = [node.steps for node in nodes]
    for title, keys in (("Depth", ("depth", "two_qubit_depth")), ("Gates", ("gates", "two_qubit_gates"))):
        series = [
            Series(_NAMES[key], steps, [node.mean[key] for node in nodes], [node.error[key] for node in nodes])
            for key in keys
        ]
        yield Figure(f"{title} per node", "steps", "mean per program", series)
    if plans := report.trade_off:
        front = Series("same ε", [plan.max_steps for plan in plans], [plan.work for plan in plans])
        chosen = Series("this plan", [report.plan.max_steps], [replace(report.plan, twins=()).work], style="points")
        yield Figure("Depth against work", "steps of the deepest circuit", "steps × shots", [front, chosen], True, True)


def node_data(report: Report) -> Table:
    """Return a row of all counts for each node."""
    keys = report.resources.keys
    parts = ("mean", "standard_error", "max", "total", "shot_weighted")
    headings = ["node", "steps", "weight", "programs", "shots", "basis"]
    headings += [f"{key.replace(':', '_')}_{part}" for key in keys for part in parts]
    rows = []
    for position, (node, counts) in enumerate(zip(report.plan.nodes, report.resources.nodes, strict=True)):
        tables = (counts.mean, counts.error, counts.maximum, counts.totals, counts.shot_totals)
        row: list[Cell] = [position, node.steps, node.weight, counts.programs, counts.shots, counts.basis]
        rows.append(row + [table[key] for key in keys for table in tables])
    return Table("nodes", headings, rows)
