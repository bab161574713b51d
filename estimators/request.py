"""What a user asks of a plan, checked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from estimators.budget import Budget
from estimators.errors import InputError, check_choice, checked_count, is_real
from estimators.fault_tolerant import get_t_count_model

Objective = Literal["depth", "gates", "circuits", "price", "error"]
OBJECTIVES = get_args(Objective)
BY_HAND = ("steps", "circuits", "shots")
BUDGETS = ("max_steps", "max_two_qubit_gates", "max_circuits", "max_shots")

# Noise amplified by more than this takes 10¹² times the shots to average away.
MAX_AMPLIFICATION = 1e6
_MAX_NODES = 100
_MAX_EPSILON = 1e300


@dataclass(frozen=True)
class Request:
    """The options of ``make_plan``, which describes them. None leaves a choice to the planner.

    >>> Request(steps=[50, 200, 100], circuits=1e3, shots=10).describe(BY_HAND)
    'steps=200,100,50, circuits=1,000, shots=10'
    """

    epsilon: float | None = None
    delta: float = 0.05
    bias_share: float | None = None
    max_amplification: float | None = None
    steps: tuple[int, ...] | None = None
    circuits: int | None = None
    shots: int | None = None
    max_steps: int | None = None
    max_circuits: int | None = None
    max_shots: int | None = None
    max_two_qubit_gates: int | None = None
    objective: str = "depth"
    synthesis: str | None = None

    def __post_init__(self) -> None:
        for name, value in self._checked().items():
            object.__setattr__(self, name, value)
        check_choice("objective", self.objective, OBJECTIVES)
        if self.synthesis is not None:
            get_t_count_model(self.synthesis)
        if self.epsilon is None and not self.describe(("steps", "circuits", *BUDGETS)):
            raise InputError(
                "nothing sets the precision; give epsilon=E, a budget such as max_circuits=N, or all of steps=N,N, "
                "circuits=C and shots=S"
            )

    def _checked(self) -> dict[str, Any]:
        """Return the options as plain floats and exact integers."""
        checked: dict[str, Any] = {"delta": _positive("delta", self.delta, 1)}
        if self.epsilon is not None:
            checked["epsilon"] = _positive("epsilon", self.epsilon, _MAX_EPSILON)
        if self.bias_share is not None:
            checked["bias_share"] = _positive("bias_share", self.bias_share, 1)
        if (cap := self.max_amplification) is not None:
            if not is_real(cap) or not 1 <= cap <= MAX_AMPLIFICATION:
                raise InputError(f"max_amplification must be from 1 (one node) to {MAX_AMPLIFICATION:g}, got {cap!r}")
            checked["max_amplification"] = float(cap)
        if self.steps is not None:
            checked["steps"] = _nodes(self.steps)
        for name in ("circuits", "shots", *BUDGETS):
            if (value := getattr(self, name)) is not None:
                checked[name] = checked_count(name, value)
        return checked

    @property
    def budget(self) -> Budget:
        """The limits on the totals."""
        return Budget(self.max_circuits, self.max_shots)

    def unlimited(self, epsilon: float) -> Request:
        """Ask for this precision, with no budget and nothing chosen by hand."""
        lifted: dict[str, Any] = dict.fromkeys((*BY_HAND, *BUDGETS))
        return replace(self, epsilon=epsilon, **lifted)

    def describe(self, names: Iterable[str]) -> str:
        """List those of the named counts that were given, for a message."""
        given = ((name, value) for name in names if (value := getattr(self, name)) is not None)
        return ", ".join(
            f"{name}={','.join(map(str, value))}" if name == "steps" else f"{name}={value:,}" for name, value in given
        )


def _positive(name: str, value: Any, high: float) -> float:
    if not is_real(value) or not 0 < value < high:
        raise InputError(f"{name} must be a positive number below {high:g}, got {value!r}")
    return float(value)


def _nodes(steps: Any) -> tuple[int, ...]:
    is_list = isinstance(steps, Iterable) and not isinstance(steps, str | bytes)
    counts = [checked_count("steps", count) for count in (steps if is_list else [steps])]
    if not 1 <= len(counts) <= _MAX_NODES:
        raise InputError(f"steps must hold from 1 to {_MAX_NODES} counts, such as 200,100,50; got {len(counts)}")
    commonest, times = Counter(counts).most_common(1)[0]
    if times > 1:
        raise InputError(f"steps must be distinct, got {counts}; drop the repeated {commonest}")
    return tuple(sorted(counts, reverse=True))
