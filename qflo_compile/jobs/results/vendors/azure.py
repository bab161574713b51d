"""Azure Quantum's histograms. They go by classical bit, in an order that depends on how the QIR was made."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Expected, Outcomes
from qflo_compile.jobs.results.plain import bit_string, checked_frequency, plain_outcomes


def split(data: Any) -> list[Any] | None:
    """Return the programs of a job in ``microsoft.quantum-results.v2``."""
    return list(data["Results"]) if isinstance(data, Mapping) and isinstance(data.get("Results"), list) else None


def recognises(data: Any) -> bool:
    """Return whether this is the service's histogram, or what ``get_results_histogram`` makes of it."""
    if not isinstance(data, Mapping):
        return False
    first = next(iter(data.values()), None)
    return "Histogram" in data or (isinstance(first, Mapping) and first.keys() == {"outcome", "count"})


def read(data: Mapping[str, Any], expected: Expected) -> Outcomes:
    """Read a histogram. In version 1 it alternates between outcomes and their probabilities."""
    entries, probabilities = data.get("Histogram"), False
    if entries is None:
        pairs = [(entry["outcome"], entry["count"]) for entry in data.values()]
    elif all(isinstance(entry, Mapping) for entry in entries):
        pairs = [(entry.get("Display") or entry["Outcome"], entry["Count"]) for entry in entries]
    elif len(entries) % 2:
        raise InputError("Azure's Histogram alternates outcomes and probabilities, but this one has an odd length")
    else:
        pairs, probabilities = list(zip(entries[::2], entries[1::2], strict=True)), True
    shares: Counter[str] = Counter()
    for outcome, share in pairs:
        shares.update({bit_string(outcome, expected.bits): checked_frequency(share)})
    outcomes = plain_outcomes(shares, bits=expected.bits, bit_order=expected.bit_order, shots=expected.shots)
    outcomes.are_probabilities |= probabilities
    return outcomes
