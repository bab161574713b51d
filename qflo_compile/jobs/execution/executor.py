"""What every executor is reduced to: a way to submit programs, a way to wait for them, and what its device can run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.targets.devices import read_device
from qflo_compile.compiler.targets.registry import TARGETS, get_target
from qflo_compile.compiler.targets.target import Target

_FAILED_STATES = ("ERROR", "FAILED", "FAILURE", "CANCELLED", "CANCELED")
# The jobs of Qiskit's and Braket's local simulators have ids, but end with the process.
_LOCAL_JOBS = {"PrimitiveJob", "AerJob", "LocalQuantumTask"}


class ExecutionError(RuntimeError):
    """An executor failed, or could not be reached. All that was submitted and collected before is on record."""


class JobFailedError(Exception):
    """A vendor's job has ended without results, so that its programs may be submitted again."""


@dataclass(frozen=True)
class Executor:
    """A user's function, sampler or device.

    Attributes:
        submit: From programs and the shots of each to their results, to a job with ``result()``, or to a job's id.
        retrieve: From an id to the job or its results. None where a job cannot outlive the process.
        name: The device's name, or else the kind of executor.
        targets: The names of the targets whose programs it runs, the best first.
        device: What ``coupling`` takes, where the device has a graph of its own.
        job_programs: The most programs in one job, where that is fewer than the target's limits allow.
    """

    submit: Callable[[list[Program], int], Any]
    retrieve: Callable[[str], Any] | None = None
    name: str = "a function"
    targets: tuple[str, ...] = tuple(TARGETS)
    device: Any = None
    job_programs: int | None = None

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

    def check_placement(self, compiler: Compiler) -> None:
        """Refuse programs that would use a qubit or an edge which the device lacks."""
        if self.device is None:
            return
        placement, way_out = compiler.placement, "leave coupling and layout out, and the device's own graph is used"
        device = read_device(self.device, qubits=len(placement.physical), target=compiler.target)
        assert device is not None
        names: Sequence[Any] = placement.labels if device.labels and placement.labels else placement.physical
        numbers: dict[Any, int] = {name: qubit for qubit, name in device.labels.items()}
        numbers = numbers or {qubit: qubit for qubit in device.qubits}
        if absent := [name for name in names if name not in numbers]:
            raise InputError(f"the programs use qubit {absent[0]}, which {self.name} does not have; {way_out}")
        if device.edges is None:
            return
        wires, edges = range(len(names)), set(device.edges)
        used = [(a, b) for a in wires for b in wires if a != b] if placement.edges is None else placement.edges
        for a, b in used:
            if (numbers[names[a]], numbers[names[b]]) not in edges:
                raise InputError(f"the programs join qubit {names[a]} to {names[b]}, but {self.name} cannot; {way_out}")


def _is_like(target: Any, other: Target) -> bool:
    """Return whether a target, perhaps the user's own, writes its programs as another does."""
    return isinstance(target, Target) and (target.gates, target.dialects) == (other.gates, other.dialects)


def is_a(value: Any, *names: str) -> bool:
    """Return whether an object is of a class with one of these names, without importing the SDK that defines it."""
    return any(kind.__name__ in names for kind in type(value).__mro__)


def job_id(answer: Any) -> str | None:
    """Return the id under which a vendor keeps a job; None for results, and for a job that ends with the process."""
    if isinstance(answer, str):
        return answer
    if not hasattr(answer, "result") or is_a(answer, *_LOCAL_JOBS):
        return None
    found = _first_of(answer, "job_id", "id")
    return None if found is None else str(found)


def wait_for(answer: Any) -> Any:
    """Return the results behind an executor's answer, waiting for them if it is a job.

    Raises:
        JobFailedError: If the job is known to have failed. After any other error it may still be in a queue.
    """
    if answer is None:
        raise JobFailedError("it gave no results")
    if not callable(getattr(answer, "result", None)):
        return answer
    try:
        results = answer.result()
    except Exception as error:
        if job_id(answer) is None or _state(answer) in _FAILED_STATES:
            raise JobFailedError(repr(error)) from error
        raise
    if results is not None:
        return results
    if (state := _state(answer)) in (None, *_FAILED_STATES):  # Braket answers None both to a failure and to a timeout.
        raise JobFailedError(f"its state is {state}" if state else "it gave no results")
    raise TimeoutError(f"the job's state is {state}, and it gave no results yet")


def _state(job: Any) -> str | None:
    state = _first_of(job, "status", "state")
    return None if state is None else str(getattr(state, "name", state)).upper()


def _first_of(job: Any, *names: str) -> Any:
    """Read the first of these attributes that a job has, which SDKs offer now as a method and now as a property."""
    value = next((getattr(job, name) for name in names if hasattr(job, name)), None)
    return value() if callable(value) else value
