"""qFLO and TE-PAI on Hamiltonians that change with time, against quadrature and an ODE solver."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import qflo_compile as qflo
from estimators.poisson import AngleRatios
from qflo_compile.planning.methods.poisson import flip_counts
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.timed_draws import DrivenSource
from qflo_compile.planning.methods.timeline import TimedSampler, Timeline
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.profiles import Profile
from tests.planning.methods.driven import random_case
from tests.reference import problem_of


@pytest.mark.parametrize("time", [1.3, -0.9])
def test_terms_times_and_signs_come_as_the_coefficients_say(time):
    case = random_case(1, 2, time)
    timeline, labels = Timeline.of(case.problem.drive), case.problem.hamiltonian.strings.labels()
    terms = np.array([labels.index(label) for label in timeline.strings.labels()])
    factors = 1.0 + np.arange(len(labels))
    times, members, signs = TimedSampler(timeline, factors[terms]).draw(np.random.default_rng(0).random((60_000, 4)))
    counts = np.zeros((len(labels), 10, 2))
    np.add.at(counts, (terms[members], (10 * times / abs(time)).astype(int), (signs < 0) * 1), 1)

    grid, values = time * (np.arange(20_000) + 0.5) / 20_000, np.zeros((len(labels), 20_000))
    for label, function in case.parts:
        values[labels.index(label)] += np.sign(time) * function(grid) * factors[labels.index(label)]
    expected = np.stack([(sign * values).clip(0).reshape(-1, 10, 2000).sum(axis=2) for sign in (1, -1)], axis=2)
    expected *= counts.sum() / expected.sum()
    is_common = expected > 5
    assert counts[expected == 0].sum() == 0
    assert stats.chi2.sf(((counts - expected)[is_common] ** 2 / expected[is_common]).sum(), is_common.sum()) > 1e-3


@pytest.mark.parametrize(("seed", "time"), [(0, 0.8), (1, -0.7)])
@pytest.mark.parametrize(("method", "angles"), [("qflo", "equal"), ("te-pai", "cost")])
def test_the_bias_is_within_its_bound(seed, time, method, angles):
    case = random_case(seed, 2, time)
    plan = qflo.make_plan(case.problem, method=method, epsilon=0.02, angles=angles, light_cone=False)
    means, constant = method_of(case.problem, plan).node_means(case.problem, plan.nodes), 0.2
    estimate = constant + sum(node.weight * (mean - constant) for node, mean in zip(plan.nodes, means, strict=True))
    assert abs(estimate - case.value()) <= plan.bias_bound + 1e-7


def test_a_limited_draw_is_the_beginning_of_the_whole_one():
    problem = random_case(2, 3, 1.0).problem
    source, node = DrivenSource(problem), AngleRatios(0.0, problem.tau, problem.tau).node(0.3)
    node = replace(node, cap=3 * node.steps, recipe={**node.recipe, "flips": "odd"})
    whole = source.draw(node, Key(1, 0, 0, 5))
    assert source.draw(node, Key(1, 0, 0, 5), limit=7).pairs() == whole.pairs()[:7]
    assert np.count_nonzero(whole.angles == math.pi / 2) % 2 == 1


def test_the_interpolation_error_is_part_of_the_bias():
    ramp = replace(Profile.from_table([0, 1], [0, 1]), error=1e-4)
    parts = [(PauliSum.from_pairs([("X", 1.0)]), None), (PauliSum.from_pairs([("Z", -3.0)]), ramp)]
    problem = replace(problem_of([("X", 1.0)], 1.0, [("Z", 2.0)], "0"), hamiltonian=DrivenSum.from_parts(parts))
    plan = qflo.make_plan(problem, method="te-pai", epsilon=0.05, light_cone=False)
    assert plan.bias_bound == pytest.approx(2 * 2 * 3 * 1e-4, rel=1e-6)


@pytest.mark.parametrize("gamma", [0.05, 0.55, 3.0])
@pytest.mark.parametrize("parity", ["odd", "even"])
def test_the_number_of_insertions_is_poisson_given_its_parity(gamma, parity):
    counts, totals = flip_counts(gamma, parity)
    assert counts == list(range(1 if parity == "odd" else 2, counts[-1] + 1, 2))
    mass = (math.sinh(gamma) if parity == "odd" else math.cosh(gamma) - 1) * math.exp(-gamma)
    assert totals == pytest.approx(stats.poisson.pmf(counts, gamma).cumsum() / mass, rel=1e-11)
