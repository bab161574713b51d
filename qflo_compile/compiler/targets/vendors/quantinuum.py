"""Quantinuum H2. The service takes OpenQASM 2 with ``hqslib1.inc``; OpenQASM 3 carries the gates' definitions."""

import math

from qflo_compile.compiler.targets.dialect import OpenQasm
from qflo_compile.compiler.targets.gates import ANY_ANGLE, PRX, RZ, ZZ, AngleRule, NativeGate
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import Prices
from qflo_compile.compiler.targets.target import Target

_DEFINITIONS = (
    "gate U1q(amount, axis) a { rz(-axis) a; rx(amount) a; rz(axis) a; }",
    "gate Rz(t) a { rz(t) a; }",
    "gate RZZ(t) a, b { cx a, b; rz(t) b; cx a, b; }",
)

# A program costs 5 + shots·(one-qubit gates + 10·two-qubit gates + 5·(preparations + measurements))/5000 credits.
_CREDIT = 125_000 / 10_000

TARGETS = (
    Target(
        name="quantinuum",
        description="Quantinuum H2",
        # The least angles are those of Quantinuum's hardware user guide, under System Operation.
        gates=(
            NativeGate("U1q", PRX, (AngleRule(least=3e-4), ANY_ANGLE)),
            NativeGate("Rz", RZ, (ANY_ANGLE,)),
            NativeGate("RZZ", ZZ, (AngleRule(-math.pi / 2, math.pi / 2, least=1e-4),)),
        ),
        two_qubit_error=1e-3,
        # The grammar of OpenQASM 2 has no number such as 1e-05, with an exponent and no point.
        dialects=(OpenQasm(definitions=_DEFINITIONS), OpenQasm(version=2, include="hqslib1.inc", exponents=False)),
        limits=Limits(qubits=56, max_shots=10_000, job_programs=1),
        prices=Prices(
            source="Quantinuum's standard plan on Azure Quantum, 2025-26: USD 12.50 a credit (HQC)",
            program=5 * _CREDIT,
            one_qubit_gate_shot=_CREDIT / 5000,
            two_qubit_gate_shot=10 * _CREDIT / 5000,
            measurement_shot=2 * 5 * _CREDIT / 5000,  # with the preparation of the measured qubit
        ),
        all_to_all=True,
    ),
)
