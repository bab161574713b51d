"""Poisson draws: qFLO and TE-PAI against dense superoperators, published values and their own sampler."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import qflo_compile as qflo
from estimators.plan import Node
from estimators.poisson import AngleRatios, longest_steps, tail_bound
from estimators.poisson_nodes import poisson_bias, poisson_weights, shallowest_gammas
from qflo_compile.planning.methods.poisson import PoissonSource, noisy_values, poisson_length
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.variance import sample_settings
from tests.planning.methods.superoperators import poisson_draw, random_problem, value_after
from tests.reference import dense_value, heisenberg_reference, problem_of

REFERENCE = heisenberg_reference()
EXACT = 0.3357807766109
FLIPS = {None: [0], "none": [0], "odd": range(1, 16, 2), "even": range(2, 16, 2)}


def capped_mean(problem, node):
    """The node's mean as it is really drawn: over each length up to the cap, and every placing of the flips."""
    draw, mean, flip = poisson_draw(problem, node)
    counts = np.array(FLIPS[node.recipe.get("flips")])
    flip_odds, lengths = (
        stats.poisson.pmf(counts, node.recipe["gamma"]),
        stats.poisson.pmf(range(node.longest + 1), mean),
    )
    # words[k] is the mean product of n draws and k flips in a random order, for n = 0, 1, … in turn.
    words, total = [np.linalg.matrix_power(flip, k) for k in range(counts[-1] + 1)], 0
    for n, odds in enumerate(lengths):
        for k in range(len(words)) if n else ():
            words[k] = (n * draw @ words[k] + (k * flip @ words[k - 1] if k else 0)) / (n + k)
        total += odds * sum(each * words[k] for k, each in zip(counts, flip_odds, strict=True))
    return value_after(problem, total / lengths.sum() / flip_odds.sum())


def test_the_reference_values():
    gammas = [0.08, 0.38, 0.68]
    means = noisy_values(REFERENCE, 0.0, gammas)
    assert means == pytest.approx([0.3170945554771, 0.2572126282295, 0.2105566296704], abs=1e-12)
    assert poisson_weights(gammas) == pytest.approx([1.55511877, -0.8838698, 0.33336602], abs=1e-7)
    assert np.dot(poisson_weights(gammas), means) - EXACT == pytest.approx(0.00018887, abs=1e-8)
    plan = qflo.make_plan(REFERENCE, method="te-pai", epsilon=0.01, max_amplification=math.e)
    means = method_of(REFERENCE, plan).node_means(REFERENCE, plan.nodes)
    assert means == pytest.approx([0.2371529292487, 0.0765735336270, 0.0502289294790], abs=1e-9)


def test_the_reference_problem_is_shallower_than_with_fixed_lengths():
    plan = qflo.make_plan(REFERENCE, epsilon=0.01, bias_share=0.5, shift=False)
    assert (plan.draws, plan.angles, plan.to_dict()["lambda"]) == ("poisson", "equal", pytest.approx(10.6))
    assert plan.nodes[0].steps < plan.max_steps <= 1400
    assert all(node["steps"] == round(10.6**2 / node["gamma"] + node["gamma"]) for node in plan.to_dict()["nodes"])


def test_te_pai_has_no_bias_and_a_depth_free_of_epsilon():
    plans = [qflo.make_plan(REFERENCE, method="te-pai", epsilon=epsilon, shift=False) for epsilon in (0.1, 1e-3, 1e-8)]
    assert {(plan.nodes[0].steps, plan.max_steps) for plan in plans} == {(205, plans[0].max_steps)}
    assert all(plan.bias_bound < 1e-12 and abs(qflo.true_error(REFERENCE, plan)) < 1e-12 for plan in plans)


