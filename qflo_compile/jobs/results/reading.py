"""From results in any form to checked counts of each program's classical bits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.dialect import IonqJson
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.index import SHORT_HASH
from qflo_compile.jobs.results.catalogue import Catalogue, short_hash
from qflo_compile.jobs.results.forms import MALFORMED, malformed, read_outcomes
from qflo_compile.jobs.results.outcomes import Expected, Found, Outcomes, check_bit_order
from qflo_compile.jobs.results.plain import sums_to_one
from qflo_compile.jobs.results.records import program_name
from qflo_compile.jobs.results.rewritten import is_same_program
from qflo_compile.jobs.results.sources import find_results
from qflo_compile.jobs.slots import PART, Slot
from qflo_compile.simulation.sampling import SimulatedNoise

_MITIGATED = NoteKind(
    "mitigated-results",
    "warning",
    "some results are mitigated, with negative probabilities; the interval allows for the variance that this adds "
    "only where a result states its overhead, or where it shows in the variance between circuits",
)()
_OWN_BIT_ORDER = NoteKind(
    "own-bit-order", "warning", "{where} has its own bit order, {own}, and was not read as {given}"
)


@dataclass(slots=True)
class Measured:
    """One run of one program. ``counts`` has c[0] leftmost, and sums to the shots.

    Counts are fractional where a vendor gave probabilities, and may be negative where those were mitigated.
    """

    where: str
    slot: Slot
    sha256: str | None
    counts: dict[str, float]
    simulated_noise: SimulatedNoise | None = None


def read_results(
    bundle: Bundle, sources: Sequence[Any], catalogue: Catalogue, notes: list[str], *, bit_order: str | None
) -> Iterator[Measured]:
    """Yield every result in ``sources`` that has shots. Hashes are passed on, for the caller to check or to record."""
    check_bit_order(bit_order)
    overruled = False
    for position, source in enumerate(sources, 1):
        for found in find_results(source, f"result {position}", notes):
            if bit_order and found.bit_order not in (None, bit_order) and not overruled:
                overruled = True
                notes.append(_OWN_BIT_ORDER(where=found.where, own=found.bit_order, given=bit_order))
            try:
                measured = _measure(bundle, found, catalogue, bit_order, notes)
            except MALFORMED as error:
                program = "" if found.name is None else f", program {found.name:.60}"
                raise malformed(found.where + program, error) from error
            if measured is not None:
                yield measured


def stated_part(found: Found) -> int | None:
    """Return the part of a curve that a result's name tells, or else the name or folder of its file."""
    stated = PART.findall((found.name or "").lower()) or PART.findall(found.where.lower())
    return int(stated[-1]) if stated else None


def _measure(
    bundle: Bundle, found: Found, catalogue: Catalogue, bit_order: str | None, notes: list[str]
) -> Measured | None:
    job = bundle.job
    check_bit_order(found.bit_order)
    if (own := PART.match(f"{bundle.path.name}/")) and stated_part(found) not in (None, int(own[1])):
        raise InputError(f"the result is of another part of the curve than {bundle.path}; give it to the whole curve")
    slot = None
    if (
        found.name is not None
        and (slot := job.slot_named(found.name) or job.slot_named(program_name(found.name))) is None
    ):
        raise InputError(
            f"{bundle.path} has no such program, so the result is foreign; names run from {job.slot(0).name} to "
            f"{job.slot(job.circuits - 1).name}"
        )
    bits = 0 if slot is None else len(job.settings[slot.setting].bits)
    register, ionq = max(job.compiler.placement.physical) + 1, IonqJson() in job.compiler.target.dialects
    outcomes = read_outcomes(found.data, Expected(bits, register, found.bit_order or bit_order, ionq))
    if outcomes is None:
        return None
    sha256 = None if found.sha256 is None else str(found.sha256).strip().lower()[:SHORT_HASH]
    if slot is None:
        sha256 = short_hash((outcomes.source or "").encode())
        if (slot := catalogue.slot_with_hash(sha256, str(found.task))) is None:
            raise InputError(
                f"its program is not one of {bundle.path} as written; if it was rewritten on the way, pass the result "
                "with its batch, or name its file after the program, as in n0-s0-t0.json"
            )
    elif outcomes.source:
        text = catalogue.text(slot) if found.text is None else found.text.encode()
        same = is_same_program(outcomes.source, text, job.compiler, by_qubit=outcomes.qubits is not None)
        sha256 = (sha256 or short_hash(text)) if same else short_hash(outcomes.source.encode())
    if outcomes.name not in (None, slot.name):
        raise InputError(f"the result says that it is of {outcomes.name}; give each program its own result, in order")
    counts = _whole_shots(outcomes, slot.shots)
    if outcomes.qubits is not None or outcomes.measured is not None:
        counts = _by_bit(counts, outcomes, catalogue.measured_qubits(slot, found.text))
    if counts and min(counts.values()) < 0 and _MITIGATED not in notes:
        notes.append(_MITIGATED)
    noise = SimulatedNoise(**found.simulated_noise) if found.simulated_noise else None
    return Measured(found.where, slot, sha256, counts, noise) if counts else None


def _whole_shots(outcomes: Outcomes, planned: int) -> dict[str, float]:
    """Return the nonzero counts. Probabilities become counts of the stated shots, or else of the planned ones."""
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
    return round(count) if abs(count - round(count)) < 1e-12 * abs(count) else count


def _by_bit(counts: dict[str, float], outcomes: Outcomes, measured: list[int]) -> dict[str, float]:
    """Pick the measured qubits out of outcomes that go by qubit, in the order of the classical bits."""
    if outcomes.measured not in (None, tuple(measured)):
        raise InputError(
            f"the result is of a program that measures {list(outcomes.measured)}, not {measured}; it is foreign"
        )
    if (columns := outcomes.qubits) is None:
        return counts
    if not set(measured) <= set(columns) or len(set(columns)) < len(columns):
        raise InputError(f"the result is of qubits {list(columns)}, but the program measures {measured}; it is foreign")
    positions = [columns.index(qubit) for qubit in measured]
    if outcomes.by_bit is not None and _picked(outcomes.counts, positions) != dict(outcomes.by_bit):
        raise InputError(
            "these can be IonQ's probabilities, by qubit, or plain counts, by classical bit; wrap them as "
            '{"histogram": …} if they are IonQ\'s, and otherwise as {"counts": …} with a stated bit order'
        )
    return _picked(counts, positions)


def _picked(counts: Mapping[str, float], positions: list[int]) -> dict[str, float]:
    picked: dict[str, float] = {}
    for outcome, count in counts.items():
        bits = "".join([outcome[position] for position in positions])
        picked[bits] = picked.get(bits, 0) + count
    return picked


def check_hash(measured: Measured, catalogue: Catalogue) -> None:
    """Refuse a result that records another text than the bundle's program of that name."""
    if measured.sha256 is not None and measured.sha256 != catalogue.sha256(measured.slot):
        raise InputError(
            f"{measured.where}, program {measured.slot.name}: the result is foreign: it is of a text with hash "
            f"{measured.sha256}, but this bundle's has {catalogue.sha256(measured.slot)}; "
            "combine it with the bundle that it was run from, and keep each batch's results in order"
        )
