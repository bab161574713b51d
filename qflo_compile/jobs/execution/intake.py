"""Read the stored answers of a bundle's jobs into its ``results.jsonl``.

That file is derived from the answers, so reading can be repeated or corrected without running anything again.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.simulating import RESULTS
from qflo_compile.jobs.execution.ledger import Ledger, Submission, mend_last_line
from qflo_compile.jobs.results.batches import with_results
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.outcomes import BIT_ORDERS, Batch, BitOrder, Found
from qflo_compile.jobs.results.reading import Measured, check_hash, read_results
from qflo_compile.jobs.results.records import names_its_program
from qflo_compile.jobs.results.saving import append_measured, replace_measured
from qflo_compile.jobs.results.sources import find_results
from qflo_compile.jobs.slots import Slot

_log = logging.getLogger(__name__)

_READ_AGAIN = NoteKind(
    "results-read-again", "warning", "The stored answers in {folder} were read again, which changed {count:,} results."
)
_ORDER_UNKNOWN = NoteKind(
    "bit-order-not-recorded",
    "warning",
    "An earlier release saved results in {folder} without the vendor's answers. They stay as it read them, and "
    "bit_order applies only to new ones.",
)


class BitOrderMissingError(InputError):
    """Results that can be read as soon as their bit order is stated. They are never given up."""


class Intake:
    """One bundle's ledger and results.

    Attributes:
        finished: For each program, whether it has a result.
    """

    def __init__(self, bundle: Bundle, ledger: Ledger, bit_order: BitOrder | None) -> None:
        self.bundle, self.ledger, self._bit_order = bundle, ledger, bit_order
        self._file, self._catalogue = bundle.path / RESULTS, Catalogue(bundle)
        if ledger.submissions:
            mend_last_line(self._file)
        has_results = self._file.exists() and self._file.stat().st_size > 0
        self.finished = with_results(bundle, [self._file] if has_results else [])

    def missing(self, submission: Submission) -> list[str]:
        """Return the names of a submission's programs that have no result."""
        return [name for name in submission.programs if not self.finished[self._slot(name).number]]

    def batch_of(self, submission: Submission) -> Batch:
        """Return a submission's programs, with their texts."""
        texts = (self._catalogue.text(self._slot(name)).decode() for name in submission.programs)
        return Batch(tuple(submission.programs), tuple(texts), submission.shots)

    def take(self, submission: Submission, batch: Batch, results: Any) -> None:
        """Store a job's results, and then read and save them. None of them is saved unless all can be read."""
        self.ledger.store_answer(submission, results)
        found = list(find_results((batch, results), "", []))
        try:
            measured = self._read(found, self._order_for(submission))
        except InputError as error:
            if self._matched_by_content(found, self._order_for(submission)) is None:
                raise
            raise InputError(
                f"the results of the job that starts with {batch.names[0]} are not in the order of its programs, so "
                "some of them were foreign. Correct the executor and run again; these will then be matched to their "
                "programs by their contents, at no cost"
            ) from error
        self._save(submission, measured)

    def take_stored(self, submission: Submission, *, skip_unreadable: bool) -> None:
        """Read and save the stored results of a job. With ``skip_unreadable``, keep whichever can be trusted."""
        self._save(submission, self._read_stored(submission, skip_unreadable=skip_unreadable))

    def read_again(self) -> None:
        """Replace the results that were read with another bit order, or whose stored answer has been corrected."""
        ledger, order = self.ledger, self._bit_order
        done = [each for each in ledger.submissions if each.outcome in ("collected", "cancelled")]
        if order and any(each.is_from_earlier_release and not ledger.has_answer(each) for each in done):
            _log.warning("%s", _ORDER_UNKNOWN(folder=str(self.bundle.path)))
        stored = [each for each in done if ledger.has_answer(each)]
        stale = [each for each in stored if ledger.has_new_answer(each) or order not in (None, each.bit_order)]
        if not stale:
            return
        measured = (found for each in stale for found in self._read_stored(each, skip_unreadable=each.lost > 0))
        if changed := replace_measured(self._file, measured, self._catalogue):
            _log.warning("%s", _READ_AGAIN(folder=str(self.bundle.path), count=changed))
        for each in stale:
            ledger.update(each, outcome=each.outcome, bit_order=self._order_for(each))

    def _order_for(self, submission: Submission) -> BitOrder | None:
        return self._bit_order or submission.bit_order

    def _save(self, submission: Submission, measured: Sequence[Measured]) -> None:
        new = [each for each in measured if not self.finished[each.slot.number]]
        append_measured(self._file, new, self._catalogue)
        self.finished[[each.slot.number for each in new]] = True
        if new or submission.outcome is None:
            lost = len(submission.programs) - len(measured)
            outcome = submission.outcome or "collected"
            self.ledger.update(submission, outcome=outcome, lost=lost, bit_order=self._order_for(submission))

    def _read(self, found: Iterable[Found], order: BitOrder | None) -> list[Measured]:
        notes: list[str] = []
        measured = list(read_results(self.bundle, list(found), self._catalogue, notes, bit_order=order))
        for each in measured:
            check_hash(each, self._catalogue)
        for note in notes:
            _log.warning("%s", note)
        return measured

    def _is_readable(self, found: Found, order: BitOrder | None) -> bool:
        with suppress(InputError):
            self._read([found], order)
            return True
        return False

    def _read_stored(self, submission: Submission, *, skip_unreadable: bool) -> list[Measured]:
        order = self._order_for(submission)
        found = list(find_results((self.batch_of(submission), self.ledger.answer(submission)), "", []))
        try:
            return self._read(found, order)
        except InputError as error:
            if (matched := self._matched_by_content(found, order)) is not None:
                return self._read(matched, order)
            unreadable = [each for each in found if not self._is_readable(each, order)]
            if order is None and any(self._is_readable(each, BIT_ORDERS[0]) for each in unreadable):
                raise BitOrderMissingError(*error.args) from error
            if not skip_unreadable or self._are_misplaced(unreadable, found, order):
                raise
        skipped = {each.name for each in unreadable}
        return self._read((each for each in found if each.name not in skipped), order)

    def _are_misplaced(self, unreadable: Sequence[Found], found: Sequence[Found], order: BitOrder | None) -> bool:
        """Return whether a result fits another program than its own, so that the order of all is in doubt."""
        one_for_each_setting = {self._slot(str(each.name)).setting: each for each in found}.values()
        swapped = (replace(other, data=each.data) for each in unreadable for other in one_for_each_setting)
        return any(self._is_readable(each, order or BIT_ORDERS[0]) for each in swapped)

    def _matched_by_content(self, found: Sequence[Found], order: BitOrder | None) -> list[Found] | None:
        """Return results in their programs' order, if every one holds its program's text or name; otherwise None."""
        answers = [each.data for each in reversed(found) if each.data is not None]
        if not all(map(names_its_program, answers)):
            return None
        free, matched = list(found), []
        for data in answers:
            place = next(
                (at for at, each in enumerate(free) if self._is_readable(replace(each, data=data), order)), None
            )
            if place is None:
                return None
            matched.append(replace(free.pop(place), data=data))
        return matched

    def _slot(self, name: str) -> Slot:
        if (slot := self.bundle.job.slot_named(name)) is None:
            raise InputError(
                f"{self.ledger.path} lists a program {name!r:.60} that the bundle lacks; restore the bundle"
            )
        return slot
