import json
import math
from dataclasses import replace

import pytest

from estimators.errors import InputError
from estimators.fault_tolerant import T_COUNT_MODELS, azure_counts, fault_tolerant_cost, t_gates
from estimators.plan import Allocation, Node, Plan

NODES = (Node(200, 2.0, (Allocation(10, 5),)), Node(100, -1.0, (Allocation(4, 3),)))
PLAN = Plan("qflo", "manual", "bounded", True, 1.0, 0.05, 0.1, 0.4, NODES, synthesis_error=1e-3, synthesis="azure")


# The first three are Qualtran's worked example for an accuracy of 1e-8; the others follow from the published formulas.
@pytest.mark.parametrize(
    ("model", "count", "tolerance"),
    [
        ("ross-selinger", 80, 0),
        ("mixed", 40.6, 0.8),
        ("mixed-fallback", 19.0, 0.1),
        ("repeat-until-success", 39.7, 0.1),
        ("azure", 19, 0),
        ("beverland", 20, 0),
    ],
)
def test_models_give_the_published_counts(model, count, tolerance):
    assert t_gates(model, 1000, 1e-8) / 1000 == pytest.approx(count, abs=tolerance)


@pytest.mark.parametrize("model", T_COUNT_MODELS)
def test_counts_stay_exact_past_double_precision(model):
    each = T_COUNT_MODELS[model].per_rotation(1e-20)
    assert t_gates(model, 2**70 + 1, 1e-20) - t_gates(model, 2**70, 1e-20) == math.ceil(each)


def test_synthesis_error_is_amplified_by_the_weights_and_the_norm():
    cost = fault_tolerant_cost(PLAN, 5.0, [150, 100])
    assert cost.accuracy == pytest.approx(1e-3 / (2 * 5.0 * (2 * 150 + 100)))
    assert (cost.model, cost.within_epsilon, cost.t_per_rotation) == ("azure", True, 17)
    assert 0.999e-3 < cost.error <= 1e-3
    assert (cost.node_t_gates, cost.max_t_gates) == ((17 * 150, 17 * 100), 17 * 150)
    assert (cost.total_t_gates, cost.shot_t_gates) == (17 * (1500 + 400), 17 * (7500 + 1200))
    assert json.loads(json.dumps(cost.to_dict())) == cost.to_dict()


def test_with_no_model_in_the_plan_the_error_is_additional():
    cost = fault_tolerant_cost(replace(PLAN, synthesis=None, synthesis_error=0.0), 1.0, [150, 100])
    assert (cost.model, cost.within_epsilon, cost.error) == ("ross-selinger", False, pytest.approx(0.05))


def test_no_rotations_cost_nothing_and_a_loose_budget_still_costs_something():
    free = fault_tolerant_cost(PLAN, 1.0, [0, 0])
    assert (free.shot_t_gates, free.error) == (0, 0)
    assert fault_tolerant_cost(PLAN, 1e-9, [1, 1]).max_t_gates == 9


def test_bad_models_and_accuracies_are_refused():
    with pytest.raises(InputError, match="one of ross-selinger"):
        t_gates("gridsynth", 1, 0.01)
    with pytest.raises(InputError, match="accuracy"):
        t_gates("azure", 1, 0)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("accuracy", [1e-7, 3e-8, 1e-8, 5e-9, 1e-11])
def test_azures_estimator_takes_the_counts_and_agrees_on_t_gates(accuracy):
    from qdk.estimator import LogicalCounts

    counts = azure_counts(qubits=8, rotations=5000, rotation_depth=4000, measurements=2)
    budget = {"logical": 1e-3, "tStates": 1e-3, "rotations": 5000 * accuracy}
    result = LogicalCounts(counts).estimate({"errorBudget": budget})
    assert result["physicalCounts"]["breakdown"]["numTstates"] == t_gates("azure", 5000, accuracy)
    assert result["logicalCounts"]["rotationDepth"] == 4000
