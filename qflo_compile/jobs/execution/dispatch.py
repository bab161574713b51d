"""Get a result for every written program from an executor: several jobs at a time, within a budget, across restarts."""

from __future__ import annotations

import json
import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import Progress
from qflo_compile.compiler.qasm.program import Program, read_back
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.simulating import RESULTS
from qflo_compile.jobs.execution.executor import ExecutionError, Executor, JobFailedError, job_id, wait_for
from qflo_compile.jobs.execution.ledger import Ledger, Submission, mend_last_line
from qflo_compile.jobs.execution.spending import Spending, affordable, cost_of, parts_of
from qflo_compile.jobs.results.batches import batches
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.outcomes import Batch, BitOrder, check_bit_order
from qflo_compile.jobs.results.reading import read_results
from qflo_compile.jobs.results.saving import append_results
from qflo_compile.jobs.results.sources import find_results

_log = logging.getLogger(__name__)

# Where no fee rewards large jobs, small ones lose little to a stop.
_FREE_JOB_PROGRAMS = 500
_FIRST_PAUSE_SECONDS = 1.0
# Trying again would only repeat these.
_MISTAKES = (InputError, AttributeError, ImportError, NameError, NotImplementedError, TypeError)


@dataclass(frozen=True)
class Policy:
    """How a run treats its jobs. The attributes are ``run``'s options of those names."""

    budget: Spending
    in_flight: int
    job_programs: int | None
    retries: int
    resubmit: bool
    bit_order: BitOrder | None

    def __post_init__(self) -> None:
        for name, least in (("in_flight", 1), ("retries", 0), ("job_programs", 1)):
            value = getattr(self, name)
            if (value, name) != (None, "job_programs") and not (isinstance(value, Integral) and int(value) >= least):
                raise InputError(f"{name} must be a whole number of {least} or more, got {value!r}")
        check_bit_order(self.bit_order)


@dataclass(frozen=True)
class _Order:
    """Programs of one bundle that go in one job, and how often they have failed in this run."""

    bundle: Bundle
    ledger: Ledger
    batch: Batch
    failures: int = 0

    def programs(self) -> list[Program]:
        compiler = self.bundle.job.compiler
        dialect = compiler.target, compiler.placement, compiler.format
        return [read_back(text.encode(), *dialect) for text in self.batch.texts]

    def only(self, positions: Sequence[int]) -> _Order:
        names, texts = (tuple(column[each] for each in positions) for column in (self.batch.names, self.batch.texts))
        return replace(self, batch=replace(self.batch, names=names, texts=texts))


