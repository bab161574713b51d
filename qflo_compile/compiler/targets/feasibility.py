"""What to know before money is spent: whether a job fits the vendor, and what it costs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from estimators.notes import Note, NoteKind
from estimators.plan import Node, Plan
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.coupling.device import Device
from qflo_compile.compiler.targets.coupling.regions import DEAD
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import DEBIASING_SHOTS, Prices
from qflo_compile.compiler.targets.target import Target

if TYPE_CHECKING:
    from estimators.resources import Resources

# Where a vendor states no limit, a job is still kept to a size that is easy to hold in memory and to send.
_DEFAULT_JOB_PROGRAMS = 10_000
_DEFAULT_JOB_BYTES = 100_000_000
# Qiskit 2.6 at optimisation level 2 deletes cx · rz(1e-5) · cx, and keeps the same with rz(1e-4).
_SMALLEST_SAFE_ANGLE = 1e-4
# Size is not quite proportional to steps, and varies between trajectories, so advice leaves this much room.
_HEADROOM = 0.85
# The JSON around each program of a Braket task, and the lines of a program that are no gates.
_PAYLOAD_BYTES = 300
_EDGES_SHOWN = 5

_TOO_WIDE = NoteKind(
    "too-many-qubits", "error", "programs need {qubits:,} qubits, but the limit is {limit:,}; choose another --target"
)
_MISSING_GATE = NoteKind(
    "missing-gate",
    "error",
    "the backend has no {gate}, so IBM's check would refuse the programs; open it with use_fractional_gates=True, or "
    "use the target ibm-heron",
)
_TOO_FEW_SHOTS = NoteKind(
    "too-few-shots",
    "error",
    "a program has {shots:,} shots, but the vendor asks for at least {limit:,}; use --shots {limit}",
)
_TOO_MANY_SHOTS = NoteKind(
    "too-many-shots",
    "error",
    "a program has {shots:,} shots, but the limit is {limit:,}; use --shots {limit} with more circuits",
)
_TOO_LARGE = NoteKind(
    "program-too-large", "error", "the largest program has {size:,} {unit}, but the limit is {limit:,}; {advice}"
)
_FEWER_GATES = NoteKind(
    "use-fewer-gates",
    "info",
    "use --max-two-qubit-gates {gates} in place of --epsilon, for the best precision that fits",
)
_FEWER_STEPS = NoteKind(
    "use-fewer-steps", "info", "use --max-steps {steps} in place of --epsilon, for the best precision that fits"
)
_FEWER_STEPS_BY_HAND = NoteKind("use-fewer-steps", "info", "keep --steps to {steps} or fewer")
_NO_STEP_FITS = NoteKind(
    "no-step-fits", "info", "even one step is too large, so choose another --target or a smaller Hamiltonian"
)
_DEBIASING = NoteKind(
    "debiasing-price",
    "warning",
    "With debiasing the price is USD {price:,.2f}. IonQ turns it on from {shots} shots, except for --format json on "
    "its own API, so switch it off in each job's settings.",
)
_OVER_GATE_BUDGET = NoteKind(
    "over-gate-budget",
    "warning",
    "A program has {gates:,} two-qubit gates, which exceeds the --max-two-qubit-gates {budget:,} that was judged from "
    "a sample. Compile again with a lower limit; leaving programs out would bias the estimate.",
)
_NO_COUPLING = NoteKind(
    "no-coupling",
    "warning",
    "These programs join any two qubits, which {target} hardware cannot; give the device with --coupling before "
    "running them on it.",
)
_TINY_ANGLE = NoteKind(
    "tiny-angle",
    "warning",
    "One step is a gate angle of {angle:.2g} radians, which a later transpile may remove as negligible; submit the "
    "programs as they are, or with optimisation switched off.",
)
_DEAD_EDGES_USED = NoteKind(
    "dead-edges-used",
    "warning",
    "The programs must use dead edges ({edges}), whose error rates make the results meaningless; use fewer qubits, "
    "another layout or another device.",
)
_DEAD_EDGES_BYPASSED = NoteKind(
    "dead-edges-bypassed",
    "warning",
    "{device} has dead edges between the chosen qubits ({edges}). The programs go around them, which can add gates.",
)
_DEAD_EDGES_AVOIDED = NoteKind(
    "dead-edges-avoided", "info", "{device} has dead edges ({edges}), and the chosen qubits avoid them."
)

Counts = Mapping[str, float]


@dataclass(frozen=True)
class Feasibility:
    """How a job stands with its vendor.

    Attributes:
        problems: Each limit that the programs break, with the flags that would make them fit.
        jobs: The number of submissions; ``batches`` yields one batch for each.
        price: In US dollars, or None where no price is known.
        price_source: Where the price list comes from, and its date.
        fidelity: The probability that no two-qubit gate of the largest program fails.
        two_qubit_error: The error rate behind ``fidelity``.
        warnings: What would spoil a run that the vendor accepts.
    """

    problems: tuple[str, ...]
    jobs: int
    price: float | None
    price_source: str | None
    fidelity: float
    two_qubit_error: float
    warnings: tuple[str, ...]

    @property
    def fits(self) -> bool:
        """Whether the programs are within every limit that is known."""
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        """Return the assessment as JSON data."""
        return {"fits": self.fits, **vars(self), "problems": list(self.problems), "warnings": list(self.warnings)}


def assess(
    target: Target,
    placement: Placement,
    plan: Plan,
    resources: Resources,
    *,
    step_angle: float | None = None,
    nodes: Sequence[Node] = (),
    device: Device | None = None,
) -> Feasibility:
    """Return how a plan's programs stand with the target's limits, prices and error rate.

    Args:
        target: With the limits and prices to use.
        placement: Its error rate, if it has one, replaces the target's.
        plan: The nodes, circuits and shots.
        resources: The plan's counts, whether counted or sampled.
        step_angle: The smallest θ among the steps' rotations exp(−iθP); for qFLO, λT over the most steps.
        nodes: The programs to count and price, if they are not the plan's own, as in rounds.
        device: The whole device, if it is known, so that its dead edges can be named.
    """
    nodes = nodes or plan.nodes
    maxima = [node.maximum for node in resources.nodes]
    jobs = sum(
        -(-programs // programs_per_job(target.limits, largest, shots))
        for node, largest in zip(nodes, maxima, strict=True)
        for shots, programs in programs_by_shots(node).items()
    )
    error = typical_error(target, placement)
    gates = max(largest["two_qubit_gates"] for largest in maxima)
    fidelity = math.exp(gates * math.log1p(-error)) if error < 1 else float(gates == 0)
    warnings = [
        *budget_warning(plan.max_two_qubit_gates, gates),
        *_coupling_warning(target, placement, gates),
        *_angle_warning(step_angle),
        *_dead_edge_notes(placement, device),
    ]
    prices, means = target.prices, [node.mean for node in resources.nodes]
    if prices is not None:
        warnings += _debiasing_warning(prices, nodes, means, jobs)
    return Feasibility(
        broken_limits(target.limits, len(placement.physical), plan, maxima),
        jobs,
        None if prices is None else _price(prices, nodes, means, jobs),
        None if prices is None else prices.source,
        fidelity,
        error,
        tuple(warnings),
    )


def typical_error(target: Target, placement: Placement) -> float:
    """Return the mean error rate of the two-qubit gates: the device's, or else a typical one for the target."""
    return target.two_qubit_error if placement.two_qubit_error is None else placement.two_qubit_error


