import math

import numpy as np
import pytest

from estimators.rivals import QSWIFT_ORDER, qswift_bias, qswift_needs, te_pai_needs


@pytest.mark.parametrize("tau", [0.3, 10.0, 1e9])
def test_qswift_takes_the_fewest_steps_that_its_bound_allows(tau):
    needs = qswift_needs(tau, epsilon=0.004, delta=0.05, bias_share=0.25)
    assert needs.bias <= 0.001 < qswift_bias(tau, QSWIFT_ORDER, needs.steps - 1 - needs.steps // 10**6)
    assert needs.steps > 29.5 * tau**2
    assert 1 < needs.amplification < 1.15
    assert 2 * math.exp(-needs.shots * ((0.004 - needs.bias) / needs.amplification) ** 2 / 2) == pytest.approx(
        0.05, 1e-4
    )


@pytest.mark.parametrize("steps", [40, 400])
def test_the_qswift_bound_holds_against_exact_evolution(steps):
    """Order 2 adds to qDRIFT, at any one step, θ²/2 of the difference between the two generators' squares."""
    import scipy.linalg

    paulis, shares = [np.array([[0, 1], [1, 0]]), np.diag([-1, 1])], [0.6, 0.4]
    generators = [-1j * (np.kron(pauli, np.eye(2)) - np.kron(np.eye(2), pauli.T)) for pauli in paulis]
    mean, angle = np.average(generators, axis=0, weights=shares), 1 / steps
    step = np.average([scipy.linalg.expm(angle * each) for each in generators], axis=0, weights=shares)
    correction = angle**2 / 2 * (mean @ mean - np.average([each @ each for each in generators], axis=0, weights=shares))
    powers = np.linalg.matrix_power(np.block([[step, correction], [0 * step, step]]), steps)
    error = (powers[:4, :4] + powers[:4, 4:] - scipy.linalg.expm(mean))[:, 0].reshape(2, 2)
    assert np.linalg.norm(error, "nuc") <= qswift_bias(1.0, 2, steps)


def test_te_pai_pays_for_fewer_gates_with_shots():
    few, many = (te_pai_needs(100.0, epsilon=0.01, delta=0.05, max_amplification=cap) for cap in (10.0, 1.5))
    for needs in (few, many):
        assert needs.amplification**2 == pytest.approx(math.exp(4 * 100**2 / needs.steps), rel=0.01)
    assert few.shots / many.shots == pytest.approx((10 / 1.5) ** 2, rel=1e-4)


def test_te_pai_never_takes_a_larger_angle_than_saves_gates():
    needs = te_pai_needs(2.0, epsilon=0.1, delta=0.05, max_amplification=1e6)
    assert needs.steps == math.ceil(2 * math.sqrt(2) * 2.0)
    assert needs.amplification == pytest.approx(math.exp(2 * math.sqrt(2)))


def test_no_time_takes_no_steps():
    assert qswift_needs(0.0, epsilon=0.1, delta=0.05, bias_share=0.25) == te_pai_needs(
        0.0, epsilon=0.1, delta=0.05, max_amplification=3.0
    )
