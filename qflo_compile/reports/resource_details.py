"""What ``--details`` adds to a resource report, with the report's plots and its table for CSV."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qflo_compile.jobs.bundle.space import format_size
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.reports.curve_plan import EACH_POINT, table_of_parts
from qflo_compile.reports.document import Block, Cell, Figure, Series, Table, Text, counted, labelled, number
from qflo_compile.reports.studies.curve import CurveReport
from qflo_compile.reports.studies.report import Report

AnyReport = Report | CurveReport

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


def deepest_part(report: AnyReport) -> Report:
    """Return the report of the part with the most rotations in a circuit."""
    return max(report.parts, key=lambda part: (part.resources.maximum("rotations"), part.plan.max_steps))


def details(report: AnyReport) -> Iterator[Block]:
    """Yield the problem, the device, the plan, and every count."""
    yield Table("Problem and compiler", (), list(_problem_rows(report)))
    yield Table(f"On {report.job.compiler.target.name}", (), list(_device_rows(report)))
    if isinstance(report, CurveReport):
        yield from _parts(report)
        yield from _counts(report)
    else:
        for section in (_schedule, _counts, _fault_tolerant, _savings, _trade_off):
            yield from section(report)


def _problem_rows(report: AnyReport) -> Iterator[tuple[str, str]]:
    longest = max(report.parts, key=lambda part: part.job.problem.tau)
    plan, problem, compiler = longest.plan, longest.job.problem, longest.job.compiler
    terms, one_norm = counted(len(problem.hamiltonian), "term"), number(problem.hamiltonian.one_norm)
    yield "Hamiltonian", f"{terms}, λ = {one_norm}, λT = {number(problem.tau)}"
    if plan.shift.parts:
        yield "Symmetry shift", plan.shift.note
    yield "Measurement settings", number(len(longest.job.settings))
    yield "Schedule", f"{plan.schedule}, with at most {counted(plan.max_steps, 'step')} in a circuit"
    yield "Compiler", f"effort {compiler.effort}, seed {report.job.seed}"
    if compiler.placement.edges is not None:
        names = compiler.placement.labels or tuple(map(str, compiler.placement.physical))
        yield "Layout", ", ".join(names[:_LAYOUT_SHOWN]) + (", …" if names[_LAYOUT_SHOWN:] else "")


def _device_rows(report: AnyReport) -> Iterator[tuple[str, str]]:
    outlook, deepest = report.feasibility, deepest_part(report)
    yield "Vendor's limits", "all known limits are met" if outlook.fits else "not met; see the warnings above"
    yield "Jobs to submit", number(outlook.jobs)
    if outlook.price_source:
        yield "Price list", outlook.price_source
    if deepest.plan.synthesis:
        return
    placement = deepest.job.compiler.placement
    rates = [f"two-qubit {outlook.two_qubit_error:.2g}"]
    for name, by_wire in (("one-qubit", placement.gate_errors), ("readout", placement.readout_errors)):
        rates.append(f"{name} {sum(by_wire) / len(by_wire):.2g}" if by_wire else f"{name} not known, taken as 0")
    yield "Error rates", "; ".join(rates)
    success = f"{outlook.fidelity:.2g}" if outlook.fidelity >= 1e-6 else "below 1e-6"
    yield "Success probability", f"{success} for the two-qubit gates of the deepest circuit"
    if twins := [node for part in report.parts for node in part.job.nodes[len(part.plan.weighted_nodes) :]]:
        circuits, shots = sum(node.circuits for node in twins), sum(node.total_shots for node in twins)
        yield "Noise estimation", f"{number(circuits)} of the circuits and {number(shots)} of the shots"


def _parts(report: CurveReport) -> Iterator[Block]:
    problem = report.job.problem
    sizes, errors = [], []
    for part in report.parts:
        plan, counts, cost = part.plan, part.resources, part.fault_tolerant
        largest = (counts.maximum("two_qubit_gates"), counts.maximum("two_qubit_depth"))
        sizes.append((plan.epsilon, counts.programs, counts.shots, plan.max_steps, *largest))
        errors.append((len(plan.nodes), plan.amplification, plan.bias_bound, cost.max_t_gates, cost.shot_t_gates))
    yield table_of_parts(problem, ("ε", "circuits", "shots", "most\nsteps", "most 2q\ngates", "most 2q\ndepth"), sizes)
    yield Text(EACH_POINT, "note")
    headings = ("nodes", "weights'\none-norm", "bias", "most\nT gates", "T gates,\nall shots")
    title = f"Plans, and T gates (modelled: {report.parts[0].fault_tolerant.model})"
    yield replace(table_of_parts(problem, headings, errors), title=title)
    yield Text("Each part's nodes and other tables are in --json, or in the report at that one --time.", "note")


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
        f"The error ε is made of bias {number(plan.bias_bound)}, sampling {number(plan.sampling_error)}{synthesis}. "
        f"The weights' one-norm is {plan.amplification:.3g}, and the number of shots grows as its square.",
        "note",
    )


def _counts(report: AnyReport) -> Iterator[Block]:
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
    charge = "which ε includes" if cost.within_epsilon else "which ε does not include unless you give --synthesis"
    yield Text(
        f"Synthesising each rotation to {number(cost.accuracy)} adds an error of {number(cost.error)}, {charge}.",
        "note",
    )


def _savings(report: Report) -> Iterator[Block]:
    rows = [(saving.name, saving.rotations, saving.two_qubit_gates) for saving in report.savings]
    yield Table(
        "What is left after each compiler pass (for the start of one circuit)", ("pass", "rotations", "2q gates"), rows
    )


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
    headings = ("most\nsteps", "nodes", "weights'\none-norm", "bias\nshare", "circuits", "shots", "steps ×\nshots", "")
    yield Table("Other plans with the same ε", headings, rows)
    yield Text("Shallower circuits need more shots. Choose a row with --max-amplification and --bias-share.", "note")


def figures(report: AnyReport) -> Iterator[Figure]:
    """Yield plots of a curve's cost against time, or of a single point's cost against its steps."""
    if isinstance(report, CurveReport):
        times = [part.job.problem.time for part in report.parts]
        circuits = [part.resources.programs for part in report.parts]
        gates = [part.resources.maximum("two_qubit_gates") for part in report.parts]
        for title, counts in (("Circuits", circuits), ("Most two-qubit gates", gates)):
            yield Figure(title, "time", "count", [Series(title, times, counts, style="points")])
        return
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


def node_data(report: AnyReport) -> Table:
    """Return a row of all counts for each node. In a curve, each row begins with its time and observables."""
    problem, tables = report.job.problem, [_node_rows(part) for part in report.parts]
    if not isinstance(problem, CurveProblem):
        return tables[0]
    rows = [
        [problem.times[problem.place(part)[0]], "; ".join(problem.names(part)), *row]
        for part, table in enumerate(tables)
        for row in table.rows
    ]
    return Table("nodes", ["time", "observables", *tables[0].headings], rows)


def _node_rows(report: Report) -> Table:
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
