"""When plans use the shift, and what they say of it."""

import json

import pytest

import qflo_compile as qflo
from estimators.shift import Shift
from qflo_compile.cli import main
from qflo_compile.planning.plans import trade_off
from qflo_compile.problem.transforms.shift import shift_error
from tests.problem.transforms.cases import molecule, with_noise
from tests.reference import ROOT


@pytest.mark.parametrize("method", ["qflo", "qdrift", "te-pai", "qswift"])
def test_methods_that_draw_terms_are_shifted_and_keep_their_promise(method):
    problem = molecule("h2")
    shifted, plain = (
        qflo.make_plan(problem, method=method, epsilon=0.01, angles="equal", shift=shift, light_cone=False)
        for shift in (True, False)
    )
    assert [plan.to_dict()["lambda"] for plan in (shifted, plain)] == pytest.approx([0.9805, 1.8851], abs=1e-4)
    assert shifted.nodes[0].steps < plain.nodes[0].steps
    assert abs(qflo.true_error(problem, shifted)) <= shifted.bias_bound + 1e-12
    assert {plan.shift for plan in trade_off(problem, shifted)} == {shifted.shift}
    assert {plan.shift for plan in trade_off(problem, plain)} == {plain.shift}


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"no_shift": True}, "--no-shift"),
        ({"steps": [400, 200]}, "by hand"),
        ({"schedule": "paper"}, "paper"),
        ({"method": "trotter2"}, "trotter2"),
        ({"compiler": None}, "whole unitary"),
    ],
)
def test_where_the_shift_is_off(options, reason):
    problem = molecule("h2")
    if "compiler" in options:
        options = {"compiler": qflo.make_compiler(problem, full_unitary=True)}
    plan = qflo.make_plan(problem, epsilon=0.1, light_cone=False, **options)
    assert (plan.shift.parts, plan.one_norm) == ((), problem.hamiltonian.one_norm)
    assert reason in plan.shift.note


def test_the_remainder_is_in_the_bias_bound():
    problem = with_noise(molecule("h4"), 1e-7)
    plan = qflo.make_plan(problem, method="te-pai", epsilon=0.01, angles="equal")
    assert 1e-5 < shift_error(problem, plan.shift) <= plan.bias_bound
    assert not qflo.make_plan(problem, method="te-pai", epsilon=1e-5, angles="equal").shift.parts


def test_the_error_of_a_nearly_conserved_sum_grows_with_the_length_of_the_time():
    shift = Shift(remainder=1e-3, leakage=1e-5)
    assert shift.error(norm=2, time=-5) == shift.error(norm=2, time=5) == pytest.approx(8 * (5e-3 + 1e-5))


def test_a_note_names_the_transform_that_a_part_of_the_bias_comes_from():
    plan = qflo.make_plan(with_noise(molecule("h2"), 1e-5), method="te-pai", epsilon=0.1, light_cone=False)
    [note] = (note for note in plan.notes if note.code == "fixed-bias")
    assert "the shift" in note
    assert note.values["bias"] == shift_error(molecule("h2"), plan.shift)


def test_a_whole_unitary_compiled_from_a_shifted_plan_says_so():
    problem = molecule("h2")
    job = qflo.make_job(problem, qflo.make_plan(problem, epsilon=0.1), qflo.make_compiler(problem, full_unitary=True))
    assert "right only for this initial state" in " ".join(qflo.estimate(job).to_text().split())


def test_the_command_reports_what_was_read_and_what_is_drawn_from(capsys):
    command = ["estimate", str(ROOT / "examples/h2.fcidump"), "--time", "1", "--observable", "Z0", "--epsilon", "0.1"]

    def printed(*options):
        assert main([*command, "--details", *options]) == 0
        return " ".join(capsys.readouterr().out.split())

    assert "λ from 1.885 to 0.9805" in printed("--state", "hartree-fock")
    report = json.loads(printed("--state", "++00", "--no-light-cone", "--json"))
    assert "not an eigenstate" in report["plan"]["shift"]["note"]
    report = json.loads(printed("--state", "hartree-fock", "--json"))
    assert report["plan"]["lambda"] < 1 < report["problem"]["lambda"]
    report = json.loads(printed("--state", "hartree-fock", "--no-shift", "--no-light-cone", "--json"))
    assert report["plan"]["lambda"] == report["problem"]["lambda"]
