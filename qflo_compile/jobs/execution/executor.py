"""What every executor is reduced to: a way to submit programs, a way to find them again, and what it can run."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from estimators.budget import NO_BUDGET, Budget
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.targets.devices import check_placement, read_device, targets_with_gates
from qflo_compile.compiler.targets.registry import TARGETS, get_target
from qflo_compile.compiler.targets.target import Target
from qflo_compile.jobs.results.outcomes import BitOrder, check_bit_order


class ExecutionError(RuntimeError):
    """An executor failed, or could not be reached. All that was submitted and collected before is on record."""


@dataclass(frozen=True)
class Policy:
    """How a run treats its jobs. The attributes are ``run``'s options of those names."""

    budget: Budget = NO_BUDGET
    in_flight: int = 4
    job_programs: int | None = None
    retries: int = 2
    resubmit: bool = False
    bit_order: BitOrder | None = None

    def __post_init__(self) -> None:
        for name, least in (("in_flight", 1), ("retries", 0), ("job_programs", 1)):
            value = getattr(self, name)
            if (value, name) != (None, "job_programs") and not (isinstance(value, Integral) and int(value) >= least):
                raise InputError(f"{name} must be a whole number of {least} or more, got {value!r}")
        check_bit_order(self.bit_order)


@dataclass(frozen=True)
class Executor:
    """A user's function, sampler or device.

    Attributes:
        submit: From programs and the shots of each to their results, to a job with ``result()``, or to a job's id.
        name: What a folder records, to keep the results of different devices and simulators apart.
        former_name: What earlier releases recorded for it. None if that could also have been another device.
        retrieve: From an id to the job or its results. None where a job cannot outlive the process.
        targets: The names of the targets whose programs it runs, the best first.
        device: What ``coupling`` takes, where the device has a graph of its own.
        job_programs: The most programs in one job, where that is fewer than the target's limits allow.
        billed_shots: From a program's planned shots to those that the vendor runs.
        debiases: Whether IonQ's debiasing is on. None stands for IonQ's default.
        bills_wall_time: Whether the vendor bills the time for which a session is open, whatever runs in it.
    """

    submit: Callable[[list[Program], int], Any]
    name: str
    former_name: str | None = None
    retrieve: Callable[[str], Any] | None = None
    targets: tuple[str, ...] = tuple(TARGETS)
    device: Any = None
    job_programs: int | None = None
    billed_shots: Callable[[int], int] = int
    debiases: bool | None = None
    bills_wall_time: bool = False

    def compiler_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """Fill in the target and coupling that the user left out, and refuse a target that the device does not run."""
        options = {"target": self.targets[0], "coupling": self.device}
        options |= {name: value for name, value in given.items() if value is not None}
        target = get_target(name) if isinstance(name := options["target"], str) else name
        if self.targets != tuple(TARGETS) and not any(_is_like(target, TARGETS[each]) for each in self.targets):
            raise InputError(
                f"{self.name} does not run the programs of target {getattr(target, 'name', target)}; "
                f"leave target out, or use {' or '.join(self.targets)}"
            )
        return options

    def check_placements(self, compilers: Sequence[Compiler]) -> None:
        """Refuse programs that would use a qubit or an edge which the device lacks."""
        if self.device is None or not compilers:
            return
        device = read_device(self.device, qubits=1, target=compilers[0].target)
        assert device is not None
        for compiler in compilers:
            try:
                check_placement(compiler.placement, device)
            except InputError as error:
                raise InputError(
                    f"{error}; with no coupling or layout, a new folder uses the device's own graph"
                ) from error


def targets_of(vendor: str, gates: Collection[str], device: str) -> tuple[str, ...]:
    """Return the targets that a device with these gates runs, the best first, and refuse a device that runs none."""
    if targets := (*targets_with_gates("generic", gates), *targets_with_gates(vendor, gates)):
        return targets
    raise InputError(
        f"no target has the gates of {device} ({', '.join(sorted(gates)):.200}); `qflo targets` lists each target's. "
        "Give a function that translates the programs and submits them"
    )


def _is_like(target: Any, other: Target) -> bool:
    """Return whether a target, perhaps the user's own, writes its programs as another does."""
    return isinstance(target, Target) and (target.gates, target.dialects) == (other.gates, other.dialects)
