"""The view of a scaling sweep."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, fields

from estimators.scaling import REGIME_FACTOR, RULE
from qflo_compile.reports.document import Cell, Document, Figure, Series, Table, Text, counted, number
from qflo_compile.reports.studies.scaling import JUDGED, Scaling, SweepPoint

_CLAIMS = {"depth": "maximum depth O((λT)² log 1/ε)", "gates": "total gates O((λT)² log²(1/ε)/ε²)"}


def scaling_view(scaling: Scaling) -> Document:
    """Lead with the verdict on the certified schedule, then give the fits and the points behind them."""
    verdicts = (
        f"{'meets' if all(scaling.fits[name][key].passed for name in JUDGED) else 'FAILS'} {claim}"
        for key, claim in _CLAIMS.items()
    )
    problem = scaling.problem
    blocks = [
        Text(f"The certified schedule {' and '.join(verdicts)}.", "answer"),
        Text("That is judged both with Poisson draws (certified) and with fixed lengths (certified-fixed)."),
        Text(
            f"Compiled circuits for {counted(problem.qubits, 'qubit')} and {counted(len(problem.hamiltonian), 'term')}."
        ),
        *(_fits(scaling, key) for key in _CLAIMS),
        Text(f"Total gates count every shot. {RULE}", "note"),
        *_regime(scaling),
        *_errors(scaling),
        *_figures(scaling),
    ]
    data = Table("points", [field.name for field in fields(SweepPoint)], [astuple(point) for point in scaling.points])
    return Document("qflo scaling", blocks, data)


def _fits(scaling: Scaling, key: str) -> Table:
    rows = []
    for schedule, fits in scaling.fits.items():
        fit = fits[key]
        powers = [round(power, 2) + 0.0 for power in (*astuple(fit.exponents), fit.tau_excess, fit.log_excess)]
        ratios = [float(f"{ratio:.3g}") for ratio in (fit.least_ratio, fit.greatest_ratio)]
        rows.append((schedule, *powers[:3], *ratios, *powers[3:], "pass" if fit.passed else "FAIL"))
    headings = (
        "schedule",
        "power\nof λT",
        "of\n1/ε",
        "of\nlog 1/ε",
        "least\nratio",
        "greatest\nratio",
        "a",
        "b",
        "verdict",
    )
    return Table(f"Claim: {_CLAIMS[key]}", headings, rows)


def _select(scaling: Scaling, schedule: str, tau: float) -> list[SweepPoint]:
    return [point for point in scaling.points if point.schedule == schedule and point.tau == tau]


def _regime(scaling: Scaling) -> Iterator[Table | Text]:
    columns = [_select(scaling, "certified", tau) for tau in scaling.regime_ends]
    rows = [
        [number(row[0].epsilon), *(f"{point.depth_ratio:.3g}{'*' if point.whole else ''}" for point in row)]
        for row in zip(*columns, strict=True)
    ]
    yield Table(
        "Certified depth / ((λT)² ln 1/ε)", ["ε", *(f"λT = {number(tau)}" for tau in scaling.regime_ends)], rows
    )
    ends = [f"ε = {number(end)} for λT = {number(tau)}" for tau, end in scaling.regime_ends.items() if end]
    regime = f"ends at {', and at '.join(ends)}" if ends else "lasts through this whole sweep"
    yield Text("* compiled whole; the others are scaled up from a compiled sample.", "note")
    yield Text(
        f"The log regime {regime}. It ends where steps / (λT)² exceeds {REGIME_FACTOR} times its value at the "
        "largest λT; from there depth tends to λT log²(1/ε)."
    )


def _errors(scaling: Scaling) -> Iterator[Table | Text]:
    columns = [_select(scaling, schedule, scaling.shown_tau) for schedule in scaling.fits]
    rows: list[list[Cell]] = []
    for row in zip(*columns, strict=True):
        pairs = ((point.depth, point.true_error and float(f"{point.true_error:.2g}")) for point in row)
        rows.append([number(row[0].epsilon), *(cell for pair in pairs for cell in pair)])
    headings = ["ε", *(heading for name in scaling.fits for heading in (f"{name}\ndepth", "true\nerror"))]
    yield Table(f"At λT = {number(scaling.shown_tau)}", headings, rows)
    yield Text("True errors come from the exact channel, on small systems only; near 1e-13 they are rounding.", "note")


def _figures(scaling: Scaling) -> Iterator[Figure]:
    largest = max(scaling.regime_ends)

    def by_epsilon(label: str, points: list[SweepPoint], quantity: str) -> Series:
        return Series(label, [point.epsilon for point in points], [getattr(point, quantity) for point in points])

    for title, label, quantity in (
        ("Maximum depth", "depth / ((λT)² ln 1/ε)", "depth_ratio"),
        ("Total gates", "gates / ((λT)² ln²(1/ε) / ε²)", "gates_ratio"),
    ):
        series = [by_epsilon(name, _select(scaling, name, largest), quantity) for name in scaling.fits]
        yield Figure(f"{title} over the claim, λT = {number(largest)}", "ε", label, series, True, True, True)
    series = [
        by_epsilon(f"λT = {number(tau)}", _select(scaling, "certified", tau), "depth_ratio")
        for tau in scaling.regime_ends
    ]
    yield Figure("Certified depth: where the log regime ends", "ε", "depth / ((λT)² ln 1/ε)", series, True, False, True)
    loosest = max(point.epsilon for point in scaling.points)
    rows = ([p for p in scaling.points if p.schedule == name and p.epsilon == loosest] for name in scaling.fits)
    series = [Series(row[0].schedule, [p.tau for p in row], [p.depth for p in row]) for row in rows]
    yield Figure(f"Maximum depth at ε = {number(loosest)}", "λT", "depth", series, True, True)