def programs_by_shots(node: Node) -> Counter[int]:
    """Count a node's programs for each number of shots. Only programs of one node with equal shots share a job."""
    programs: Counter[int] = Counter()
    for allocation in node.allocations:
        programs[allocation.shots] += allocation.circuits
    return programs


def programs_per_job(limits: Limits, largest: Counts, shots: int) -> int:
    """Return how many programs one job holds, if all have these shots and none exceeds these counts. At least 1.

    >>> counts = {"bytes": 900, "gates": 40, "depth": 20, "two_qubit_depth": 5}
    >>> programs_per_job(Limits(job_programs=100, job_shots=200_000), counts, shots=5000)
    40
    """
    budgets = (
        (limits.job_programs or _DEFAULT_JOB_PROGRAMS, 1),
        (limits.job_bytes or _DEFAULT_JOB_BYTES, _payload_bytes(largest) if limits.job_bytes else largest["bytes"]),
        (limits.job_shots, shots),
        (limits.job_gates, largest["gates"]),
        (limits.job_instructions, _instructions(largest)),
    )
    return max(1, min(limit // max(1, math.ceil(each)) for limit, each in budgets if limit is not None))


def broken_limits(limits: Limits, qubits: int, plan: Plan, maxima: Sequence[Counts]) -> tuple[str, ...]:
    """Return a note for each limit that a single program breaks, given each node's largest counts."""
    problems = []
    if limits.qubits is not None and qubits > limits.qubits:
        problems.append(_TOO_WIDE(qubits=qubits, limit=limits.qubits))
    if limits.missing_gate:
        problems.append(missing_gate_problem(limits.missing_gate))
    return (*problems, *_shot_problems(limits, plan), *_size_problems(limits, plan, maxima))


def missing_gate_problem(gate: str) -> Note:
    """Return the note that an IBM backend was opened without its fractional gates."""
    return _MISSING_GATE(gate=gate)


def _payload_bytes(counts: Counts) -> float:
    """Return a bound on the size of a program in a task's JSON, in which the end of each line takes two bytes."""
    return counts["bytes"] + counts["gates"] + counts.get("measurements", 0) + _PAYLOAD_BYTES


def _message_bytes(counts: Counts) -> float:
    """Return a bound on the size of Google's message, which holds each distinct operation once and refers to it."""
    return 34 * (counts["gates"] - counts["two_qubit_gates"]) + 4 * counts["gates"] + 10 * counts["depth"] + 20_000


def _instructions(counts: Counts) -> float:
    """Return a bound on a qubit's instructions. IBM counts 5 per entangler, up to 2 per other gate, 10 to measure."""
    return 2 * counts["depth"] + 3 * counts["two_qubit_depth"] + 10


def _shot_problems(limits: Limits, plan: Plan) -> Iterator[Note]:
    shots = [allocation.shots for node in plan.nodes for allocation in node.allocations]
    if min(shots) < limits.min_shots:
        yield _TOO_FEW_SHOTS(shots=min(shots), limit=limits.min_shots)
    if (most := limits.program_shots) is not None and max(shots) > most:
        yield _TOO_MANY_SHOTS(shots=max(shots), limit=most)


def _size_problems(limits: Limits, plan: Plan, maxima: Sequence[Counts]) -> Iterator[Note]:
    texts = [counts["bytes"] for counts in maxima]
    payloads = texts if max(texts) > (limits.job_bytes or 0) else [_payload_bytes(counts) for counts in maxima]
    measures = (
        ("gates", limits.program_gates, [counts["gates"] for counts in maxima]),
        ("two-qubit gates", limits.two_qubit_gates, [counts["two_qubit_gates"] for counts in maxima]),
        ("bytes", limits.job_bytes, payloads),
        ("moments", limits.moments, [counts["depth"] + 1 for counts in maxima]),
        ("bytes at most as a message", limits.message_bytes, [_message_bytes(counts) for counts in maxima]),
        ("control instructions on a qubit", limits.job_instructions, [_instructions(counts) for counts in maxima]),
    )
    broken = [(unit, limit, sizes) for unit, limit, sizes in measures if limit is not None and max(sizes) > limit]
    if not broken:
        return

    def scaled_to_fit(amounts: Sequence[float]) -> int:
        pairs = ((limit, pair) for _, limit, sizes in broken for pair in zip(amounts, sizes, strict=True))
        return min(int(_HEADROOM * amount * limit / size) for limit, (amount, size) in pairs if size > limit)

    steps = scaled_to_fit([node.steps for node in plan.nodes])
    if plan.angles == "cost" and (gates := scaled_to_fit([counts["two_qubit_gates"] for counts in maxima])):
        # A cap on steps would bring equal angles, whose steps take more gates each.
        advice = _FEWER_GATES(gates=gates)
    elif steps < 1:
        advice = _NO_STEP_FITS()
    else:
        advice = _FEWER_STEPS_BY_HAND(steps=steps) if plan.schedule == "manual" else _FEWER_STEPS(steps=steps)
    for unit, limit, sizes in broken:
        yield _TOO_LARGE(size=math.ceil(max(sizes)), unit=unit, limit=limit, advice=advice)


def _price(
    prices: Prices, nodes: Sequence[Node], means: Sequence[Counts], jobs: int, *, debiased: bool = False
) -> float:
    return jobs * prices.job + math.fsum(
        programs * prices.of_program(mean, shots, debiased=debiased)
        for node, mean in zip(nodes, means, strict=True)
        for shots, programs in programs_by_shots(node).items()
    )


def _debiasing_warning(prices: Prices, nodes: Sequence[Node], means: Sequence[Counts], jobs: int) -> Iterator[Note]:
    if (price := _price(prices, nodes, means, jobs, debiased=True)) > _price(prices, nodes, means, jobs):
        yield _DEBIASING(price=price, shots=DEBIASING_SHOTS)


def budget_warning(budget: int | None, gates: float) -> Iterator[Note]:
    """Warn if the largest program has more two-qubit gates than the plan was asked to keep to."""
    if budget is not None and gates > budget:
        yield _OVER_GATE_BUDGET(gates=math.ceil(gates), budget=budget)


def _coupling_warning(target: Target, placement: Placement, gates: float) -> Iterator[Note]:
    if not target.all_to_all and placement.edges is None and gates:
        yield _NO_COUPLING(target=target.name)


def _angle_warning(step_angle: float | None) -> Iterator[Note]:
    if step_angle and 2 * abs(step_angle) < _SMALLEST_SAFE_ANGLE:
        yield _TINY_ANGLE(angle=2 * abs(step_angle))


def _dead_edge_notes(placement: Placement, device: Device | None) -> Iterator[Note]:
    physical = placement.physical
    used = {tuple(sorted((physical[a], physical[b]))) for a, b, rate in placement.edge_errors if rate >= DEAD}
    if used:
        yield _DEAD_EDGES_USED(edges=_listed(used))
    if device is None:
        return
    dead = {edge for edge, rate in device.edge_errors.items() if rate >= DEAD} - used
    if inside := {edge for edge in dead if set(edge) <= set(physical)}:
        yield _DEAD_EDGES_BYPASSED(device=device.name, edges=_listed(inside))
    elif dead:
        yield _DEAD_EDGES_AVOIDED(device=device.name, edges=_listed(dead))


def _listed(edges: Collection[tuple[int, ...]]) -> str:
    shown = ", ".join(f"{a}-{b}" for a, b in sorted(edges)[:_EDGES_SHOWN])
    return shown if len(edges) <= _EDGES_SHOWN else f"{shown} and {len(edges) - _EDGES_SHOWN:,} more"
