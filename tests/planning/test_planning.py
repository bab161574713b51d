import itertools
import math
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.base.errors import InputError
from qflo_compile.planning.truth import true_error
from qflo_compile.problem.pauli_sum import Origin
from tests.reference import ROOT, heisenberg_reference, one_qubit_example, problem_of, random_pairs

REFERENCE = heisenberg_reference()
# The numbers here are those of the Hamiltonian as read. tests/problem/transforms plans with the shift.
make_plan = partial(qflo.make_plan, shift=False)


def steps_of(plan):
    return [node.steps for node in plan.nodes]


def sampling_bound(problem, plan):
    """The sampling error by the formula of docs/theory/method.md, from the plan's integers alone."""
    variance = sum(
        (node.weight * setting.one_norm) ** 2
        * min(1, 4 * node.steps * math.sin(problem.tau / node.steps) ** 2 + 1 / each.shots)
        / each.circuits
        for node in plan.nodes
        for setting, each in zip(problem.settings, node.allocations, strict=True)
    )
    return math.sqrt(2 * variance * math.log(2 / plan.delta))


@pytest.mark.parametrize(
    ("options", "deepest"),
    [({"draws": "fixed"}, 4758), ({"method": "qdrift"}, 90_134), ({"schedule": "paper"}, 6_293_133)],
)
def test_deepest_circuits_of_the_reference_problem(options, deepest):
    plan = make_plan(REFERENCE, epsilon=0.01, bias_share=0.5, **options)
    assert (plan.max_steps, plan.basis, plan.randomised) == (deepest, "bounded", True)
    assert abs(true_error(REFERENCE, plan)) < plan.bias_bound <= 0.005


def test_the_reference_nodes_and_their_true_error():
    plan = make_plan(REFERENCE, epsilon=0.01, bias_share=0.5, draws="fixed")
    assert steps_of(plan) == [4758, 1394, 816]
    assert true_error(REFERENCE, plan) == pytest.approx(-3e-6, abs=1e-7)


def test_the_papers_schedule_gives_half_to_bias():
    assert make_plan(REFERENCE, epsilon=0.01, schedule="paper").max_steps == 6_293_133


@pytest.mark.parametrize("time", [1e-200, 1e-6, 0.1, 1, 1e5])
@pytest.mark.parametrize("epsilon", [0.5, 1e-3, 1e-12])
def test_fixed_lengths_keep_their_promises(time, epsilon):
    problem = heisenberg_reference(time)
    plan = make_plan(problem, epsilon=epsilon, delta=0.01, draws="fixed")
    assert plan.bias_bound <= epsilon / 4
    assert plan.amplification <= 3
    assert plan.sampling_error == pytest.approx(sampling_bound(problem, plan), rel=1e-9)
    assert 0.7 * epsilon < plan.bias_bound + plan.sampling_error <= epsilon == plan.epsilon
    assert plan.max_steps <= make_plan(problem, epsilon=epsilon, method="qdrift").max_steps
    assert plan.randomised
    assert all(node.circuits >= 2 for node in plan.nodes)


def test_plain_qdrift_is_chosen_where_it_is_shallowest_and_at_an_amplification_of_one():
    assert steps_of(make_plan(heisenberg_reference(1e-3), epsilon=0.01)) == [1]
    assert (
        make_plan(REFERENCE, epsilon=0.01, bias_share=0.5, max_amplification=1, draws="fixed").nodes[0].steps == 90_134
    )


def test_qdrift_takes_twice_campbells_steps_as_epsilon_is_an_observables_error():
    plan = make_plan(one_qubit_example("Z"), method="qdrift", epsilon=0.04, bias_share=0.5)
    assert 200 <= plan.max_steps <= 205  # Half the diamond norm is then 0.01, for which Campbell takes 202.


def test_the_sign_of_time_and_the_identity_cost_nothing():
    shifted = problem_of([("I", 10.0), ("X", 0.6), ("Z", -0.4)], -1, [("Z", 1.0), ("I", 50.0)], "0")
    assert make_plan(shifted, epsilon=0.01) == make_plan(one_qubit_example("Z"), epsilon=0.01)


@pytest.mark.parametrize("schedule", ["certified", "calibrated", "paper"])
@pytest.mark.parametrize(
    ("terms", "time"), [([("XX", 1.0), ("ZI", 1.0)], 0.0), ([("II", 1.5)], 1.0), ([("XX", -5.0)], 70.0)]
)
def test_no_time_or_at_most_one_term_is_exact_in_one_program(terms, time, schedule):
    problem = problem_of(terms, time, [("ZI", 1.0)], "00")
    plan = make_plan(problem, epsilon=0.01, schedule=schedule)
    assert (steps_of(plan), plan.circuits, plan.bias_bound, plan.randomised) == ([1], 1, 0, False)
    assert plan.total_shots == math.ceil(2 * math.log(40) / 0.01**2)
    assert true_error(problem, plan) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("epsilon", [1.5, 10, 1e200])
