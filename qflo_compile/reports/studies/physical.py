"""Physical qubits, code distance and run time on a surface code, from Microsoft's resource estimator in ``qdk``."""

from __future__ import annotations

import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass

# qdk reports its use to Microsoft unless that is switched off before it is imported. The user's own program may have
# imported it already, so it runs in a process of its own.
_NO_TELEMETRY = {"QDK_PYTHON_TELEMETRY": "none", "QSHARP_PYTHON_TELEMETRY": "none"}
_SCRIPT = """
import json, sys
from qdk.estimator import LogicalCounts
counts, parameters = json.load(sys.stdin)
print(json.dumps(LogicalCounts(counts).estimate(parameters).data()))
"""
_QUBIT_MODEL = "qubit_gate_ns_e3"
_SECONDS_ALLOWED = 120


@dataclass(frozen=True)
class PhysicalCost:
    """What one shot of the largest program needs on a surface code.

    Attributes:
        physical_qubits: For the algorithm and for the factories of T states together.
        code_distance: Of the algorithm's logical qubits.
        seconds: The run time of one shot.
        qubit_model: The estimator's name for the hardware: 50 ns gates with an error rate of 0.001.
        error_budget: The probability of an error in one shot, which the estimator was allowed.
    """

    physical_qubits: int
    code_distance: int
    seconds: float
    qubit_model: str
    error_budget: float


def has_qdk() -> bool:
    """Return whether Microsoft's estimator is installed."""
    return importlib.util.find_spec("qdk") is not None


def physical_cost(counts: Mapping[str, int], accuracy: float) -> PhysicalCost | None:
    """Return the estimator's figures, or None if it is not installed or finds no layout.

    Args:
        counts: The largest program's logical counts.
        accuracy: The accuracy of each rotation. Logical errors and faulty T states are each allowed as much as all of
            the rotations together.
    """
    if not has_qdk():
        return None
    share = accuracy * max(1, counts["rotationCount"])
    parameters = {
        "qubitParams": {"name": _QUBIT_MODEL},
        "errorBudget": dict.fromkeys(("logical", "tStates", "rotations"), share),
    }
    try:
        finished = subprocess.run(
            [sys.executable, "-P", "-c", _SCRIPT],
            input=json.dumps([counts, parameters]),
            env=os.environ | _NO_TELEMETRY,
            capture_output=True,
            text=True,
            check=True,
            timeout=_SECONDS_ALLOWED,
        )
    except (subprocess.SubprocessError, OSError):
        return None
    found = json.loads(finished.stdout)
    return PhysicalCost(
        physical_qubits=found["physicalCounts"]["physicalQubits"],
        code_distance=found["logicalQubit"]["codeDistance"],
        seconds=found["physicalCounts"]["runtime"] * 1e-9,
        qubit_model=_QUBIT_MODEL,
        error_budget=3 * share,
    )