@pytest.mark.parametrize("angles", ["equal", "cost"])
@pytest.mark.parametrize("method", ["qflo", "qdrift", "te-pai"])
def test_the_bias_bound_holds_for_the_capped_draws(method, angles):
    rng, closest = np.random.default_rng(1), 0
    for _ in range(12):
        problem = random_problem(rng, scale=0.7)
        options = {"method": method, "draws": "poisson", "angles": angles, "epsilon": rng.choice([0.1, 0.4, 1.5])}
        options["light_cone"] = False  # The dense means below are of the whole problem.
        plan = qflo.make_plan(problem, **options)
        if method == "te-pai":  # A cap that the bias has to pay for.
            plan = qflo.make_plan(problem, **options, max_steps=plan.max_steps - 6)
        means = [capped_mean(problem, node) for node in plan.nodes]
        error = np.dot([node.weight for node in plan.nodes], means) + 3 - dense_value(problem)
        error += problem.observable.identity - 3
        assert abs(error) <= plan.bias_bound + 1e-12
        closest = max(closest, abs(error) / plan.bias_bound)
    assert closest > 0.02


def test_the_exact_means_are_those_of_dense_superoperators():
    rng = np.random.default_rng(2)
    for _ in range(6):
        problem = random_problem(rng, scale=3)
        plan = qflo.make_plan(problem, epsilon=0.05, angles="cost")
        error = -dense_value(problem) + problem.observable.identity
        for node in plan.nodes:
            draw, mean, _ = poisson_draw(problem, node)
            error += node.weight * value_after(problem, expm(mean * (draw - np.eye(len(draw)))))
        assert qflo.true_error(problem, plan) == pytest.approx(error, abs=1e-10)


def test_the_bound_is_reached_where_flips_leave_the_observable_alone():
    problem = problem_of([("ZI", 1.0), ("ZZ", -0.5)], 2, [("ZI", 1.0), ("II", 100.0)], "0+")
    plan = qflo.make_plan(problem, epsilon=0.01, shift=False, light_cone=False)
    assert 0.97 * plan.bias_bound < abs(qflo.true_error(problem, plan)) <= plan.bias_bound


@pytest.mark.parametrize("method", ["qflo", "te-pai"])
def test_the_sampler_has_the_exact_means_and_keeps_to_the_bound_on_spread(method):
    problem = problem_of([("XI", 0.6), ("ZZ", -0.8), ("YX", 0.4), ("IY", -0.2)], -0.6, [("YI", 1.0)], "00")
    plan = qflo.make_plan(problem, method=method, epsilon=0.1, angles="cost")
    job = qflo.make_job(problem, plan, seed=1)
    for node, draw_variance in zip(plan.nodes, job.draw_variances[:, 0], strict=True):
        values = sample_settings(problem, job.source, node, 2500)
        assert abs(values.mean() - capped_mean(problem, node)) < 4 * values.std() / 50
        assert values.var() <= draw_variance


@pytest.mark.parametrize("method", ["qflo", "te-pai", "qswift"])
def test_a_prefix_is_the_start_of_the_whole_trajectory(method):
    job = qflo.make_job(REFERENCE, qflo.make_plan(REFERENCE, method=method, epsilon=0.5), seed=2)
    for node in job.plan.nodes:
        for key in (Key(2, 0, 0, index) for index in range(4)):
            whole = job.source.draw(node, key).pairs()
            assert all(job.source.draw(node, key, limit=n).pairs() == whole[:n] for n in (0, 40, 150, 10**6))


def test_lengths_follow_poissons_distribution_up_to_the_cap():
    for mean, cap in ((0.01, 1), (3.5, 5), (2000.2, 2010), (1e7, 10_020_000)):
        node, uniforms = Node(1, recipe={"mean_steps": mean}, cap=cap), [0.001, 0.3, 0.77, 0.9999]
        wanted = stats.poisson.ppf(np.array(uniforms) * stats.poisson.cdf(cap, mean), mean)
        assert [poisson_length(node, each) for each in uniforms] == wanted.tolist()
        assert poisson_length(node, 1 - 2.0**-53) == cap


