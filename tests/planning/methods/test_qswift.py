"""qSWIFT against dense superoperators and published values."""

import itertools
import math

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.planning.methods.qswift import Qswift, QswiftModel
from qflo_compile.planning.methods.variance import sample_settings
from tests.planning.methods.superoperators import random_problem, turn, value_after
from tests.reference import dense_value, heisenberg_reference, problem_of

EXAMPLE = problem_of([("XI", 0.6), ("ZZ", -0.8), ("YX", 0.4), ("IY", -0.2)], 1, [("ZI", 1.0)], "00")


def candidate(problem, steps, order):
    return QswiftModel(problem.tau, problem.setting_norms).of_order(steps, order)


def dense_mean(problem, node):
    """Sum over every placing of the blocks, and over every outcome of their coins that has the node's sign."""
    hamiltonian = problem.hamiltonian
    terms = [(p, abs(h) / hamiltonian.one_norm, np.sign(h * problem.time)) for p, h in hamiltonian.pairs()]
    step = sum(odds * turn(label, sign * problem.tau / node.steps) for label, odds, sign in terms)

    def block(size):
        by_sign = {1: 0, -1: 0}
        for coins in itertools.product((1, -1), repeat=size):
            quarters = [[turn(label, coin * sign * math.pi / 4) for label, _, sign in terms] for coin in coins]
            odds, one = [odds for _, odds, _ in terms], np.eye(len(step))
            independent = np.linalg.multi_dot([one, *(np.tensordot(odds, each, 1) for each in quarters)])
            repeated = sum(each * np.linalg.multi_dot([row[j] for row in quarters]) for j, each in enumerate(odds))
            by_sign[math.prod(coins)] += independent / 2**size
            by_sign[-math.prod(coins)] += repeated / 2**size
        return by_sign

    blocks = [block(size) for size in node.recipe.get("blocks", ())]
    signs = [
        each for each in itertools.product((1, -1), repeat=len(blocks)) if math.prod(each) == node.recipe.get("sign", 1)
    ]
    total = 0
    for chosen in signs:
        sums = [np.eye(len(step)), *[0 * step] * len(blocks)]  # With 0, 1, … blocks placed so far.
        for _ in range(node.steps):
            placed = [0, *(each[sign] @ before for each, sign, before in zip(blocks, chosen, sums, strict=False))]
            sums = [step @ done + new for done, new in zip(sums, placed, strict=True)]
        total += sums[-1] / math.comb(node.steps, len(blocks)) / len(signs)
    return value_after(problem, total)


def dense_bias(problem, nodes):
    estimate = sum(node.weight * dense_mean(problem, node) for node in nodes)
    return estimate + problem.observable.identity - dense_value(problem)


@pytest.mark.parametrize(("order", "biases"), [(2, [4.562e-4, 2.644e-5]), (3, [1.059e-4, 1.692e-6])])
def test_the_bias_falls_as_the_power_of_its_order(order, biases):
    found = [abs(dense_bias(EXAMPLE, candidate(EXAMPLE, steps, order).nodes)) for steps in (32, 128, 512)]
    assert found[:2] == pytest.approx(biases, rel=1e-3)
    assert math.log(found[1] / found[2], 4) == pytest.approx(order, abs=0.03)


def test_without_its_corrections_it_falls_as_qdrifts_does():
    found = [abs(dense_bias(EXAMPLE, candidate(EXAMPLE, steps, 2).nodes[:1])) for steps in (128, 512)]
    assert math.log(found[0] / found[1], 4) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("order", [2, 3])
def test_the_bound_and_the_exact_means_hold_on_random_problems(order):
    rng = np.random.default_rng(order)
    for _ in range(12):
        problem = random_problem(rng)
        offer = candidate(problem, int(rng.choice([1, 2, 7, 40])), order)
        assert abs(dense_bias(problem, offer.nodes)) <= offer.bias + 1e-13
        means = np.array(Qswift().node_means(problem, offer.nodes)) - problem.observable.identity
        assert means == pytest.approx([dense_mean(problem, node) for node in offer.nodes], abs=1e-11)


def test_the_sampler_has_the_exact_means():
    problem = problem_of([("X", 0.7), ("Z", -0.3)], -0.8, [("Y", 1.0), ("Z", 0.6)], "0")
    source = Qswift().source(problem)
    for node in candidate(problem, 3, 3).nodes:
        values = sample_settings(problem, source, node, 1500).sum(axis=1)
        assert abs(values.mean() - dense_mean(problem, node)) < 4 * values.std() / math.sqrt(len(values))


def test_the_objective_chooses_the_order():
    problem = heisenberg_reference()
    shallow, few = (
        qflo.make_plan(problem, method="qswift", epsilon=0.01, objective=each) for each in ("depth", "circuits")
    )
    assert ("order 3" in str(shallow), shallow.max_steps < 2000) == (True, True)
    assert few.circuits < shallow.circuits / 10
    assert all(abs(qflo.true_error(problem, plan)) < plan.bias_bound for plan in (shallow, few))
    assert "order 2" in str(qflo.make_plan(problem, method="qswift", epsilon=0.1, max_amplification=1.1))