def test_a_precision_wider_than_the_observable_is_planned_with_a_warning(epsilon):
    assert "promises nothing" in str(make_plan(REFERENCE, epsilon=epsilon))
    assert (make_plan(REFERENCE, epsilon=epsilon, draws="fixed").max_steps == 1) == (epsilon >= 8)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_scaling_the_observable_and_epsilon_together_changes_nothing(scale):
    scaled = problem_of(REFERENCE.hamiltonian.pairs(), 1, [("ZIII", scale)], "0101")
    assert make_plan(scaled, epsilon=0.01 * scale).nodes == make_plan(REFERENCE, epsilon=0.01).nodes


def test_hundreds_of_settings_each_get_circuits_by_their_size():
    rng = np.random.default_rng(0)
    labels = map("".join, itertools.product("XYZ", repeat=5))
    observable = [(label, 10 ** rng.uniform(-9, 0)) for label in labels]
    problem = problem_of(random_pairs(rng, 5, 10), 1, observable, "00000")
    plan = make_plan(problem, epsilon=0.1, draws="fixed")
    assert plan.sampling_error == pytest.approx(sampling_bound(problem, plan), rel=1e-9)
    assert plan.bias_bound + plan.sampling_error > 0.099
    by_size = sorted(zip(problem.settings, plan.nodes[0].allocations, strict=True), key=lambda pair: pair[0].one_norm)
    circuits = [allocation.circuits for _, allocation in by_size]
    assert (len(circuits), circuits[0], circuits) == (243, 2, sorted(circuits))


def test_dropped_terms_count_in_the_bias():
    def with_cutoff(dropped):
        return replace(REFERENCE, hamiltonian=replace(REFERENCE.hamiltonian, origin=Origin(dropped_weight=dropped)))

    plan = make_plan(with_cutoff(5e-4), epsilon=0.01, draws="fixed")
    assert plan.bias_bound <= 0.0025
    assert plan.bias_bound == make_plan(REFERENCE, steps=steps_of(plan), epsilon=0.01).bias_bound + 1e-3
    assert "cut-off" in str(plan)
    assert make_plan(with_cutoff(4e-3), epsilon=0.01).bias_bound > 0.008
    with pytest.raises(InputError, match="lower cutoff"):
        make_plan(with_cutoff(5e-3), epsilon=0.01)


@pytest.mark.parametrize("options", [{"epsilon": 0.01}, {"steps": [9000, 3000], "circuits": 77, "shots": 9}])
def test_synthesis_takes_its_share_of_epsilon(options):
    plan = make_plan(REFERENCE, synthesis="mixed-fallback", **options)
    assert (plan.synthesis, plan.synthesis_error) == ("mixed-fallback", 0.05 * plan.epsilon)
    assert plan.bias_bound + plan.sampling_error + plan.synthesis_error <= plan.epsilon


def test_a_plan_by_hand_states_what_it_guarantees():
    plan = make_plan(REFERENCE, steps=np.array([816, 4758, 1394]), circuits=100, shots=10)
    assert (plan.schedule, steps_of(plan), plan.circuits, plan.total_shots) == ("manual", [4758, 1394, 816], 300, 3000)
    assert plan.epsilon == pytest.approx(0.00499511951892 + sampling_bound(REFERENCE, plan), rel=1e-12)
    assert make_plan(REFERENCE, steps=steps_of(plan), circuits=100, shots=10, epsilon=plan.epsilon) == plan


def test_counts_by_hand_stay_exact_past_double_precision():
    plan = make_plan(REFERENCE, steps=2**70 + 1, circuits=2**60 + 1, shots=2**55 + 1)
    assert plan.work == (2**70 + 1) * (2**60 + 1) * (2**55 + 1)


def test_nodes_too_shallow_for_the_proof_get_the_trivial_bound():
    plan = make_plan(REFERENCE, steps=[4, 8, 16], circuits=1, shots=1)
    assert plan.bias_bound == 6
    assert all(words in str(plan) for words in ("at least 31 steps", "trivial", "cannot show the variance"))


def test_large_amplification_is_noted():
    assert "amplify noise 201 times" in str(make_plan(REFERENCE, steps=[10100, 10000], circuits=2, shots=1))


