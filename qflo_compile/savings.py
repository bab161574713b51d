"""What each pass saves on one trajectory."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qflo_compile.compiler import Compiler, Experiment
from qflo_compile.passes.circuit import Circuit
from qflo_compile.passes.gates import two_qubit_cost
from qflo_compile.passes.merge import merge_repeats
from qflo_compile.passes.prune import drop_outside_light_cone, drop_trivial_on_state, take_rotations
from qflo_compile.problem.rotations import Rotations


@dataclass(frozen=True)
class Saving:
    """What is left once a pass, and all before it, have run."""

    name: str
    rotations: int
    two_qubit_gates: int


def pass_savings(compiler: Compiler, rotations: Rotations, experiment: Experiment) -> list[Saving]:
    """Switch the compiler's passes on in turn, starting from plain ladders. The last row is the compiled program.

    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("X0 X1 + Z1 Z2", time=1, observable="Z0")
    >>> rotations = Rotations.from_pairs([("XXI", 0.1), ("XXI", 0.1), ("IZZ", 0.1)])
    >>> experiment = Experiment(problem.state, problem.settings[0].bits)
    >>> savings = pass_savings(qflo.make_compiler(problem), rotations, experiment)
    >>> {saving.name: saving.two_qubit_gates for saving in savings if saving.rotations > 1}
    {'plain ladders': 6, 'merging repeats': 4, 'cancelling between ladders': 4}
    """
    ladders, drawn = replace(compiler.synthesis, effort="fast"), experiment.state.preparation.then(rotations)
    drawn = take_rotations(drawn, np.flatnonzero((drawn.strings.weights() > 0) & (drawn.angles != 0)))
    left, plain = merge_repeats(drawn), replace(ladders, cancelling=False)
    stages = [
        ("plain ladders", drawn, plain),
        ("merging repeats", left, plain),
        ("cancelling between ladders", left, ladders),
    ]
    if not compiler.full_unitary:
        in_cone = drop_outside_light_cone(left, experiment.bits)
        left = drop_trivial_on_state(in_cone, experiment.axes)
        stages += [("light cone", in_cone, ladders), ("trivial on the initial state", left, ladders)]
    if compiler.effort != "fast":
        stages.append(("Clifford frame", left, replace(compiler.synthesis, folding=False)))
        if not compiler.full_unitary:
            stages.append(("measurement folding", left, compiler.synthesis))
    savings = []
    for name, remaining, synthesis in stages:
        circuit = synthesis.circuit(remaining, experiment.opening, experiment.readout)
        savings.append(Saving(name, len(remaining), _two_qubit_count(circuit)))
    if compiler.effort != "fast":
        savings.append(Saving("two-qubit blocks", len(left), _two_qubit_count(compiler.synthesis.shortened(circuit))))
    return savings


def _two_qubit_count(circuit: Circuit) -> int:
    return two_qubit_cost(circuit.gates, circuit.qubits)[0]
