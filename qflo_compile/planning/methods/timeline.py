"""Drawing rotations from coefficients that change with time.

In the Bernstein basis, each coefficient of a polynomial acts as a term of fixed sign whose times follow a beta
distribution. So a draw picks a stretch of time, a string, a basis polynomial and a time, and nothing is rejected.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.driven_sum import IDENTITY, DrivenSum
from qflo_compile.problem.strings import PauliStrings

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

NUMBERS_PER_DRAW = 4


@dataclass(frozen=True, eq=False)
class Timeline:
    """A time-dependent Hamiltonian, as stretches of time during each of which one family of strings acts.

    Stretches may overlap, and several may use the same family. During stretch s, member m of its family has the
    Bernstein coefficients ``stretch_masses[s] * member_masses[m]``, scaled so that they add up to its integral. One of
    the two tables has a single column: a family either shares one polynomial, or has one for each member.

    Attributes:
        starts: When each stretch begins, on any clock that rises along the evolution.
        widths: How long each stretch lasts on that clock.
        degrees: The degree of each stretch's polynomials. Further columns are zero.
        families: The family of each stretch.
        offsets: Family f is the members ``offsets[f]:offsets[f + 1]``.
        strings: The string of each member.
    """

    starts: Array
    widths: Array
    degrees: Indices
    families: Indices
    stretch_masses: Array
    offsets: Indices
    strings: PauliStrings
    member_masses: Array

    @classmethod
    def of(cls, drive: DrivenSum) -> Timeline:
        """Return the timeline of an evolution, in which the terms that share a profile are a family."""
        entries = np.flatnonzero(drive.terms != IDENTITY)
        entries = entries[np.argsort(drive.shapes[entries], kind="stable")]
        profiles = [profile.between(0.0, drive.time).separated for profile in drive.profiles]
        counts, most = [len(each.bernstein) for each in profiles], max(each.degree for each in profiles)
        # Backwards in time, each segment is entered at its far end, and every angle is reversed.
        sign = 1 if drive.time > 0 else -1
        masses = [np.pad(sign * each.masses[:, ::sign], ((0, 0), (0, most - each.degree))) for each in profiles]
        return cls(
            starts=np.concatenate([each.breaks[:-1] if sign > 0 else -each.breaks[1:] for each in profiles]),
            widths=np.concatenate([np.diff(each.breaks) for each in profiles]),
            degrees=np.repeat([each.degree for each in profiles], counts),
            families=np.repeat(np.arange(len(profiles)), counts),
            stretch_masses=np.concatenate(masses),
            offsets=drive.shapes[entries].searchsorted(np.arange(len(profiles) + 1)),
            strings=drive.strings.take(drive.terms[entries]),
            member_masses=drive.amplitudes[entries, None],
        )

    @cached_property
    def member_sizes(self) -> Array:
        return np.asarray(np.abs(self.member_masses).sum(axis=1))

    @cached_property
    def stretch_sizes(self) -> Array:
        return np.asarray(np.abs(self.stretch_masses).sum(axis=1))


class TimedSampler:
    """Draws members of a timeline at rates that are their absolute coefficients times a factor for each member."""

    def __init__(self, timeline: Timeline, factors: Array) -> None:
        self._timeline = timeline
        self._member_totals = np.append(0.0, np.cumsum(timeline.member_sizes * factors))
        owners = np.repeat(np.arange(len(timeline.offsets) - 1), np.diff(timeline.offsets))
        family_rates = np.bincount(owners, timeline.member_sizes * factors, len(timeline.offsets) - 1)
        totals = np.cumsum(timeline.stretch_sizes * family_rates[timeline.families])
        self._stretch_totals = totals / totals[-1]

    def draw(self, uniforms: Array) -> tuple[Array, Indices, Array]:
        """Turn each row of four numbers in [0, 1) into a time, a member and a sign."""
        timeline, totals = self._timeline, self._member_totals
        stretches = self._stretch_totals.searchsorted(uniforms[:, 0], side="right")
        families = timeline.families[stretches]
        firsts, lasts = timeline.offsets[families], timeline.offsets[families + 1]
        wanted = totals[firsts] + uniforms[:, 1] * (totals[lasts] - totals[firsts])
        members = np.minimum(totals.searchsorted(wanted, side="right"), lasts) - 1
        masses, shares = timeline.stretch_masses[stretches] * timeline.member_masses[members], uniforms[:, 3]
        if masses.shape[1] == 1:
            signs = np.sign(masses[:, 0])
        else:
            from scipy.special import betaincinv

            sums = np.cumsum(np.abs(masses), axis=1)
            basis = (sums[:, :-1] <= uniforms[:, 2:3] * sums[:, -1:]).sum(axis=1)
            signs = np.sign(masses[np.arange(len(basis)), basis])
            shares = betaincinv(basis + 1, timeline.degrees[stretches] - basis + 1, shares)
        return timeline.starts[stretches] + timeline.widths[stretches] * shares, members, signs
