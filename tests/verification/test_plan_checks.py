"""Decoding tables, weights and the bias bound."""

from dataclasses import replace

import pytest

import qflo_compile as qflo
from qflo_compile.problem.settings import Setting
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.verification.plan import check_bias, check_decoding, check_weights
from tests.reference import heisenberg_reference
from tests.verification.bundles import small_problem


def test_tables_of_single_bits_and_of_parities_decode_the_observable():
    problem = small_problem()
    assert check_decoding(problem.settings, problem.observable).status == "passed"
    assert check_decoding([each.with_parities() for each in problem.settings], problem.observable).status == "passed"


@pytest.mark.parametrize(
    ("bits", "terms", "cause"),
    [
        (["ZI", "IX"], ((-1.0, (0, 1)), (0.5, (1,))), "Z0 X1 with coefficient -1.0, not 1.0"),
        (["IX", "ZI"], ((1.0, (0, 1)), (0.5, (1,))), "X1 with coefficient 0.0, not 0.5"),
        (["ZI", "IX"], ((1.0, (0, 1)), (0.5, (1,)), (0.1, (0,))), "Z0 with coefficient 0.1, not 0.0"),
        (["ZI", "IX"], ((1.0, (0, 2)), (0.5, (1,))), "bit 2, which it lacks"),
        (["ZY", "IZ"], ((1.0, (0, 1)),), "different letters"),
    ],
)
def test_a_wrong_table_is_caught(bits, terms, cause):
    observable = qflo.PauliSum.from_pairs([("ZX", 1.0), ("IX", 0.5)])
    check = check_decoding([Setting(PauliStrings.from_labels(bits), terms)], observable)
    assert check.status == "failed"
    assert cause in check.detail


@pytest.mark.parametrize("options", [{"epsilon": 1e-12}, {"epsilon": 0.01, "schedule": "paper"}])
def test_the_weights_of_many_deep_nodes_pass(options):
    assert check_weights(heisenberg_reference(), qflo.make_plan(heisenberg_reference(), **options)).status == "passed"


def test_weights_of_other_steps_are_caught():
    plan = qflo.make_plan(heisenberg_reference(), steps=[4758, 1394, 816], circuits=10, shots=1)
    assert "order 2 in 1/N" in check_weights(heisenberg_reference(), plan).detail
    rounded = replace(plan, weighted_nodes=(replace(plan.nodes[0], steps=4759), *plan.nodes[1:]))
    assert check_weights(heisenberg_reference(), rounded).status == "failed"


def test_the_true_bias_is_held_to_the_plans_bound():
    problem = heisenberg_reference()
    plan = qflo.make_plan(problem, steps=[1000], circuits=10, shots=1)
    assert "miss exact evolution by 0.0209, within" in check_bias(problem, plan).detail  # 0.335781 − 0.314848
    assert check_bias(problem, replace(plan, bias_bound=0.02)).status == "failed"