@pytest.mark.parametrize(
    "fixed",
    [
        {"steps": (9000, 3000)},
        {"circuits": 500},
        {"shots": 1},
        {"shots": 1000},
        {"steps": (9000, 3000), "circuits": 400},
        {"steps": (9000, 3000), "shots": 7},
        {"circuits": 500, "shots": 100},
    ],
)
def test_with_epsilon_what_is_given_is_kept_and_the_rest_is_planned(fixed):
    plan = make_plan(REFERENCE, epsilon=0.1, draws="fixed", **fixed)
    assert tuple(steps_of(plan)) == fixed.get("steps", tuple(steps_of(plan)))
    for node in plan.nodes:
        assert (node.circuits, node.shots) == (fixed.get("circuits", node.circuits), fixed.get("shots", node.shots))
    assert 0.08 < plan.bias_bound + sampling_bound(REFERENCE, plan) <= 0.1


def test_a_deterministic_method_runs_one_program_for_all_the_shots_asked():
    plan = make_plan(REFERENCE, method="trotter1", steps=10, circuits=5, shots=100)
    assert (plan.circuits, plan.total_shots, plan.randomised) == (1, 500, False)
    assert make_plan(REFERENCE, method="trotter1", steps=10, shots=500).nodes == plan.nodes
    assert make_plan(REFERENCE, method="trotter1", epsilon=0.1, circuits=5).circuits == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing sets the precision"),
        ({"shots": 10}, "nothing sets the precision"),
        ({"steps": [200, 100]}, "steps alone"),
        ({"epsilon": 0}, "epsilon must be a positive"),
        ({"epsilon": math.nan}, "epsilon must be a positive"),
        ({"epsilon": math.inf}, "epsilon must be a positive"),
        ({"epsilon": 1e300}, "epsilon must be a positive number below 1e.300"),
        ({"epsilon": "0.1"}, "epsilon must be a positive"),
        ({"epsilon": 1e-30}, "double precision"),
        ({"epsilon": 0.1, "delta": 1}, "delta must be"),
        ({"epsilon": 0.1, "bias_share": 1}, "bias_share must be"),
        ({"epsilon": 0.1, "max_amplification": 0.5}, "max_amplification must be"),
        ({"epsilon": 0.1, "max_shots": 0}, "max_shots must be a whole number"),
        ({"epsilon": 0.1, "circuits": 2.5}, "circuits must be a whole number"),
        ({"epsilon": 0.1, "shots": 10**200}, "shots must be at most"),
        ({"epsilon": 0.1, "method": "lcu"}, "method must be one of qflo, qdrift"),
        ({"epsilon": 0.1, "method": "qdrift", "schedule": "paper"}, "one of certified, calibrated, got"),
        ({"epsilon": 0.1, "objective": "speed"}, "objective must be one of"),
        ({"epsilon": 0.1, "synthesis": "best"}, "synthesis must be one of"),
        ({"epsilon": 0.1, "steps": [4, 4, 8]}, "drop the repeated 4"),
        ({"epsilon": 0.1, "steps": [100, 0]}, "at least 1, got 0"),
        ({"epsilon": 0.1, "steps": -5}, "at least 1, got -5"),
        ({"epsilon": 0.1, "steps": []}, "from 1 to 100 counts"),
        ({"epsilon": 0.1, "steps": "200,100"}, "whole number"),
        ({"epsilon": 0.1, "steps": range(10, 30)}, r"amplify noise 8.07e\+13 times"),
        ({"epsilon": 0.1, "steps": [16, 8, 4], "max_amplification": 3}, "above the limit of 3"),
        ({"epsilon": 0.1, "steps": [200, 100], "method": "qdrift"}, "one number of steps"),
        ({"epsilon": 0.1, "steps": [200, 100], "max_steps": 150}, "exceeds the 150"),
        ({"epsilon": 0.01, "steps": [9000, 3000], "circuits": 100, "shots": 10}, r"allows epsilon=0\.177 at best"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        make_plan(REFERENCE, **options)


def test_absurd_units_are_refused():
    with pytest.raises(InputError, match="check the units"):
        make_plan(heisenberg_reference(1e200), epsilon=0.1)
    with pytest.raises(InputError, match="rescale"):
        make_plan(problem_of([("X", 1.0), ("Z", 1.0)], 1, [("Z", 1e200)], "0"), epsilon=1e199)


def test_the_true_error_of_a_large_system_is_unknown():
    for qubits in (12, 80):
        problem = problem_of([("X" * qubits, 1.0), ("Z" * qubits, 1.0)], 1, [("Y" * qubits, 1.0)], "0" * qubits)
        assert true_error(problem, make_plan(problem, epsilon=0.1, light_cone=False)) is None


def test_a_certified_plan_loads_no_heavy_library():
    script = """
import sys
from qflo_compile.planning.plans import make_plan
from qflo_compile.problem.problem import InitialState, PauliSum, Problem
terms = PauliSum.from_pairs([("X", 0.5), ("Z", 0.5)])
make_plan(Problem(terms, 1e6, terms, InitialState.from_product("0")), epsilon=1e-12)
print(sorted({"numba", "scipy.optimize", "cirq"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "[]"