@pytest.mark.parametrize("mean", [1e-9, 0.3, 7, 1450.3, 1e9])
@pytest.mark.parametrize("probability", [1e-2, 1e-6, 1e-14])
def test_the_bound_on_the_tail_holds_and_is_close(mean, probability):
    cap = longest_steps(mean, probability)
    assert stats.poisson.sf(cap, mean) <= tail_bound(mean, cap) <= probability
    assert cap <= stats.poisson.isf(probability, mean) + 1 + 0.06 * math.sqrt(mean)


@pytest.mark.parametrize("cap", [1.01, 3.0, 1e4])
@pytest.mark.parametrize("largest", [1e-5, 0.5, 1e6])
def test_nodes_keep_to_their_limits(cap, largest):
    for tolerance in (0.5, 1e-3, 1e-12):
        gammas = shallowest_gammas(tolerance, cap, largest)
        weights = poisson_weights(gammas)
        assert poisson_bias(gammas) == pytest.approx(abs(math.fsum([*weights, -1])), rel=1e-9, abs=1e-15 * cap)
        assert (poisson_bias(gammas) <= tolerance, sum(map(abs, weights)) <= cap, gammas[-1] <= largest) == (True,) * 3


def sampling_bound(problem, plan):
    """The better of Bernstein's and Hoeffding's errors, by the manual's formulas, from the plan alone."""
    variance = ranges = widest = 0
    for node in plan.nodes:
        kept = stats.poisson.cdf(node.longest, node.recipe["mean_steps"]) if node.longest < 2**53 else 1
        draw_variance = 1 if node.recipe.get("flips", "none") != "none" else min(1, 4 * node.recipe["gamma"] / kept)
        for setting, each in zip(problem.settings, node.allocations, strict=True):
            size = abs(node.weight) * setting.one_norm
            variance += size**2 * (draw_variance + (1 - draw_variance) / each.shots) / each.circuits
            ranges, widest = ranges + size**2 / each.circuits, max(widest, 2 * size / each.circuits)
    log = math.log(2 / plan.delta)
    return min(log * widest / 3 + math.sqrt((log * widest / 3) ** 2 + 2 * log * variance), math.sqrt(2 * log * ranges))


@pytest.mark.parametrize("method", ["qflo", "te-pai"])
@pytest.mark.parametrize("time", [1e-200, 1e-6, -0.1, 1, 1e5])
@pytest.mark.parametrize("epsilon", [0.5, 1e-3, 1e-12])
def test_a_plan_keeps_its_promises_at_any_scale(method, time, epsilon):
    problem = problem_of(REFERENCE.hamiltonian.pairs(), time, [("ZIII", 0.7), ("XIII", 0.3)], "0101")
    plan = qflo.make_plan(problem, method=method, epsilon=epsilon, delta=0.01, light_cone=False)
    assert (plan.draws, plan.bias_bound <= epsilon / 4, plan.amplification <= 3) == ("poisson", True, True)
    assert sampling_bound(problem, plan) * (1 - 1e-9) <= plan.sampling_error < 1.001 * sampling_bound(problem, plan)
    assert 0.7 * epsilon < plan.bias_bound + plan.sampling_error <= epsilon
    assert method_of(problem, plan).check_weights(problem, plan)[0]
    assert qflo.Plan.from_dict(plan.to_dict()) == plan
    assert (
        np.abs(method_of(problem, plan).source(problem).draw(plan.nodes[0], Key(0, 0, 0, 0), limit=9).angles).max(
            initial=0
        )
        <= math.pi / 4 + 1e-12
    )


@pytest.mark.parametrize("method", ["qflo", "te-pai", "qswift"])
def test_no_time_takes_one_empty_program(method):
    problem = heisenberg_reference(0.0)
    job = qflo.make_job(problem, qflo.make_plan(problem, method=method, epsilon=0.1), seed=1)
    assert (job.plan.method, job.plan.circuits, job.plan.bias_bound) == (method, 1, 0)
    assert (len(job.rotations(job.slot(0))), job.program(0).counts["rotations"]) == (0, 0)


