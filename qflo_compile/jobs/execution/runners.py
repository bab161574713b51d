"""What gets results for written programs: a user's executor, or qflo's own simulator."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, Protocol

from estimators.budget import NOTHING, Budget
from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import Progress
from qflo_compile.compiler.configure import make_compiler
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.jobs.bundle.folder import AnyBundle
from qflo_compile.jobs.bundle.simulating import simulate
from qflo_compile.jobs.execution.adapters import as_executor
from qflo_compile.jobs.execution.dispatch import Dispatcher
from qflo_compile.jobs.execution.executor import Executor, Policy
from qflo_compile.jobs.execution.spending import Tariff, check_affordable
from qflo_compile.jobs.job import AnyJob
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.rounds import rounds_price
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem

_log = logging.getLogger(__name__)

_SESSION = NoteKind(
    "session-billed-by-time",
    "warning",
    "IBM bills a Session for as long as it is open, which includes the time in which qflo compiles and reads "
    "results. Job mode and Batch are billed for the device's time only.",
)


class Runner(Protocol):
    """Gets results for the programs of one folder."""

    @property
    def budget(self) -> Budget:
        """The limit on everything that is run from the folder."""

    @property
    def device(self) -> Any:
        """The device whose graph and error rates are used by default, or None."""

    def compiler(self, problem: Problem | CurveProblem, **options: Any) -> Compiler:
        """Return ``make_compiler``'s compiler, by default for the device's own target and graph."""

    def check(self, job: AnyJob) -> None:
        """Refuse a job that the device cannot run."""

    def run(self, bundle: AnyBundle) -> bool:
        """Run the programs that have no result, and return whether the budget was enough for all of them."""

    def spent(self, bundle: AnyBundle) -> Budget:
        """Return what the folder's runs have cost so far."""


def make_runner(
    executor: Any = None,
    *,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    max_price: float | None = None,
    in_flight: int = 4,
    job_programs: int | None = None,
    retries: int = 2,
    retrieve: Callable[[str], Any] | None = None,
    resubmit: bool = False,
    bit_order: BitOrder | None = None,
    device_name: str | None = None,
    twirl_readout: bool = False,
    progress: Progress | None = None,
    noise: float | None = None,
    readout_error: float | None = None,
    simulator: str | None = None,
    **simulating: Any,
) -> Runner:
    """Return the runner for an executor or, with none, for qflo's simulator. The options are those of ``run``.

    ``simulating`` holds the options of ``simulate`` that an executor has no use for: ``seed``, ``force``, ``workers``
    and ``scheduler``.
    """
    policy = Policy(Budget(max_circuits, max_shots, max_price), in_flight, job_programs, retries, resubmit, bit_order)
    model = {"noise": noise, "readout_error": readout_error, "simulator": simulator}
    model = {name: value for name, value in model.items() if value is not None}
    if executor is None:
        return _SimulatedRunner(policy.budget, {"progress": progress, **model, **simulating})
    if model:
        raise InputError(f"{next(iter(model))} is for qflo's own simulator; leave it out, or give no executor")
    vendor = as_executor(executor, retrieve=retrieve, twirl_readout=twirl_readout, device_name=device_name)
    if vendor.bills_wall_time:
        if max_price is not None:
            raise InputError(
                "IBM bills a Session for as long as it is open, so qflo cannot keep to max_price; give the sampler a "
                "backend or a Batch as its mode, or leave max_price out and set the Session's max_time"
            )
        _log.warning("%s", _SESSION())
    return _ExecutorRunner(vendor, policy, progress)


def planned_cost(job: AnyJob) -> Budget:
    """Return what a job's rounds cost if no program fails, with the price estimated from a sample."""
    return sum((Budget.spent_by(part, rounds_price(part)) for part in job.parts), NOTHING)


class _SimulatedRunner:
    """qflo's own simulator. It is charged as the target's vendor would be expected to charge."""

    device = None

    def __init__(self, budget: Budget, options: dict[str, Any]) -> None:
        self.budget, self._options = budget, options

    def compiler(self, problem: Problem | CurveProblem, **options: Any) -> Compiler:
        return _priced(make_compiler(problem, **options), self.budget)

    def check(self, job: AnyJob) -> None:
        """Accept any job."""

    def run(self, bundle: AnyBundle) -> bool:
        check_affordable(bundle.parts, Tariff(bundle.job.compiler.target.prices), self.budget)
        simulate(bundle, **self._options)
        return True

    def spent(self, bundle: AnyBundle) -> Budget:
        return planned_cost(bundle.job)


class _ExecutorRunner:
    """A user's function, sampler or device."""

    def __init__(self, executor: Executor, policy: Policy, progress: Progress | None) -> None:
        self.budget, self.device = policy.budget, executor.device
        self._executor, self._policy, self._progress = executor, policy, progress
        self._dispatcher: Dispatcher | None = None

    def compiler(self, problem: Problem | CurveProblem, **options: Any) -> Compiler:
        return _priced(make_compiler(problem, **self._executor.compiler_options(options)), self.budget)

    def check(self, job: AnyJob) -> None:
        self._executor.check_placements([part.compiler for part in job.parts])

    def run(self, bundle: AnyBundle) -> bool:
        return self._dispatcher_of(bundle).run(bundle.parts)

    def spent(self, bundle: AnyBundle) -> Budget:
        return self._dispatcher_of(bundle).spent

    def _dispatcher_of(self, bundle: AnyBundle) -> Dispatcher:
        if self._dispatcher is None:
            self._dispatcher = Dispatcher(self._executor, bundle.parts, self._policy, self._progress)
        return self._dispatcher


def _priced(compiler: Compiler, budget: Budget) -> Compiler:
    if budget.max_price is not None and compiler.target.prices is None:
        raise InputError(f"max_price needs rates, and {compiler.target.name} has none; give prices, or limit max_shots")
    return compiler
