"""The record of every job that was submitted from a bundle, and of what the vendor returned for it.

``submissions.jsonl`` only grows. Each line holds the number of a submission and the fields that it has gained. A line
is on disk before the step that depends on it: the programs before they are sent, the id before qflo waits for the job,
and the vendor's answer before it is read.
"""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from estimators.budget import NOTHING, Budget
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.simulating import SUBMISSIONS
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.stored import from_stored, to_stored

Outcome = Literal["collected", "failed", "refused", "cancelled", "abandoned"]

_CHUNK_BYTES = 1 << 16


@dataclass
class Submission:
    """One job for a vendor.

    Attributes:
        number: Counted from 0 within the bundle.
        programs: Their names, in the order in which they were sent.
        shots: The shots that were planned for each program.
        price: In US dollars at the target's rates, or 0 where it has none.
        device: The name of the executor that it was sent to.
        queued: Whether the vendor may hold the job although this process has no id for it.
        billed_shots: The shots that the vendor runs for each program. None in the records of earlier releases.
        id: The vendor's id of the job.
        outcome: None while the job is open, which means about to be sent, in a queue, or not yet read. A ``refused``
            job was never accepted, and costs nothing. An ``abandoned`` one was given up.
        bit_order: The order in which its plain bit strings were read.
        lost: How many programs of a collected job had no result.
        error: Why it has no results.
    """

    number: int
    programs: list[str] = field(repr=False)
    shots: int
    price: float
    device: str
    queued: bool
    billed_shots: int | None = None
    id: str | None = None
    outcome: Outcome | None = None
    bit_order: BitOrder | None = None
    lost: int = 0
    error: str | None = None

    @property
    def cost(self) -> Budget:
        """What it counts against a budget. A job that failed or was cancelled may have been billed."""
        if self.outcome == "refused":
            return NOTHING
        return Budget.of(len(self.programs), len(self.programs) * (self.billed_shots or self.shots), self.price)

    @property
    def is_from_earlier_release(self) -> bool:
        return self.billed_shots is None


class Ledger:
    """A bundle's submissions, as they stand on disk. The vendor's answers are read only when they are asked for."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / SUBMISSIONS
        self.submissions: list[Submission] = []
        self._answer_offsets: dict[int, int] = {}
        self._new_answers: set[int] = set()
        if self.path.exists():
            self._read()

    def open(self, **fields: Any) -> Submission:
        """Record a submission that is about to be made, and return it."""
        submission = Submission(len(self.submissions), **fields)
        self.update(submission, **fields)
        self.submissions.append(submission)
        return submission

    def update(self, submission: Submission, **fields: Any) -> None:
        """Record what has become of a submission."""
        self._append({"number": submission.number, **fields})
        vars(submission).update(fields)

    def store_answer(self, submission: Submission, results: Any) -> None:
        """Record a job's results as they came."""
        line = {"number": submission.number, "result": to_stored(results)}
        self._answer_offsets[submission.number] = self._append(line)

    def has_answer(self, submission: Submission) -> bool:
        """Return whether the results of a job are stored."""
        return submission.number in self._answer_offsets

    def has_new_answer(self, submission: Submission) -> bool:
        """Return whether the file had results for a job after its last outcome, as when the user corrects them."""
        return submission.number in self._new_answers

    def answer(self, submission: Submission) -> Any:
        """Return the stored results of a job."""
        with self.path.open("rb") as file:
            file.seek(self._answer_offsets[submission.number])
            try:
                return from_stored(json.loads(file.readline())["result"])
            except (ValueError, TypeError, LookupError) as error:
                raise InputError(
                    f"{self.path}: the result of job {submission.number} is damaged; restore it"
                ) from error

    def _append(self, fields: dict[str, Any]) -> int:
        """Add a line, and return its offset in the file."""
        with self.path.open("ab") as file:
            offset = file.tell()
            file.write(json.dumps(fields).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        return offset

    def _read(self) -> None:
        mend_last_line(self.path)
        offset = 0
        with self.path.open("rb") as file:
            for position, line in enumerate(file, 1):
                try:
                    if line.strip():
                        self._apply(json.loads(line), offset)
                except (ValueError, TypeError, LookupError, AttributeError) as error:
                    raise InputError(
                        f"{self.path}, line {position}: the record is damaged ({error!r:.80}), so it cannot say what "
                        "was paid for; restore it"
                    ) from error
                offset += len(line)

    def _apply(self, fields: dict[str, Any], offset: int) -> None:
        number = fields["number"]
        if fields.pop("result", None) is not None:
            self._answer_offsets[number] = offset
            self._new_answers.add(number)
        elif "outcome" in fields:
            self._new_answers.discard(number)
        if number == len(self.submissions):
            self.submissions.append(Submission(**fields))
        else:
            self.submissions[number] = Submission(**{**vars(self.submissions[number]), **fields})


def mend_last_line(path: Path) -> None:
    """End a file of JSON lines with a whole line: drop one that a kill cut short, and finish one added by hand."""
    with suppress(FileNotFoundError), path.open("r+b") as file:
        start = file.seek(0, os.SEEK_END)
        while start:
            chunk_start = file.seek(max(0, start - _CHUNK_BYTES))
            newline = file.read(start - chunk_start).rfind(b"\n")
            start = chunk_start + newline + 1
            if newline >= 0:
                break
        file.seek(start)
        try:
            json.loads(file.read())
            file.write(b"\n")
        except ValueError:
            file.truncate(start)
