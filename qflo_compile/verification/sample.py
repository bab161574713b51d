"""Which programs get the costly checks. The choice depends on the bundle alone, never on a clock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from qflo_compile.compiler.targets.dialect import OpenQasm
from qflo_compile.jobs.bundle.index import Entry
from qflo_compile.jobs.job import Job
from qflo_compile.simulation.limits import VERIFIED_QUBITS
from qflo_compile.verification.programs import Sampled

DEFAULT_SAMPLE = 5
"""Programs from each node, as far as the allowances below go."""

_ASK = "--all checks every program"
# Passing over this many amplitudes counts as much as a gate that Cirq reads.
_AMPLITUDES_PER_GATE = 2**15
_ROTATIONS_PER_GATE = 10
# Cirq is about this much slower on gates that the program itself defines.
_DEFINED_GATE = 4


@dataclass
class _Allowance:
    """Work in gates: what the first program of a node may take, and what is left for all the others."""

    first: float
    others: float

    def refusal(self, work: float, *, is_first: bool) -> str | None:
        """Spend some work, or give the reason not to."""
        if work > self.first:
            return f"too large for the default sample; {_ASK}"
        if not is_first:
            if work > self.others:
                return f"beyond the time allowed for the default sample; {_ASK}"
            self.others -= work
        return None


class Sample:
    """Picks programs spread evenly over each node, and so over its settings and rounds, from the first to the last.

    Args:
        job: Whose programs they are.
        size: How many from each node. None takes ``DEFAULT_SAMPLE`` and bounds the work; any number lifts the bound.
    """

    def __init__(self, job: Job, size: int | None) -> None:
        self._job, self._bounded = job, size is None
        self._sizes = [min(size or DEFAULT_SAMPLE, node.circuits) for node in job.nodes]
        self._circuits, self._seen = [node.circuits for node in job.nodes], [0] * len(job.nodes)
        dialect, nodes = job.compiler.target.dialect(job.compiler.format), len(self._sizes)
        self._gate_work = _DEFINED_GATE if isinstance(dialect, OpenQasm) and dialect.definitions else 1
        self._proving = [_Allowance(2_000_000, 500_000 / nodes) for _ in range(nodes)]
        self._simulating = [_Allowance(200_000, 60_000 / nodes) for _ in range(nodes)]

    def __len__(self) -> int:
        return sum(self._sizes)

    def among(self, entries: list[Entry]) -> Iterator[Sampled]:
        """Return the sampled programs among the next entries of the index."""
        for entry in entries:
            position = self._seen[entry.node]
            self._seen[entry.node] += 1
            last, gaps = self._circuits[entry.node] - 1, self._sizes[entry.node] - 1
            if position == 0 or position * gaps // last > (position - 1) * gaps // last:
                yield self._sampled(entry, is_first=position == 0)

    def _sampled(self, entry: Entry, *, is_first: bool) -> Sampled:
        reasons: dict[str, str | None] = dict.fromkeys(["grammar"] * is_first + ["synthesis", "lowering", "simulation"])
        problem, gates = self._job.drawn, entry.counts["gates"]
        rotations = self._job.source.length(self._job.plan.nodes[entry.node]) + len(problem.state.preparation)
        if self._bounded:
            refusal = self._proving[entry.node].refusal(gates + rotations, is_first=is_first)
            reasons["synthesis"] = reasons["lowering"] = refusal
        if problem.qubits > VERIFIED_QUBITS:
            reasons["simulation"] = f"{problem.qubits} qubits exceed the {VERIFIED_QUBITS} that are simulated"
        elif self._bounded:
            passes = (entry.counts["two_qubit_gates"] + rotations) * 2**problem.qubits / _AMPLITUDES_PER_GATE
            work = self._gate_work * gates + rotations / _ROTATIONS_PER_GATE + passes
            reasons["simulation"] = self._simulating[entry.node].refusal(work, is_first=is_first)
        if self._job.plan.twin_of(entry.node) is not None:
            reasons = dict.fromkeys(["grammar"] * is_first) | {"twins": reasons["synthesis"]}
        checks = tuple(name for name, reason in reasons.items() if reason is None)
        return Sampled(entry, checks, {name: reason for name, reason in reasons.items() if reason})