class Dispatcher:
    """Submits the programs of a bundle, or of a curve's bundles, and saves their results."""

    def __init__(
        self, executor: Executor, whole: Bundle | CurveBundle, policy: Policy, progress: Progress | None
    ) -> None:
        self._executor, self._policy, self._progress = executor, policy, progress
        self._ledgers = [Ledger(bundle.path) for bundle in parts_of(whole)]
        self._retrying: deque[_Order] = deque()
        self._gave_up: Exception | None = None
        self._done = self._total = 0
        self._spent = sum((each.cost for ledger in self._ledgers for each in ledger.submissions), Spending())
        for ledger in self._ledgers:
            paid = (each for each in ledger.submissions if each.outcome != "failed")
            if other := next((each.device for each in paid if each.device != executor.name), None):
                raise InputError(
                    f"{ledger.path.parent} was run on {other}, whose results must not mix with those of "
                    f"{executor.name}; give the same executor, or another folder"
                )

    def spending(self, whole: Bundle | CurveBundle) -> Spending:
        """Return the cost of every job that was ever submitted from the folder."""
        return self._spent

    def run(self, whole: Bundle | CurveBundle) -> bool:
        """Run what has no result yet, and say whether the budget was enough for all of it."""
        parts = list(zip(parts_of(whole), self._ledgers, strict=True))
        self._total = whole.job.circuits
        for bundle, ledger in parts:
            self._collect_earlier(bundle, ledger)
        self._done = sum(_saved(ledger) for ledger in self._ledgers)
        # Every bundle is held against the vendor's limits before the first job is paid for.
        waiting = [(bundle, ledger, batches(bundle, done=bundle.path / RESULTS)) for bundle, ledger in parts]
        orders = (order for part in waiting for order in self._orders(*part))
        flights: deque[tuple[_Order, Submission, Any]] = deque()
        enough = True
        while True:
            while enough and not self._gave_up and len(flights) < self._policy.in_flight:
                if (order := self._retrying.popleft() if self._retrying else next(orders, None)) is None:
                    break
                programs = order.programs()
                count = affordable(programs, order.batch.shots, self._spent, self._policy.budget)
                enough = count == len(programs)
                if count and (flight := self._submit(order.only(range(count)), programs[:count])):
                    flights.append(flight)
            if not flights:
                break
            self._collect(*flights.popleft())
        if self._gave_up:
            raise self._gave_up
        return enough

    def _orders(self, bundle: Bundle, ledger: Ledger, waiting: Iterator[Batch]) -> Iterator[_Order]:
        usual = _FREE_JOB_PROGRAMS if bundle.job.compiler.target.prices is None else None
        for batch in waiting:
            order, positions = _Order(bundle, ledger, batch), range(len(batch))
            size = min(filter(None, (len(batch), self._executor.job_programs, self._policy.job_programs or usual)))
            yield from (order.only(positions[start : start + size]) for start in positions[::size])

    def _submit(self, order: _Order, programs: list[Program]) -> tuple[_Order, Submission, Any] | None:
        """Send one job. Give what is to be waited for, or None if the executor has answered or failed at once."""
        executor, ledger, shots = self._executor, order.ledger, order.batch.shots
        submission = ledger.open(
            programs=list(order.batch.names),
            shots=shots,
            price=cost_of(programs, shots).price,
            device=executor.name,
            queued=executor.retrieve is not None or any(each.id for each in ledger.submissions),
        )
        self._spent += submission.cost
        try:
            answer = executor.submit(programs, shots)
        except Exception as error:
            if submission.queued and _is_lost_contact(error):
                raise ExecutionError(f"{error!r} came while submitting. {_doubt(ledger, submission)}") from error
            if isinstance(error, _MISTAKES):
                ledger.update(submission, outcome="failed", error=repr(error))
                error.add_note("qflo calls an executor with a list of programs and the shots of each.")
                raise
            self._failed(order, submission, error)
            return None
        if (found := job_id(answer)) is not None:
            ledger.update(submission, id=found)
        if not hasattr(answer, "result") and not (found and executor.retrieve):
            self._collect(order, submission, answer)
            return None
        return order, submission, answer

    def _collect(self, order: _Order, submission: Submission, answer: Any, saved: frozenset[str] = frozenset()) -> None:
        """Wait for a job, save its results but for those already ``saved``, and note what must run again."""
        try:
            results = self._wait(order.ledger, submission, answer)
        except JobFailedError as error:
            self._failed(order, submission, error)
            return
        bundle, names = order.bundle, order.batch.names
        try:
            found = [each for each in find_results((order.batch, results), "", []) if each.name not in saved]
            # All are read before any is saved, so that a job's results are never half in the file.
            read = read_results(bundle, found, Catalogue(bundle), [], bit_order=self._policy.bit_order)
            added = {each.slot.name for each in read}
            append_results(bundle, found, bundle.path / RESULTS, bit_order=self._policy.bit_order)
        except InputError as error:
            _keep_unread(order.ledger, submission, results, error)
            raise
        lost = [position for position, name in enumerate(names) if name not in saved and name not in added]
        order.ledger.update(submission, outcome="collected", lost=len(lost))
        self._done += len(added)
        if self._progress:
            self._progress(min(self._done, self._total), self._total)
        if lost:
            self._retry(order.only(lost), JobFailedError(f"{len(lost):,} of its programs have no result"))

    def _wait(self, ledger: Ledger, submission: Submission, answer: Any) -> Any:
        """Wait for results, asking again after an error that does not show the job to have failed."""
        retrieve = self._executor.retrieve
        if isinstance(answer, str) and retrieve is None:
            raise InputError(
                f"job {answer} of {ledger.path.parent} may be in a queue, and cannot be collected by its id alone; "
                "give retrieve, a function from an id to the job or its results, or resubmit=True to pay for it again"
            )
        attempt = 0
        while True:
            try:
                return wait_for(retrieve(answer) if retrieve and isinstance(answer, str) else answer)
            except (JobFailedError, *_MISTAKES):
                raise
            except Exception as error:
                if attempt == self._policy.retries:
                    raise ExecutionError(
                        f"job {submission.id} could not be collected ({error!r}), and may still be in a queue. Run "
                        "again to collect it; if it is lost for good, add resubmit=True"
                    ) from error
            time.sleep(_FIRST_PAUSE_SECONDS * 2**attempt)
            attempt += 1

    def _failed(self, order: _Order, submission: Submission, error: Exception) -> None:
        order.ledger.update(submission, outcome="failed", error=_described(error))
        self._retry(order, error)

    def _retry(self, order: _Order, error: Exception) -> None:
        what = f"the job that starts with {order.batch.names[0]} of {order.bundle.path} failed ({_described(error)})"
        if order.failures < self._policy.retries:
            _log.warning("%s, and is submitted again", what)
            self._retrying.append(replace(order, failures=order.failures + 1))
        elif not self._gave_up:
            self._gave_up = ExecutionError(f"{what}, and retries={self._policy.retries} is used up; run again to go on")
            self._gave_up.__cause__ = error

    def _collect_earlier(self, bundle: Bundle, ledger: Ledger) -> None:
        """Settle what a stopped run left open, so that the programs with no result are known to be in no queue."""
        if not (unsettled := [each for each in ledger.submissions if each.outcome is None]):
            return
        mend_last_line(bundle.path / RESULTS)
        wanted = {name for each in unsettled for name in each.programs}
        texts = {entry.name: text for entry, text in bundle.programs() if entry.name in wanted}
        saved = frozenset(wanted).difference(*(each.names for each in batches(bundle, done=bundle.path / RESULTS)))
        for submission in sorted(unsettled, key=lambda each: each.id is None):
            names = tuple(submission.programs)
            order = _Order(bundle, ledger, Batch(names, tuple(texts[name] for name in names), submission.shots))
            if saved.issuperset(names):
                ledger.update(submission, outcome="collected")
                continue
            try:
                self._recover(order, submission, saved)
            except (InputError, ExecutionError) as error:
                if not self._policy.resubmit:
                    raise
                ledger.update(submission, outcome="abandoned", error=str(error))
        self._retrying.clear()  # They lack results, so they are among the batches that follow.

    def _recover(self, order: _Order, submission: Submission, saved: frozenset[str]) -> None:
        if submission.result is not None or submission.id is not None:
            self._collect(order, submission, submission.id if submission.result is None else submission.result, saved)
        elif submission.queued:
            raise InputError(f"a run stopped while submitting. {_doubt(order.ledger, submission)}")
        else:
            _log.warning("A run stopped while %s programs were with the executor; they run again", len(order.batch))
            order.ledger.update(submission, outcome="abandoned")


