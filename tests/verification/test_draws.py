"""Samplers that are wrong in ways that no single program shows, and trajectories that their method cannot draw."""

import math
from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.planning.methods import poisson, qswift, sampling, te_pai
from qflo_compile.planning.methods.source import Key
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.plan import check_weights
from qflo_compile.verification.trajectories import check_draws, check_trajectory
from tests.verification.bundles import checks_of, having, make_bundle, small_problem

METHODS = {
    "fixed": {"draws": "fixed"},
    "poisson": {"draws": "poisson", "angles": "cost"},
    "te-pai": {"method": "te-pai"},
    "qswift": {"method": "qswift"},
}


def job_of(name, seed=1):
    problem = small_problem(time=-0.3)
    return qflo.make_job(problem, qflo.make_plan(problem, epsilon=0.3, **METHODS[name]), seed=seed)


def with_rates(monkeypatch, change):
    honest = sampling.TermSampler.__init__
    monkeypatch.setattr(
        sampling.TermSampler,
        "__init__",
        lambda self, strings, rates, angles: honest(self, strings, change(rates), angles),
    )


def test_a_sampler_that_draws_terms_uniformly_is_not_verified(tmp_path, monkeypatch):
    with_rates(monkeypatch, np.ones_like)
    checks = checks_of(make_bundle(tmp_path, steps=[12]))
    assert having("failed", checks) == {"draws"}
    assert "the term is drawn wrongly" in checks["draws"].detail


@pytest.mark.parametrize("name", METHODS)
def test_honest_samplers_pass_and_one_that_squares_its_rates_does_not(name, monkeypatch):
    assert {check_draws(job_of(name, seed)).status for seed in range(2)} == {"passed"}
    with_rates(monkeypatch, np.square)
    assert check_draws(job_of(name)).status == "failed"


@pytest.mark.parametrize(
    ("name", "owner", "part", "fault", "cause"),
    [
        ("poisson", poisson, "poisson_length", lambda node, uniform: node.steps, "the length"),
        ("te-pai", te_pai, "distinct_places", lambda uniforms, length: list(range(len(uniforms))), "half in which"),
        (
            "te-pai",
            te_pai,
            "flip_counts",
            lambda gamma, parity: ([3 + (parity == "even")], np.ones(1)),
            "of insertions",
        ),
        ("te-pai", te_pai, "flip_odds", lambda problem, exponent: np.eye(10)[0], "inserted term"),
    ],
)
def test_other_random_choices_are_held_to_their_odds(name, owner, part, fault, cause, monkeypatch):
    job = job_of(name)
    monkeypatch.setattr(owner, part, fault)
    check = check_draws(job)
    assert (check.status, cause in check.detail) == ("failed", True)


@pytest.mark.parametrize("name", METHODS)
def test_one_wrong_sign_or_term_is_no_trajectory_of_the_method(name):
    job = job_of(name)
    for position, node in enumerate(job.plan.nodes):
        honest = job.source.draw(node, Key(1, position, 0, 0))
        check_trajectory(job, position, honest)
        [step, *_] = np.flatnonzero(np.abs(honest.angles) < math.pi / 4)
        angles = np.where(np.arange(len(honest)) == step, -honest.angles, honest.angles)
        with pytest.raises(Mismatch, match="turns by -"):
            check_trajectory(job, position, replace(honest, angles=angles))
        with pytest.raises(Mismatch, match="X0 X1 X2 X3, which is no term"):
            check_trajectory(job, position, honest.then(type(honest).from_pairs([("XXXX", 0.1)])))


def test_a_trajectory_of_the_node_with_the_other_sign_is_caught():
    job = job_of("te-pai")
    with pytest.raises(Mismatch, match="flips, in the node of even flips"):
        check_trajectory(job, 2, job.source.draw(job.plan.nodes[1], Key(1, 1, 0, 0)))
    job = job_of("qswift")
    assert isinstance(job.method, qswift.Qswift)
    with pytest.raises(Mismatch, match="other sign"):
        for index in range(20):
            check_trajectory(job, 2, job.source.draw(job.plan.nodes[1], Key(1, 1, 0, index)))


@pytest.mark.parametrize("name", METHODS)
def test_each_wrong_weight_is_caught(name):
    job = job_of(name)
    assert check_weights(job.problem, job.plan).status == "passed"
    for node in job.plan.nodes:
        nodes = tuple(replace(each, weight=each.weight * 1.000001) if each is node else each for each in job.plan.nodes)
        assert check_weights(job.problem, replace(job.plan, weighted_nodes=nodes)).status == "failed"


@pytest.mark.parametrize("name", ["poisson", "te-pai"])
def test_a_cap_on_length_that_the_bias_does_not_pay_for_is_caught(name):
    job = job_of(name)
    nodes = tuple(replace(node, cap=node.steps + 1) for node in job.plan.nodes)
    assert check_weights(job.problem, replace(job.plan, weighted_nodes=nodes)).status == "failed"
