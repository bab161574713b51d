"""IBM Quantum. ``q[i]`` is physical qubit i, so a program passes the ISA check without being transpiled."""

import math

from qflo_compile.targets.dialect import OpenQasm
from qflo_compile.targets.gates import ANY_ANGLE, CZ, ECR, PAULI_X, RX, RZ, SQRT_X, ZZ, AngleRule, NativeGate
from qflo_compile.targets.limits import Limits
from qflo_compile.targets.prices import Prices
from qflo_compile.targets.target import Target

_ONE_QUBIT = (NativeGate("rz", RZ, (ANY_ANGLE,)), NativeGate("sx", SQRT_X), NativeGate("x", PAULI_X))

_PER_SECOND = 96 / 60
_PRICES = Prices(
    source="IBM pay-as-you-go, 2025-26, unverified: USD 96 a minute, for 2 s a job and 0.35 ms a shot",
    job=2 * _PER_SECOND,
    shot=0.00035 * _PER_SECOND,
)


def _limits(qubits: int) -> Limits:
    return Limits(qubits=qubits, two_qubit_gates=5_000_000, job_shots=10_000_000, job_instructions=26_800_000)


TARGETS = (
    Target(
        name="ibm-heron",
        description="IBM Heron and Nighthawk",
        gates=(*_ONE_QUBIT, NativeGate("cz", CZ)),
        two_qubit_error=3e-3,
        limits=_limits(156),
        prices=_PRICES,
    ),
    Target(
        name="ibm-heron-fractional",
        description="IBM Heron with fractional gates switched on",
        gates=(*_ONE_QUBIT, NativeGate("rx", RX, (ANY_ANGLE,)), NativeGate("rzz", ZZ, (AngleRule(0, math.pi / 2),))),
        two_qubit_error=3e-3,
        dialects=(OpenQasm(definitions=("gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }",)),),
        limits=_limits(156),
        prices=_PRICES,
    ),
    Target(
        name="ibm-eagle",
        description="IBM Eagle, whose edges run one way",
        gates=(*_ONE_QUBIT, NativeGate("ecr", ECR)),
        two_qubit_error=8e-3,
        dialects=(OpenQasm(definitions=("gate ecr a, b { s a; sx b; cx a, b; x a; }",)),),
        limits=_limits(127),
        prices=_PRICES,
    ),
)
