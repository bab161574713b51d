import numpy as np
import pytest

import qflo_compile as qflo
from estimators.plan import Node
from qflo_compile.compiler.pipeline import Experiment
from qflo_compile.planning.costs import CostModel
from qflo_compile.planning.methods.source import Key
from tests.planning.methods.fixed import fixed_method


@pytest.mark.parametrize(
    ("model", "observable", "method", "steps"),
    [
        ("heisenberg:4", "Z0", "qflo", 20_000),
        ("heisenberg:24", "Z0", "qflo", 20_000),  # The light cone is far from full within the sample.
        ("syk:8", "X1 Z2", "qflo", 20_000),
        ("syk:48", "Z0", "qflo", 6000),  # The cost of undoing the frame is still growing within the sample.
        ("hubbard:2x2", "Z0", "trotter2", 300),
    ],
)
def test_scaled_counts_agree_with_a_whole_program(model, observable, method, steps):
    problem = qflo.read_problem(model, time=1, observable=observable)
    source, compiler = fixed_method(method).source(problem), qflo.make_compiler(problem)
    costs = CostModel(problem, source, compiler)
    costs.sample_length = 1500
    scaled = costs.at(Node(steps))
    experiment = Experiment(problem.state, problem.settings[0].bits)
    whole = [compiler.compile(source.draw(Node(steps), Key(9, 0, 0, index)), experiment).counts for index in range(2)]
    assert not scaled.whole
    for key in ("gates", "two_qubit_gates", "rotations"):
        mean = np.mean([counts[key] for counts in whole])
        assert abs(scaled.mean[key] - mean) <= 4 * scaled.error[key] + 0.02 * mean
        assert scaled.error[key] < 0.05 * mean


def test_counts_stop_growing_when_all_terms_commute():
    problem = qflo.read_problem([("ZZI", 1.0), ("IZZ", 0.5)], time=1, observable="X0 + X2", state="+++")
    costs = CostModel(problem, fixed_method("qflo").source(problem), qflo.make_compiler(problem)).at(Node(10**15))
    assert (costs.mean["rotations"], costs.maximum["rotations"]) == (2, 2)


def test_scaling_up_a_sample_does_not_multiply_its_measurements():
    problem = qflo.read_problem("heisenberg:6", time=1e4, observable="Z0 Z1 + Z2 Z3 Z4", state="010101")
    resources = qflo.estimate(problem, epsilon=0.5, method="te-pai", effort="fast").resources
    assert resources.basis == "scaled"
    assert 1 <= resources.mean("measurements") <= resources.maximum("measurements") <= 6
