"""The spectrum of a complex time series, such as an amplitude or a correlator.

For a series G(t) = Σ c·exp(−iEt) it is S(ω) = Re ∫ w(t)·G(t)·exp(iωt) dt / 2π, where w is a Hann window that falls to
zero at the longest time. Each E gives a peak of area Re c. Where the series is known on one side of t = 0 alone, the
other side is taken to be G(−t) = G(t)*, which holds for real c.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_FEWEST_TIMES = 4
_POINTS_PER_RESOLUTION = 8
_FEWEST_POINTS, _MOST_POINTS = 200, 40_000
# The window's first side lobe is 2.7% of its peak, so a lower maximum may be no line at all.
_SIDE_LOBES = 0.04


class Peak(NamedTuple):
    """A line of a spectrum: its energy, and its area if it is a single line."""

    energy: float
    weight: float


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """A spectral density over one period of energies, with ħ = 1.

    Attributes:
        energies: Evenly spaced.
        density: At each energy.
        error: How far the series' own errors can move the density, at their confidence.
        resolution: The full width at half maximum of a single line, which is 2π over the longest time.
        bandwidth: 2π over the longest gap between times. A line outside this range appears shifted into it.
        peaks: The maxima that stand clear of the error and of the window's side lobes, strongest first.
    """

    energies: Array
    density: Array
    error: Array
    resolution: float
    bandwidth: float
    peaks: tuple[Peak, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the spectrum as JSON data."""
        arrays = {name: getattr(self, name).tolist() for name in ("energies", "density", "error")}
        peaks = [peak._asdict() for peak in self.peaks]
        return {"resolution": self.resolution, "bandwidth": self.bandwidth, "peaks": peaks, **arrays}

    def __repr__(self) -> str:
        return f"<Spectrum: {len(self.peaks)} peaks, resolution {self.resolution:.3g}>"


def spectrum(
    times: Array, values: NDArray[np.complex128], sampling: Array, bias: Array, *, centre: float = 0.0
) -> Spectrum | None:
    """Return the spectrum around the energy ``centre``, or None unless four or more times reach or surround zero.

    ``sampling`` and ``bias`` have a row for each time, with the errors of the real and of the imaginary part.

    >>> times = np.linspace(0, 20, 41)
    >>> found = spectrum(times, np.exp(1.5j * times), np.zeros((41, 2)), np.zeros((41, 2)))
    >>> [(round(energy, 2), round(weight, 2)) for energy, weight in found.peaks], round(found.resolution, 3)
    ([(-1.5, 1.0)], 0.314)
    """
    if len(times) < _FEWEST_TIMES or not times.min() <= 0 <= times.max():
        return None
    order = np.argsort(times)
    times, values, sampling, bias = times[order], values[order], sampling[order], bias[order]
    longest, gaps = float(np.abs(times).max()), np.diff(times)
    resolution, bandwidth = 2 * math.pi / longest, 2 * math.pi / float(gaps.max())
    weights = _covered(times) * np.cos(np.pi * times / (2 * longest)) ** 2 / (2 * math.pi)
    count = int(np.clip(_POINTS_PER_RESOLUTION * bandwidth / resolution, _FEWEST_POINTS, _MOST_POINTS))
    energies = centre + bandwidth * np.linspace(-0.5, 0.5, count + 1)
    density, error = np.empty((2, len(energies)))
    for row, energy in enumerate(energies):
        factors = weights * np.exp(1j * energy * times)
        sizes = np.abs(np.column_stack([factors.real, factors.imag]))
        density[row] = (factors @ values).real
        error[row] = np.linalg.norm(sizes * sampling) + (sizes * bias).sum()
    return Spectrum(energies, density, error, resolution, bandwidth, _peaks(energies, density, error, weights.sum()))


def _covered(times: Array) -> Array:
    """Return the trapezoid rule's weights, doubled over the stretch of time whose mirror image was not measured."""
    edges = np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])
    both_sides = min(-times[0], times[-1])
    return np.asarray(2 * np.diff(edges) - np.diff(edges.clip(-both_sides, both_sides)))


def _peaks(energies: Array, density: Array, error: Array, unit_height: float) -> tuple[Peak, ...]:
    """Find the clear maxima of |density|, each placed by a parabola through three points."""
    size, step = np.abs(density), energies[1] - energies[0]
    before, here, after = size[:-2], size[1:-1], size[2:]
    is_peak = (here > before) & (here >= after) & (here > error[1:-1] + _SIDE_LOBES * size.max())
    peaks = []
    for row in np.flatnonzero(is_peak):
        offset = (before[row] - after[row]) / (2 * (before[row] - 2 * here[row] + after[row]))
        height = math.copysign(here[row] - (before[row] - after[row]) * offset / 4, density[row + 1])
        peaks.append(Peak(float(energies[row + 1] + offset * step), float(height / unit_height)))
    return tuple(sorted(peaks, key=lambda peak: -abs(peak.weight)))
