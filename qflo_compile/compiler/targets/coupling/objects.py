"""Devices from other libraries' objects, recognised by their attributes so that no vendor's SDK is imported."""

from __future__ import annotations

import json
import statistics
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.coupling.braket import device_from_capabilities
from qflo_compile.compiler.targets.coupling.device import Device, both_ways, build_device
from qflo_compile.compiler.targets.vendors import google, ibm

if TYPE_CHECKING:
    from qflo_compile.compiler.targets.target import Target

_QISKIT_ENTANGLERS = ("cz", "ecr", "cx", "rzz")


def device_from_object(source: Any, target: Target) -> Device:
    """Read a Qiskit backend, target or coupling map, a Braket or Cirq device, a networkx graph or a list of edges."""
    if hasattr(getattr(source, "target", None), "build_coupling_map"):
        return _with_timing(_from_qiskit_target(source.target, str(source.name), target), source)
    if hasattr(source, "build_coupling_map"):
        return _from_qiskit_target(source, "the Qiskit target", target)
    if hasattr(source, "get_edges") and hasattr(source, "physical_qubits"):
        return build_device("the coupling map", source.physical_qubits, source.get_edges(), first_qubit=0)
    if hasattr(source, "get_device") and hasattr(source, "get_current_calibration"):
        return _from_google_processor(source, target)
    if hasattr(metadata := getattr(source, "metadata", source), "nx_graph"):
        edges = both_ways(metadata.nx_graph.edges())
        device = build_device("the Cirq device", metadata.qubit_set, edges, first_qubit=target.first_qubit)
        return _as_googles(device) if type(source).__module__.startswith("cirq_google") else device
    if hasattr(capabilities := getattr(source, "properties", source), "paradigm"):
        return device_from_capabilities(json.loads(capabilities.json()), "the Braket device")
    if isinstance(source, Mapping) and "paradigm" in source:
        return device_from_capabilities(source, "the Braket device")
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        return _from_graph(source, target.first_qubit)
    if isinstance(source, Iterable) and not isinstance(source, Mapping | bytes):
        return device_from_pairs("the list of edges", source, target)
    raise InputError(
        "coupling must be a shape's name, a file, a list of edges, a networkx graph, a Qiskit backend or target, "
        f"a Braket device or a Cirq device, got a {type(source).__name__}"
    )


def plain_edges(pairs: Iterable[tuple[Any, Any]], target: Target) -> list[tuple[Any, Any]]:
    """Return directed edges for pairs that state no direction: both ways, unless the target's entangler is one-way.

    An ECR gate is native in one direction, and IBM lists each edge in that direction. Keeping to it is never wrong.
    """
    return list(pairs) if "ecr" in target.gate_names else both_ways(pairs)


def device_from_pairs(name: str, pairs: Iterable[Any], target: Target) -> Device:
    """Read a list of pairs of qubits."""
    edges = []
    for position, pair in enumerate(pairs, 1):
        if isinstance(pair, str | bytes | Mapping) or not isinstance(pair, Collection) or len(pair) != 2:
            raise InputError(f"{name}: an edge is a pair of qubits such as (0, 1), got {pair!r:.60} as item {position}")
        first, second = pair
        edges.append((first, second))
    return build_device(name, (), plain_edges(edges, target), first_qubit=target.first_qubit)


def _from_graph(graph: Any, first_qubit: int) -> Device:
    edges = list(graph.edges(data="error"))
    pairs = [(a, b) for a, b, _ in edges]
    return build_device(
        "the graph",
        graph.nodes,
        pairs if graph.is_directed() else both_ways(pairs),
        first_qubit=first_qubit,
        edge_errors={(a, b): error for a, b, error in edges if error is not None},
        gate_errors={qubit: error for qubit, error in graph.nodes(data="error") if error is not None},
    )


def _from_google_processor(processor: Any, target: Target) -> Device:
    """Read a processor's grid, with the error rates of its current calibration if it has one."""
    metadata, calibration = processor.get_device().metadata, processor.get_current_calibration() or {}

    def rates(metric: str, factor: float = 1.0) -> dict[tuple[Any, ...], float]:
        entries = calibration[metric].items() if metric in calibration else ()
        return {qubits: factor * values[0] for qubits, values in entries}

    # A Pauli error rate is (d + 1) / d times the average infidelity, on d = 2 or 4 levels.
    pairs = rates("two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle", 4 / 5)
    singles = rates("single_qubit_rb_pauli_error_per_gate", 2 / 3)
    zeros, ones = rates("single_qubit_p00_error"), rates("single_qubit_p11_error")
    device = build_device(
        str(processor.processor_id),
        metadata.qubit_set,
        both_ways(metadata.nx_graph.edges()),
        first_qubit=target.first_qubit,
        edge_errors={(a, b): error for (a, b), error in pairs.items()},
        gate_errors={qubit: error for (qubit,), error in singles.items()},
        readout_errors={key[0]: (zeros[key] + ones[key]) / 2 for key in zeros.keys() & ones.keys()},
    )
    return _as_googles(device)


def _as_googles(device: Device) -> Device:
    return replace(device, vendor="google", gate_names=frozenset(google.TARGETS[0].gate_names))


def _from_qiskit_target(source: Any, name: str, target: Target) -> Device:
    if not source.num_qubits:
        raise InputError(f"{name} does not say how many qubits it has; leave coupling out for an all-to-all simulator")

    def errors(gate: str) -> dict[tuple[int, ...], float]:
        entries = source[gate].items() if gate in source.operation_names else ()
        return {qubits: each.error for qubits, each in entries if qubits and each and each.error is not None}

    # A backend may offer several entanglers on different edges; programs keep to the edges of the one they use.
    preferred = (target.entangler.name, *_QISKIT_ENTANGLERS)
    entangler = next((gate for gate in preferred if gate in source.operation_names), None)
    edges: list[tuple[int, int]] | None
    if entangler and None not in source[entangler]:
        edges = list(source[entangler])
    else:
        coupling_map = source.build_coupling_map()
        edges = None if coupling_map is None else list(coupling_map.get_edges())
    # IBM leaves out the gates of a qubit that is not operational.
    working = set(range(source.num_qubits))
    for gate in ("sx", "measure"):
        if gate in source.operation_names and None not in source[gate]:
            working &= {qubits[0] for qubits in source[gate]}
    device = build_device(
        name,
        working,
        None if edges is None else [edge for edge in edges if working.issuperset(edge)],
        first_qubit=0,
        edge_errors={(a, b): error for (a, b), error in errors(entangler or "").items()},
        gate_errors={qubit: error for (qubit,), error in errors("sx").items()},
        readout_errors={qubit: error for (qubit,), error in errors("measure").items()},
    )
    limits = {"qubits": source.num_qubits}
    return replace(device, vendor="ibm", gate_names=frozenset(source.operation_names), limits=limits)


def _with_timing(device: Device, backend: Any) -> Device:
    """Add what a shot costs on an IBM backend, and so how many a job has time for."""
    if not (delay := getattr(backend, "default_rep_delay", None)):
        return device

    def seconds(*gates: str) -> float:
        entries = (each for gate in gates if gate in device.gate_names for each in backend.target[gate].values())
        return statistics.median([each.duration for each in entries if each and each.duration] or [0.0])

    readout = seconds("measure") + seconds("reset")
    prices = ibm.timed_prices(
        device.name, delay=delay, readout=readout, sx=seconds("sx"), entangler=seconds(*_QISKIT_ENTANGLERS)
    )
    return replace(device, prices=prices, limits={**device.limits, "job_shots": ibm.job_shots(delay)})
