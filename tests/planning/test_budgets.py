import math
import re
from dataclasses import replace
from itertools import pairwise

import pytest

from estimators.plan import Node
from qflo_compile import make_compiler, make_job, make_plan
from qflo_compile.base.errors import InputError
from qflo_compile.planning.costs import CostModel
from qflo_compile.planning.plans import trade_off
from tests.planning.methods.fixed import fixed_method
from tests.reference import heisenberg_reference, problem_of

REFERENCE = heisenberg_reference()
BUDGETS = [
    {"max_steps": 3000},
    {"max_circuits": 200},
    {"max_shots": 10**5},
    {"max_steps": 4000, "max_circuits": 1000},
    {"max_circuits": 50, "max_shots": 20_000},
    {"max_steps": 3000, "max_circuits": 1000, "max_shots": 10**5},
]


def used(plan):
    return {"max_steps": plan.max_steps, "max_circuits": plan.circuits, "max_shots": plan.total_shots}


@pytest.mark.parametrize("budget", BUDGETS)
def test_a_budget_alone_gives_the_best_epsilon_within_reach(budget):
    plan = make_plan(REFERENCE, **budget)
    assert all(0.9 * cap < used(plan)[name] <= cap for name, cap in budget.items())
    assert "best epsilon" in str(plan)
    with pytest.raises(InputError, match="out of reach") as refusal:
        make_plan(REFERENCE, epsilon=0.98 * plan.epsilon, **budget)
    offered = float(re.search(r"allows epsilon=(\S+) at best", str(refusal.value))[1])
    assert offered == pytest.approx(plan.epsilon, rel=0.01)
    assert make_plan(REFERENCE, epsilon=offered, **budget).epsilon == offered


@pytest.mark.parametrize("name", ["max_steps", "max_circuits", "max_shots"])
def test_a_cap_changes_the_plan_only_when_it_binds(name):
    usual = make_plan(REFERENCE, epsilon=0.05)
    assert make_plan(REFERENCE, epsilon=0.05, **{name: used(usual)[name]}) == usual
    cap = int(0.9 * used(usual)[name])
    capped = make_plan(REFERENCE, epsilon=0.05, **{name: cap})
    assert used(capped)[name] <= cap
    assert capped.total_shots < 3 * usual.total_shots


def test_few_circuits_are_bought_with_depth():
    plan = make_plan(REFERENCE, epsilon=0.05, max_circuits=20)
    assert plan.circuits <= 20
    assert plan.max_steps > 5 * make_plan(REFERENCE, epsilon=0.05).max_steps


@pytest.mark.parametrize("budget", [{"max_steps": 10}, {"max_circuits": 1}, {"max_shots": 3}])
def test_a_hopeless_budget_is_told_what_would_do(budget):
    with pytest.raises(InputError, match="no epsilon below") as refusal:
        make_plan(REFERENCE, **budget)
    epsilon, *counts = re.search(
        r"=(\S+) takes (\S+) steps, (\S+) circuits and (\S+) shots", str(refusal.value)
    ).groups()
    steps, circuits, shots = (int(count.replace(",", "")) for count in counts)
    plan = make_plan(REFERENCE, epsilon=float(epsilon), max_steps=steps, max_circuits=circuits, max_shots=shots)
    assert plan.max_steps == steps


def test_a_budget_that_limits_nothing_says_so():
    plan = make_plan(heisenberg_reference(0.1), max_steps=10**9)
    assert plan.epsilon == 1e-12
    assert "finest that is searched" in str(plan)
    assert "Nothing limits the circuits" in str(plan)


def test_steps_by_hand_share_out_a_budget():
    plan = make_plan(REFERENCE, steps=[9000, 3000], max_circuits=600, max_shots=60_000)
    assert plan.epsilon < make_plan(REFERENCE, steps=[9000, 3000], circuits=300, shots=100).epsilon


@pytest.mark.parametrize("coupling", [None, "ring"])
def test_every_program_keeps_to_a_two_qubit_budget(coupling):
    problem = heisenberg_reference(0.25)
    compiler = make_compiler(problem, coupling=coupling, effort="fast")
    plan = make_plan(problem, max_two_qubit_gates=500, circuits=40, shots=1000, compiler=compiler)
    counts = [program.two_qubit_count for _, program in make_job(problem, plan, compiler, seed=3).programs()]
    assert 300 < max(counts) <= 500


def test_a_huge_two_qubit_budget_is_kept_too():
    problem = heisenberg_reference(1e4)
    compiler = make_compiler(problem, effort="fast")
    plan = make_plan(
        problem, max_two_qubit_gates=10**12, max_shots=10**9, draws="fixed", shift=False, compiler=compiler
    )
    costs = CostModel(problem, fixed_method("qflo").source(problem), compiler).at(Node(plan.max_steps))
    assert 0.9e12 < costs.maximum["two_qubit_gates"] <= 1.02e12


def test_a_two_qubit_budget_can_be_no_limit_or_too_small_for_one_step():
    fields = problem_of([("XI", 1.0), ("ZI", 1.0), ("IZ", 1.0)], 1, [("ZI", 1.0)], "00")
    assert make_plan(fields, epsilon=0.01, max_two_qubit_gates=1) == make_plan(fields, epsilon=0.01)
    strings = problem_of([("XXXXXX", 1.0), ("YXZXZX", 1.0)], 1, [("ZIIIII", 1.0)], "000000")
    with pytest.raises(InputError, match="the shortest programs of qflo can take"):
        make_plan(
            strings,
            epsilon=0.1,
            max_two_qubit_gates=2,
            compiler=make_compiler(strings, effort="fast", full_unitary=True),
        )


