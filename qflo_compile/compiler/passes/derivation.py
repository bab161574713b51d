"""Run the exact passes on one program, with and without a free start, and keep the cheaper circuit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qflo_compile.compiler.passes.builder import CircuitBuilder
from qflo_compile.compiler.passes.circuit import Circuit
from qflo_compile.compiler.passes.flips import move_flips
from qflo_compile.compiler.passes.free_start import start_freely, take_qubits
from qflo_compile.compiler.passes.gates import rotation_cost, two_qubit_cost
from qflo_compile.compiler.passes.layout.regions import Region, region_of
from qflo_compile.compiler.passes.letters import Integers
from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.compiler.passes.pauli_form import PauliForm, Step, axes_of
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.prune import drop_outside_light_cone, drop_trivial_on_state, take_rotations
from qflo_compile.compiler.passes.readout import Readout
from qflo_compile.compiler.passes.repeats import once
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.problem.rotations import Rotations

# Up to this many rotations, a program is synthesised both with and without the free start. For a longer one, trials on
# a sixteenth of its rotations predict both costs, and it is synthesised twice only if they are too close to call.
_MOST_COMPARED = 4096
_SHORTEST_TRIAL, _LONGEST_TRIAL, _TRIAL_PARTS = 1024, 8192, 4
# A prediction is trusted to within this share, and so many of the trial's rotations, which its frame takes to settle.
_TRIAL_ERROR, _SETTLING = 0.012, 64
# A long program's free start is given up unless it promises to save this share.
_LEAST_GAIN = 0.02
# The free start wins clearly if its gates, or its strings' letters, are below this share of the given letters,
# not counting the first letter of each string.
_CLEAR_WIN = 0.9
# On so many qubits, a frame is not tried for Trotter layers whose ladders take at most so many gates for each term.
_WIDE_LAYER, _TIGHT_LAYERS = 24, 1.5
# Pruning in the free basis can drop the rotation that first reached a qubit. A short program's is then chosen again.
_MOST_BASES = 3
# After a free start, a program of up to so many rotations gets a wider beam.
_MOST_WIDENED = 64


@dataclass(frozen=True, eq=False)
class Derivation:
    """A circuit of Clifford gates and the rotations' own angles, and the steps to it, for ``verify`` to check.

    Attributes:
        steps: Each pass that rewrote the program, and the form that it gave. Merging stands for pruning too.
    """

    steps: tuple[Step, ...]
    circuit: Circuit

    @property
    def form(self) -> PauliForm:
        """The form that the circuit was synthesised from."""
        return self.steps[-1][1]


def reduction(given: PauliForm, passes: frozenset[Pass]) -> tuple[Step, ...]:
    """Move Pauli gates to the start, merge and prune, as far as ``passes`` allow."""
    form = move_flips(given) if Pass.FLIPS in passes else given
    last = Pass.MERGING, _merged_and_pruned(form, passes)
    return (last,) if form is given else ((Pass.FLIPS, form), last)


def derive(steps: tuple[Step, ...], builder: CircuitBuilder, placement: Placement) -> Derivation:
    """Run the builder's passes that follow a :func:`reduction`, but for the two-qubit blocks."""
    rotations = steps[-1][1].rotations
    builder = builder.suited_to(rotations)
    if builder.layer_width >= _WIDE_LAYER and builder.effort == "default" and Pass.FRAME in builder.passes:
        by_ladders = _cheaper_start(steps, _without_frame(builder), placement)
        gates = two_qubit_cost(builder.shortened(by_ladders.circuit).gates, by_ladders.circuit.qubits)[0]
        if gates <= _TIGHT_LAYERS * np.count_nonzero(rotations.strings.weights() > 1):
            return by_ladders
    return _cheaper_start(steps, builder, placement)


@lru_cache(maxsize=64)
def _without_frame(builder: CircuitBuilder) -> CircuitBuilder:
    return replace(builder, passes=builder.passes - {Pass.FRAME})