def _saved(ledger: Ledger) -> int:
    return sum(len(each.programs) - each.lost for each in ledger.submissions if each.outcome == "collected")


def _described(error: Exception) -> str:
    return str(error) if isinstance(error, JobFailedError) else repr(error)


def _is_lost_contact(error: BaseException | None) -> bool:
    """Return whether a network error lies behind this one, so that the vendor may have had the job all the same."""
    return error is not None and (isinstance(error, OSError) or _is_lost_contact(error.__cause__ or error.__context__))


def _doubt(ledger: Ledger, submission: Submission) -> str:
    line = json.dumps({"number": submission.number, "id": "THE ID"})
    return (
        f"The vendor may have a job of {len(submission.programs):,} programs with {submission.shots:,} shots each, "
        f"whose id never arrived. If its list of jobs shows one, add the line {line} to {ledger.path}; if not, run "
        "again with resubmit=True"
    )


def _keep_unread(ledger: Ledger, submission: Submission, results: Any, error: InputError) -> None:
    """Store results that cannot be fetched again, if they are plain data."""
    if submission.result is None:
        with suppress(TypeError, ValueError):
            if json.loads(json.dumps(results)) == results:
                ledger.update(submission, result=results)
    if submission.result is not None:
        error.add_note(f"These results are kept in {ledger.path}. The next run reads them again, unless resubmit=True.")