@pytest.mark.parametrize("method", ["qflo", "trotter-extrapolated"])
def test_each_objective_wins_on_its_own_measure(method):
    schedule = "certified" if method == "qflo" else "calibrated"
    depth, gates, circuits = plans = [
        make_plan(REFERENCE, method=method, schedule=schedule, epsilon=0.01, objective=objective)
        for objective in ("depth", "gates", "circuits")
    ]
    assert gates.work == min(plan.work for plan in plans)
    assert circuits.circuits == min(plan.circuits for plan in plans)
    if method == "qflo":
        assert depth.max_steps < gates.max_steps < circuits.max_steps
        assert (gates.work < depth.work / 5, circuits.circuits < depth.circuits / 1000) == (True, True)


def test_an_objective_keeps_a_given_share_and_cap():
    plan = make_plan(REFERENCE, epsilon=0.01, objective="gates", bias_share=0.5, max_amplification=1.3)
    assert 0.0049 < plan.bias_bound <= 0.005
    assert plan.amplification <= 1.3


@pytest.mark.parametrize("objective", ["depth", "gates", "circuits", "price"])
@pytest.mark.parametrize("method", ["qflo", "trotter1"])
def test_a_vendors_shot_limits_are_respected(method, objective):
    compiler = make_compiler(REFERENCE, target="braket-ionq")
    plan = make_plan(REFERENCE, method=method, epsilon=0.01, objective=objective, compiler=compiler)
    assert all(100 <= each.shots <= 5000 for node in plan.nodes for each in node.allocations)
    if method == "trotter1":
        assert plan.circuits == math.ceil(plan.total_shots / 5000)


def test_shots_by_hand_that_a_vendor_refuses_are_noted():
    compiler = make_compiler(REFERENCE, target="braket-ionq")
    assert "100 to 5,000 shots" in str(make_plan(REFERENCE, steps=900, circuits=2, shots=10, compiler=compiler))


@pytest.mark.parametrize("target", ["braket-ionq", "braket-rigetti", "ibm-heron", "ionq", "quantinuum"])
def test_the_price_objective_is_cheapest_at_the_vendors_rates(target):
    problem = heisenberg_reference(0.1)
    compiler = make_compiler(problem, target=target, effort="fast")
    prices, limits = compiler.target.prices, compiler.target.limits
    per_step = CostModel(problem, fixed_method("qflo").source(problem), compiler).per_step(Node(2000))

    def price(objective):
        plan = make_plan(problem, epsilon=0.02, objective=objective, compiler=compiler)
        jobs = max(plan.circuits / (limits.job_programs or math.inf), plan.total_shots / (limits.job_shots or math.inf))
        return jobs * prices.job + sum(
            node.circuits
            * prices.of_program({**{key: n * node.steps for key, n in per_step.items()}, "measurements": 1}, node.shots)
            for node in plan.nodes
        )

    assert price("price") <= 1.01 * min(map(price, ("depth", "gates", "circuits")))
    assert price("price") < 0.7 * price("depth")


def test_dearer_circuits_are_traded_for_shots():
    def plan_at(program):
        compiler = make_compiler(REFERENCE, prices={"program": program, "shot": 0.01})
        return make_plan(REFERENCE, epsilon=0.05, objective="price", compiler=compiler)

    cheap, dear = plan_at(0.001), plan_at(100)
    assert dear.circuits < cheap.circuits / 10
    assert dear.total_shots > cheap.total_shots


def test_the_price_objective_needs_rates():
    with pytest.raises(InputError, match="generic has none"):
        make_plan(REFERENCE, epsilon=0.1, objective="price")


@pytest.mark.parametrize("options", [{}, {"synthesis": "azure", "delta": 0.001}, {"schedule": "calibrated"}])
def test_the_trade_off_runs_from_shallowest_to_least_work(options):
    plan = make_plan(REFERENCE, epsilon=0.01, **options)
    plans = trade_off(REFERENCE, plan, None)
    assert plan in plans
    assert 3 <= len(plans) <= 9
    assert all(first.max_steps < then.max_steps and first.work > then.work for first, then in pairwise(plans))
    unchanged = {"nodes": plan.nodes, "bias_bound": plan.bias_bound, "sampling_error": plan.sampling_error}
    assert all(replace(each, notes=plan.notes, **unchanged) == plan for each in plans)


def test_a_plan_with_no_alternative_is_its_own_trade_off():
    plan = make_plan(REFERENCE, method="trotter-extrapolated", steps=[8, 4], shots=100)
    assert trade_off(REFERENCE, plan, None) == [plan]


def test_a_budget_of_circuits_is_met_with_the_least_depth_that_does_it():
    problem = heisenberg_reference(0.5)
    plans = [make_plan(problem, epsilon=0.1, max_circuits=2, max_steps=most) for most in (10**6, 10**9)]
    assert {(plan.circuits, plan.max_steps) for plan in plans} == {(2, plans[0].max_steps)}
    with pytest.raises(InputError, match="out of reach"):
        make_plan(problem, epsilon=0.1, max_circuits=2, max_steps=int(0.75 * plans[0].max_steps))
    with pytest.raises(InputError, match="unless max_steps allows deeper"):
        make_plan(problem, epsilon=0.1, max_circuits=2)
    assert any("unless max_steps allows deeper" in note for note in make_plan(problem, max_circuits=50).notes)
