"""The choice among methods, steps by hand, and what is refused before any planning."""

from dataclasses import replace

import pytest

import qflo_compile as qflo
from estimators.extrapolation import step_bias
from qflo_compile.planning import curve
from qflo_compile.planning.auto import cheaper_method, quick_contenders
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.problem.transforms.chain import drawn_problem

CHAIN = qflo.read_problem("ising:30", time=1, observable="Z15")


def gates(plan):
    return qflo.estimate(qflo.make_job(CHAIN, plan, seed=1)).resources.nodes[0].mean["two_qubit_gates"]


def test_auto_takes_the_method_with_the_fewest_gates_and_says_why():
    plan = qflo.make_plan(CHAIN, method="auto", epsilon=0.02)
    assert plan == replace(qflo.make_plan(CHAIN, method=plan.method, epsilon=0.02), notes=plan.notes)
    assert all(gates(plan) < gates(qflo.make_plan(CHAIN, method=name, epsilon=0.02)) for name in ("te-pai", "trotter2"))
    assert (plan.notes[0].code, plan.notes[0].values["method"]) == ("auto-method", "pter")


def test_auto_follows_the_objective_and_gives_a_curve_one_method():
    problem = qflo.read_problem("ising:4", times=[0, 0.3, 1], observable="Z1")
    plan = qflo.make_plan(problem, method="auto", epsilon=0.05, objective="circuits")
    assert ({part.method for part in plan.parts}, plan.circuits) == ({"trotter2"}, 3)
    with pytest.raises(qflo.InputError, match="name a method"):
        qflo.make_plan(problem, method="auto", steps=4, shots=10)


def test_a_much_cheaper_method_is_named_and_the_best_has_no_rival():
    rival, its_gates = cheaper_method(CHAIN, qflo.make_plan(CHAIN, epsilon=0.02))
    assert rival.epsilon == 0.02
    assert its_gates == pytest.approx(gates(rival), rel=0.5)
    assert cheaper_method(CHAIN, rival) is None


def test_a_large_remainder_is_not_expanded_unasked():
    grid = qflo.read_problem("heisenberg:8x8", time=1, observable="Z27")
    assert "pter" not in quick_contenders(grid, qflo.make_plan(grid, epsilon=0.1, light_cone=False))


@pytest.mark.parametrize("method", ["trotter1", "trotter2", "trotter4"])
def test_two_step_counts_estimate_the_bias_of_the_deeper_one(method):
    problem = qflo.read_problem("heisenberg:4", time=1, observable="Z0 + X0 Y1", state="0+01")
    plan = qflo.make_plan(problem, method=method, steps=[20, 40] if method == "trotter1" else [6, 12], shots=100)
    drawn = drawn_problem(problem, plan)
    running = method_of(drawn, plan)
    means = running.node_means(drawn, plan.nodes)
    estimated, _ = step_bias([node.steps for node in plan.nodes], means, [0, 0], power=running.power)
    assert [node.weight for node in plan.nodes] == [1, 0]
    assert running.check_weights(drawn, plan)[0]
    assert estimated == pytest.approx(means[0] - qflo.exact_value(problem), rel=0.25)


def test_steps_by_hand_say_when_their_bias_is_unknown():
    problem = qflo.read_problem("heisenberg:8", time=1, observable="Z3", state="neel")
    few, many = (qflo.make_plan(problem, method="trotter2", steps=steps, shots=1000) for steps in (4, 100))
    assert (few.knows_bias(1), many.knows_bias(1)) == (False, True)
    assert [note.values["sampling"] for note in few.notes if note.code == "unknown-bias"] == [few.sampling_error]


def test_a_curve_of_too_many_parts_is_refused(monkeypatch):
    monkeypatch.setattr(curve, "MAX_PARTS", 2)
    with pytest.raises(qflo.InputError, match="3 parts"):
        qflo.make_plan(qflo.read_problem("ising:2", times=[1, 2, 3], observable="Z0"), epsilon=0.1)


def test_a_precision_that_needs_more_shots_than_can_be_counted_is_not_missed_in_silence():
    problem = qflo.read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
    with pytest.raises(qflo.InputError, match="raise epsilon"):
        qflo.run(problem, epsilon=1e-9, method="trotter4", seed=1, workers=1)
