"""The comparison of methods, for people."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields

from qflo_compile.reports.document import Block, Cell, Document, Figure, Series, Table, Text, counted, number, percent
from qflo_compile.reports.studies.comparison import Comparison, MethodCost

_COUNTS_BASES = {
    "counted": "counted on every program",
    "sampled": "sampled from whole programs",
    "scaled": "scaled up from the start of a few programs",
}


def compare_view(comparison: Comparison) -> Document:
    """Show the question, a row for each method, and the winners. The other figures are in the details."""
    question = (
        f"{comparison.question} on {counted(int(comparison.problem['qubits']), 'qubit')}, to ±{comparison.epsilon:g} "
        f"({percent(1 - comparison.delta)} confidence)"
    )
    blocks: list[Block] = [
        Text(question, "answer"),
        _summary(comparison),
        Text(_verdict(comparison, "Shallowest", comparison.shallowest, "depth"), "answer"),
        Text(
            _verdict(comparison, f"Cheapest by {_cost_name(comparison)}", comparison.cheapest, comparison.cost),
            "answer",
        ),
        *(Text(warning, "warning") for warning in _warnings(comparison)),
        _figure(comparison),
    ]
    return Document("Comparison of methods", blocks, _data(comparison), lambda: _details(comparison))


def _summary(comparison: Comparison) -> Table:
    errors = {"bounded": "proved", "calibrated": "measured", None: "no plan"}
    rows = [
        (row.method, errors[row.basis], row.two_qubit_gates, row.depth, row.programs, getattr(row, comparison.cost))
        for row in comparison.rows
    ]
    cost = "price, USD" if comparison.cost == "price" else "total gates"
    return Table("", ("method", "error", "2q gates", "depth", "circuits", cost), rows)


def _details(comparison: Comparison) -> Iterator[Block]:
    rows, size = comparison.rows, comparison.problem
    yield from map(Text, (*_unranked(comparison), *_crossovers(comparison)))
    yield Text(
        f"The Hamiltonian has {counted(int(size['terms']), 'term')} and λ = {number(size['lambda'])}. "
        f"The target is {comparison.target}."
    )
    yield Table(
        "Errors",
        ("method", "depth grows as", "true error"),
        [(row.method, row.scaling, row.true_error) for row in rows],
    )
    yield Table(
        "Deepest circuit",
        ("method", "steps", "rotations", "2q depth", "T gates"),
        [(row.method, row.steps, row.rotations, row.two_qubit_depth, row.t_gates) for row in rows],
    )
    yield Table(
        "Whole job, over all shots",
        ("method", "shots", "gates", "2q gates", "T gates"),
        [(row.method, row.shots, row.total_gates, row.total_two_qubit_gates, row.total_t_gates) for row in rows],
    )
    yield from (Text(note, "note") for note in _notes(comparison))


def _is_other_basis(comparison: Comparison, row: MethodCost) -> bool:
    return row.basis not in (None, "calibrated" if comparison.schedule == "calibrated" else "bounded")


def _notes(comparison: Comparison) -> Iterator[str]:
    yield (
        "L is the number of terms, Λ the largest coefficient, and α and β norms of nested commutators. "
        "The true error is what infinitely many shots would leave; it is blank where it cannot be computed."
    )
    for basis, meaning in _COUNTS_BASES.items():
        if rows := [row for row in comparison.rows if row.counts_basis == basis]:
            yield f"Gates are {meaning} for {_names(rows)}."
    prices = f"Prices: {comparison.price_source}" if comparison.price_source else "This target has no price list"
    yield f"T gates follow the {comparison.synthesis} model. {prices.rstrip('.')}."
    for note in dict.fromkeys(note for row in comparison.rows for note in row.notes):
        yield f"{', '.join(row.method for row in comparison.rows if note in row.notes)}: {note}"


def _figure(comparison: Comparison) -> Figure:
    series = [
        Series(
            row.method + (f" ({row.basis})" if _is_other_basis(comparison, row) else ""),
            [point.epsilon for point in row.curve],
            [point.depth for point in row.curve],
            style="dashed" if _is_other_basis(comparison, row) else "both",
        )
        for row in comparison.rows
        if row.curve
    ]
    title = "Depth against precision"
    return Figure(title, "ε", "depth of the deepest circuit", series, log_x=True, log_y=True, reverse_x=True)


def _crossovers(comparison: Comparison) -> Iterator[str]:
    if leads := comparison.leads:
        ranges = ", then ".join(f"{lead.method} down to {number(float(f'{lead.finest:.1g}'))}" for lead in leads)
        yield f"As ε falls from {leads[0].coarsest:.3g}, the shallowest is {ranges}."


def _warnings(comparison: Comparison) -> Iterator[str]:
    if rows := [row for row in comparison.rows if row.fits is False]:
        yield f"{_names(rows)} would break a limit of {comparison.target}; `qflo estimate --method` names it."
    if rows := [row for row in comparison.ranked if _is_other_basis(comparison, row) and row.bias_bound]:
        yield f"{_names(rows)} could not be calibrated here. A bound overstates, so this is not like for like."


def _unranked(comparison: Comparison) -> Iterator[str]:
    """Name the rows that would have won, had they been ranked."""
    best_depth, best_cost = comparison.shallowest[0], comparison.cheapest[0]
    for row in comparison.rows:
        if row.basis is None or row in comparison.ranked:
            continue
        if _is_less(row, best_depth, "depth") or _is_less(row, best_cost, comparison.cost):
            yield (
                f"{row.method} needs less still, but is not ranked: its error is measured, while the others' is "
                "bounded. --schedule calibrated measures them all."
            )


def _is_less(row: MethodCost, other: MethodCost, figure: str) -> bool:
    return bool(getattr(row, figure) < getattr(other, figure))


def _verdict(comparison: Comparison, title: str, winners: Sequence[MethodCost], figure: str) -> str:
    least, qflo = getattr(winners[0], figure), comparison.row("qflo")
    among = "" if comparison.schedule == "calibrated" else " with a proof"
    verdict = f"{title}{among}: {_names(winners)}"
    others = [row for row in comparison.ranked if row not in winners]
    if not others or not least:
        return f"{verdict}."
    rival = qflo if qflo in others else min(others, key=lambda row: getattr(row, figure))
    ratio = number(float(f"{getattr(rival, figure) / least:.2g}"))
    by_bound = ", by its bound," if _is_other_basis(comparison, rival) else ""
    return f"{verdict} ({rival.method}{by_bound} needs {ratio} times as much)."


def _cost_name(comparison: Comparison) -> str:
    return "price" if comparison.cost == "price" else "gates"


def _names(rows: Sequence[MethodCost]) -> str:
    *first, last = (row.method for row in rows)
    return f"{', '.join(first)} and {last}" if first else last


def _data(comparison: Comparison) -> Table:
    figures = [field.name for field in fields(MethodCost) if field.name not in ("notes", "curve")]
    marks = {"ranked": comparison.ranked, "shallowest": comparison.shallowest, "cheapest": comparison.cheapest}
    rows = [
        [
            *(_cell(getattr(row, figure)) for figure in figures),
            comparison.epsilon,
            comparison.delta,
            *(_cell(row in chosen) for chosen in marks.values()),
            " ".join(row.notes),
        ]
        for row in comparison.rows
    ]
    return Table("Methods", (*figures, "epsilon", "delta", *marks, "notes"), rows)


def _cell(value: Cell | bool) -> Cell:
    return str(value).lower() if isinstance(value, bool) else value
