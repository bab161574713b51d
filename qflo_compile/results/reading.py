"""From results in any form to checked counts of each program's classical bits."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qflo_compile.bundle.folder import Bundle
from qflo_compile.bundle.index import SHORT_HASH
from qflo_compile.errors import InputError
from qflo_compile.jobs.slots import Slot
from qflo_compile.results.catalogue import Catalogue, short_hash
from qflo_compile.results.outcomes import BIT_ORDERS, Found, Outcomes
from qflo_compile.results.plain import sums_to_one
from qflo_compile.results.records import program_name
from qflo_compile.results.sources import find_results
from qflo_compile.results.vendors import read_outcomes

# Braket hands the text back as it was sent, unless its SDK rewrote it first, which renames the register.
_OUR_REGISTER = re.compile(r"\bbit\[\d+\] c;")


@dataclass(slots=True)
class Measured:
    """One run of one program. ``counts`` has c[0] leftmost, and is fractional where a vendor gave probabilities."""

    where: str
    slot: Slot
    sha256: str | None
    counts: dict[str, float]


def read_results(
    bundle: Bundle, sources: Sequence[Any], catalogue: Catalogue, notes: list[str], *, bit_order: str | None
) -> Iterator[Measured]:
    """Yield every result in ``sources`` that has shots. Hashes are passed on, for the caller to check or to record."""
    _check_order(bit_order)
    overruled = False
    for position, source in enumerate(sources, 1):
        for found in find_results(source, f"result {position}", notes):
            if bit_order and found.bit_order not in (None, bit_order) and not overruled:
                overruled = True
                notes.append(f"{found.where} has its own bit order, {found.bit_order}, and was not read as {bit_order}")
            try:
                measured = _measure(bundle, found, catalogue, bit_order)
            except (InputError, LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
                cause = str(error) if isinstance(error, InputError) else f"the result is malformed ({error!r:.100})"
                program = "" if found.name is None else f", program {found.name:.60}"
                raise InputError(f"{found.where}{program}: {cause}") from error
            if measured is not None:
                yield measured


def _check_order(bit_order: Any) -> None:
    if bit_order is not None and bit_order not in BIT_ORDERS:
        raise InputError(f"bit_order must be {' or '.join(BIT_ORDERS)}, got {bit_order!r:.60}")


def _measure(bundle: Bundle, found: Found, catalogue: Catalogue, bit_order: str | None) -> Measured | None:
    job = bundle.job
    _check_order(found.bit_order)
    slot = None
    if (
        found.name is not None
        and (slot := job.slot_named(found.name) or job.slot_named(program_name(found.name))) is None
    ):
        raise InputError(
            f"{bundle.path} has no such program, so the result is foreign; names run from {job.slot(0).name} to "
            f"{job.slot(job.plan.circuits - 1).name}"
        )
    outcomes = read_outcomes(
        found.data,
        bits=0 if slot is None else len(job.settings[slot.setting].bits),
        bit_order=found.bit_order or bit_order,
        ionq_qubits=max(job.compiler.placement.physical) + 1 if job.compiler.target.name == "ionq" else None,
    )
    if outcomes is None:
        return None
    sha256 = _hash_that_ran(found, outcomes)
    if slot is None and (sha256 is None or (slot := catalogue.slot_with_hash(sha256, str(found.task))) is None):
        raise InputError(
            f"its program is not one of {bundle.path} as written; if it was rewritten on the way, pass the result "
            "with its batch, or name its file after the program, as in n0-s0-t0.json"
        )
    counts = _whole_shots(outcomes, slot.shots)
    if outcomes.qubits is not None:
        counts = _by_bit(counts, outcomes.qubits, catalogue.measured_qubits(slot, found.text))
    return Measured(found.where, slot, sha256, counts) if counts else None


def _hash_that_ran(found: Found, outcomes: Outcomes) -> str | None:
    if outcomes.source and _OUR_REGISTER.search(outcomes.source):
        return short_hash(outcomes.source.encode())
    return None if found.sha256 is None else str(found.sha256).strip().lower()[:SHORT_HASH]


def _whole_shots(outcomes: Outcomes, planned: int) -> dict[str, float]:
    """Give the counts that are not zero, turning probabilities into counts of the stated or else the planned shots."""
    counts = {outcome: count for outcome, count in outcomes.counts.items() if count}
    total = math.fsum(counts.values())
    if outcomes.are_probabilities:
        if not sums_to_one(counts):
            raise InputError(f"probabilities must sum to 1, got {total:.6g}")
        scale = (outcomes.shots or planned) / total
        return {outcome: _tidy(probability * scale) for outcome, probability in counts.items()}
    if abs(total - round(total)) > 1e-9 * total:
        raise InputError(f"these are neither counts of whole shots nor probabilities: they sum to {total:.9g}")
    return counts


def _tidy(count: float) -> float:
    return round(count) if abs(count - round(count)) < 1e-12 * count else count


def _by_bit(counts: dict[str, float], columns: tuple[int, ...], measured: list[int]) -> dict[str, float]:
    if not set(measured) <= set(columns) or len(set(columns)) < len(columns):
        raise InputError(f"the result is of qubits {list(columns)}, but the program measures {measured}; it is foreign")
    positions = [columns.index(qubit) for qubit in measured]
    by_bit: dict[str, float] = {}
    for outcome, count in counts.items():
        bits = "".join([outcome[position] for position in positions])
        by_bit[bits] = by_bit.get(bits, 0) + count
    return by_bit


def check_hash(measured: Measured, catalogue: Catalogue) -> None:
    """Refuse a result that records another text than the bundle's program of that name."""
    if measured.sha256 is not None and measured.sha256 != catalogue.sha256(measured.slot):
        raise InputError(
            f"{measured.where}, program {measured.slot.name}: the result is foreign: it is of a text with hash "
            f"{measured.sha256}, but this bundle's has {catalogue.sha256(measured.slot)}; "
            "combine it with the bundle that it was run from, and keep each batch's results in order"
        )
