"""PTER against dense matrices and an ODE solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BPoly

import qflo_compile as qflo
from qflo_compile.planning.methods.method import DrawnSteps
from qflo_compile.planning.methods.pter.expansion import expand
from qflo_compile.planning.methods.pter.fitting import fit
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.variance import sample_settings
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.transforms.light_cone import LightCone
from tests.planning.methods.driven import random_case
from tests.reference import ROOT, heisenberg_reference, ode_state, pauli_matrix, rotations_matrix, state_vector


def after_step(step, vector):
    """Solve the step's remainder piece by piece, and then apply its rotations."""
    for piece in step.pieces:
        matrices = np.array([pauli_matrix(label) for label in piece.strings.labels()])
        generators = np.tensordot(piece.bernstein.T, matrices, 1) if len(matrices) else []
        basis = [BPoly(row[:, None], [0, 1]) for row in np.eye(len(generators))]
        vector = ode_state(list(zip(generators, basis, strict=True)), 1.0, vector) if basis else vector
    return rotations_matrix(step.rotations) @ vector


@pytest.mark.parametrize(("seed", "time", "driven"), [(0, 1.1, False), (1, -0.9, False), (2, 0.8, True), (3, -1, True)])
@pytest.mark.parametrize("cutoff", [1e-4, 1e-8])
def test_a_step_with_its_remainder_is_exact_within_the_stated_error(seed, time, driven, cutoff):
    case = random_case(seed, 3, time, driven=driven)
    vector = state_vector(case.problem.state)
    for step in expand(case.problem, 2, cutoff, seed % 2):
        exact, error = case.evolve(vector, step.start, step.end), sum(piece.error for piece in step.pieces)
        assert np.linalg.norm(after_step(step, vector) - exact) <= error + 1e-8
        plain = np.linalg.norm(rotations_matrix(step.rotations) @ vector - exact)
        assert plain <= error + sum(piece.areas.sum() for piece in step.pieces)
        assert error < 300 * cutoff
        vector = exact


def test_strings_of_several_words_give_the_same_remainder():
    narrow, wide = (
        qflo.read_problem(f"X{a} X{b} + 0.7 Y{b} Z{c} + 0.4 Y{a} - Z{b} + 0.3 X{c}", time=1, observable=f"Z{a}")
        for a, b, c in ((0, 1, 2), (63, 64, 130))
    )
    first, second = (expand(problem, 2, 1e-9)[0].pieces[0] for problem in (narrow, wide))
    assert [label[63:65] + label[130] for label in second.strings.labels()] == first.strings.labels()
    assert np.array_equal(first.bernstein, second.bernstein)


def test_terms_in_a_light_cone_last_at_least_as_long_as_it_says():
    problem = qflo.read_problem("ising:30", time=-1, observable="Z15")
    cone = LightCone().apply(problem, LightCone().choose(problem, tolerance=0.002))
    for count in (3, 29):
        turned = sum(np.bincount(s.terms, s.rotations.angles, len(cone.hamiltonian)) for s in expand(cone, count, 1e-6))
        assert (turned >= cone.hamiltonian.ends - 1e-12).all()
        assert (turned <= cone.hamiltonian.ends + 1 / 3).all()


@pytest.mark.parametrize(("start", "end"), [(0.1, 0.9), (0.8, -0.7)])
def test_a_fit_keeps_the_integral_and_bounds_its_own_error(start, end):
    times = np.linspace(-1, 1, 41)
    powers, error = fit(Profile.from_table(times, np.sin(3 * times)), start, end)
    grid = (np.arange(100_000) + 0.5) / 100_000
    difference = np.polyval(powers[::-1], grid) - (end - start) * np.interp(
        start + grid * (end - start), times, np.sin(3 * times)
    )
    assert abs(difference.mean()) < 1e-9
    assert np.abs(difference).mean() <= error < 3 * np.abs(difference).mean()


