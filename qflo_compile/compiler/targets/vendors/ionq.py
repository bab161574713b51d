"""IonQ's own API. Angles are in turns, and OpenQASM arguments hold no sign, not even in an exponent."""

from qflo_compile.compiler.targets.dialect import IonqJson, OpenQasm
from qflo_compile.compiler.targets.gates import GPI, GPI2, TURNS, ZZ, AngleRule, NativeGate
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import Prices
from qflo_compile.compiler.targets.target import Target

TARGETS = (
    Target(
        name="ionq",
        description="IonQ Forte through IonQ's own API, with angles in turns",
        gates=(
            NativeGate("gpi", GPI, (AngleRule(0, 1),)),
            NativeGate("gpi2", GPI2, (AngleRule(0, 1),)),
            NativeGate("zz", ZZ, (AngleRule(0, 0.25),)),
        ),
        two_qubit_error=5e-3,
        turn=TURNS,
        dialects=(OpenQasm(include=None, exponents=False), IonqJson()),
        limits=Limits(qubits=36, job_programs=5000, job_gates=150_000),
        prices=Prices(
            source="IonQ Forte on Azure Quantum without debiasing, 2025-26; IonQ's direct prices are unverified",
            one_qubit_gate_shot=0.0001645,
            two_qubit_gate_shot=0.001121,
            program_minimum=25.79,
            debiased_minimum=168.20,
        ),
        all_to_all=True,
    ),
)
