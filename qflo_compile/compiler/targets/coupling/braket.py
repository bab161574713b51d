"""Amazon Braket's device capabilities: the graph, error rates, native gates, limits and price."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.coupling.device import MAX_DEVICE_QUBITS, Device, both_ways, build_device
from qflo_compile.compiler.targets.prices import Prices

Json = Mapping[str, Any]


def device_from_capabilities(data: Json, name: str) -> Device:
    """Read the JSON of ``AwsDevice(...).properties``."""
    try:
        return replace(
            _graph(data, name),
            two_qubit_error=_device_error(data, "twoQubitGateFidelity", "2Q"),
            vendor="braket",
            gate_names=frozenset(gate.lower() for gate in data["paradigm"].get("nativeGateSet") or ()),
            limits=_limits(data),
            prices=_prices(data),
        )
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{name} is not the capabilities of a gate-based Braket device ({error!r:.80}); "
            "save them with AwsDevice(arn).properties.json()"
        ) from error


def _section(data: Json, *keys: str) -> Any:
    """Go down through keys that may be absent or null."""
    for key in keys:
        data = data.get(key) or {}
    return data


def _graph(data: Json, name: str) -> Device:
    paradigm = data["paradigm"]
    connectivity = paradigm["connectivity"]
    graph = connectivity.get("connectivityGraph") or {}
    if connectivity["fullyConnected"]:
        qubits, edges = list(graph or range(min(paradigm["qubitCount"], MAX_DEVICE_QUBITS))), None
    else:
        # Some devices list an edge from one end only, but Braket's entanglers all run both ways.
        qubits, edges = list(graph), both_ways((qubit, other) for qubit in graph for other in graph[qubit])
    edge_errors, readout_errors = {}, {}
    gate_errors: dict[str | int, float] = {}
    for pair, properties in _section(data, "standardized", "twoQubitProperties").items():
        if fidelities := properties["twoQubitGateFidelity"]:  # The native gate's own figure comes first.
            first, second = pair.split("-")
            edge_errors[first, second] = 1 - fidelities[0]["fidelity"]
    for qubit, properties in _section(data, "standardized", "oneQubitProperties").items():
        for entry in properties["oneQubitFidelity"]:
            kind, error = entry["fidelityType"]["name"], 1 - entry["fidelity"]
            if kind == "READOUT":
                readout_errors[qubit] = error
            elif kind.endswith("RANDOMIZED_BENCHMARKING"):
                gate_errors[qubit] = max(error, gate_errors.get(qubit, 0.0))
    for rates, keys in ((gate_errors, ("singleQubitFidelity", "1Q")), (readout_errors, ("readoutFidelity", "spam"))):
        if (error := _device_error(data, *keys)) is not None:
            rates.update({qubit: error for qubit in qubits if qubit not in rates})
    return build_device(
        name,
        qubits,
        edges,
        first_qubit=0,
        edge_errors=edge_errors,
        gate_errors=gate_errors,
        readout_errors=readout_errors,
    )


def _device_error(data: Json, standard_key: str, provider_key: str) -> float | None:
    """Return an error rate that is stated once for the whole device, in Braket's standard form or in IonQ's."""
    listed = _section(data, "standardized", standard_key)
    fidelity = listed[0]["fidelity"] if listed else _section(data, "provider", "fidelity", provider_key).get("mean")
    if fidelity is not None and not 0 <= fidelity <= 1:
        raise ValueError(f"a fidelity of {fidelity}")
    return None if fidelity is None else 1 - fidelity


def _limits(data: Json) -> dict[str, int | None]:
    limits: dict[str, int | None] = {"qubits": int(data["paradigm"]["qubitCount"])}
    if shots := _section(data, "service", "shotsRange"):
        limits |= {"min_shots": max(1, int(shots[0])), "max_shots": max(1, int(shots[1]))}
    if program_sets := _section(data, "action", "braket.ir.openqasm.program_set"):
        limits["job_programs"] = max(1, int(program_sets["maximumExecutables"]))
        limits["job_shots"] = max(1, int(program_sets["maximumTotalShots"]))
    elif "action" in data:
        limits |= {"job_programs": 1, "job_shots": None}
    return limits


def _prices(data: Json) -> Prices | None:
    cost = _section(data, "service", "deviceCost")
    if cost.get("unit") != "shot":
        return None
    if not 0 <= cost["price"] < float("inf"):
        raise ValueError(f"a price of {cost['price']}")
    date = str(data["service"].get("updatedAt") or "undated")[:10]
    return Prices(source=f"Amazon Braket, as the device's capabilities give it, {date}", shot=float(cost["price"]))
