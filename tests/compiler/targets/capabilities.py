"""Capabilities of Braket devices that do not exist."""


def capabilities(**changes):
    """A Braket device of our own invention: the ring 1-2-3-4-5-6, with a poor edge 1-2 and a dead qubit 5."""
    ring = [(q, q % 6 + 1) for q in range(1, 7)]
    readout = {q: 0.5 if q == 5 else 0.98 for q in range(1, 7)}
    return {
        "service": {"shotsRange": [5, 700], "deviceCost": {"price": 0.002, "unit": "shot"}, "updatedAt": "2026-01-02"},
        "action": {"braket.ir.openqasm.program_set": {"maximumExecutables": 8, "maximumTotalShots": 900}},
        "paradigm": {
            "qubitCount": 6,
            "nativeGateSet": ["cz", "prx"],
            "connectivity": {"fullyConnected": False, "connectivityGraph": {str(a): [str(b)] for a, b in ring}},
        },
        "standardized": {
            "oneQubitProperties": {
                str(q): {"oneQubitFidelity": [{"fidelityType": {"name": "READOUT"}, "fidelity": fidelity}]}
                for q, fidelity in readout.items()
            },
            "twoQubitProperties": {
                f"{a}-{b}": {"twoQubitGateFidelity": [{"fidelity": 0.9 if a == 1 else 0.99}]} for a, b in ring
            },
        },
        **changes,
    }


def schema_capabilities(gates):
    """The same device with these native gates, and with all else that Braket's own schema asks for."""
    data = capabilities(deviceParameters={}, braketSchemaHeader=_header("iqm.iqm_device_capabilities"))
    data["service"] |= {"executionWindows": [], "shotsRange": [1, 700], "updatedAt": "2026-01-02T00:00:00"}
    program = {"actionType": "braket.ir.openqasm.program", "version": ["1.0"], "supportedOperations": gates}
    results = [{"name": "Probability", "observables": None, "minShots": 1, "maxShots": 700}]
    data["action"] = {
        program["actionType"]: {**program, "supportedPragmas": ["verbatim"], "supportedResultTypes": results}
    }
    data["paradigm"]["nativeGateSet"] = gates
    neighbours = {str(q): [str((q - 2) % 6 + 1), str(q % 6 + 1)] for q in range(1, 7)}
    data["paradigm"]["connectivity"]["connectivityGraph"] = neighbours
    seconds = {"value": 1e-4, "unit": "S"}
    for qubit in data["standardized"]["oneQubitProperties"].values():
        qubit |= {"T1": seconds, "T2": seconds}
        qubit["oneQubitFidelity"].append({"fidelityType": {"name": "RANDOMIZED_BENCHMARKING"}, "fidelity": 0.999})
    for pair in data["standardized"]["twoQubitProperties"].values():
        pair["twoQubitGateFidelity"][0] |= {
            "gateName": gates[0].upper(),
            "fidelityType": {"name": "INTERLEAVED_RANDOMIZED_BENCHMARKING"},
        }
    return data


def _header(name):
    return {"name": f"braket.device_schema.{name}", "version": "1"}
