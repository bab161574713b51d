"""A device: qubits, the pairs that a gate may join, and whatever else its description tells."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import Prices

if TYPE_CHECKING:
    from qflo_compile.compiler.targets.target import Target

MAX_DEVICE_QUBITS = 100_000

_NUMBER = re.compile(r"\$?(\d{1,18})(?:\.0+)?|q\((\d{1,18})\)", re.ASCII)
_POSITION = re.compile(r"(?:q|GridQubit)?[(\[] *(-?\d{1,9}) *, *(-?\d{1,9}) *[)\]]", re.ASCII)


@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """Qubits go by their physical numbers, as programs name them.

    Attributes:
        name: What messages call the device.
        qubits: In rising order. There may be gaps.
        edges: Ordered pairs; a two-way edge stands in both orders. None means that every pair is coupled.
        labels: The device's own name for each qubit. Empty where the names are the numbers.
        edge_errors: Reported two-qubit error rates, with the lower number first.
        gate_errors: Reported one-qubit error rates.
        readout_errors: Reported measurement error rates.
        two_qubit_error: One rate for the whole device, where it reports no more than that.
        vendor: How the names of the targets that run on it begin, where that is known.
        gate_names: Its native gates, where they are known.
        limits: The fields of ``Limits`` that the description states.
        prices: The rates for a shot and its layers of gates, where the description states it.
    """

    name: str
    qubits: tuple[int, ...]
    edges: tuple[tuple[int, int], ...] | None
    labels: Mapping[int, str] = field(default_factory=dict)
    edge_errors: Mapping[tuple[int, int], float] = field(default_factory=dict)
    gate_errors: Mapping[int, float] = field(default_factory=dict)
    readout_errors: Mapping[int, float] = field(default_factory=dict)
    two_qubit_error: float | None = None
    vendor: str = ""
    gate_names: frozenset[str] = frozenset()
    limits: Mapping[str, Any] = field(default_factory=dict)
    prices: Prices | None = None

    def limits_for(self, target: Target) -> Limits:
        """Return the target's limits, overridden by this device's own."""
        # IBM lists rzz only for a backend that was opened with its fractional gates.
        lacks_rzz = self.vendor == "ibm" and target.entangler.name == "rzz" and "rzz" not in self.gate_names
        return replace(target.limits, **{"missing_gate": "rzz" if lacks_rzz else None, **self.limits})

    def prices_for(self, target: Target) -> Prices | None:
        """Return the target's prices, with this device's rates for a shot if the target is sold by the same vendor."""
        if self.prices is None or not target.name.startswith(self.vendor):
            return target.prices
        own = ("source", "shot", "one_qubit_layer_shot", "two_qubit_layer_shot")
        return replace(target.prices or self.prices, **{name: getattr(self.prices, name) for name in own})

    def __repr__(self) -> str:
        edges = "all-to-all" if self.edges is None else f"{len({frozenset(edge) for edge in self.edges})} edges"
        return f"<Device {self.name}: {len(self.qubits)} qubits, {edges}>"


def qubit_label(qubit: Any) -> str:
    """Return a qubit's name in one standard spelling.

    >>> [qubit_label(qubit) for qubit in (7, "$7", (3, 4), "q(3, 4)", "QB2")]
    ['7', '7', '3_4', '3_4', 'QB2']
    """
    if hasattr(qubit, "row") and hasattr(qubit, "col"):
        return f"{qubit.row}_{qubit.col}"
    if isinstance(qubit, tuple | list) and all(isinstance(part, numbers.Integral) for part in qubit):
        return "_".join(str(int(part)) for part in qubit)
    text = str(qubit).strip()
    if match := _NUMBER.fullmatch(text):
        return str(int(match[1] or match[2]))
    if match := _POSITION.fullmatch(text):
        return f"{int(match[1])}_{int(match[2])}"
    return text


def is_number(label: str) -> bool:
    """Return whether a label from :func:`qubit_label` is a physical number."""
    return label.isascii() and label.isdigit() and len(label) <= 18


def build_device(
    name: str,
    qubits: Iterable[Any],
    edges: Iterable[tuple[Any, Any]] | None,
    *,
    first_qubit: int,
    edge_errors: Mapping[tuple[Any, Any], float] | None = None,
    gate_errors: Mapping[Any, float] | None = None,
    readout_errors: Mapping[Any, float] | None = None,
) -> Device:
    """Number the qubits of a graph with any labels. Qubits that lie on an edge need not be listed.

    Whole numbers are kept. Other labels are numbered from ``first_qubit`` in sorted order, with QB2 before QB10.
    """
    pairs = None if edges is None else {(qubit_label(a), qubit_label(b)) for a, b in edges}
    labels = {qubit_label(qubit) for qubit in qubits}.union(*(pairs or ()))
    if loops := sorted(a for a, b in pairs or () if a == b):
        raise InputError(f"{name} joins qubit {loops[0]} to itself; an edge needs two different qubits")
    numbered = all(map(is_number, labels))
    if numbered:
        number = {label: int(label) for label in labels}
    else:
        number = {label: first_qubit + rank for rank, label in enumerate(sorted(labels, key=_natural_order))}
    if not number:
        raise InputError(f"{name} has no qubits; give at least one edge, such as 0 1")
    if max(number.values()) > MAX_DEVICE_QUBITS:
        raise InputError(
            f"{name} numbers a qubit {max(number.values())}, which exceeds the limit of {MAX_DEVICE_QUBITS:,}"
        )

    def by_qubit(errors: Mapping[Any, float] | None) -> dict[int, float]:
        known = {qubit_label(qubit): error for qubit, error in (errors or {}).items()}
        return {number[label]: _rate(error, name, label) for label, error in known.items() if label in number}

    by_edge: dict[tuple[int, int], float] = {}
    for ends, error in (edge_errors or {}).items():
        a, b = map(qubit_label, ends)
        if a in number and b in number:
            edge = min(number[a], number[b]), max(number[a], number[b])
            by_edge[edge] = max(by_edge.get(edge, 0.0), _rate(error, name, f"{a}-{b}"))
    # Up to three qubits a complete graph is also a line or a ring, and says something about a sparse device.
    complete = pairs is not None and len(labels) > 3 and len(pairs) == len(labels) * (len(labels) - 1) and not by_edge
    return Device(
        name,
        tuple(sorted(number.values())),
        None if pairs is None or complete else tuple(sorted((number[a], number[b]) for a, b in pairs)),
        {} if numbered else {qubit: label for label, qubit in number.items()},
        by_edge,
        by_qubit(gate_errors),
        by_qubit(readout_errors),
    )


def both_ways(edges: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """List each edge in both orders."""
    return [pair for a, b in edges for pair in ((a, b), (b, a))]


def _natural_order(label: str) -> tuple[list[str | int], str]:
    parts = re.split(r"((?:(?<![^_])-)?[0-9]{1,18})", label)  # A minus is a sign at the start or after "_".
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], label


def _rate(error: Any, name: str, where: str) -> float:
    if not isinstance(error, numbers.Real) or not 0 <= float(error) <= 1:
        raise InputError(f"{name}: an error rate lies between 0 and 1, got {error!r} for {where}")
    return float(error)
