"""Limits, jobs, price and fidelity, against figures worked out by hand."""

import json
import re
from dataclasses import replace

import pytest

import qflo_compile as qflo
from estimators.plan import Allocation, Node, Plan
from estimators.resources import NodeResources, Resources
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.feasibility import assess
from qflo_compile.compiler.targets.registry import get_target

LINE = Placement((0, 1), ((0, 1), (1, 0)))
COUNTS = {"gates": 100, "two_qubit_gates": 20, "depth": 60, "two_qubit_depth": 20, "measurements": 2, "bytes": 3000}


def assessed(target, *, circuits=10, shots=100, placement=LINE, step_angle=None, **counts):
    node = Node(1000, 1.0, (Allocation(circuits, shots),))
    plan = Plan("qflo", "certified", "bounded", True, 0.1, 0.05, 0.02, 0.08, (node,))
    counts = COUNTS | counts
    resources = NodeResources.from_sample(node, "sampled", mean=counts, error=dict.fromkeys(counts, 0), maximum=counts)
    target = get_target(target) if isinstance(target, str) else target
    return assess(target, placement, plan, Resources((resources,)), step_angle=step_angle)


@pytest.mark.parametrize(
    ("target", "options", "jobs", "price"),
    [
        ("braket-ionq", {}, 10, 10 * (0.30 + 100 * 0.08)),
        ("braket-iqm", {"circuits": 250}, 3, 3 * 0.30 + 25_000 * 0.00145),
        ("braket-iqm", {"circuits": 25, "shots": 20_000}, 3, 3 * 0.30 + 500_000 * 0.00145),
        ("braket-rigetti", {"bytes": 2_000_000}, 5, 5 * 0.30 + 1000 * 0.000425),
        ("ionq", {"circuits": 1501}, 2, 1501 * 25.79),
        ("ionq", {"circuits": 1, "shots": 10_000}, 1, 10_000 * (80 * 0.0001645 + 20 * 0.001121)),
        ("quantinuum", {}, 10, 10 * 12.5 * (5 + 100 * (80 + 10 * 20 + 5 * 4) / 5000)),
        ("ibm-heron", {"circuits": 11, "shots": 10**6}, 2, 1.6 * (2 * 2 + 11e6 * (254e-6 + 40 * 16e-9 + 20 * 84e-9))),
    ],
)
def test_jobs_and_price(target, options, jobs, price):
    result = assessed(target, **options)
    assert result.fits
    assert (result.jobs, result.price) == (jobs, pytest.approx(price))
    assert re.search(r"20\d\d", result.price_source)


def test_no_price_is_made_up():
    assert assessed("google").price is None


def test_counts_past_double_precision_stay_exact():
    result = assessed("braket-iqm", circuits=10**30 + 1, two_qubit_gates=10**20)
    assert (result.jobs, result.fidelity) == (10**28 + 1, 0.0)
    assert json.loads(json.dumps(result.to_dict()))["jobs"] == 10**28 + 1


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("braket-ionq", {"gates": 4000}, "4,000 gates, but the limit is 2,000; use --max-steps 4"),
        ("braket-ionq", {"shots": 99}, "at least 100; use --shots 100"),
        ("braket-ionq", {"shots": 5001}, "limit is 5,000; use --shots 5000"),
        ("braket-iqm", {"bytes": 5_000_001}, "5,000,001 bytes"),
        ("braket-iqm", {"placement": Placement(tuple(range(21)))}, "21 qubits, but the limit is 20"),
        ("ionq", {"gates": 10**9}, "even one step is too large"),
        ("ibm-heron", {"two_qubit_gates": 6 * 10**6}, "6,000,000 two-qubit gates"),
        ("ibm-heron", {"depth": 2 * 10**7}, "control instructions"),
    ],
)
def test_a_broken_limit_is_named_with_its_remedy(target, options, message):
    result = assessed(target, **options)
    assert not result.fits
    (problem,) = result.problems
    assert message in problem


def test_a_program_at_the_limit_fits():
    assert assessed("braket-ionq", gates=2000, shots=5000).fits


def test_fidelity_takes_the_devices_rate_before_the_targets():
    target = replace(get_target("generic"), two_qubit_error=0.01)
    assert assessed(target).fidelity == pytest.approx(0.99**20)
    noisy = assessed(target, placement=replace(LINE, two_qubit_error=0.1))
    assert (noisy.fidelity, noisy.two_qubit_error) == (pytest.approx(0.9**20), 0.1)
    assert assessed(target, placement=replace(LINE, two_qubit_error=1.0)).fidelity == 0


def test_sparse_hardware_with_no_coupling_gets_a_warning():
    assert "--coupling" in assessed("ibm-heron", placement=Placement((0, 1))).warnings[0]
    assert not assessed("ibm-heron").warnings
    assert not assessed("quantinuum", placement=Placement((0, 1))).warnings


def test_a_step_that_a_transpiler_would_remove_gets_a_warning():
    assert "2e-06 radians" in assessed("generic", step_angle=1e-6).warnings[0]
    assert not assessed("generic", step_angle=1e-3).warnings
    assert not assessed("generic", step_angle=0.0).warnings


@pytest.mark.parametrize(("angles", "budget"), [("equal", "max_steps"), ("cost", "max_two_qubit_gates")])
def test_following_the_advice_makes_the_programs_fit(angles, budget):
    problem = qflo.read_problem("heisenberg:4", time=2.0, observable="Z0", state="0101")
    compiler = qflo.make_compiler(problem, target="braket-ionq")

    def feasibility(**options):
        plan = qflo.make_plan(problem, compiler=compiler, **options)
        resources = qflo.make_job(problem, plan, compiler, seed=1).expected_resources
        return assess(compiler.target, compiler.placement, plan, resources)

    (problem_text,) = feasibility(epsilon=0.01, angles=angles).problems
    assert feasibility(**{budget: int(re.search(rf"--{budget.replace('_', '-')} (\d+)", problem_text)[1])}).fits