@pytest.mark.parametrize("method", ["qflo", "te-pai"])
def test_a_budget_of_steps_caps_every_trajectory(method):
    problem = heisenberg_reference(0.1)
    plan = qflo.make_plan(problem, method=method, draws="poisson", max_steps=12, max_circuits=3000)
    job = qflo.make_job(problem, plan, seed=1)
    lengths = [(abs(job.rotations(job.slot(number)).angles) < 1).sum() for number in range(plan.circuits)]
    assert 9 <= max(lengths) <= plan.max_steps <= 12


@pytest.mark.parametrize(
    ("options", "draws"),
    [
        ({"epsilon": 0.1}, "poisson"),
        ({"epsilon": 0.1, "max_steps": 10**6}, "poisson"),
        ({"epsilon": 0.1, "objective": "gates"}, "poisson"),
        ({"epsilon": 0.01, "objective": "circuits"}, "fixed"),
        ({"epsilon": 0.01, "objective": "circuits", "draws": "poisson"}, "poisson"),
        ({"epsilon": 0.1, "method": "qdrift"}, "fixed"),
        ({"epsilon": 0.1, "schedule": "paper"}, "fixed"),
        ({"epsilon": 0.1, "schedule": "paper", "draws": "poisson"}, "poisson"),
        ({"epsilon": 0.1, "steps": [9000, 3000]}, "fixed"),
        ({"epsilon": 0.1, "steps": [9000, 3000], "draws": "poisson"}, "poisson"),
    ],
)
def test_which_draws_the_options_mean(options, draws):
    plan = qflo.make_plan(REFERENCE, **options)
    assert plan.draws == draws
    assert [node.steps for node in plan.nodes] == options.get("steps", [node.steps for node in plan.nodes])
    assert abs(qflo.true_error(REFERENCE, plan)) <= plan.bias_bound


def test_a_budget_with_no_room_for_random_lengths_gets_fixed_ones():
    problem = heisenberg_reference(0.002)
    plan = qflo.make_plan(problem, epsilon=0.01, max_steps=1)
    assert (plan.draws, plan.max_steps, "The draws are fixed" in str(plan)) == ("fixed", 1, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": "normal"}, "the draws of qflo are poisson or fixed, got 'normal'"),
        ({"method": "te-pai", "draws": "fixed"}, "the draws of te-pai are poisson"),
        ({"method": "trotter2", "draws": "poisson"}, "the draws of trotter2 are fixed"),
        ({"draws": "poisson", "schedule": "calibrated"}, "with poisson draws is one of certified, paper"),
        ({"draws": "poisson", "steps": [200, 20]}, "at least 22 steps on average"),
        ({"method": "te-pai", "steps": [400, 200]}, "one number of steps"),
        ({"method": "te-pai", "max_amplification": 1}, "more than max_amplification=1"),
        ({"angles": "wide"}, "angles must be one of"),
        ({"angles": "cost", "draws": "fixed"}, "need Poisson draws"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(qflo.InputError, match=message):
        qflo.make_plan(REFERENCE, epsilon=0.1, **options)


def test_a_trajectory_is_the_same_in_every_release():
    node = AngleRatios(0.0, 1.0, 1.0).node(0.25)
    problem = problem_of([("X", 0.6), ("Z", -0.4)], 1, [("Z", 1.0)], "0")
    drawn = PoissonSource(problem).draw(Node(4, recipe=node.recipe, cap=12), Key(7, 1, 2, 3))
    assert ("".join(drawn.strings.labels()), set(np.abs(drawn.angles))) == ("XZZZX", {math.atan(0.25)})


def test_a_step_or_two_are_not_bought_with_many_circuits():
    problem = qflo.read_problem("heisenberg:2", time=0.05, observable="Z0", state="01")
    plan = qflo.make_plan(problem, epsilon=0.05, shift=False)
    assert (plan.draws, len(plan.nodes), plan.nodes[0].steps <= 4, plan.circuits < 700) == ("poisson", 1, True, True)
