"""A plan: which circuits to run, how often, how to weigh them, and the precision that this gives."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from itertools import pairwise
from typing import Any, Literal

from estimators.errors import InputError
from estimators.shift import Shift
from estimators.transforms import Record, kept_qubits

ErrorBasis = Literal["bounded", "calibrated"]
AngleScheme = Literal["equal", "cost"]
Draws = Literal["poisson", "fixed"]

_COLUMNS = ("steps", "weight", "circuits", "shots each")
_NODE_KEYS = ("steps", "max_steps", "label", "weight", "circuits", "shots", "allocations", "twin_of")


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
    """One kind of trajectory, and the weight of its mean in the estimate.

    Attributes:
        steps: Of one trajectory; where that varies, the mean, rounded to at least 1.
        allocations: One for each measurement setting.
        recipe: What else the method needs to draw the trajectories, as JSON data. Nothing but the method reads it.
        cap: The most steps that a trajectory can have, if that is not ``steps``.
        label: The method's words for what sets this node apart, if its steps do not say it.
    """

    steps: int
    weight: float = 1.0
    allocations: tuple[Allocation, ...] = ()
    recipe: Mapping[str, Any] = field(default_factory=dict, hash=False)
    cap: int | None = None
    label: str = ""

    def __post_init__(self) -> None:
        _require_count("steps", self.steps)
        _require(math.isfinite(self.weight), "a node's weight must be finite", self.weight)
        _require_count("a node's most steps", self.longest)
        _require(self.longest >= self.steps, f"a node of {self.steps} steps cannot be capped below that", self.cap)

    @property
    def longest(self) -> int:
        """The most steps that a trajectory can have."""
        return self.steps if self.cap is None else self.cap

    @property
    def name(self) -> str:
        """The node in a few words."""
        return self.label or f"{self.steps:,} steps"

    @cached_property
    def circuits(self) -> int:
        """The number of programs, over all settings."""
        return sum(allocation.circuits for allocation in self.allocations)

    @cached_property
    def shots(self) -> int:
        """Shots per circuit; the most of any setting, where they differ."""
        return max(allocation.shots for allocation in self.allocations)

    @cached_property
    def total_shots(self) -> int:
        return sum(allocation.circuits * allocation.shots for allocation in self.allocations)

    def to_dict(self, *, twin_of: int | None = None) -> dict[str, Any]:
        """Return the node as JSON data, with its recipe among the other keys."""
        return {
            "steps": self.steps,
            **({} if self.cap is None else {"max_steps": self.cap}),
            **({"label": self.label} if self.label else {}),
            **({} if twin_of is None else {"twin_of": twin_of}),
            **self.recipe,
            "weight": self.weight,
            "circuits": self.circuits,
            "shots": self.shots,
            "allocations": [{"circuits": each.circuits, "shots": each.shots} for each in self.allocations],
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Node:
        """Rebuild a node from :meth:`to_dict`."""
        allocations = tuple(Allocation(**each) for each in data["allocations"])
        recipe = {key: value for key, value in data.items() if key not in _NODE_KEYS}
        return cls(data["steps"], data["weight"], allocations, recipe, data.get("max_steps"), data.get("label", ""))


@dataclass(frozen=True)
class Plan:
    """The estimate Σ weight·mean over nodes is within ``epsilon`` of the true value with probability 1 − ``delta``.

    The weights need not add up to 1, so the observable's constant is left out of the means and added afterwards.

    Attributes:
        method: The name of the simulation method.
        schedule: How the nodes were chosen: certified, calibrated, paper or manual.
        basis: Whether the errors below are proved ("bounded") or measured on this problem ("calibrated").
        randomised: Whether the circuits of one node and setting differ from each other.
        epsilon: The precision; at least ``bias_bound + sampling_error + synthesis_error``.
        delta: The probability with which the precision may be missed.
        bias_bound: The error left after infinitely many shots, which includes that of every transform.
        sampling_error: The error from finitely many circuits and shots, at confidence 1 − ``delta``.
        weighted_nodes: The nodes whose weighted sum is the estimate, deepest first.
        synthesis_error: The part of ``epsilon`` set aside for Clifford+T synthesis of the rotations.
        synthesis: The name of the T-count model that ``synthesis_error`` was set aside for, if any.
        notes: What the user should know about this plan.
        draws: Whether a trajectory's length is a Poisson number, or fixed.
        angles: Whether terms are drawn with equal angles, or with angles that grow with their cost in gates.
        shift: How the Hamiltonian that is drawn from differs from the problem's, or why it does not.
        twins: The noise-estimation circuits, if any: an allocation for each weighted node and measurement setting.
        transforms: The records of the transforms that come before the shift, such as the light cone.
        one_norm: λ of the Hamiltonian that is drawn from.
        objective: What the plan was made to minimise.
        fixed_shots: The shots of each circuit, if the user chose them.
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
    basis: ErrorBasis
    randomised: bool
    epsilon: float
    delta: float
    bias_bound: float
    sampling_error: float
    weighted_nodes: tuple[Node, ...]
    synthesis_error: float = 0.0
    synthesis: str | None = None
    notes: tuple[str, ...] = ()
    draws: Draws = "fixed"
    angles: AngleScheme = "equal"
    shift: Shift = field(default_factory=Shift)
    twins: tuple[tuple[Allocation, ...], ...] = ()
    transforms: tuple[Record, ...] = ()
    one_norm: float = field(default=0.0, compare=False)
    objective: str = field(default="depth", compare=False)
    fixed_shots: int | None = field(default=None, compare=False)
    max_two_qubit_gates: int | None = field(default=None, compare=False)
    problem_digest: str = field(default="", compare=False)
    target: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        is_paired = len(self.twins) in (0, len(self.weighted_nodes))
        _require(is_paired, "a plan with twins needs them for each of its nodes", len(self.twins))
        steps, settings = [node.steps for node in self.weighted_nodes], {len(node.allocations) for node in self.nodes}
        is_ordered = bool(steps) and all(deeper >= shallower for deeper, shallower in pairwise(steps))
        _require(is_ordered, "a plan needs nodes, deepest first", steps)
        is_even = len(settings) == 1 and 0 not in settings
        _require(is_even, "a plan's nodes must have the same number of settings, at least 1", sorted(settings))
        _require(self.draws in ("poisson", "fixed"), "a plan's draws are poisson or fixed", self.draws)
        _require(self.basis in ("bounded", "calibrated"), "a plan's basis is bounded or calibrated", self.basis)
        _require(0 < self.delta < 1, "a plan's delta must be strictly between 0 and 1", self.delta)
        errors = (self.bias_bound, self.sampling_error, self.synthesis_error)
        is_kept = min(errors) >= 0 and errors[0] + errors[1] + errors[2] <= self.epsilon < math.inf
        rule = f"a plan's bias, sampling and synthesis errors must be 0 or more and fit a finite epsilon={self.epsilon}"
        _require(is_kept, rule, errors)

    @property
    def parts(self) -> tuple[Plan, ...]:
        """The plan itself. The plan of a curve has one for each of its parts."""
        return (self,)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """Every set of programs to run: the weighted nodes, and then their noise-estimation circuits at weight 0."""
        twins = (
            replace(node, weight=0.0, allocations=allocations, label=f"twins of {node.name}")
            for node, allocations in zip(self.weighted_nodes, self.twins, strict=False)
        )
        return (*self.weighted_nodes, *twins)

    @property
    def chain(self) -> tuple[Record | Shift, ...]:
        """The records of all transforms that lead to the problem which is drawn from, in order."""
        return (*self.transforms, self.shift) if self.shift.parts else self.transforms

    @cached_property
    def qubits(self) -> tuple[int, ...] | None:
        """For each qubit of the problem that is drawn from, its number in the user's problem. None if all are kept."""
        return kept_qubits(self.transforms)

    def knows_bias(self, norm: float) -> bool:
        """Return False for steps chosen by hand whose bound on the bias says nothing of an observable of this norm."""
        return self.schedule != "manual" or self.bias_bound < norm

    def owner(self, position: int) -> int:
        """Return the position of the weighted node whose trajectories a member of :attr:`nodes` runs."""
        return position % len(self.weighted_nodes)

    def twin_of(self, position: int) -> int | None:
        """Return the position of the node whose noise a member of :attr:`nodes` measures, if any."""
        return None if position < len(self.weighted_nodes) else self.owner(position)

    @property
    def amplification(self) -> float:
        """The one-norm of the weights: the factor by which they amplify noise."""
        return math.fsum(abs(node.weight) for node in self.weighted_nodes)

    @property
    def bias_share(self) -> float:
        """The part of ``epsilon`` that bias takes."""
        return self.bias_bound / self.epsilon if self.epsilon else 0.0

    @property
    def max_steps(self) -> int:
        """The most steps that any circuit can have."""
        return max(node.longest for node in self.nodes)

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
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ("  ".join(map(str.rjust, row, widths)) for row in rows)
        return "\n".join((*self._summary(), *table, *self.notes))

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: tuple[str, ...]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        headings, *body = self._table()
        rows = "".join(f"<tr>{tagged('td', row)}</tr>" for row in body)
        table = f"<table><tr>{tagged('th', headings)}</tr>{rows}</table>"
        return f"<div>{tagged('p', self._summary())}{table}{tagged('p', self.notes)}</div>"

    def _summary(self) -> tuple[str, ...]:
        synthesis = f", synthesis {self.synthesis_error:.3g} ({self.synthesis})" if self.synthesis else ""
        return (
            f"{self.method}, {self.schedule} schedule: within {self.epsilon:.4g} with probability "
            f"{1 - self.delta:.12g} ({self.basis})",
            f"bias {self.bias_bound:.3g}, sampling {self.sampling_error:.3g}{synthesis}, "
            f"amplification {self.amplification:.3g}; {self.circuits:,} circuits, {self.total_shots:,} shots",
            *(f"{record.name.replace('_', ' ')}: {record.note}" for record in self.chain),
        )

    def _table(self) -> list[tuple[str, ...]]:
        rows = [
            _COLUMNS,
            *((f"{n.steps:,}", f"{n.weight:+.6g}", f"{n.circuits:,}", f"{n.shots:,}") for n in self.nodes),
        ]
        if not any(node.label for node in self.nodes):
            return list(rows)
        labels = [("node", "at most"), *((node.label, f"{node.longest:,}") for node in self.nodes)]
        return [(label, steps, most, *rest) for (label, most), (steps, *rest) in zip(labels, rows, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as JSON data.

        Returns:
            What a bundle stores of it, with a record for each of the ``nodes``.

        >>> from qflo_compile import make_plan, read_problem
        >>> plan = make_plan(read_problem("heisenberg:2", time=0.1, observable="Z0"), steps=[8, 4], circuits=3, shots=9)
        >>> [node["steps"] for node in plan.to_dict()["nodes"]]
        [8, 4]
        """
        return {
            "method": self.method,
            "schedule": self.schedule,
            "draws": self.draws,
            "angles": self.angles,
            "lambda": self.one_norm,
            "basis": self.basis,
            "randomised": self.randomised,
            "epsilon": self.epsilon,
            "delta": self.delta,
            "bias_bound": self.bias_bound,
            "sampling_error": self.sampling_error,
            "synthesis_error": self.synthesis_error,
            "synthesis": self.synthesis,
            "amplification": self.amplification,
            "nodes": [node.to_dict(twin_of=self.twin_of(position)) for position, node in enumerate(self.nodes)],
            "notes": list(self.notes),
            "objective": self.objective,
            "fixed_shots": self.fixed_shots,
            "max_two_qubit_gates": self.max_two_qubit_gates,
            "problem_digest": self.problem_digest,
            "shift": self.shift.to_dict(),
            **({"transforms": [record.to_dict() for record in self.transforms]} if self.transforms else {}),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Plan:
        """Rebuild a plan from :meth:`to_dict`."""
        try:
            stored = {key: value for key, value in data.items() if key not in ("amplification", "lambda", "nodes")}
            stored["shift"] = Shift.from_dict(data["shift"]) if "shift" in data else Shift()
            stored["transforms"] = tuple(map(Record.from_dict, data.get("transforms", ())))
            stored["weighted_nodes"] = tuple(Node.from_dict(each) for each in data["nodes"] if "twin_of" not in each)
            stored["twins"] = tuple(Node.from_dict(each).allocations for each in data["nodes"] if "twin_of" in each)
            return cls(**{**stored, "notes": tuple(map(str, data["notes"])), "one_norm": data.get("lambda", 0.0)})
        except (KeyError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(f"a stored plan has a missing or malformed field ({error}); plan it again") from error


def _accepting_nodes(init: Callable[..., None]) -> Callable[..., None]:
    """Let ``Plan(nodes=...)`` and ``replace(plan, nodes=...)`` set what :attr:`Plan.nodes` returns."""

    @wraps(init)
    def with_nodes(plan: Plan, *values: Any, nodes: Sequence[Node] | None = None, **named: Any) -> None:
        if nodes is not None:
            half = len(nodes) // 2
            has_twins = bool(named.get("twins")) and half > 0 and not any(node.weight for node in nodes[half:])
            named["weighted_nodes"] = tuple(nodes[:half] if has_twins else nodes)
            named["twins"] = tuple(node.allocations for node in nodes[half:]) if has_twins else ()
        init(plan, *values, **named)

    return with_nodes


Plan.__init__ = _accepting_nodes(Plan.__init__)  # type: ignore[method-assign]


def _require(holds: bool, rule: str, value: object) -> None:
    if not holds:
        raise InputError(f"{rule}, got {value!r}")


def _require_count(name: str, value: int) -> None:
    if type(value) is not int or value < 1:
        raise InputError(f"{name} must be an int of at least 1, got {value!r}")
