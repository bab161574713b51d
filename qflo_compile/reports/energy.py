"""The view of an energy."""

from __future__ import annotations

import math

from qflo_compile.reports.document import Block, Document, Figure, Series, Table, Text, note_blocks, number, percent
from qflo_compile.reports.studies.energy import Energy


def energy_view(energy: Energy) -> Document:
    """Lead with the energy and what it depends on, with the amplitudes as the details."""
    curve = energy.amplitudes
    assert curve.problem.quantity
    decimals = min(16, max(0, 2 - math.floor(math.log10(energy.high - energy.low or 1))))
    value, low, high = (f"{each:z.{decimals}f}" for each in (energy.value, energy.low, energy.high))
    verdict = "DOES NOT HOLD" if not energy.holds else "proved" if energy.is_proved else "measured, not proved"
    rows = [
        ("Method", f"robust phase estimation, with {curve.parts[-1][0].method}"),
        ("Times", f"{len(curve.times)}, up to T = {number(float(curve.times[-1]))}"),
        ("Circuits", number(curve.circuits)),
        ("Shots", number(curve.shots)),
    ]
    blocks: list[Block] = [
        Text(f"The energy from {curve.problem.quantity.start} is {value}, in [{low}, {high}]", "answer"),
        Text(f"({percent(energy.confidence)} confidence, {verdict}, given an overlap of at least {energy.overlap:g})"),
        Table("", (), rows),
        *note_blocks(energy.notes),
        Text("The interval depends on that overlap, and allows nothing for hardware noise.", "note"),
    ]
    times, values = curve.times.tolist(), curve.complex_value
    points = [(time, each.real, each.imag, abs(each)) for time, each in zip(times, values.tolist(), strict=True)]
    details: list[Block] = [
        *note_blocks(energy.notes, details=True),
        Table("Amplitudes", ("time", "real", "imag", "modulus"), points),
    ]
    series = [
        Series("modulus of the amplitude", times, abs(values).tolist()),
        Series("least that the overlap allows", times, [2 * energy.overlap - 1] * len(times), style="dashed"),
    ]
    headings = ("energy", "low", "high", "confidence", "overlap", "holds")
    data = Table(
        "energy", headings, [(energy.value, energy.low, energy.high, energy.confidence, energy.overlap, energy.holds)]
    )
    figure = Figure("Amplitudes", "time", "modulus", series, log_x=True)
    return Document("qflo energy", blocks, data, lambda: details, lambda: [figure])
