"""Get a result for every written program from an executor, within a budget and across restarts.

Four rules keep paid results from being lost or paid for twice:

- A job is recorded before it is sent, and its answer is stored before it is read.
- A program is submitted again only if its job has certainly failed. In any doubt the run stops and asks.
- When a run has to stop, it sends nothing more, but still collects the jobs that are under way.
- A folder takes results from one device only.
"""

from __future__ import annotations

import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from estimators.budget import NOTHING, Budget
from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import Progress
from qflo_compile.compiler.qasm.program import Program, read_back
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.simulating import SIMULATION
from qflo_compile.jobs.execution.collecting import FIRST_PAUSE_SECONDS, MISTAKES, Collector, doubt
from qflo_compile.jobs.execution.executor import ExecutionError, Executor, Policy
from qflo_compile.jobs.execution.intake import Intake
from qflo_compile.jobs.execution.ledger import Ledger, Submission
from qflo_compile.jobs.execution.spending import Tariff, check_affordable
from qflo_compile.jobs.execution.states import (
    JobFailedError,
    is_cancellation,
    is_job,
    is_refusal,
    is_throttled,
    job_id,
    may_have_arrived,
)
from qflo_compile.jobs.results.batches import unfinished_batches
from qflo_compile.jobs.results.outcomes import Batch

_log = logging.getLogger(__name__)

# Where no fee rewards large jobs, small ones lose little to a stop.
_FREE_JOB_PROGRAMS = 500
_RETRYING = NoteKind("job-retried", "warning", "{failure}, and is submitted again")


@dataclass(frozen=True)
class _Order:
    """Programs of one bundle that go in one job, and how often they have failed in this run."""

    intake: Intake
    batch: Batch
    failures: int = 0

    def programs(self) -> list[Program]:
        compiler = self.intake.bundle.job.compiler
        dialect = compiler.target, compiler.placement, compiler.format
        return [read_back(text.encode(), *dialect) for text in self.batch.texts]

    def only(self, positions: Sequence[int]) -> _Order:
        names, texts = (tuple(column[each] for each in positions) for column in (self.batch.names, self.batch.texts))
        return replace(self, batch=replace(self.batch, names=names, texts=texts))

    def __str__(self) -> str:
        return f"the job that starts with {self.batch.names[0]} of {self.intake.bundle.path}"


_Flight = tuple[_Order, Submission, Any]


