"""No vendor in particular: the gates and syntax that every general reader of OpenQASM 3 takes."""

from qflo_compile.compiler.targets.gates import ANY_ANGLE, CZ, RX, RY, RZ, NativeGate
from qflo_compile.compiler.targets.target import Target

TARGETS = (
    Target(
        name="generic",
        description="Standard gates, read by Cirq, Qiskit and Azure's QDK",
        gates=(
            NativeGate("rx", RX, (ANY_ANGLE,)),
            NativeGate("ry", RY, (ANY_ANGLE,)),
            NativeGate("rz", RZ, (ANY_ANGLE,)),
            NativeGate("cz", CZ),
        ),
        two_qubit_error=3e-3,
        all_to_all=True,
    ),
)
