"""The record of what a bundle has had submitted, kept so that nothing is paid for twice.

``submissions.jsonl`` only grows. Each line holds the number of a submission and the fields that it has gained, and
is on disk before the step that it allows: the programs before they are sent, the id before the wait.
"""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from qflo_compile.bundle.simulating import SUBMISSIONS
from qflo_compile.errors import InputError
from qflo_compile.execution.spending import Spending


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
        *lines, last = self.path.read_bytes().split(b"\n")
        for position, line in enumerate([*lines, last], 1):
            try:
                if line.strip():
                    self._apply(json.loads(line))
            except (ValueError, TypeError, LookupError) as error:
                if position <= len(lines) or not isinstance(error, json.JSONDecodeError):
                    raise InputError(
                        f"{self.path}, line {position}: the record is damaged ({error!r:.80}), so it cannot say what "
                        "was paid for; restore it"
                    ) from error
                with self.path.open("r+b") as file:  # A kill cut the last line short, before the step that it allowed.
                    file.truncate(sum(map(len, lines)) + len(lines))
                return
        if last:
            with self.path.open("ab") as file:
                file.write(b"\n")

    def _apply(self, fields: dict[str, Any]) -> None:
        number = fields["number"]
        if number == len(self.submissions):
            self.submissions.append(Submission(**fields))
        else:
            self.submissions[number] = Submission(**{**vars(self.submissions[number]), **fields})
