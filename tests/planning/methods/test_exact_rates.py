"""The angles, rates and error budgets of the methods, against their definitions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BPoly

import qflo_compile as qflo
from qflo_compile.planning.methods.method import DrawnSteps
from qflo_compile.planning.methods.poisson import angles_of
from qflo_compile.planning.methods.pter.expansion import expand
from qflo_compile.planning.methods.pter.model import PterModel
from qflo_compile.planning.methods.pter.trajectories import Trajectories, repeats, slopes, steps_of
from qflo_compile.planning.methods.registry import get_methods, method_of
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.timed_draws import DrivenDistribution
from qflo_compile.planning.methods.timeline import NUMBERS_PER_DRAW
from qflo_compile.planning.methods.trotter import certified
from qflo_compile.planning.methods.trotter.timeline import Timeline
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.profiles import Profile
from tests.planning.methods.driven import random_case
from tests.reference import problem_of

[TE_PAI] = get_methods("te-pai")


def te_pai_node(problem, gamma, flips, exponent=0.0):
    node = angles_of(problem, exponent).node(gamma)
    return replace(node, cap=3 * node.steps + 20, recipe={**node.recipe, "flips": flips})


def driven_problem(parts, time):
    hamiltonian = DrivenSum.from_parts((PauliSum.from_pairs(pairs), profile) for pairs, profile in parts)
    return replace(problem_of([("X", 1.0)], time, [("Z", 1.0)], "0"), hamiltonian=hamiltonian)


@pytest.mark.parametrize("driven", [False, True])
def test_angles_by_cost_give_the_planned_number_of_errors_and_of_draws(driven):
    problem = random_case(1, 2, -1.1, driven=driven).problem
    node, source = te_pai_node(problem, 0.05, "none", exponent=0.5), TE_PAI.source(problem)
    angles = dict(source.sample(node, Key(1, 0, 0, 0), 2000).pairs())
    tangents = np.tan(np.abs([angles[label] for label in problem.hamiltonian.strings.labels()]))
    assert problem.term_areas @ tangents == pytest.approx(0.05)
    assert problem.term_areas @ (tangents + 1 / tangents) == pytest.approx(node.recipe["mean_steps"])
    assert source.largest_angle(node) == pytest.approx(math.atan(tangents.max()))
    assert source.largest_angle(te_pai_node(problem, 0.05, "odd")) == math.pi / 2


@pytest.mark.parametrize("driven", [False, True])
def test_the_numbers_of_draws_and_of_insertions_are_independent(driven):
    problem = random_case(1, 2, 1.1, driven=driven).problem
    node, source = te_pai_node(problem, 1.5, "odd"), TE_PAI.source(problem)
    is_flip = [source.draw(node, Key(1, 0, 0, index)).angles == math.pi / 2 for index in range(200)]
    draws, flips = np.array([((~each).sum(), each.sum()) for each in is_flip]).T
    assert abs(np.corrcoef(draws, flips)[0, 1]) < 0.25
    assert abs(draws.mean() - node.recipe["mean_steps"]) < 4 * math.sqrt(node.recipe["mean_steps"] / 200)
    assert abs(flips.mean() - 1.5 / math.tanh(1.5)) < 4 * flips.std() / math.sqrt(200)


def test_only_a_lone_insertion_in_an_even_length_counts_for_a_half():
    problem = problem_of([("X", 1.0), ("Z", 0.5)], 1.0, [("Z", 1.0)], "0")
    distribution, kind = (
        TE_PAI.distribution(problem, te_pai_node(problem, 0.3, "odd")),
        "half in which an insertion stands",
    )
    assert distribution.odds[kind].tolist() == [0.5, 0.5]
    for pattern, halves in {"0100": [0], "0010": [1], "010": [], "0110": [], "0111": []}.items():
        angles = np.array([math.pi / 2 if digit == "1" else 0.1 for digit in pattern])
        assert list(distribution.choices(DrawnSteps(np.zeros(len(angles), np.int64), angles))[kind]) == halves


def test_te_pai_refuses_a_bias_bound_that_does_not_cover_its_cap_on_length():
    problem = problem_of([("X", 1.0), ("Z", 0.5)], 1.0, [("Z", 3.0)], "0")
    plan = qflo.make_plan(problem, method="te-pai", epsilon=0.1, light_cone=False)
    assert TE_PAI.check_weights(problem, plan)[0]
    assert not TE_PAI.check_weights(problem, replace(plan, bias_bound=0.9 * plan.bias_bound))[0]


@pytest.mark.parametrize("time", [0.7, -0.9])
def test_the_odds_of_signs_and_of_order_agree_with_quadrature(time):
    case = random_case(1, 2, time)
    node, labels = te_pai_node(case.problem, 0.5, "none", exponent=0.5), case.problem.hamiltonian.strings.labels()
    distribution = DrivenDistribution(case.problem, node)
    grid, rates = time * (np.arange(20_000) + 0.5) / 20_000, np.zeros((len(labels), 20_000))
    for label, function in case.parts:
        rates[labels.index(label)] += np.sign(time) * function(grid)
    tangents = np.tan(distribution.angles)[:, None]
    rates *= tangents + 1 / tangents
    rates /= np.abs(rates).sum()
    signed = np.concatenate([rates, -rates]).clip(0).sum(axis=1)
    earlier = 2 * np.abs(rates) @ (1 - np.abs(rates).sum(axis=0).cumsum())
    assert distribution.odds["term with its sign"] == pytest.approx(signed, abs=1e-3)
    assert distribution.odds["earlier term of a pair"] == pytest.approx(earlier, abs=1e-3)

    choices = distribution.choices(DrawnSteps(np.array([2, 0]), np.array([-0.1, 0.1])))
    assert list(choices["term with its sign"]) == [len(labels) + 2, 0]
    assert list(choices["earlier term of a pair"]) == [2]
    assert len(distribution.choices(DrawnSteps(np.arange(3), np.ones(3)))["earlier term of a pair"]) == 1


@pytest.mark.parametrize("tolerance", [0.3, 1e-3, 1e-5])
@pytest.mark.parametrize("time", [0.03, 0.2, 0.6])
def test_pter_charges_twice_the_norm_for_all_that_it_leaves_out(time, tolerance):
    problem = problem_of([("XI", 1.0), ("ZZ", 0.8), ("IY", -0.6)], time, [("ZI", 5.0)], "0+")
    [candidate] = PterModel(problem, 0.0).candidates(tolerance, 3.0)
    node = candidate.nodes[0]
    pieces = [piece for step in steps_of(problem, node) for piece in step.pieces]
    left_out = sum(piece.error + (0 if node.recipe["gamma"] else piece.areas.sum()) for piece in pieces)
    assert candidate.bias == pytest.approx(2 * 5 * left_out, rel=1e-9, abs=1e-11)
    assert candidate.bias <= tolerance


def test_pter_draws_at_the_times_that_its_remainders_give():
    steps = expand(random_case(2, 2, 0.8).problem, 2, 1e-4)
    assert any(piece.start for step in steps for piece in step.pieces)
    numbers = np.random.default_rng(0).random(NUMBERS_PER_DRAW * 5000)
    times, _ = Trajectories(steps, 0.01, 0.0).draws.from_numbers(numbers)
    grid, shares, masses = [], np.linspace(0, 1, 50), []
    for place, step in enumerate(steps):
        for piece in step.pieces:
            density = BPoly(np.abs(piece.bernstein).sum(axis=0)[:, None], [0, 1])
            masses.append(np.diff(density.antiderivative()(shares)))
            grid.append(place + (piece.start + shares[1:] * (piece.end - piece.start)) / 2)
    totals = np.cumsum(masses)
    assert (times % 1 <= 0.5).all()
    assert stats.kstest(times, lambda t: np.interp(t, np.ravel(grid), totals / totals[-1])).pvalue > 1e-3


def test_pter_refuses_a_trotter_step_with_a_slightly_wrong_angle():
    problem = problem_of([("X", 1.0), ("Z", 0.8)], 0.01, [("Z", 1.0)], "0")
    plan = qflo.make_plan(problem, method="pter", epsilon=0.1, light_cone=False)
    method, [node] = method_of(problem, plan), plan.nodes
    distribution, source = method.distribution(problem, node), method.source(problem)
    rotations = source.draw(node, Key(1, 0, 0, 0))
    terms = np.array([distribution.strings.labels().index(label) for label in rotations.strings.labels()])
    assert (source.length(node), source.largest_angle(node)) == (len(rotations), 0)
    assert not list(distribution.faults(DrawnSteps(terms, rotations.angles)))
    assert list(distribution.faults(DrawnSteps(terms, 1.000001 * rotations.angles)))
    assert list(distribution.faults(DrawnSteps(np.append(0, terms), np.append(0.3, rotations.angles))))


@pytest.mark.parametrize("time", [0.5, -0.5])
def test_the_cost_of_averaging_is_each_variation_times_the_peak_of_the_other_term(time):
    ramp, other = Profile.from_table([-0.5, 0, 0.5], [4, 1, 4]), Profile.from_table([-0.5, 0, 0.5], [-2, 5, -2])
    problem = driven_problem([([("X", -0.3)], ramp), ([("Z", 0.7)], other)], time)
    expected = 0.5**2 / 2 * 0.3 * 0.7 * (3 * 5 + 7 * 4)
    assert certified.averaging_error(problem.hamiltonian, time) == pytest.approx(expected)


def test_the_bound_for_many_terms_takes_the_largest_coefficients_at_any_time(monkeypatch):
    pulse = Profile.from_table([0, 0.95, 1], [0, 0, 3])
    problem, [method] = driven_problem([([("X", 1.0), ("Z", 0.5)], pulse)], 1.0), get_methods("trotter2")
    by_epoch = method.error_model(problem).bias(64)
    monkeypatch.setattr(certified, "_MOST_TERMS_BY_EPOCH", 1)
    # The two nested commutators of 3X and 1.5Z have these norms, and either group may stand outside.
    first, second = 4 * 3 * 3 * 1.5, 4 * 1.5 * 1.5 * 3
    bounds = [2 * (inner / 12 + outer / 24) / 64**2 for inner, outer in ((first, second), (second, first))]
    coarse = method.error_model(problem).bias(64)
    assert any(coarse == pytest.approx(bound) for bound in bounds)
    assert by_epoch == pytest.approx(coarse * 2 / 16)


def test_the_cost_of_averaging_falls_with_the_square_of_the_steps():
    problem = driven_problem([([("X", 1.0)], Profile.from_table([0, 1e-4], [1, -1])), ([("Z", 1.0)], None)], 1e-4)
    assert get_methods("trotter2")[0].error_model(problem).bias(20) == pytest.approx(1e-8 / 20**2, rel=1e-3, abs=0)


def test_an_epoch_covers_a_step_that_begins_at_its_very_end():
    problem = driven_problem([([("X", 1.0)], Profile.from_table(np.arange(17), np.arange(17)))], 16.0)
    assert Timeline.of(problem).in_epoch(3, steps_last=1).coefficients == pytest.approx([5])


@pytest.mark.parametrize("driven", [False, True])
def test_at_large_angles_each_term_still_turns_the_state_as_far_as_it_should(driven):
    problem = random_case(1, 2, -1.1, driven=driven).problem
    node = te_pai_node(problem, 0.8 * angles_of(problem, 0.5).largest_gamma, "none", exponent=0.5)
    labels, count = problem.hamiltonian.strings.labels(), 40_000
    drawn = TE_PAI.source(problem).sample(node, Key(1, 0, 0, 0), count)
    terms = [labels.index(label) for label in drawn.strings.labels()]
    turned = np.bincount(terms, np.abs(np.sin(drawn.angles) * np.cos(drawn.angles))) * node.recipe["mean_steps"] / count
    assert (np.abs(turned / problem.term_areas - 1) < 4 / np.sqrt(np.bincount(terms))).all()


def test_the_draws_of_pter_have_the_odds_that_verification_expects():
    problem = random_case(5, 2, -1.5, driven=False).problem
    plan = qflo.make_plan(problem, method="pter", steps=2, epsilon=0.1, angles="cost", light_cone=False)
    method, node = method_of(problem, plan), plan.nodes[0]
    distribution, source, kind = method.distribution(problem, node), method.source(problem), "step and sign of a draw"
    labels, choices = distribution.strings.labels(), []
    for index in range(200):
        rotations = source.draw(node, Key(1, 0, 0, index))
        terms = np.array([labels.index(label) for label in rotations.strings.labels()])
        choices += list(distribution.choices(DrawnSteps(terms, rotations.angles))[kind])
    expected = len(choices) * distribution.odds[kind]
    assert len(choices) > 100
    assert (np.abs(np.bincount(choices, minlength=4) - expected) <= 4 * np.sqrt(expected) + 1).all()
    assert [source.largest_angle(each) == math.pi / 2 for each in plan.nodes] == [False, True, True]
    assert "inserted term" in method.distribution(problem, plan.nodes[1]).odds


def test_insertions_take_nothing_from_a_trajectory_that_reaches_its_cap():
    problem = problem_of([("X", 10.0), ("Z", 5.0)], 1.0, [("Z", 1.0)], "0")
    node, source = replace(te_pai_node(problem, 1.5, "odd"), cap=152), TE_PAI.source(problem)
    assert node.steps == 152
    lengths = [(source.draw(node, Key(1, 0, 0, index)).angles != math.pi / 2).sum() for index in range(30)]
    assert max(lengths) == 152


def test_the_places_of_many_insertions_say_nothing_of_the_first_draw():
    problem = problem_of([("X", 20.0), ("Z", 20.0)], 1.0, [("Z", 1.0)], "0")
    node, source = te_pai_node(problem, 4.0, "odd"), TE_PAI.source(problem)
    firsts, centres = [], []
    for index in range(1500):
        drawn = source.draw(node, Key(1, 0, 0, index))
        firsts.append(drawn.first(1).strings.labels() == ["X"])
        centres.append(np.flatnonzero(drawn.angles == math.pi / 2).mean() / len(drawn))
    assert abs(np.corrcoef(firsts, centres)[0, 1]) < 3.5 / math.sqrt(1500)


def test_every_offer_of_te_pai_is_within_the_tolerance_for_a_large_observable():
    model = TE_PAI.error_model(problem_of([("X", 1.0), ("Z", 0.5)], 4.0, [("Z", 30.0)], "0"))
    assert 1e-4 < max(candidate.bias for candidate in model.candidates(1e-3, 3.0)) <= 1e-3


def test_the_angles_by_cost_of_pter_give_the_planned_number_of_errors():
    steps = expand(random_case(5, 3, 1.0, driven=False).problem, 2, 1e-4)
    areas = np.concatenate([count * piece.areas for piece, count in repeats(steps).items()])
    assert areas @ slopes(steps, 0.01, 0.5) == pytest.approx(0.01)


def test_the_distribution_of_draws_is_normalised_and_refuses_a_misstated_mean():
    problem = random_case(1, 2, 1.1).problem
    node, steps = te_pai_node(problem, 0.5, "none"), DrawnSteps(np.zeros(6, np.int64), np.ones(6))
    distribution = DrivenDistribution(problem, node)
    assert [odds.sum() for odds in distribution.odds.values()] == pytest.approx([1] * 4)
    assert len(distribution.choices(steps)["earlier term of a pair"]) == 3
    assert not distribution.choices(replace(steps, whole=False))
    steps = replace(steps, angles=distribution.angles[steps.terms])
    wrong = replace(node, recipe={**node.recipe, "mean_steps": 1.001 * node.recipe["mean_steps"]})
    assert not list(distribution.faults(steps))
    assert list(DrivenDistribution(problem, wrong).faults(steps))


def test_pter_keeps_to_a_tolerance_just_below_the_error_of_its_steps_alone():
    problem = problem_of([("XI", 1.0), ("ZZ", 0.8), ("IY", -0.6)], 0.2, [("ZI", 5.0)], "0+")
    model = PterModel(problem, 0.0)
    [plain] = model.candidates(1.0, 3.0)
    assert not plain.nodes[0].recipe["gamma"]
    assert all(each.bias <= 0.9 * plain.bias for each in model.candidates(0.9 * plain.bias, 3.0))


def test_without_draws_pter_charges_for_the_remainder_and_for_what_was_cut_from_it():
    model = PterModel(problem_of([("X", 1.0), ("Z", 0.8)], 0.2, [("Z", 5.0)], "0"), 0.0)
    remainder = replace(model._usual, error=1e-4)
    assert model._make_candidate(remainder, 1.0).bias == pytest.approx(2 * 5 * (remainder.tau + 1e-4))
