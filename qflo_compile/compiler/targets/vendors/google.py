"""Google Quantum AI. Angles are Cirq's exponents, in half turns."""

from qflo_compile.compiler.targets.dialect import CirqJson, OpenQasm
from qflo_compile.compiler.targets.gates import ANY_ANGLE, CZ, HALF_TURNS, PHASED_XZ, NativeGate
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.target import Target

# Cirq's importer has no PhasedXZ, but Google's devices accept a gate that is defined from rx and rz.
_DEFINITION = "gate phased_xz(ex, ez, phi) a { rz(-pi * phi) a; rx(pi * ex) a; rz(pi * (phi + ez)) a; }"

TARGETS = (
    Target(
        name="google",
        description="Google Willow, with angles in half turns",
        gates=(NativeGate("phased_xz", PHASED_XZ, (ANY_ANGLE,) * 3), NativeGate("cz", CZ)),
        two_qubit_error=3e-3,
        turn=HALF_TURNS,
        dialects=(OpenQasm(definitions=(_DEFINITION,)), CirqJson()),
        # As cirq_google's engine_validator has them.
        limits=Limits(qubits=105, moments=10_000, message_bytes=10_000_000, job_shots=5_000_000),
        default_coupling="willow",
    ),
)
