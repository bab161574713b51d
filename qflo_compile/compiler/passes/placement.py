"""Where a job's qubits sit on a device."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeVar

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Placement:
    """One physical qubit for each wire, and the pairs of wires that a two-qubit gate may join.

    Attributes:
        physical: Wire i, on which logical qubit i starts, is the physical qubit with this number.
        edges: Ordered pairs of wires (not physical qubits) that connect all wires. A two-way edge stands in both
            orders. None means that every pair is coupled.
        labels: The device's own name for each wire's qubit, such as ``"3_4"`` for a grid qubit. Empty where the
            names are the numbers.
        two_qubit_error: The mean reported error rate of the edges, where the device gives one.
        edge_errors: (lower wire, higher wire, rate) for each edge that has a rate of its own.
        gate_errors: Each wire's one-qubit error rate. Empty where the device gives none.
        readout_errors: Each wire's chance of a misread bit. Empty where the device gives none.
    """

    physical: tuple[int, ...]
    edges: tuple[tuple[int, int], ...] | None = None
    labels: tuple[str, ...] = ()
    two_qubit_error: float | None = None
    edge_errors: tuple[tuple[int, int, float], ...] = ()
    gate_errors: tuple[float, ...] = ()
    readout_errors: tuple[float, ...] = ()

    def restricted(self, wires: Sequence[int]) -> Placement:
        """Return the placement whose wire k is ``wires[k]`` of this one.

        >>> part = Placement((4, 5, 6), edges=((0, 1), (1, 2))).restricted([1, 2])
        >>> part.physical, part.edges
        ((5, 6), ((0, 1),))
        """
        number = {wire: position for position, wire in enumerate(wires)}

        def kept(by_wire: tuple[_Value, ...]) -> tuple[_Value, ...]:
            return tuple(by_wire[wire] for wire in wires) if by_wire else ()

        edges = sorted((number[a], number[b]) for a, b in self.edges or () if a in number and b in number)
        edge_errors = sorted(
            (min(number[a], number[b]), max(number[a], number[b]), rate)
            for a, b, rate in self.edge_errors
            if a in number and b in number
        )
        return Placement(
            kept(self.physical),
            None if self.edges is None else tuple(edges),
            kept(self.labels),
            fmean(rate for *_, rate in edge_errors) if edge_errors else self.two_qubit_error,
            tuple(edge_errors),
            kept(self.gate_errors),
            kept(self.readout_errors),
        )
