"""What each pass saves on one trajectory."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qflo_compile.compiler.passes.gates import two_qubit_cost
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import Compiler, Experiment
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
    {'plain ladders': 6, 'moving flips': 6, 'merging repeats': 4, 'cancelling between ladders': 4}
    """
    passes = tuple(each for each in Pass if each in compiler.running)
    savings = []
    for count, name in enumerate(("plain ladders", *map(str, passes))):
        partial = replace(compiler, passes=passes[:count])
        derivation = partial.derive(rotations, experiment)
        circuit = partial.builder.shortened(derivation.circuit)
        savings.append(Saving(name, len(derivation.form.rotations), two_qubit_cost(circuit.gates, circuit.qubits)[0]))
    return savings
