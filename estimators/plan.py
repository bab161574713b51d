"""A plan: which circuits to run, how often, how to weigh them, and the precision that this gives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Allocation:
    """What one node spends on one measurement setting: ``circuits`` programs, each run for ``shots`` shots."""

    circuits: int
    shots: int


@dataclass(frozen=True)
class Node:
    """One depth of the schedule, with an allocation for each measurement setting."""

    steps: int
    weight: float
    allocations: tuple[Allocation, ...]

    @property
    def circuits(self) -> int:
        """The number of programs, over all settings."""
        return sum(allocation.circuits for allocation in self.allocations)

    @property
    def shots(self) -> int:
        """Shots per circuit; the most of any setting, where they differ."""
        return max(allocation.shots for allocation in self.allocations)

    @property
    def total_shots(self) -> int:
        return sum(allocation.circuits * allocation.shots for allocation in self.allocations)


@dataclass(frozen=True)
class Plan:
    """The estimate Σ weight·mean over nodes is within ``epsilon`` of the true value with probability 1 − ``delta``.

    Attributes:
        method: The name of the simulation method.
        schedule: How the nodes were chosen: certified, calibrated, paper or manual.
        basis: Whether the errors below are proved ("bounded") or measured on this problem ("calibrated").
        randomised: Whether the circuits of one node and setting differ from each other.
        epsilon: The precision; at least ``bias_bound + sampling_error + synthesis_error``.
        delta: The probability with which the precision may be missed.
        bias_bound: The error left after infinitely many shots, any coefficient cut-off included.
        sampling_error: The error from finitely many circuits and shots, at confidence 1 − ``delta``.
        nodes: Deepest first.
        synthesis_error: The part of ``epsilon`` set aside for Clifford+T synthesis of the rotations.
        synthesis: The name of the T-count model that ``synthesis_error`` was set aside for, if any.
        notes: What the user should know about this plan.
    """

    method: str
    schedule: str
    basis: Literal["bounded", "calibrated"]
    randomised: bool
    epsilon: float
    delta: float
    bias_bound: float
    sampling_error: float
    nodes: tuple[Node, ...]
    synthesis_error: float = 0.0
    synthesis: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def amplification(self) -> float:
        """‖b‖₁: the factor by which extrapolation amplifies noise."""
        return math.fsum(abs(node.weight) for node in self.nodes)

    @property
    def max_steps(self) -> int:
        return max(node.steps for node in self.nodes)

    @property
    def circuits(self) -> int:
        return sum(node.circuits for node in self.nodes)

    @property
    def total_shots(self) -> int:
        return sum(node.total_shots for node in self.nodes)

    def to_dict(self) -> dict[str, Any]:
        """Give the plan as JSON data."""
        return {
            "method": self.method,
            "schedule": self.schedule,
            "basis": self.basis,
            "randomised": self.randomised,
            "epsilon": self.epsilon,
            "delta": self.delta,
            "bias_bound": self.bias_bound,
            "sampling_error": self.sampling_error,
            "synthesis_error": self.synthesis_error,
            "synthesis": self.synthesis,
            "amplification": self.amplification,
            "nodes": [
                {
                    "steps": node.steps,
                    "weight": node.weight,
                    "circuits": node.circuits,
                    "shots": node.shots,
                    "allocations": [{"circuits": each.circuits, "shots": each.shots} for each in node.allocations],
                }
                for node in self.nodes
            ],
            "notes": list(self.notes),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Plan:
        """Rebuild a plan from :meth:`to_dict`."""
        nodes = tuple(
            Node(node["steps"], node["weight"], tuple(Allocation(**each) for each in node["allocations"]))
            for node in data["nodes"]
        )
        stored = {key: value for key, value in data.items() if key != "amplification"}
        return cls(**{**stored, "nodes": nodes, "notes": tuple(data["notes"])})
