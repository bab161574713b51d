"""Depth and gate totals, per node and over a whole schedule.

A program's *counts* map a key (``depth``, ``gates``, ``two_qubit_gates``, ``gate:cz`` and so on) to a number.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal

from estimators.plan import Node

Basis = Literal["counted", "sampled", "scaled"]
"""Every program was counted; some were compiled whole; or the start of some was compiled and scaled up."""

_KIND = "gate:"
_DEPTHS = ("depth", "two_qubit_depth", "rotation_depth")


@dataclass(frozen=True)
class NodeResources:
    """The counts of one node's programs.

    Attributes:
        shots: Over all of the node's programs.
        mean: Per program.
        error: The standard error of ``mean``; zero when counted.
        maximum: Of any one program; when not counted, the expected maximum.
        totals: Summed over programs, once each.
        shot_totals: Summed over programs, once per shot.
    """

    steps: int
    programs: int
    shots: int
    basis: Basis
    mean: Mapping[str, float]
    error: Mapping[str, float]
    maximum: Mapping[str, int]
    totals: Mapping[str, int]
    shot_totals: Mapping[str, int]

    @classmethod
    def from_count(
        cls, steps: int, programs: Iterable[tuple[Mapping[str, int], int]], earlier: NodeResources | None = None
    ) -> NodeResources:
        """Add up every program's (counts, shots), in constant memory, on top of any ``earlier`` count.

        >>> node = NodeResources.from_count(5, [({"gates": 4}, 10), ({"gates": 8}, 1)])
        >>> node.mean, node.maximum, node.totals, node.shot_totals
        ({'gates': 6.0}, {'gates': 8}, {'gates': 12}, {'gates': 48})
        """
        maximum, totals, shot_totals = (
            map(dict, (earlier.maximum, earlier.totals, earlier.shot_totals)) if earlier else ({}, {}, {})
        )
        number, all_shots = (earlier.programs, earlier.shots) if earlier else (0, 0)
        for counts, shots in programs:
            number += 1
            all_shots += shots
            for key, count in counts.items():
                maximum[key] = max(maximum.get(key, 0), count)
                totals[key] = totals.get(key, 0) + count
                shot_totals[key] = shot_totals.get(key, 0) + count * shots
        mean = {key: total / number for key, total in totals.items()}
        return cls(steps, number, all_shots, "counted", mean, dict.fromkeys(mean, 0.0), maximum, totals, shot_totals)

    @classmethod
    def from_sample(
        cls,
        node: Node,
        basis: Basis,
        *,
        mean: Mapping[str, float],
        error: Mapping[str, float],
        maximum: Mapping[str, int],
    ) -> NodeResources:
        """Multiply sampled means up to a whole node, in exact integers."""
        totals = {key: round(Fraction(value) * node.circuits) for key, value in mean.items()}
        shot_totals = {key: round(Fraction(value) * node.total_shots) for key, value in mean.items()}
        return cls(node.steps, node.circuits, node.total_shots, basis, mean, error, maximum, totals, shot_totals)

    def to_dict(self) -> dict[str, Any]:
        """Return the node as JSON data."""
        return {
            "steps": self.steps,
            "programs": self.programs,
            "shots": self.shots,
            "basis": self.basis,
            "mean": _nested(self.mean),
            "standard_error": _nested(self.error),
            "max": _nested(self.maximum),
            "totals": _nested(_additive(self.totals)),
            "shot_weighted": _nested(_additive(self.shot_totals)),
        }


@dataclass(frozen=True)
class Resources:
    """The counts of a whole schedule, deepest node first."""

    nodes: tuple[NodeResources, ...]

    @classmethod
    def from_count(cls, steps: Sequence[int], programs: Iterable[tuple[int, Mapping[str, int], int]]) -> Resources:
        """Add up every program's (node, counts, shots). A node's programs need not come all together."""
        nodes: dict[int, NodeResources] = {}
        for node, rows in groupby(programs, key=itemgetter(0)):
            nodes[node] = NodeResources.from_count(steps[node], (row[1:] for row in rows), nodes.get(node))
        return cls(tuple(nodes.values()))

    @property
    def basis(self) -> Basis:
        """The least direct basis of any node."""
        order: tuple[Basis, ...] = ("scaled", "sampled", "counted")
        return min((node.basis for node in self.nodes), key=order.index)

    @property
    def programs(self) -> int:
        return sum(node.programs for node in self.nodes)

    @property
    def shots(self) -> int:
        return sum(node.shots for node in self.nodes)

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.nodes[0].mean)

    def mean(self, key: str) -> float:
        """Average a count over programs."""
        return self.total(key) / self.programs

    def maximum(self, key: str) -> int:
        """Return the largest count of any program."""
        return max(node.maximum[key] for node in self.nodes)

    def total(self, key: str) -> int:
        """Sum a count over programs, once each."""
        return sum(node.totals[key] for node in self.nodes)

    def shot_total(self, key: str) -> int:
        """Sum a count over programs, once per shot: what the hardware executes."""
        return sum(node.shot_totals[key] for node in self.nodes)

    def total_error(self, key: str) -> float:
        """Return the standard error of :meth:`total`. Scaled nodes share one sample, so errors add in full."""
        return math.fsum(node.error[key] * node.programs for node in self.nodes)

    def to_dict(self) -> dict[str, Any]:
        """Return the resources as JSON data. A bare count, such as ``gates``, is summed over programs, once each."""
        summed = _additive(dict.fromkeys(self.keys))
        return {
            "basis": self.basis,
            "programs": self.programs,
            "shots": self.shots,
            **{f"max_{key}": self.maximum(key) for key in self.keys if not key.startswith(_KIND)},
            **_nested({key: self.total(key) for key in summed}),
            "standard_error": _nested({key: self.total_error(key) for key in summed}),
            "shot_weighted": _nested({key: self.shot_total(key) for key in summed if key != "bytes"}),
            "mean": _nested({key: self.mean(key) for key in self.keys}),
            "max": _nested({key: self.maximum(key) for key in self.keys}),
            "nodes": [node.to_dict() for node in self.nodes],
        }


def _additive(counts: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in counts.items() if key not in _DEPTHS}


def _nested(counts: Mapping[str, Any]) -> dict[str, Any]:
    kinds = {key.removeprefix(_KIND): value for key, value in counts.items() if key.startswith(_KIND)}
    return {**{key: value for key, value in counts.items() if not key.startswith(_KIND)}, "gates_by_kind": kinds}
