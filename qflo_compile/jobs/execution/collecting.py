"""Collect a job's results, in the run that submitted it or in a later one."""

from __future__ import annotations

import json
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.execution.executor import ExecutionError, Executor, Policy
from qflo_compile.jobs.execution.intake import BitOrderMissingError, Intake
from qflo_compile.jobs.execution.ledger import Ledger, Submission
from qflo_compile.jobs.execution.states import (
    JobFailedError,
    is_cancellation,
    is_cancelled,
    is_waiting,
    may_have_arrived,
    wait_for,
)
from qflo_compile.jobs.results.outcomes import Batch

_log = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS = 1.0
MISTAKES = (InputError, AttributeError, ImportError, NameError, NotImplementedError, TypeError)
"""The errors that trying again would only repeat."""

_LIVE = (None, "collected")

_INTERRUPTED = NoteKind(
    "job-interrupted", "warning", "A run stopped while {programs:,} programs were with the executor; they run again."
)
_GIVEN_UP = NoteKind("job-given-up", "warning", "Gave up job {job} of {folder}; its programs are submitted again.")


class _StillQueuedError(ExecutionError):
    """A job that the vendor reports as queued or running. It is never given up."""


class Collector:
    """Waits for the jobs of one folder, and decides what may be done about those that give no results."""

    def __init__(self, executor: Executor, policy: Policy, ledgers: Sequence[Ledger]) -> None:
        self._executor, self._policy = executor, policy
        self._by_id: dict[str, list[Submission]] = {}
        for submission in (each for ledger in ledgers for each in ledger.submissions if each.id is not None):
            self._by_id.setdefault(str(submission.id), []).append(submission)
        # Giving up one of two jobs with the same id does not show whose results the id leads to.
        self._shared_ids = {each for each, jobs in self._by_id.items() if _count(jobs, *_LIVE, "abandoned") > 1}

    @property
    def has_seen_ids(self) -> bool:
        """Whether the executor has ever returned a job that outlives this process."""
        return bool(self._by_id)

    def record_id(self, ledger: Ledger, submission: Submission, job_id: str) -> None:
        """Record the vendor's id of a job, and refuse one that another job already has."""
        ledger.update(submission, id=job_id)
        self._by_id.setdefault(job_id, []).append(submission)
        if _count(self._by_id[job_id], *_LIVE) > 1:
            self._shared_ids.add(job_id)
        self._check_id(ledger, submission)

    def collect(self, intake: Intake, submission: Submission, batch: Batch, answer: Any) -> None:
        """Wait for a job, a job's id or results, and store and read what comes.

        Raises:
            JobFailedError: If the job has certainly failed, so that its programs may be submitted again.
        """
        ledger = intake.ledger
        self._check_id(ledger, submission)
        job, results = self._wait(ledger, submission, answer)
        if isinstance(results, Iterator):
            results = _drained(results, ledger, submission)
        with _explaining_what_is_kept(ledger, submission):
            intake.take(submission, batch, results)
        if intake.missing(submission) and is_cancelled(job):
            raise self.cancelled(ledger, submission, "only some of its programs ran")

    def cancelled(self, ledger: Ledger, submission: Submission, cause: str) -> ExecutionError:
        """Record that a job was cancelled, and return the error that stops the run."""
        ledger.update(submission, outcome="cancelled", error=cause)
        return _cancellation(ledger, submission)

    def settle(self, intake: Intake, submission: Submission) -> None:
        """Get the missing results of an earlier run's job, or make sure that its programs may run again."""
        ledger = intake.ledger
        if submission.outcome in ("failed", "refused", "abandoned"):
            return
        if not (missing := intake.missing(submission)):
            if submission.outcome is None:
                ledger.update(submission, outcome="collected", bit_order=None)
            return
        if submission.outcome == "collected" and len(missing) <= submission.lost and not ledger.has_answer(submission):
            return
        try:
            self._recover(intake, submission)
        except JobFailedError:
            return
        except (BitOrderMissingError, _StillQueuedError):
            raise
        except (InputError, ExecutionError) as error:
            if not self._policy.resubmit:
                raise
            self._give_up(intake, submission, error)

    def _recover(self, intake: Intake, submission: Submission) -> None:
        """Try the stored answer, and then the vendor."""
        ledger, can_fetch = intake.ledger, submission.id is not None and self._executor.retrieve is not None
        if ledger.has_answer(submission):
            try:
                with _explaining_what_is_kept(ledger, submission):
                    intake.take_stored(submission, skip_unreadable=submission.lost > 0)
            except InputError as error:
                if not can_fetch or isinstance(error, BitOrderMissingError):
                    raise
                with suppress(ExecutionError, JobFailedError):  # The user may have corrected their retrieve function.
                    return self._fetch(intake, submission)
                raise
        elif submission.id is not None and submission.outcome != "cancelled":
            self._fetch(intake, submission)
        elif submission.outcome == "collected":
            raise InputError(_results_gone(ledger, submission))
        elif submission.outcome is None and submission.queued:
            raise InputError(f"a run stopped while submitting. {doubt(ledger, submission)}")
        elif submission.outcome is None:
            _log.warning("%s", _INTERRUPTED(programs=len(submission.programs)))
            ledger.update(submission, outcome="abandoned")
        if submission.outcome == "cancelled" and intake.missing(submission):
            raise _cancellation(ledger, submission)
        return None

    def _fetch(self, intake: Intake, submission: Submission) -> None:
        try:
            self.collect(intake, submission, intake.batch_of(submission), str(submission.id))
        except InputError:
            if not intake.ledger.has_answer(submission):
                raise
            with _explaining_what_is_kept(intake.ledger, submission):
                intake.take_stored(submission, skip_unreadable=False)

    def _give_up(self, intake: Intake, submission: Submission, error: Exception) -> None:
        """Keep whatever can be trusted of a job's results, and let its other programs be submitted again."""
        if intake.ledger.has_answer(submission):
            with suppress(InputError):
                intake.take_stored(submission, skip_unreadable=True)
                intake.ledger.update(submission, outcome="collected", error=str(error))
                return
        _log.warning("%s", _GIVEN_UP(job=str(submission.id or submission.number), folder=str(intake.bundle.path)))
        intake.ledger.update(submission, outcome="abandoned", error=str(error))

    def _check_id(self, ledger: Ledger, submission: Submission) -> None:
        if str(submission.id) in self._shared_ids and submission.id is not None:
            raise InputError(
                f"two submissions have the same job id, {submission.id}, so one could be given the other's results. "
                f"Make the executor return each job's own id. Then add the line {_id_line(submission)} to "
                f"{ledger.path} with the right id, or run again with resubmit=True to pay for its programs again"
            )

    def _wait(self, ledger: Ledger, submission: Submission, answer: Any) -> tuple[Any, Any]:
        """Return a job and its results, asking again after an error that does not show the job to have ended."""
        retrieve = self._executor.retrieve
        if isinstance(answer, str) and retrieve is None:
            raise InputError(
                f"job {answer} of {ledger.path.parent} may be in a queue, and cannot be collected by its id alone; "
                "give retrieve, a function from an id to the job or its results, or resubmit=True to pay for it again"
            )
        attempt = 0
        while True:
            job = None
            try:
                job = retrieve(answer) if retrieve and isinstance(answer, str) else answer
                return job, wait_for(job)
            except JobFailedError as error:
                if submission.outcome == "collected":
                    raise InputError(_results_gone(ledger, submission)) from error
                if not ledger.has_answer(submission):
                    ledger.update(submission, outcome="failed", error=str(error))
                raise
            except MISTAKES:
                raise
            except Exception as error:
                if is_cancellation(error):
                    raise self.cancelled(ledger, submission, str(error) or repr(error)) from error
                if submission.id is None:
                    ledger.update(submission, queued=True, error=repr(error))
                    raise ExecutionError(f"{error!r} came while waiting. {doubt(ledger, submission)}") from error
                if attempt == self._policy.retries:
                    raise _unreachable(submission, job, error) from error
            time.sleep(FIRST_PAUSE_SECONDS * 2**attempt)
            attempt += 1


