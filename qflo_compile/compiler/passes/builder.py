"""From rotations to gates, by ladders or in a moving Clifford frame, whichever comes out cheaper."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from qflo_compile.compiler.passes.blocks.resynthesis import likely_saving, resynthesise_blocks
from qflo_compile.compiler.passes.circuit import GATE, QUARTER_TURNS, Circuit
from qflo_compile.compiler.passes.ends import close_frame, qubit_pairs
from qflo_compile.compiler.passes.frame.beam import BeamSettings, beam_search
from qflo_compile.compiler.passes.frame.replay import replay
from qflo_compile.compiler.passes.frame.settings import HEAVY_WEIGHT, MAX_QUBITS, searches, widened
from qflo_compile.compiler.passes.frame.sweep import sweep_order
from qflo_compile.compiler.passes.frame.tableau import identity_frame
from qflo_compile.compiler.passes.frame.value import weight_prices
from qflo_compile.compiler.passes.gates import Gates, join_gates, two_qubit_cost
from qflo_compile.compiler.passes.ladder import ladders
from qflo_compile.compiler.passes.layers import in_parallel_order, layer_width
from qflo_compile.compiler.passes.letters import Integers
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.compiler.passes.readout import Readout, pairs_in_frame
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.passes.steiner import line_within
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import X

# This many of the measured strings join the search's window, so that it prefers frames in which they are light.
_MOST_MEASURED = 16
# A frame that brings the ladders' cost down to this share needs no second search.
_CLEAR_GAIN = 0.85
# When depth is the aim, a search may spend this many times the gates of the circuit to beat.
_DEPTH_ALLOWANCE = 2
# In Trotter layers, one two-qubit gate is worth as much as so many qubits each lasting through one more layer of gates.
# The first few qubits are not counted, since so few have little to do in parallel.
_WAITS_PER_GATE, _NARROW_LAYER = 30, 8


@dataclass(frozen=True, eq=False)
class CircuitBuilder:
    """The choices that turn rotations into gates.

    Attributes:
        graph: The coupling table, or None if all pairs are coupled.
        pair_rotations: Whether the target has an arbitrary-angle entangler.
        effort: How widely to search in a Clifford frame.
        shallow: Whether depth comes before count.
        passes: The passes to run.
        widened_up_to: Programs of up to so many rotations get a wider beam.
        layer_width: The qubits in use, if the program consists of Trotter layers, and otherwise 0.
        in_place: Whether a whole unitary must leave each qubit on its own wire, even on a coupling graph.
    """

    graph: Integers | None
    pair_rotations: bool
    effort: str
    shallow: bool
    passes: frozenset[Pass]
    widened_up_to: int = 0
    layer_width: int = 0
    in_place: bool = False

    def suited_to(self, rotations: Rotations) -> CircuitBuilder:
        """Return the builder for one program, which keeps Trotter layers parallel if the program has them."""
        width = layer_width(rotations) if Pass.LAYERS in self.passes else 0
        return _for_layers(self, width) if width else self

    def circuit(self, form: PauliForm) -> Circuit:
        """Return the cheapest circuit for a form that has no rotation about the identity."""
        circuit = self._cheapest(form)
        if form.readout is None or not form.readout.negated:
            return circuit
        nots = [(QUARTER_TURNS, X, 0, 2, circuit.measured[bit], 0, 0.0) for bit in form.readout.negated]
        return replace(circuit, gates=join_gates([circuit.gates, np.array(nots, GATE)]))

    def _cheapest(self, form: PauliForm) -> Circuit:
        rotations, opening, readout = form.rotations, form.opening, form.readout
        shallow = self.shallow and (self.graph is None or Pass.LAYERS in self.passes)
        best = self._by_ladders(rotations, opening, readout, shallow=shallow)
        layers = in_parallel_order(rotations, self.graph) if self.layer_width and len(rotations) else None
        if layers is not None:
            shallow = self.shallow or self.graph is not None
            best = self._cheaper(best, self._by_ladders(layers, opening, readout, shallow=shallow))
        if Pass.FRAME not in self.passes or rotations.qubits > MAX_QUBITS:
            return best
        by_ladders = self.cost(best)[0]
        for graph in self._graphs if by_ladders > 1 else ():
            *loose, tight = self._searches(rotations, graph)
            for search in map(widened, loose) if len(rotations) <= self.widened_up_to else loose:
                best = self._search(best, rotations, opening, readout, graph, search)
            if self.effort == "best" or self.cost(best)[0] > _CLEAR_GAIN * by_ladders:
                best = self._search(best, rotations, opening, readout, graph, tight)
        if layers is not None and by_ladders > 1 and not self.shallow:
            parallel = replace(self, shallow=True)._searches(layers, self.graph)[-1]
            best = self._search(best, layers, opening, readout, self.graph, parallel)
        return best

    def _by_ladders(self, rotations: Rotations, opening: Gates, readout: Readout | None, *, shallow: bool) -> Circuit:
        cancelling = Pass.CANCELLING in self.passes
        gates = ladders(
            rotations, self.graph, pair_rotations=self.pair_rotations, shallow=shallow, cancelling=cancelling
        )
        return self._measured([opening, gates], np.arange(rotations.qubits, dtype=np.int32), readout)

    def shortened(self, circuit: Circuit) -> Circuit:
        """Resynthesise the two-qubit blocks, if that pass is to run."""
        if Pass.BLOCKS not in self.passes:
            return circuit
        return resynthesise_blocks(circuit, pair_rotations=self.pair_rotations)

    @cached_property
    def _graphs(self) -> tuple[Integers | None, ...]:
        """The graphs to search on. A chain, or a Jordan-Wigner order, can do better kept to its own line."""
        line = None if self.graph is None else line_within(self.graph)
        return (self.graph,) if line is None else (self.graph, line)

    def _searches(self, rotations: Rotations, graph: Integers | None) -> tuple[BeamSettings, ...]:
        qubits = rotations.qubits
        return searches(
            qubits,
            self.effort,
            heavy=qubits >= HEAVY_WEIGHT and bool(rotations.strings.weights().sum() > HEAVY_WEIGHT * len(rotations)),
            coupled=graph is not None,
            shallow=self.shallow,
            pair_rotations=self.pair_rotations,
        )

    def cost(self, circuit: Circuit) -> tuple[int, int]:
        """Return the two-qubit count and depth, the one to minimise first.

        For Trotter layers the count includes a price for depth, so that a small saving does not make them serial.
        """
        count, depth = two_qubit_cost(circuit.gates, circuit.qubits)
        waits = depth * max(0, self.layer_width - _NARROW_LAYER)
        return (depth, count) if self.shallow else (count + waits // _WAITS_PER_GATE, depth)

    def _cheaper(self, first: Circuit, second: Circuit) -> Circuit:
        """Choose between circuits, resynthesising their blocks only where that could change the choice."""
        costs = self.cost(first), self.cost(second)
        leader, rival = (first, second) if costs[0] <= costs[1] else (second, first)
        count = max(costs)[self.shallow]
        if not self.layer_width and max(costs)[0] * (count - likely_saving(rival)) >= min(costs)[0] * count:
            return leader
        return min(leader, rival, key=lambda circuit: self.cost(self.shortened(circuit)))

    def _search(
        self,
        best: Circuit,
        rotations: Rotations,
        opening: Gates,
        readout: Readout | None,
        graph: Integers | None,
        search: BeamSettings,
    ) -> Circuit:
        """Search in a frame, and return the result if it is cheaper than ``best``, and else ``best``."""
        rotations = sweep_order(rotations, search.band) if search.band else rotations
        qubits, x, z, angles = rotations.qubits, rotations.strings.x, rotations.strings.z, rotations.angles
        folded = readout if Pass.FOLDING in self.passes else None
        if folded is not None:
            x, z = (
                np.concatenate([x, folded.bits.x[:_MOST_MEASURED]]),
                np.concatenate([z, folded.bits.z[:_MOST_MEASURED]]),
            )
        budget = two_qubit_cost(best.gates, qubits)[0] * (_DEPTH_ALLOWANCE if self.shallow else 1)
        path, slots = beam_search(x, z, angles, qubits, graph, weight_prices(qubits, search.slopes), search, budget)
        if not len(path):
            return best
        frame = identity_frame(qubits)
        parts = [opening, replay(path, slots, x, z, angles, frame)]
        if folded is None:
            closing, wires = close_frame(
                frame, qubit_pairs(qubits), self.graph, measuring=False, in_place=self.in_place
            )
            return self._cheaper(best, self._measured([*parts, closing], wires, readout))
        choices = [folded.pairs]
        if Pass.FREE_START in self.passes and len(folded.bits) > 1:
            choices.append(pairs_in_frame(folded.bits, frame))
        endings = (close_frame(frame.copy(), pairs, self.graph, measuring=True) for pairs in choices)
        wires = np.arange(qubits, dtype=np.int32)
        circuits = [Circuit(qubits, join_gates([*parts, closing]), measured, wires) for closing, measured in endings]
        return reduce(self._cheaper, circuits, best)

    def _measured(self, parts: list[Gates], wires: NDArray[np.int32], readout: Readout | None) -> Circuit:
        """Finish a circuit whose gates so far leave qubit i on ``wires[i]``, in no frame."""
        if readout is None:
            return Circuit(len(wires), join_gates(parts), wires[:0], wires)
        closing, measured = _plain_readout(self, readout, wires.tobytes())
        return Circuit(len(wires), join_gates([*parts, closing]), measured, wires)


@lru_cache(maxsize=64)
def _for_layers(builder: CircuitBuilder, width: int) -> CircuitBuilder:
    return replace(builder, layer_width=width)


@lru_cache(maxsize=64)
def _plain_readout(builder: CircuitBuilder, readout: Readout, wires: bytes) -> tuple[Gates, NDArray[np.int32]]:
    """Return the gates that measure outside any frame. They are the same for every ladder circuit of a setting."""
    frame = identity_frame(readout.bits.qubits)[np.argsort(np.frombuffer(wires, np.int32))]
    return close_frame(frame, readout.pairs, builder.graph, measuring=True)
