"""IBM Quantum. ``q[i]`` is physical qubit i, so a program passes the ISA check without being transpiled."""

import math

from qflo_compile.compiler.targets.dialect import OpenQasm
from qflo_compile.compiler.targets.gates import ANY_ANGLE, CZ, ECR, PAULI_X, RX, RZ, SQRT_X, ZZ, AngleRule, NativeGate
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import Prices
from qflo_compile.compiler.targets.target import Target

_ONE_QUBIT = (NativeGate("rz", RZ, (ANY_ANGLE,)), NativeGate("sx", SQRT_X), NativeGate("x", PAULI_X))

_PER_SECOND = 96 / 60
_JOB_SHOTS = 10_000_000
_JOB_SECONDS = 3 * 3600


def timed_prices(device: str, *, delay: float, readout: float, sx: float, entangler: float) -> Prices:
    """Return the prices for IBM's billed time: 2 s a job, plus the repetition delay and circuit length of each shot.

    Times are in seconds, and ``readout`` includes the reset. About half of a program's one-qubit layers are ``rz``,
    which takes no time.
    """
    return Prices(
        source=f"IBM pay-as-you-go, 2026: USD 96 a minute, for 2 s a job and for each shot the circuit's length and "
        f"the repetition delay of {1000 * delay:.3g} ms on {device}",
        job=2 * _PER_SECOND,
        shot=(delay + readout) * _PER_SECOND,
        one_qubit_layer_shot=sx / 2 * _PER_SECOND,
        two_qubit_layer_shot=entangler * _PER_SECOND,
    )


def job_shots(delay: float) -> int:
    """Return the most shots of a job, which has three hours. A tenth of them is left for the circuits themselves."""
    return min(_JOB_SHOTS, int(0.9 * _JOB_SECONDS / delay))


_HERON = timed_prices(
    "Heron (Nighthawk's is 4 ms: give its backend as the coupling, or --price shot=0.0064)",
    delay=250e-6,
    readout=4e-6,
    sx=32e-9,
    entangler=84e-9,
)
_EAGLE = timed_prices("Eagle", delay=250e-6, readout=2.5e-6, sx=57e-9, entangler=533e-9)


def _limits(qubits: int) -> Limits:
    return Limits(qubits=qubits, two_qubit_gates=5_000_000, job_shots=_JOB_SHOTS, job_instructions=26_800_000)


TARGETS = (
    Target(
        name="ibm-heron",
        description="IBM Heron and Nighthawk",
        gates=(*_ONE_QUBIT, NativeGate("cz", CZ)),
        two_qubit_error=3e-3,
        limits=_limits(156),
        prices=_HERON,
    ),
    Target(
        name="ibm-heron-fractional",
        description="IBM Heron with fractional gates switched on",
        gates=(*_ONE_QUBIT, NativeGate("rx", RX, (ANY_ANGLE,)), NativeGate("rzz", ZZ, (AngleRule(0, math.pi / 2),))),
        two_qubit_error=3e-3,
        dialects=(OpenQasm(definitions=("gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }",)),),
        limits=_limits(156),
        prices=_HERON,
    ),
    Target(
        name="ibm-eagle",
        description="IBM Eagle, whose edges run one way",
        gates=(*_ONE_QUBIT, NativeGate("ecr", ECR)),
        two_qubit_error=8e-3,
        dialects=(OpenQasm(definitions=("gate ecr a, b { s a; sx b; cx a, b; x a; }",)),),
        limits=_limits(127),
        prices=_EAGLE,
    ),
)
