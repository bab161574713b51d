"""The limits that a vendor sets on programs and jobs."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """A vendor's published limits. None means that no limit is known. A job is one submission of several programs.

    Attributes:
        qubits: The most qubits in a program.
        min_shots: The fewest shots of one program.
        max_shots: The most shots of one program.
        gates: The most gates in one program.
        two_qubit_gates: The most two-qubit gates in one program.
        job_bytes: The largest payload of one job.
        job_programs: The most programs in one job.
        job_shots: The most shots, over all programs, in one job.
        job_gates: The most gates, over all programs, in one job.
        job_instructions: The most control instructions per qubit in one job, as IBM counts them.
        moments: The most layers of gates in one program, with that of its measurements.
        message_bytes: The largest size of one program in the binary form that Google's engine is sent.
        missing_gate: A gate of the target that the device does not offer.
    """

    qubits: int | None = None
    min_shots: int = 1
    max_shots: int | None = None
    gates: int | None = None
    two_qubit_gates: int | None = None
    job_bytes: int | None = None
    job_programs: int | None = None
    job_shots: int | None = None
    job_gates: int | None = None
    job_instructions: int | None = None
    moments: int | None = None
    message_bytes: int | None = None
    missing_gate: str | None = None

    @property
    def program_shots(self) -> int | None:
        """The most shots that one program can have, since it cannot be split between jobs."""
        return _least(self.max_shots, self.job_shots)

    @property
    def program_gates(self) -> int | None:
        """The most gates that one program can have, likewise."""
        return _least(self.gates, self.job_gates)


def _least(*limits: int | None) -> int | None:
    return min((limit for limit in limits if limit is not None), default=None)
