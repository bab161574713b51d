"""pytket's results, as Quantinuum's Nexus gives them, in which each column has its classical bit's name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Expected, Outcomes
from qflo_compile.jobs.results.plain import outcomes_of_rows, plain_outcomes


def recognises(data: Any) -> bool:
    """Return whether this is a ``BackendResult``, or its ``to_dict()``."""
    return isinstance(data.get("bits"), list | tuple) if isinstance(data, Mapping) else hasattr(data, "c_bits")


def read(data: Any, expected: Expected) -> Outcomes:
    """Read one circuit's result."""
    listed = data["bits"] if isinstance(data, Mapping) else [bit.to_list() for bit in data.c_bits]
    names, wanted = [(register, *index) for register, index in listed], [("c", bit) for bit in range(expected.bits)]
    if sorted(names) != wanted:
        raise InputError(f"the classical bits must be c[0] to c[{expected.bits - 1}], got {listed!r:.80}")
    if not isinstance(data, Mapping):  # Only the object's own method applies a postprocessing circuit.
        return plain_outcomes(data.get_counts(sorted(data.c_bits)), bits=expected.bits, bit_order="c0-left")
    if data.get("shots"):
        packed, repeats = data["shots"]["array"], None
    else:
        packed = [each["outcome"]["array"][0] for each in data["counts"]]
        repeats = [each["count"] for each in data["counts"]]
    rows = np.unpackbits(np.array(packed, np.uint8), axis=1)
    return outcomes_of_rows(rows[:, [names.index(name) for name in wanted]], expected.bits, repeats)


def as_data(result: Any) -> dict[str, Any]:
    """Return a ``BackendResult`` in the form of its ``to_dict()``, with any postprocessing circuit applied."""
    bits = sorted(result.c_bits)
    counts = [
        {"outcome": {"array": [np.packbits(outcome)]}, "count": count}
        for outcome, count in result.get_counts(bits).items()
    ]
    return {"bits": [bit.to_list() for bit in bits], "counts": counts}
