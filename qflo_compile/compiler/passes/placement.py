"""Where a job's qubits sit on a device."""

from __future__ import annotations

from dataclasses import dataclass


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
