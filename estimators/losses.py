"""Whether programs went missing because of their length, which would bias an estimate made from the rest."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FALSE_ALARM = 1e-4
"""A bound on the probability that losses by chance are taken for losses by length."""

_TILTS = np.geomspace(1e-3, 30, 40)[:, None]


@dataclass(frozen=True, eq=False)
class Cohort:
    """Programs that were drawn alike: their node, which of them are missing, and their lengths by several measures."""

    node: int
    missing: NDArray[np.bool_]
    lengths: Mapping[str, NDArray[np.int64]]


@dataclass(frozen=True)
class LengthBias:
    """The missing programs are the longer ones, or else the shorter, by ``measure``; ``chance`` bounds the p-value."""

    measure: str
    longer: bool
    chance: float


def length_bias(cohorts: Sequence[Cohort]) -> LengthBias | None:
    """Test whether, within cohorts, the missing programs are a random choice; None if they may be.

    Each test counts the missing among the longest, or the shortest, programs of each cohort: as many as are missing, or
    half of all. By chance that count is a sum of hypergeometric variables, whose tail Chernoff's inequality bounds.
    There are tests for each measure, on each node and on all together, and Bonferroni's correction covers them all.

    >>> lengths = {"gates": np.arange(100)}
    >>> length_bias([Cohort(0, np.arange(100) >= 90, lengths)]).longer
    True
    >>> length_bias([Cohort(0, np.arange(100) % 10 == 9, lengths)]) is None
    True
    """
    exponents: defaultdict[tuple[int | None, str, bool, int], NDArray[np.float64]]
    exponents = defaultdict(lambda: np.zeros(len(_TILTS)))
    cohorts = [cohort for cohort in cohorts if cohort.missing.any() and not cohort.missing.all()]
    several = len({cohort.node for cohort in cohorts}) > 1
    for cohort in cohorts:
        for test, extreme in _extremes(cohort):
            exponent = _chernoff_exponent(cohort.missing, extreme)
            for node in (cohort.node, None) if several else (None,):
                exponents[node, *test] += exponent
    if not exponents:
        return None
    (_, measure, longer, _), exponent = min(exponents.items(), key=lambda item: item[1].min())
    chance = len(exponents) * math.exp(exponent.min())
    return LengthBias(measure, longer, chance) if chance < FALSE_ALARM else None


def _extremes(cohort: Cohort) -> Iterator[tuple[tuple[str, bool, int], NDArray[np.bool_]]]:
    """Mark the programs at either end, cutting between unequal lengths as near as possible to each wanted number."""
    wanted = (int(cohort.missing.sum()), len(cohort.missing) / 2)
    for measure, lengths in cohort.lengths.items():
        for longer, ordered in ((True, -lengths), (False, lengths)):
            values, counts = np.unique(ordered, return_counts=True)
            sizes = np.cumsum(counts)[:-1]
            for cut, size in enumerate(wanted if len(sizes) else ()):
                yield (measure, longer, cut), ordered <= values[np.argmin(np.abs(np.log(sizes / size)))]


def _chernoff_exponent(missing: NDArray[np.bool_], extreme: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return ln E[exp(t·(X − x))] for each tilt t: x of the missing are extreme, and X would be by chance."""
    from scipy.special import gammaln

    total, lost, marked = len(missing), int(missing.sum()), int(extreme.sum())
    counts = np.arange(max(0, lost + marked - total), min(lost, marked) + 1)
    table = (counts, lost - counts, marked - counts, total - lost - marked + counts)
    logs = -sum(gammaln(cell + 1) for cell in table)
    tilted = logs + _TILTS * (counts - int((missing & extreme).sum()))
    return np.asarray(np.logaddexp.reduce(tilted, axis=1) - np.logaddexp.reduce(logs))
