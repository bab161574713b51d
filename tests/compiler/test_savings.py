"""The report of what each pass saves."""

import pytest

from qflo_compile.compiler.pipeline import EFFORTS, Experiment
from qflo_compile.compiler.savings import Saving, pass_savings
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from tests.compiler.passes.checks import compiler_for, drawn, line

EXPERIMENT = Experiment(InitialState.from_product("010101"), PauliStrings.from_labels(["IIZIII"]))


def test_each_pass_is_credited_with_its_own_saving():
    labels = ["IZZIII", "IIIIII", "IIXXII", "IIXXII", "IIYYII", "IIIIXX"]
    savings = pass_savings(compiler_for(6), Rotations.from_pairs((label, 0.1) for label in labels), EXPERIMENT)
    assert savings == [
        Saving("plain ladders", 5, 10),
        Saving("moving flips", 5, 10),
        Saving("merging repeats", 4, 8),
        Saving("cancelling between ladders", 4, 7),
        Saving("light cone", 3, 5),
        Saving("trivial on the initial state", 2, 3),
        Saving("parallel layers", 2, 3),
        Saving("Clifford frame", 2, 2),
        Saving("measurement folding", 2, 2),
        Saving("free start", 1, 0),
        Saving("two-qubit blocks", 1, 0),
    ]


@pytest.mark.parametrize("full_unitary", [False, True])
@pytest.mark.parametrize("edges", [None, line(6)])
@pytest.mark.parametrize("effort", EFFORTS)
def test_the_last_row_is_the_compiled_program_and_passes_that_are_off_have_none(effort, edges, full_unitary):
    compiler, rotations = compiler_for(6, edges, effort=effort, full_unitary=full_unitary), drawn("heisenberg:6", 150)
    savings, program = pass_savings(compiler, rotations, EXPERIMENT), compiler.compile(rotations, EXPERIMENT)
    assert (savings[-1].rotations, savings[-1].two_qubit_gates) == (
        program.counts["rotations"],
        program.two_qubit_count,
    )
    names = {saving.name for saving in savings}
    assert ("light cone" in names, "Clifford frame" in names) == (not full_unitary, effort != "fast")
    assert ("measurement folding" in names) == (effort != "fast" and not full_unitary)
