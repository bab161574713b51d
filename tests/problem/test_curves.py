"""Reading a curve, sharing shots between its observables, and planning it."""

import json

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.problem.readers.curves import read_times
from tests.problem.test_settings import measured_operator
from tests.reference import dense_value, random_pairs, sum_matrix

CHAIN = "heisenberg:3,fields=0.5,-0.25,1"


def chain(**options):
    return qflo.read_problem(CHAIN, state="01+", **options)


@pytest.mark.parametrize(
    ("given", "times"),
    [
        ("0.5,1,2", (0.5, 1, 2)),
        ("0:0.3:0.1", (0, 0.1, 0.2, 0.3)),
        ("1:-1:-1", (1, 0, -1)),
        ("0:1:0.4, 5", (0, 0.4, 0.8, 5)),
        ("2:2:1", (2,)),
        (np.linspace(0, 1, 3), (0, 0.5, 1)),
        (range(2), (0, 1)),
    ],
)
def test_times_are_read_exactly(given, times):
    assert read_times(given) == times


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"times": text}, "START:STOP:STEP") for text in ("", "0:1", "0:1:0", "1;2", "a", "1,,2", "0:nan:1", [])),
        ({"times": "1:0:0.5"}, "never reach"),
        ({"times": "0:inf:1"}, "never reach"),
        ({"times": "0:1:1e-99"}, "at most 10,000"),
        ({"times": "nan"}, "finite"),
        ({"times": "0,-0"}, "given 2 times"),
        ({"times": [1, "2"]}, "real number"),
        ({"time": 1}, "not both"),
        ({"times": None}, "--time or --times"),
        ({"observable": "Z0"}, "not both"),
        ({"observables": " ; "}, "no observables"),
        ({"observables": "Z0; Z0"}, "given 2 times"),
        ({"observables": "Z0; Z7"}, "observable 2: .* does not fit"),
        ({"observables": ["Z0", "2 I"]}, "observable 2: .* constant"),
        ({"observables": {"ZZI": 1.0}}, "looks like one observable"),
    ],
)
def test_bad_times_and_observables_are_refused(options, cause):
    with pytest.raises(qflo.InputError, match=cause):
        chain(**{"times": "0,1", "observables": "Z0; Z1"} | options)


def test_observables_come_from_files_and_keep_their_names(tmp_path):
    (tmp_path / "lines.txt").write_text("# sites\nZ0\n\n0.5 X0  X1; Z2\n")
    (tmp_path / "named.json").write_text(json.dumps({"left": "Z0", "bond": [["XXI", 0.5]], "right": "Z2"}))
    lines, named = (chain(time=1, observables=tmp_path / name) for name in ("lines.txt", "named.json"))
    assert (lines.observables, named.observables) == (("Z0", "0.5 X0 X1", "Z2"), ("left", "bond", "right"))
    assert lines.operators == named.operators
    (tmp_path / "sum.txt").write_text("0.5 [Z0] +\n0.3 [X1]\n")
    with pytest.raises(qflo.InputError, match=r"line 1 .* longer sum"):
        chain(time=1, observables=tmp_path / "sum.txt")


@pytest.mark.parametrize("seed", range(8))
def test_each_observable_is_decoded_from_the_shared_bits_and_its_norm_is_planned_for(seed):
    rng = np.random.default_rng(seed)
    sums = [qflo.PauliSum.from_pairs([*random_pairs(rng, 3, 1 + each), ("ZII", 2)]) for each in range(4)]
    curve = chain(time=1, observables=sums)
    assert sorted(sum(curve.groups, ())) == [0, 1, 2, 3] and len(curve.groups) < 4
    assert sum(part.norm**2 for part in curve.parts) <= sum(each.one_norm**2 for each in sums)
    for group, part in zip(curve.groups, curve.parts, strict=True):
        for position, own in zip(group, part.per_observable, strict=True):
            decoded = sum(map(measured_operator, own.settings)) + sums[position].identity * np.eye(8)
            np.testing.assert_allclose(decoded, sum_matrix(sums[position]), atol=1e-12)
            assert all(np.less_equal(own.setting_norms, part.setting_norms))


def test_z_on_every_site_takes_the_circuits_of_one_and_another_basis_as_many_again():
    one = qflo.make_plan(chain(time=0.5, observable="Z0"), epsilon=0.1, angles="equal")
    for observables, copies in (("Z0; Z1; Z2; Z0 Z1", 1), ("Z0; X0; Z1; X1; Z2; X2", 2)):
        plan = qflo.make_plan(chain(time=0.5, observables=observables), epsilon=0.1, angles="equal")
        assert (plan.circuits, plan.total_shots) == (copies * one.circuits, copies * one.total_shots)
        assert plan.max_steps == one.max_steps


@pytest.mark.parametrize("method", ["qflo", "trotter2"])
def test_a_calibrated_plan_keeps_the_bias_of_every_observable(method):
    # The biases of Z0 and Z1 cancel in their sum, which is conserved.
    curve = qflo.read_problem("heisenberg:3,fields=0,0,0", time=0.3, observables="Z0; Z1; Z2", state="010")
    (part,), (plan,) = curve.parts, qflo.make_plan(curve, epsilon=0.02, schedule="calibrated", method=method).parts
    worst = max(abs(qflo.true_error(each, plan)) for each in part.per_observable)
    assert 0 < worst <= plan.bias_bound <= 0.02
    assert abs(qflo.true_error(part, plan)) == worst


@pytest.mark.parametrize(("budget", "total"), [("max_circuits", "circuits"), ("max_shots", "total_shots")])
def test_a_budget_is_for_the_whole_curve_and_buys_one_precision(budget, total):
    curve, options = (
        chain(times="0,0.1,-0.4", observables="Z0; Z1"),
        {"method": "te-pai", "angles": "equal", budget: 3000},
    )
    plan = qflo.make_plan(curve, **options)
    assert 2700 <= getattr(plan, total) <= 3000
    assert {each.epsilon for each in plan.parts} == {plan.epsilon}
    assert getattr(qflo.make_plan(curve, epsilon=1.01 * plan.epsilon, **options), total) <= 3000
    with pytest.raises(qflo.InputError, match="whole curve"):
        qflo.make_plan(curve, epsilon=0.95 * plan.epsilon, **options)


def test_a_plan_by_hand_cannot_pass_the_budget_either():
    with pytest.raises(qflo.InputError, match="whole curve"):
        qflo.make_plan(chain(times="0.1,0.2", observable="Z0"), steps=[8], circuits=10, shots=5, max_circuits=15)


def test_times_draw_independent_trajectories():
    curve = chain(times="0.5,-0.5", observable="Z0")
    forward, backward = qflo.make_job(curve, qflo.make_plan(curve, steps=[50], circuits=1, shots=1), seed=3).parts
    assert forward.rotations(forward.slot(0)).strings != backward.rotations(backward.slot(0)).strings


@pytest.mark.parametrize(("model", "times"), [(CHAIN, "0.5,0,-2"), ("ising:7", "0.1,-0.2,0.05")])
def test_the_exact_curve_is_that_of_dense_matrices(model, times):
    curve = qflo.read_problem(
        model, times=times, observables="Y1; Z0 + 2; X0 Z1", state=None if "7" in model else "01+"
    )
    expected = [
        [dense_value(qflo.Problem(curve.hamiltonian, time, each, curve.parts[0].state)) for each in curve.operators]
        for time in curve.times
    ]
    np.testing.assert_allclose(qflo.exact_value(curve), expected, atol=1e-10)