def doubt(ledger: Ledger, submission: Submission) -> str:
    """Return the advice on a job that the vendor may or may not have received."""
    return (
        f"The vendor may have a job of {len(submission.programs):,} programs with {submission.shots:,} shots each, "
        f"whose id never arrived. If its list of jobs shows one, add the line {_id_line(submission)} to {ledger.path}; "
        "if not, run again with resubmit=True"
    )


def _id_line(submission: Submission) -> str:
    return json.dumps({"number": submission.number, "id": "THE ID"})


def _count(submissions: Sequence[Submission], *outcomes: str | None) -> int:
    return sum(each.outcome in outcomes for each in submissions)


def _cancellation(ledger: Ledger, submission: Submission) -> ExecutionError:
    return ExecutionError(
        f"job {submission.id or submission.number} of {ledger.path.parent} was cancelled, or reached a time limit that "
        f"you set ({submission.error}). To submit its programs again, run again with resubmit=True"
    )


def _unreachable(submission: Submission, job: Any, error: Exception) -> ExecutionError:
    start = f"job {submission.id} could not be collected ({error!r})"
    if is_waiting(job):
        return _StillQueuedError(
            f"{start}, and the vendor still has it in its queue. Run again later to collect it. To give it up, cancel "
            "it with the vendor and run again with resubmit=True"
        )
    return ExecutionError(
        f"{start}, and may still be in a queue. Run again to collect it; if it is lost for good, add resubmit=True"
    )


def _results_gone(ledger: Ledger, submission: Submission) -> str:
    return (
        f"{ledger.path} shows that the job that starts with {submission.programs[0]} was paid for and collected, but "
        "its results are no longer in results.jsonl and cannot be fetched; put that file back, or run again with "
        "resubmit=True to pay for them again"
    )


@contextmanager
def _explaining_what_is_kept(ledger: Ledger, submission: Submission) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.add_note(
            f"These results are kept in {ledger.path}, as job {submission.number}. The next run reads them again."
        )
        raise


def _drained(results: Iterator[Any], ledger: Ledger, submission: Submission) -> list[Any]:
    """Return all that a generator yields. If it breaks off, the results so far are kept."""
    kept: list[Any] = []
    try:
        for result in results:
            kept.append(result)
    except BaseException as error:
        # An error in place of a result stops the run, whereas None lets the program be submitted again.
        is_in_doubt = may_have_arrived(error) or is_cancellation(error) or isinstance(error, MISTAKES)
        kept += [error if is_in_doubt else None] * (len(submission.programs) - len(kept))
        if not isinstance(error, Exception):
            ledger.store_answer(submission, kept)
            raise
    return kept