@pytest.mark.parametrize(("seed", "time", "angles"), [(4, 1.4, "equal"), (5, -1.2, "cost")])
def test_trajectories_have_the_exact_means_which_combine_to_the_answer(seed, time, angles):
    case = random_case(seed, 3, time, driven=seed == 4)
    problem = case.problem
    plan = qflo.make_plan(problem, method="pter", steps=1, epsilon=0.1, angles=angles, light_cone=False)
    method = method_of(problem, plan)
    means = np.array(method.node_means(problem, plan.nodes)) - problem.observable.identity
    estimate = problem.observable.identity + means @ [node.weight for node in plan.nodes]
    assert abs(estimate - case.value()) <= plan.bias_bound + 1e-7 < 1e-3
    for node, mean in zip(plan.nodes, means, strict=True):
        values = sample_settings(problem, method.source(problem), node, 1000).sum(axis=1)
        assert abs(values.mean() - mean) < 4 * values.std() / np.sqrt(len(values))


def test_the_distribution_finds_a_wrong_step_a_wrong_draw_and_a_misplaced_one():
    problem = heisenberg_reference()
    plan = qflo.make_plan(problem, method="pter", epsilon=0.05, light_cone=False)
    method, node = method_of(problem, plan), plan.nodes[0]
    distribution, trajectory = method.distribution(problem, node), method.source(problem).draw(node, Key(1, 0, 0, 0))
    labels = distribution.strings.labels()
    terms, angles = np.array([labels.index(label) for label in trajectory.strings.labels()]), trajectory.angles
    is_drawn = np.isclose(np.abs(angles), node.recipe["largest_angle"])
    assert is_drawn.any()
    assert not list(distribution.faults(DrawnSteps(terms, angles)))
    drawn_last = np.argsort(is_drawn, kind="stable")
    for wrong in (
        DrawnSteps(terms, np.where(is_drawn, angles, -angles)),
        DrawnSteps(terms, np.where(is_drawn, 1.001 * angles, angles)),
        DrawnSteps(terms[drawn_last], angles[drawn_last]),
    ):
        assert list(distribution.faults(wrong))
    assert method.check_weights(problem, plan)[0]
    assert not method.check_weights(problem, replace(plan, bias_bound=plan.bias_bound / 2))[0]


def test_fewer_circuits_take_more_steps_and_a_smaller_overhead():
    problem = qflo.read_problem("ising:20", time=1, observable="Z10")
    shallow, few = (qflo.make_plan(problem, method="pter", epsilon=0.01, objective=o) for o in ("depth", "circuits"))
    assert few.nodes[0].steps > shallow.nodes[0].steps
    assert few.amplification < 1.1
    assert few.circuits < shallow.circuits / 50


@pytest.mark.parametrize(("hamiltonian", "time"), [("Z0 Z1 + 0.3 Z1", 2.0), ("X0 + Z0 Z1", 0.01)])
def test_nothing_is_drawn_where_the_steps_alone_are_good_enough(hamiltonian, time):
    problem = qflo.read_problem(hamiltonian, time=time, observable="Y0", state="++")
    plan = qflo.make_plan(problem, method="pter", epsilon=0.01, light_cone=False)
    assert (plan.circuits, plan.randomised, plan.amplification) == (1, False, 1.0)
    assert abs(qflo.true_error(problem, plan)) <= plan.bias_bound + 1e-12


def test_a_molecule_is_refused_with_a_better_method():
    problem = qflo.read_problem(ROOT / "examples" / "lih.fcidump", time=1, observable="Z2")
    with pytest.raises(qflo.InputError, match="te-pai"):
        qflo.make_plan(problem, method="pter", epsilon=0.01)


@pytest.mark.parametrize("method", ["pter", "te-pai"])
def test_the_written_programs_of_a_driven_problem_verify_and_give_its_value(method, tmp_path):
    case = random_case(6, 3, -0.7)
    estimate = qflo.run(case.problem, method=method, epsilon=0.15, seed=1, out=tmp_path, workers=1)
    assert estimate.low <= case.value() <= estimate.high
    assert qflo.verify(qflo.open_bundle(tmp_path)).passed


@pytest.mark.parametrize(("method", "most_gates"), [("pter", 40), ("te-pai", 110)])
def test_a_longer_chain_gets_the_same_short_programs(method, most_gates):
    jobs = []
    for sites in (100, 1000):
        problem = qflo.read_problem(f"ising:{sites}", time=1, observable=f"Z{sites // 2}")
        jobs.append(qflo.make_job(problem, qflo.make_plan(problem, method=method, epsilon=0.01), seed=1))
    assert jobs[0].plan.nodes == jobs[1].plan.nodes
    first, second = ([job.program(number).two_qubit_count for number in range(20)] for job in jobs)
    assert first == second
    assert np.mean(first) <= most_gates
