"""The view of an estimate made from results."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qflo_compile.jobs.results.estimate import Estimate
from qflo_compile.reports.document import (
    BASES,
    Block,
    Cell,
    Document,
    Figure,
    Series,
    Table,
    Text,
    decimals_for,
    labelled,
    note_blocks,
    number,
    percent,
)


def combine_view(estimate: Estimate) -> Document:
    """Lead with the question and its answer. Each node's mean is in the details."""
    blocks: list[Block] = [
        Text(f"{estimate.question}: {value_in_words(estimate)}".removeprefix(": "), "answer"),
        Table("", (), list(_rows(estimate))),
        *outside_range([estimate]),
        *note_blocks(estimate.notes, plain="warning"),
        _figure(estimate),
    ]
    return Document("qflo estimate from results", blocks, _data(estimate), lambda: _details(estimate))


def value_in_words(estimate: Estimate) -> str:
    """Return the value with its error, or with the reason why that cannot be trusted."""
    value, error = _written(estimate, estimate.value), _written(estimate, error_shown(estimate))
    confidence = percent(estimate.confidence)
    if not estimate.holds:
        return f"{value}, but its error bar does not hold"
    if not estimate.bias_is_known:
        return f"{value} ± {error} from sampling ({confidence} confidence); the bias is unknown"
    return f"{value} ± {error} ({confidence} confidence)"


def error_shown(estimate: Estimate) -> float:
    """Return the error to print: half the interval, or the sampling error alone where the bias is unknown."""
    return estimate.high - estimate.value if estimate.bias_is_known else estimate.sampling_error


def outside_range(estimates: Iterable[Estimate]) -> Iterator[Text]:
    """Explain a value that lies outside its printed interval, if there is one."""
    if any(not each.value_range[0] - 1e-9 <= each.value <= each.value_range[1] + 1e-9 for each in estimates):
        yield Text("An estimate can overshoot the observable's range. Its interval is cut to that range.", "note")


def _rows(estimate: Estimate) -> Iterator[tuple[str, str]]:
    if estimate.bias_is_known:
        yield "Interval", _interval(estimate, estimate.low, estimate.high) + ", not counting hardware noise"
    if found := estimate.mitigated:
        error = found.high - found.value - (0 if estimate.bias_is_known else estimate.bias_bound)
        interval = _interval(estimate, found.value - error, found.value + error)
        yield "Corrected for noise", f"{_written(estimate, found.value)}, from {interval} (estimated, not proved)"
    yield "Sampling error", f"{estimate.sampling_error:.2g} (standard error {estimate.standard_error:.2g})"
    if estimate.bias_is_known:
        yield "Bias", f"at most {estimate.bias_bound:.2g} ({BASES.get(estimate.basis, 'as planned')})"
    if bias := estimate.estimated_bias:
        yield "Estimated bias", f"{bias.value:.2g} ± {bias.standard_error:.2g}, from the two step counts (not a bound)"
    elif not estimate.bias_is_known:
        yield "Bias", "unknown; two step counts, as in --steps 8,4, give an estimate of it"
    yield "Method", estimate.method
    yield "Circuits", number(estimate.circuits)
    yield "Shots", number(estimate.shots)


def _interval(estimate: Estimate, low: float, high: float) -> str:
    return " to ".join(_written(estimate, end) for end in estimate.within_range(low, high))


def _written(estimate: Estimate, value: float) -> str:
    return f"{value:z.{decimals_for(2 * error_shown(estimate))}f}"


def _details(estimate: Estimate) -> Iterator[Block]:
    yield from note_blocks(estimate.notes, details=True)
    if found := estimate.mitigated:
        yield Text(
            f"According to {number(estimate.twin_circuits)} noise-estimation circuits, the noisiest node kept "
            f"{found.damping:.2g} of its signal. The corrected interval allows {number(found.sampling_error)} for "
            f"sampling, and {number(round(found.model_error, 12))} for noise that acts differently on those circuits."
        )
    rows = [
        (
            node.steps,
            node.weight,
            _written(estimate, node.mean),
            float(f"{node.standard_error:.2g}"),
            node.circuits,
            node.shots,
        )
        for node in estimate.nodes
    ]
    columns = ("steps", "weight", "mean", "standard error", "circuits", "shots")
    yield labelled(Table("Nodes", columns, rows), [node.label for node in estimate.nodes])


def _data(estimate: Estimate) -> Table:
    headings = ("row", "steps", "weight", "value", "standard_error", "circuits", "shots", "low", "high", "holds")
    total: list[Cell] = ["estimate", None, None, estimate.value, estimate.standard_error, None, None]
    rows = [[*total, estimate.low, estimate.high, estimate.holds]]
    if found := estimate.mitigated:
        values = (found.value, found.standard_error, estimate.twin_circuits, estimate.twin_shots)
        rows.append(["mitigated", None, None, *values, found.low, found.high, estimate.holds])
    for node in estimate.nodes:
        values = (node.mean, node.standard_error, node.circuits, node.shots)
        rows.append(["node", node.steps, node.weight, *values, None, None, None])
    return Table("estimate", headings, rows)


def _figure(estimate: Estimate) -> Figure:
    trend, nodes, found = estimate.trend, estimate.nodes, estimate.mitigated
    means, errors = [node.mean for node in nodes], [node.standard_error for node in nodes]
    series = [
        Series("node means ± standard error", trend.positions, means, errors, "points"),
        Series("estimate and its interval", [0], [estimate.value], [error_shown(estimate)], "points"),
        *([Series("corrected for noise", [0], [found.value], [found.high - found.value], "points")] if found else []),
        *([Series("extrapolation", *trend.curve, style="dashed")] if trend.curve[0] else []),
    ]
    return Figure(trend.title, trend.axis, "observable", series)
