"""Amazon Braket: native gates on physical qubits in a verbatim box, which the service does not recompile."""

import math

from qflo_compile.compiler.targets.dialect import OpenQasm
from qflo_compile.compiler.targets.gates import ANY_ANGLE, CZ, GPI, GPI2, PRX, RX, RZ, ZZ, AngleRule, NativeGate
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import Prices
from qflo_compile.compiler.targets.target import Target

_VERBATIM = (OpenQasm(include=None, verbatim=True),)
_TASK_BYTES = 5_000_000


def _prices(device: str, shot: float) -> Prices:
    """A job is one task, or one program set where the device takes them; either pays the task fee once."""
    return Prices(source=f"Amazon Braket, {device}, May 2026", job=0.30, shot=shot)


TARGETS = (
    Target(
        name="braket-ionq",
        description="IonQ Forte on Amazon Braket",
        gates=(
            NativeGate("gpi", GPI, (ANY_ANGLE,)),
            NativeGate("gpi2", GPI2, (ANY_ANGLE,)),
            NativeGate("zz", ZZ, (AngleRule(0, math.pi / 2),)),
        ),
        two_qubit_error=5e-3,
        dialects=_VERBATIM,
        limits=Limits(qubits=36, min_shots=100, max_shots=5000, gates=2000, job_bytes=_TASK_BYTES, job_programs=1),
        prices=_prices("IonQ Forte Enterprise", 0.08),
        all_to_all=True,
    ),
    Target(
        name="braket-rigetti",
        description="Rigetti Cepheus on Amazon Braket",
        gates=(
            NativeGate("rx", RX, (AngleRule(only=(-math.pi, -math.pi / 2, math.pi / 2, math.pi)),)),
            NativeGate("rz", RZ, (ANY_ANGLE,)),
            NativeGate("cz", CZ),
        ),
        two_qubit_error=1e-2,
        dialects=_VERBATIM,
        limits=Limits(
            qubits=107, min_shots=10, max_shots=50_000, job_bytes=_TASK_BYTES, job_programs=100, job_shots=200_000
        ),
        prices=_prices("Rigetti Cepheus-1-108Q", 0.000425),
    ),
    Target(
        name="braket-iqm",
        description="IQM Garnet on Amazon Braket",
        gates=(NativeGate("prx", PRX, (ANY_ANGLE, ANY_ANGLE)), NativeGate("cz", CZ)),
        two_qubit_error=5e-3,
        dialects=_VERBATIM,
        limits=Limits(qubits=20, max_shots=20_000, job_bytes=_TASK_BYTES, job_programs=100, job_shots=200_000),
        prices=_prices("IQM Garnet", 0.00145),
        first_qubit=1,
    ),
)
