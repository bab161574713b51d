"""Check a sampling job: the odds of its draws, the idle excitations that it drops, and what its shots conserve.

The state is followed as a list of basis states and amplitudes, which is short for the circuits that sampling uses.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

from estimators.resources import Resources
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.samples import Samples
from qflo_compile.planning.methods.source import Key
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import STABILISERS, InitialState
from qflo_compile.verification.checks import Check
from qflo_compile.verification.products import masks
from qflo_compile.verification.trajectories import check_draws

_State = dict[int, complex]

_CIRCUITS_PER_NODE = 10
# The work on one circuit, in amplitudes times rotations.
_MOST_WORK = 300_000
_NEGLIGIBLE_AMPLITUDE, _TOLERANCE = 1e-13, 1e-8
# The rotation about X or Y that takes |0⟩ to each one-qubit state, as (Z bit, angle).
_FROM_ZERO = {("Z", -1): (0, math.pi / 2), ("X", 1): (1, math.pi / 4), ("X", -1): (1, -math.pi / 4)}
_FROM_ZERO |= {("Y", 1): (0, -math.pi / 4), ("Y", -1): (0, math.pi / 4)}


def check_samples(job: Job) -> tuple[Check, Check]:
    """Check the draws with no excitation dropped, and then that dropping the idle ones changes no amplitude."""
    nodes = tuple(replace(node, recipe={**node.recipe, "idle": True}) for node in job.plan.weighted_nodes)
    undropped = replace(job, plan=replace(job.plan, weighted_nodes=nodes))
    return check_draws(undropped), _check_states(job, undropped)


def _check_states(job: Job, undropped: Job) -> Check:
    compared = 0
    for position, node in enumerate(job.plan.nodes):
        for index in range(min(_CIRCUITS_PER_NODE, node.circuits)):
            key, name = Key(job.seed, position, 0, index), f"n{position}-s0-t{index}"
            kept, whole = (
                _evolved(job.problem.state, each.source.draw(each.plan.nodes[position], key))
                for each in (job, undropped)
            )
            if kept is None or whole is None:
                continue
            if sum(abs(kept.get(basis, 0) - whole.get(basis, 0)) ** 2 for basis in {*kept, *whole}) > _TOLERANCE**2:
                return Check("excitations", "failed", f"{name} lacks an excitation that changes its state")
            if (share := _kept_share(job, kept)) is not None and share < 1 - _TOLERANCE:
                return Check("excitations", "failed", f"only {share:.6%} of the shots of {name} keep the counts")
            compared += 1
    if not compared:
        reason = "the circuits reach too many states to follow"
        return Check("excitations", "skipped", reason, reason)
    detail = f"in {compared:,} circuits, the dropped excitations change no amplitude, and conserved counts are kept"
    return Check("excitations", "passed", detail, f"those dropped from {compared:,} circuits do nothing")


def _kept_share(job: Job, state: _State) -> float | None:
    qubits = job.problem.qubits
    odds = {f"{basis:0{qubits}b}"[::-1]: abs(amplitude) ** 2 for basis, amplitude in state.items()}
    return Samples(job, Resources(()), odds).kept_share


def _evolved(start: InitialState, trajectory: Rotations) -> _State | None:
    """Return the amplitudes after a trajectory, or None if there are too many to follow."""
    rotations = start.preparation.then(trajectory)
    turns = [(qubit, *_FROM_ZERO[STABILISERS[symbol]]) for qubit, symbol in enumerate(start.product) if symbol != "0"]
    steps = [((1 << qubit, z << qubit), angle) for qubit, z, angle in turns]
    state, work = {0: 1 + 0j}, 0
    for (x, z), angle in [*steps, *zip(masks(rotations.strings), rotations.angles.tolist(), strict=True)]:
        if (work := work + len(state)) > _MOST_WORK:
            return None
        staying, moving = math.cos(angle), math.sin(angle) * 1j ** (((x & z).bit_count() - 1) % 4)
        after: defaultdict[int, complex] = defaultdict(complex)
        for basis, amplitude in state.items():
            after[basis] += staying * amplitude
            after[basis ^ x] += (-moving if (basis & z).bit_count() % 2 else moving) * amplitude
        state = {basis: amplitude for basis, amplitude in after.items() if abs(amplitude) > _NEGLIGIBLE_AMPLITUDE}
    return state