def _cheaper_start(steps: tuple[Step, ...], builder: CircuitBuilder, placement: Placement) -> Derivation:
    form = steps[-1][1]

    def plainly() -> Derivation:
        return Derivation(steps, builder.circuit(form))

    may_start_freely = Pass.FREE_START in builder.passes and form.readout is not None
    start = _start_freely(form, builder, placement) if may_start_freely else None
    if start is None:
        return plainly()
    plain_floor = None
    if (count := len(form.rotations)) > _MOST_COMPARED:
        length = min(max(count // 16, _SHORTEST_TRIAL), _LONGEST_TRIAL)
        predicted = _predicted_cost(builder, form, length)
        if _predicted_cost(start.builder, start.form, length) >= predicted * (1 - _LEAST_GAIN):
            return plainly()
        plain_floor = predicted * (1 - _TRIAL_ERROR - _SETTLING / length)
    free = Derivation(steps + start.steps, start.circuit)
    cost = builder.cost(free.circuit)[0]
    if _wins_clearly(cost, start.form, form, builder):
        return free
    if plain_floor is None:
        plain_floor = 0.0 if builder.shallow else _fewest_gates(form.rotations)
    if cost < plain_floor:
        return free
    return min(plainly(), free, key=lambda derivation: _final_cost(builder, derivation.circuit))


def _start_freely(form: PauliForm, builder: CircuitBuilder, placement: Placement) -> _FreeStart | None:
    if (found := start_freely(form)) is None:
        return None
    free, homes = found
    # Where all pairs are coupled, it does not matter which qubits the new ones replace.
    key = free.key("free start", builder, None if builder.graph is None else homes.tobytes())
    return once(key, lambda: _FreeStart.of(free, homes, builder, placement))


@dataclass(frozen=True, eq=False)
class _FreeStart:
    """A program in its free basis: the steps to it, and their last form with its qubits in the region's order."""

    steps: tuple[Step, ...]
    form: PauliForm
    region: Region
    builder: CircuitBuilder

    @classmethod
    def of(cls, free: PauliForm, homes: Integers, builder: CircuitBuilder, placement: Placement) -> _FreeStart | None:
        steps: tuple[Step, ...] = ()
        for attempt in range(1, _MOST_BASES + 1):
            form = _merged_and_pruned(free, builder.passes - {Pass.TRIVIAL})
            steps += (Pass.FREE_START, free), (Pass.MERGING, form)
            count = len(form.rotations)
            if count == len(free.rotations) or count > _MOST_COMPARED or attempt == _MOST_BASES:
                break
            if (found := start_freely(form)) is None:
                return None
            if found[0].rotations.strings == form.rotations.strings:
                break
            free, homes = found[0], homes[found[1]]
        region = region_of(placement, len(homes))
        order = region.arrange(form.rotations.strings, homes)
        wires = tuple(region.wires[np.argsort(order)].tolist())
        steps = (*steps[:-1], (Pass.MERGING, replace(form, wires=wires)))
        if region.graph is not None and form.readout is not None:
            rotations = replace(form.rotations, strings=take_qubits(form.rotations.strings, order))
            form = PauliForm(
                rotations, form.product, Readout(take_qubits(form.readout.bits, order), form.readout.negated)
            )
        return cls(steps, form, region, _builder_within(builder, region))

    @cached_property
    def circuit(self) -> Circuit:
        narrow, wires = self.builder.circuit(self.form), self.region.wires.astype(np.int32)
        gates, all_wires = narrow.gates, np.arange(len(self.region.visits), dtype=np.int32)
        if wires.tolist() != list(range(len(wires))):
            gates = gates.copy()
            gates["a"], gates["b"] = wires[gates["a"]], wires[gates["b"]]
        return Circuit(len(all_wires), gates, wires[narrow.measured], all_wires)


@lru_cache(maxsize=256)
def _builder_within(builder: CircuitBuilder, region: Region) -> CircuitBuilder:
    return replace(builder, graph=region.graph, widened_up_to=_MOST_WIDENED)


def _merged_and_pruned(form: PauliForm, passes: frozenset[Pass]) -> PauliForm:
    rotations = form.rotations
    if Pass.MERGING in passes:
        rotations = merge_repeats(rotations)
    else:
        acting = (rotations.strings.weights() > 0) & (rotations.angles != 0)
        rotations = take_rotations(rotations, np.flatnonzero(acting))
    if form.readout is not None and Pass.LIGHT_CONE in passes:
        rotations = drop_outside_light_cone(rotations, form.readout.bits)
    if form.product and Pass.TRIVIAL in passes and len(rotations):
        rotations = drop_trivial_on_state(rotations, axes_of(form.product))
    return PauliForm(rotations, form.product, form.readout, form.flip)


def _wins_clearly(gates: int, free: PauliForm, plain: PauliForm, builder: CircuitBuilder) -> bool:
    """Return whether the free start has done so well that synthesis without it is not worth trying.

    The free start loses only where the given strings are short and its own are longer. Such a circuit takes at least
    about one gate for each letter of a given string after the first.
    """
    # Bundles from before the pass for layers were always compiled both ways, and must be reproduced exactly.
    if builder.shallow or builder.layer_width or not {Pass.LAYERS, Pass.FRAME} <= builder.passes:
        return False
    letters = _further_letters(plain.rotations)
    if gates < _CLEAR_WIN * letters:
        return True
    return builder.graph is None and _further_letters(free.rotations) < _CLEAR_WIN * letters


def _further_letters(rotations: Rotations) -> int:
    return int(np.bitwise_count(rotations.strings.x | rotations.strings.z).sum()) - len(rotations)


def _fewest_gates(rotations: Rotations) -> float:
    """Bound the two-qubit gates from below: they must connect the qubits of each rotation but a Pauli gate."""
    return float(rotations.strings.weights().max(initial=1, where=rotations.angles % (math.pi / 2) != 0) - 1)


def _predicted_cost(builder: CircuitBuilder, form: PauliForm, length: int) -> float:
    """Predict a long program's cost from ``length`` of its rotations, taken from evenly spaced places."""
    rotations, stride = form.rotations, len(form.rotations) // _TRIAL_PARTS
    part = np.arange(min(length // _TRIAL_PARTS, stride))
    trial = take_rotations(rotations, np.add.outer(stride * np.arange(1, _TRIAL_PARTS + 1) - len(part), part).ravel())
    readout = form.readout and Readout(form.readout.bits.take(np.arange(1)))
    circuit = builder.shortened(builder.circuit(PauliForm(trial, form.product, readout)))
    return builder.cost(circuit)[0] * len(rotations) / max(1, len(trial))


def _final_cost(builder: CircuitBuilder, circuit: Circuit) -> tuple[int, int, int]:
    """Rank by the two-qubit gates that will be written, and then by the non-Clifford rotations."""
    return *builder.cost(builder.shortened(circuit)), rotation_cost(circuit.gates, circuit.qubits)[0]
