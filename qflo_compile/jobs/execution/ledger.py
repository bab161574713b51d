"""The record of what a bundle has had submitted, kept so that nothing is paid for twice.

``submissions.jsonl`` only grows. Each line holds the number of a submission and the fields that it has gained, and
is on disk before the step that it allows: the programs before they are sent, the id before the wait.
"""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.simulating import SUBMISSIONS
from qflo_compile.jobs.execution.spending import Spending


@dataclass
class Submission:
    """One job for a vendor.

    Attributes:
        number: Counted from 0 within the bundle.
        programs: Their names, in the order in which they were sent.
        shots: Of each program.
        price: In US dollars at the target's rates, or 0 where it has none.
        device: The name of the executor that it was sent to.
        queued: Whether the executor keeps jobs beyond the life of this process.
        id: The vendor's id of the job.
        result: Plain results that could not be read, kept because they were paid for.
        outcome: None while it is open: about to be sent, in a queue, or not yet read.
        lost: How many programs of a collected job had no result.
        error: Why it failed.
    """

    number: int
    programs: list[str] = field(repr=False)
    shots: int
    price: float
    device: str
    queued: bool
    id: str | None = None
    result: Any = field(default=None, repr=False)
    outcome: Literal["collected", "failed", "abandoned"] | None = None
    lost: int = 0
    error: str | None = None

    @property
    def cost(self) -> Spending:
        """What it counts against a budget, whatever became of it."""
        return Spending(len(self.programs), len(self.programs) * self.shots, self.price)


class Ledger:
    """A bundle's submissions, as they stand on disk."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / SUBMISSIONS
        self.submissions: list[Submission] = []
        if self.path.exists():
            self._read()

    def open(self, **fields: Any) -> Submission:
        """Record a submission that is about to be made."""
        submission = Submission(len(self.submissions), **fields)
        self.update(submission, **fields)
        self.submissions.append(submission)
        return submission

    def update(self, submission: Submission, **fields: Any) -> None:
        """Record what has become of a submission."""
        with self.path.open("ab") as file:
            file.write(json.dumps({"number": submission.number, **fields}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        vars(submission).update(fields)

    def _read(self) -> None:
        mend_last_line(self.path)
        for position, line in enumerate(self.path.read_bytes().splitlines(), 1):
            try:
                if line.strip():
                    self._apply(json.loads(line))
            except (ValueError, TypeError, LookupError) as error:
                raise InputError(
                    f"{self.path}, line {position}: the record is damaged ({error!r:.80}), so it cannot say what was "
                    "paid for; restore it"
                ) from error

    def _apply(self, fields: dict[str, Any]) -> None:
        number = fields["number"]
        if number == len(self.submissions):
            self.submissions.append(Submission(**fields))
        else:
            self.submissions[number] = Submission(**{**vars(self.submissions[number]), **fields})


def mend_last_line(path: Path) -> None:
    """End a file of JSON lines with a whole line: drop one that a kill cut short, and finish one added by hand."""
    with suppress(FileNotFoundError), path.open("r+b") as file:
        whole, newline, last = file.read().rpartition(b"\n")
        try:
            json.loads(last)
            file.write(b"\n")
        except ValueError:
            file.truncate(len(whole + newline))
