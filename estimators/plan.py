"""A plan: which circuits to run, how often, how to weigh them, and the precision that this gives."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from estimators.errors import InputError

_COLUMNS = ("steps", "weight", "circuits", "shots each")


@dataclass(frozen=True)
class Allocation:
    """What one node spends on one measurement setting: ``circuits`` programs, each run for ``shots`` shots."""

    circuits: int
    shots: int

    def __post_init__(self) -> None:
        _require_count("circuits", self.circuits)
        _require_count("shots", self.shots)


@dataclass(frozen=True)
class Node:
    """One depth of the schedule, with an allocation for each measurement setting."""

    steps: int
    weight: float
    allocations: tuple[Allocation, ...]

    def __post_init__(self) -> None:
        _require_count("steps", self.steps)
        _require(math.isfinite(self.weight), "a node's weight must be finite", self.weight)
        _require(bool(self.allocations), "a node needs an allocation for each setting", self.allocations)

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
        max_two_qubit_gates: The budget for one circuit, if any. It was judged from a sample, so reports check it.
        problem_digest: Tells the problem that these promises hold for.
        target: The target of the compiler that the plan was made with, if any. It is not stored.

    >>> nodes = Node(200, 2.0, (Allocation(80, 10),)), Node(100, -1.0, (Allocation(40, 10),))
    >>> print(Plan("qflo", "manual", "bounded", True, 0.5, 0.05, 0.1, 0.4, nodes))
    qflo, manual schedule: within 0.5 with probability 0.95 (bounded)
    bias 0.1, sampling 0.4, amplification 3; 120 circuits, 1,200 shots
    steps  weight  circuits  shots each
      200      +2        80          10
      100      -1        40          10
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
    max_two_qubit_gates: int | None = field(default=None, compare=False)
    problem_digest: str = field(default="", compare=False)
    target: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        steps, settings = [node.steps for node in self.nodes], {len(node.allocations) for node in self.nodes}
        is_ordered = bool(steps) and all(deeper > shallower for deeper, shallower in pairwise(steps))
        _require(is_ordered, "a plan needs nodes of distinct steps, deepest first", steps)
        _require(len(settings) == 1, "a plan's nodes must have the same number of settings", sorted(settings))
        total = math.fsum(node.weight for node in self.nodes)
        _require(abs(total - 1) <= 1e-9 * self.amplification, "a plan's weights must sum to 1", total)
        _require(self.basis in ("bounded", "calibrated"), "a plan's basis is bounded or calibrated", self.basis)
        _require(0 < self.delta < 1, "a plan's delta must be strictly between 0 and 1", self.delta)
        errors = (self.bias_bound, self.sampling_error, self.synthesis_error)
        is_kept = min(errors) >= 0 and errors[0] + errors[1] + errors[2] <= self.epsilon < math.inf
        rule = f"a plan's bias, sampling and synthesis errors must be 0 or more and fit a finite epsilon={self.epsilon}"
        _require(is_kept, rule, errors)

    @property
    def amplification(self) -> float:
        """‖b‖₁: the factor by which extrapolation amplifies noise."""
        return math.fsum(abs(node.weight) for node in self.nodes)

    @property
    def bias_share(self) -> float:
        """The part of ``epsilon`` that bias takes."""
        return self.bias_bound / self.epsilon if self.epsilon else 0.0

    @property
    def max_steps(self) -> int:
        return max(node.steps for node in self.nodes)

    @property
    def circuits(self) -> int:
        return sum(node.circuits for node in self.nodes)

    @property
    def total_shots(self) -> int:
        return sum(node.total_shots for node in self.nodes)

    @property
    def work(self) -> int:
        """The steps run in all, counting every shot."""
        return sum(node.steps * node.total_shots for node in self.nodes)

    def __str__(self) -> str:
        rows = [_COLUMNS, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ("  ".join(map(str.rjust, row, widths)) for row in rows)
        return "\n".join((*self._summary(), *table, *self.notes))

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: tuple[str, ...]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        rows = "".join(f"<tr>{tagged('td', row)}</tr>" for row in self._rows())
        table = f"<table><tr>{tagged('th', _COLUMNS)}</tr>{rows}</table>"
        return f"<div>{tagged('p', self._summary())}{table}{tagged('p', self.notes)}</div>"

    def _summary(self) -> tuple[str, str]:
        synthesis = f", synthesis {self.synthesis_error:.3g} ({self.synthesis})" if self.synthesis else ""
        return (
            f"{self.method}, {self.schedule} schedule: within {self.epsilon:.4g} with probability "
            f"{1 - self.delta:.12g} ({self.basis})",
            f"bias {self.bias_bound:.3g}, sampling {self.sampling_error:.3g}{synthesis}, "
            f"amplification {self.amplification:.3g}; {self.circuits:,} circuits, {self.total_shots:,} shots",
        )

    def _rows(self) -> list[tuple[str, ...]]:
        return [(f"{n.steps:,}", f"{n.weight:+.6g}", f"{n.circuits:,}", f"{n.shots:,}") for n in self.nodes]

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
            "max_two_qubit_gates": self.max_two_qubit_gates,
            "problem_digest": self.problem_digest,
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Plan:
        """Rebuild a plan from :meth:`to_dict`."""
        try:
            nodes = tuple(
                Node(node["steps"], node["weight"], tuple(Allocation(**each) for each in node["allocations"]))
                for node in data["nodes"]
            )
            stored = {key: value for key, value in data.items() if key != "amplification"}
            return cls(**{**stored, "nodes": nodes, "notes": tuple(map(str, data["notes"]))})
        except (KeyError, TypeError, OverflowError) as error:
            raise InputError(f"a stored plan has a missing or malformed field ({error}); plan it again") from error


def _require(holds: bool, rule: str, value: object) -> None:
    if not holds:
        raise InputError(f"{rule}, got {value!r}")


def _require_count(name: str, value: int) -> None:
    if type(value) is not int or value < 1:
        raise InputError(f"{name} must be an int of at least 1, got {value!r}")
