"""The spectrum of an amplitude or a correlator, as part of the view of its curve."""

from __future__ import annotations

import math
from collections.abc import Iterator

from qflo_compile.jobs.results.curve import Curve
from qflo_compile.reports.document import Figure, Series, Text, number

_PEAKS_SHOWN = 4


def spectrum_in_words(curve: Curve) -> Iterator[Text]:
    """Name the strongest lines and the resolution, if the curve has a spectrum."""
    if (found := curve.spectrum) is None:
        return
    decimals = max(0, 2 - math.floor(math.log10(found.resolution)))
    lines = ", ".join(f"{energy:z.{decimals}f} ({weight:.2f})" for energy, weight in found.peaks[:_PEAKS_SHOWN])
    first, last = (f"{energy:z.{max(0, decimals - 1)}f}" for energy in found.energies[[0, -1]])
    yield Text(
        f"Spectrum from {first} to {last}, at a resolution of {number(found.resolution)}: "
        + (f"peaks (and weights) at {lines}." if lines else "no peak stands clear of the error.")
    )


def spectrum_figures(curve: Curve) -> Iterator[Figure]:
    """Plot the spectrum with its error, if the curve has one."""
    if (found := curve.spectrum) is None:
        return
    band = ((found.density - found.error).tolist(), (found.density + found.error).tolist())
    series = Series("spectral density", found.energies.tolist(), found.density.tolist(), style="line", band=band)
    yield Figure(f"Spectrum, at a resolution of {number(found.resolution)}", "energy", "spectral density", [series])