class Dispatcher:
    """Submits the programs of a folder's parts, and saves their results.

    Attributes:
        spent: The cost of every job that was ever submitted from the folder.
    """

    def __init__(self, executor: Executor, parts: Sequence[Bundle], policy: Policy, progress: Progress | None) -> None:
        self._executor, self._policy, self._progress = executor, policy, progress
        self._ledgers = [Ledger(bundle.path) for bundle in parts]
        self._check_device()
        self._collector = Collector(executor, policy, self._ledgers)
        self._retrying: deque[_Order] = deque()
        self._stop: Exception | None = None
        self._intakes: list[Intake] = []
        self.spent = sum((each.cost for ledger in self._ledgers for each in ledger.submissions), NOTHING)

    def run(self, parts: Sequence[Bundle]) -> bool:
        """Run the programs that have no result yet, and return whether the budget was enough for all of them."""
        is_first_round, order = not self._intakes, self._policy.bit_order
        self._intakes = [Intake(*pair, order) for pair in zip(parts, self._ledgers, strict=True)]
        if is_first_round:
            self._settle_earlier_jobs()
        # Every part is checked against the device and the budget before the first job is paid for.
        waiting = [(each, unfinished_batches(each.bundle, each.finished)) for each in self._intakes]
        self._executor.check_placements([each.bundle.job.compiler for each in self._intakes if not each.finished.all()])
        check_affordable(parts, Tariff.of(parts[0].job.compiler, self._executor), self._policy.budget)
        is_funded = self._run_queue(order for part in waiting for order in self._orders(*part))
        if self._stop:
            raise self._stop
        return is_funded

    def _check_device(self) -> None:
        """Refuse a folder that another device or a simulator has filled, even in part."""
        executor = self._executor
        has_jobs = any(ledger.submissions for ledger in self._ledgers)
        for ledger in self._ledgers:
            folder = ledger.path.parent
            if (folder / SIMULATION).exists() and not has_jobs:
                raise InputError(
                    f"{folder} was used for a simulation, and simulated results must not mix with those of "
                    f"{executor.name}; use another folder"
                )
            for each in ledger.submissions:
                names = (executor.name, executor.former_name) if each.is_from_earlier_release else (executor.name,)
                if each.device not in names and each.outcome not in ("failed", "refused"):
                    raise InputError(
                        f"{folder} was run on {each.device}, whose results must not mix with those of "
                        f"{executor.name}; use another folder or, if both are the same device, give "
                        f"device_name={each.device!r}"
                    )

    def _settle_earlier_jobs(self) -> None:
        """Collect what earlier runs left open, so that the programs with no result are known to be in no queue."""
        for intake in self._intakes:
            intake.read_again()
            for submission in intake.ledger.submissions:
                with self._stopping_on_error():
                    self._collector.settle(intake, submission)
        if self._stop:
            raise self._stop

    def _run_queue(self, orders: Iterator[_Order]) -> bool:
        flights: deque[_Flight] = deque()
        is_funded = True
        while True:
            while is_funded and not self._stop and len(flights) < self._policy.in_flight:
                with self._stopping_on_error():
                    if (order := self._retrying.popleft() if self._retrying else next(orders, None)) is None:
                        break
                    programs = order.programs()
                    tariff = Tariff.of(order.intake.bundle.job.compiler, self._executor)
                    costs = tariff.running_costs(programs, order.batch.shots)
                    count = sum(self.spent + cost <= self._policy.budget for cost in costs)
                    is_funded = count == len(programs)
                    if count and (flight := self._submit(order.only(range(count)), programs[:count], costs[count - 1])):
                        flights.append(flight)
            if not flights:
                return is_funded
            with self._stopping_on_error():
                self._collect(*flights.popleft())

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        """Keep the first error, to be raised once everything that can be collected has been."""
        try:
            yield
        except Exception as error:
            self._stop = self._stop or error

    def _orders(self, intake: Intake, waiting: Iterator[Batch]) -> Iterator[_Order]:
        target = intake.bundle.job.compiler.target
        wanted = self._policy.job_programs or (_FREE_JOB_PROGRAMS if target.prices is None else None)
        for batch in waiting:
            order, positions = _Order(intake, batch), range(len(batch))
            by_shots = max(1, (target.limits.job_shots or 0) // self._executor.billed_shots(batch.shots))
            limits = (len(batch), self._executor.job_programs, wanted, target.limits.job_shots and by_shots)
            size = min(filter(None, limits))
            yield from (order.only(positions[start : start + size]) for start in positions[::size])

    def _submit(self, order: _Order, programs: list[Program], cost: Budget) -> _Flight | None:
        """Send one job. Return what is to be waited for, or None if the executor has answered or failed at once."""
        executor, ledger, shots = self._executor, order.intake.ledger, order.batch.shots
        submission = ledger.open(
            programs=list(order.batch.names),
            shots=shots,
            billed_shots=executor.billed_shots(shots),
            price=cost.price,
            device=executor.name,
            queued=executor.retrieve is not None or self._collector.has_seen_ids,
        )
        try:
            answer = executor.submit(programs, shots)
        except Exception as error:
            self._not_submitted(order, submission, error)
            return None
        finally:
            self.spent += submission.cost
        if (found := job_id(answer)) is not None:
            self._collector.record_id(ledger, submission, found)
        if is_job(answer) or (found and executor.retrieve):
            return order, submission, answer
        self._collect(order, submission, answer)
        return None

    def _not_submitted(self, order: _Order, submission: Submission, error: Exception) -> None:
        """Record an error from the executor, and either submit the programs again or raise."""
        ledger = order.intake.ledger
        if is_cancellation(error):
            raise self._collector.cancelled(ledger, submission, repr(error)) from error
        if may_have_arrived(error):
            ledger.update(submission, queued=True, error=repr(error))
            raise ExecutionError(f"{error!r} came while submitting. {doubt(ledger, submission)}") from error
        # A function that waits for its results may have been refused a later request than the one that made the job.
        is_free = is_refusal(error) and submission.queued
        ledger.update(submission, outcome="refused" if is_free else "failed", error=repr(error))
        if is_throttled(error):
            time.sleep(FIRST_PAUSE_SECONDS * 2**order.failures)
        elif is_refusal(error):
            raise ExecutionError(f"the vendor refused {order} ({error}); remove the cause, and run again") from error
        elif isinstance(error, MISTAKES):
            error.add_note("qflo calls an executor with a list of programs and the shots of each.")
            raise error
        self._retry(order, error)

    def _collect(self, order: _Order, submission: Submission, answer: Any) -> None:
        """Wait for a job and save its results. Queue again whichever of its programs have certainly failed."""
        try:
            self._collector.collect(order.intake, submission, order.batch, answer)
        except JobFailedError as error:
            self._retry(order, error)
            return
        if self._progress:
            done = sum(int(each.finished.sum()) for each in self._intakes)
            self._progress(done, sum(len(each.finished) for each in self._intakes))
        if missing := set(order.intake.missing(submission)):
            lost = [position for position, name in enumerate(order.batch.names) if name in missing]
            self._retry(order.only(lost), JobFailedError(f"{len(lost):,} of its programs have no result"))

    def _retry(self, order: _Order, error: Exception) -> None:
        failure = f"{order} failed ({error if isinstance(error, JobFailedError) else repr(error)})"
        if order.failures >= self._policy.retries:
            raise ExecutionError(
                f"{failure}, and retries={self._policy.retries} is used up; run again to go on"
            ) from error
        if not self._stop:
            _log.warning("%s", _RETRYING(failure=failure))
            self._retrying.append(replace(order, failures=order.failures + 1))
