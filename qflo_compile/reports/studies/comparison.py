"""The result of comparing methods: a row for each, and the winners."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from estimators.resources import Basis
from qflo_compile.base.display import Displayable

_TRIALS_PER_DECADE = 20


@dataclass(frozen=True)
class DepthAtPrecision:
    """The deepest circuit at one precision."""

    epsilon: float
    steps: int
    depth: int


@dataclass(frozen=True)
class MethodCost:
    """What one method needs. A figure that is not known is None, and ``notes`` then says why.

    Attributes:
        scaling: The asymptotic depth.
        basis: Whether the errors are proved ("bounded") or measured on this problem ("calibrated").
        compiled: Always true: every method is costed on compiled circuits.
        counts_basis: How the gates were counted.
        nodes: The number of depths that are combined.
        steps: Of the deepest circuit, as are the next five.
        rotations: Pauli rotations, before any are merged or pruned.
        programs: Over the whole plan, as is the rest.
        total_gates: Summed over all shots, as are the other totals.
        price: In US dollars.
        fits: Whether the programs are within the target's limits.
        true_error: The estimate after infinitely many shots, less the exact value.
        curve: The deepest circuit at other precisions, from the coarsest.
    """

    method: str
    scaling: str
    basis: Literal["bounded", "calibrated"] | None = None
    compiled: bool = True
    counts_basis: Basis | None = None
    nodes: int | None = None
    steps: int | None = None
    rotations: int | None = None
    depth: int | None = None
    two_qubit_depth: int | None = None
    two_qubit_gates: int | None = None
    t_gates: int | None = None
    programs: int | None = None
    shots: int | None = None
    total_gates: int | None = None
    total_two_qubit_gates: int | None = None
    total_t_gates: int | None = None
    price: float | None = None
    fits: bool | None = None
    amplification: float | None = None
    bias_bound: float | None = None
    true_error: float | None = None
    notes: tuple[str, ...] = ()
    curve: tuple[DepthAtPrecision, ...] = ()

    def depth_at(self, epsilon: float) -> float | None:
        """Interpolate the curve between logarithms; None beyond its ends."""
        for coarse, fine in itertools.pairwise(self.curve):
            if fine.epsilon <= epsilon <= coarse.epsilon:
                part = math.log(coarse.epsilon / epsilon) / math.log(coarse.epsilon / fine.epsilon)
                return float(fine.depth * ((coarse.depth or 1) / (fine.depth or 1)) ** (1 - part))
        return None


@dataclass(frozen=True)
class Lead:
    """A range of precisions in which one method is the shallowest. Where two ranges meet, their curves cross."""

    method: str
    coarsest: float
    finest: float


@dataclass(frozen=True, repr=False)
class Comparison(Displayable):
    """Every method on one problem, at one precision, through one compiler. Build one with ``compare``.

    Attributes:
        problem: The problem's size: qubits, terms, lambda and time.
        synthesis: The model behind the T counts.
        price_source: Where the target's price list comes from; None if it has none.
        question: The observable, the time and the initial state, in a few words.
    """

    problem: dict[str, float]
    epsilon: float
    delta: float
    schedule: str
    target: str
    synthesis: str
    price_source: str | None
    rows: tuple[MethodCost, ...]
    question: str = ""

    @property
    def ranked(self) -> tuple[MethodCost, ...]:
        """The rows that may win: calibrated ones only if calibration was asked for.

        A bound only overstates, so a bounded row that beats calibrated ones does so fairly. The reverse is not so.
        """
        allowed = ("bounded", "calibrated") if self.schedule == "calibrated" else ("bounded",)
        return tuple(row for row in self.rows if row.basis in allowed)

    @property
    def cost(self) -> Literal["price", "total_gates"]:
        """The figure that total cost means: the price where the target has one, else the gates over all shots."""
        return "total_gates" if self.price_source is None else "price"

    @property
    def shallowest(self) -> tuple[MethodCost, ...]:
        """The winner by the deepest circuit's depth, and any that tie with it."""
        return _least(self.ranked, lambda row: row.depth)

    @property
    def cheapest(self) -> tuple[MethodCost, ...]:
        """The winner by total cost, and any that tie with it."""
        return _least(self.ranked, lambda row: getattr(row, self.cost))

    @property
    def leads(self) -> tuple[Lead, ...]:
        """Which ranked method is the shallowest at which precisions, from coarse to fine."""
        runs = (list(run) for _, run in itertools.groupby(self._leaders(), key=lambda pair: pair[1]))
        return tuple(Lead(run[0][1], run[0][0], run[-1][0]) for run in runs)

    def row(self, method: str) -> MethodCost:
        """Return one method's row."""
        return {row.method: row for row in self.rows}[method]

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as JSON data."""
        return {
            **asdict(self),
            "rows": [
                {**asdict(row), "notes": list(row.notes), "curve": list(map(asdict, row.curve))} for row in self.rows
            ],
            "ranked": [row.method for row in self.ranked],
            "cost": self.cost,
            "winners": {
                "depth": [row.method for row in self.shallowest],
                "cost": [row.method for row in self.cheapest],
            },
            "leads": list(map(asdict, self.leads)),
        }

    def __repr__(self) -> str:
        return (
            f"<Comparison at ε={self.epsilon:g}: shallowest {self.shallowest[0].method}, "
            f"cheapest {self.cheapest[0].method}>"
        )

    def _leaders(self) -> Iterator[tuple[float, str]]:
        """Name the shallowest method at close precisions, from the coarsest. In a tie the leader stays."""
        epsilons = [point.epsilon for row in self.ranked for point in row.curve]
        count = math.ceil(_TRIALS_PER_DECADE * math.log10(max(epsilons) / min(epsilons))) + 1
        leader = None
        for epsilon in sorted({*np.geomspace(max(epsilons), min(epsilons), count).tolist(), *epsilons}, reverse=True):
            depths = {row.method: depth for row in self.ranked if (depth := row.depth_at(epsilon)) is not None}
            ended = [row.curve[-1].depth for row in self.ranked if row.curve[-1].epsilon > epsilon]
            if not depths or (leader and leader not in depths) or min(ended, default=math.inf) < min(depths.values()):
                return  # A curve that has ended could be the lowest from here on.
            if not leader or min(depths.values()) < depths[leader]:
                leader = min(depths, key=depths.__getitem__)
            yield epsilon, leader


def _least(rows: tuple[MethodCost, ...], figure: Callable[[MethodCost], Any]) -> tuple[MethodCost, ...]:
    least = min(map(figure, rows))
    return tuple(row for row in rows if figure(row) == least)
