"""Which transforms a plan takes, and that whole jobs work with them."""

import json

import pytest

import qflo_compile as qflo
from estimators.plan import Plan
from qflo_compile.problem.transforms.chain import drawn_problem, transform_errors
from tests.problem.transforms.cases import molecule


def chain(sites, time=1):
    return qflo.read_problem(f"ising:{sites}", time=time, observable=f"Z{sites // 2}")


def names(plan):
    return [record.name for record in plan.chain]


@pytest.mark.parametrize("method", ["te-pai", "qflo", "trotter2"])
def test_a_local_observable_costs_the_same_on_a_chain_of_any_length(method):
    short, long = (qflo.make_plan(chain(sites), method=method, epsilon=0.01) for sites in (100, 1000))
    assert names(short) == ["light_cone"]
    assert short.nodes == long.nodes
    assert [qubit + 450 for qubit in short.qubits] == list(long.qubits)
    assert 0 < transform_errors(chain(100), short)["light_cone"] <= short.bias_bound


def test_a_stored_plan_gives_the_same_problem_to_draw_from():
    problem = chain(40)
    plan = qflo.make_plan(problem, method="te-pai", epsilon=0.01)
    again = Plan.from_dict(json.loads(json.dumps(plan.to_dict())))
    assert again == plan
    assert drawn_problem(chain(40), again).digest == drawn_problem(problem, plan).digest


@pytest.mark.parametrize("options", [{"light_cone": False}, {"no_light_cone": True}, {"schedule": "paper"}])
def test_the_cone_can_be_left_out(options):
    plan = qflo.make_plan(chain(30), epsilon=0.1, **options)
    assert (plan.qubits, "transforms" in plan.to_dict()) == (None, False)


def test_a_whole_unitary_keeps_every_qubit():
    compiler = qflo.make_compiler(chain(30), full_unitary=True)
    assert qflo.make_plan(chain(30), epsilon=0.1, compiler=compiler).chain == ()


def test_the_shift_wins_on_a_small_lattice_and_the_cone_on_a_long_one():
    small = qflo.read_problem("hubbard:2x2", time=1, observable="Z0", state="10010110")
    long = qflo.read_problem("hubbard:1x30", time=0.3, observable="Z30", state="neel")
    plans = (qflo.make_plan(each, method="te-pai", epsilon=0.02) for each in (small, long))
    assert list(map(names, plans)) == [["shift"], ["light_cone"]]


def test_a_budget_alone_takes_the_cone_and_gains_precision():
    options = {"method": "te-pai", "max_steps": 600, "max_circuits": 10_000}
    plan = qflo.make_plan(chain(100), **options)
    assert names(plan) == ["light_cone"]
    assert plan.epsilon < 0.2
    with pytest.raises(qflo.InputError, match="within reach"):
        qflo.make_plan(chain(100), light_cone=False, **options)


def test_orbitals_are_rotated_where_the_evolution_is_long_enough_to_pay_for_it():
    def planned(time, **options):
        problem = qflo.read_problem("examples/h4.fcidump", time=time, observable="Z0", state="hartree-fock")
        return names(qflo.make_plan(problem, method="te-pai", epsilon=0.01, **options))

    assert planned(20) == ["orbital_rotation", "shift"]
    assert planned(0.3) == planned(20, no_orbital_rotation=True) == ["shift"]
    assert names(qflo.make_plan(molecule("h2"), steps=[20], circuits=2, shots=2)) == []


@pytest.mark.parametrize("method", ["te-pai", "trotter2"])
def test_a_job_inside_the_cone_verifies_and_gives_the_value_of_a_shorter_chain(method, tmp_path):
    problem = chain(60, time=-0.3)
    plan = qflo.make_plan(problem, method=method, epsilon=0.4 if method == "te-pai" else 0.02)
    bundle = qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path / "job", workers=1)
    bundle = qflo.open_bundle(bundle.path)
    assert qflo.verify(bundle, workers=1).passed
    estimate = qflo.combine(bundle, qflo.simulate(bundle, seed=1, workers=1))
    assert estimate.low < qflo.exact_value(chain(12, time=-0.3)) < estimate.high
