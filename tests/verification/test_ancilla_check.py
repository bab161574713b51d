"""The checks of amplitudes and correlators accept the true problems, and reject wrong signs and phases."""

import json
from dataclasses import replace

import pytest

import qflo_compile as qflo
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.chain import drawn_problem, stages
from qflo_compile.verification.ancilla import check_quantity, check_restored
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.shift import check_shift
from qflo_compile.verification.transforms import check_transforms
from tests.reference import ROOT
from tests.verification.bundles import checks_of, having

SPINS = "0.7 X0 X1 - 0.4 Y1 Z2 + 0.5 Z0 + 0.3 X2 + 1.9 I"
BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; h q[0]; cx q[0],q[1]; t q[1];'
QUESTIONS = {
    "amplitude": (SPINS, {"amplitude": True, "state": BELL}),
    "product state": (
        SPINS,
        {"observable": "X0 - 0.5 Y1 Z2", "correlator": "Y0 + 2 X0 Z1 - Y2 + 0.3 I", "state": "1+r"},
    ),
    "prepared state": (SPINS, {"observable": "Z1 + 0.2 I", "correlator": "Y0 - X1 Z2", "state": BELL}),
    "Green's function": ("hubbard:1x40", {"observable": "66", "correlator": "66^", "state": "1001" * 16 + "1000" * 4}),
}


def problem_of(name):
    hamiltonian, options = QUESTIONS[name]
    return qflo.read_problem(hamiltonian, times=[0.4, -0.9], **options)


def status(problem):
    return check_quantity(problem, problem.quantity).status


def with_last_part(problem, **changes):
    return replace(problem, parts=(*problem.parts[:-1], replace(problem.parts[-1], **changes)))


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_true_problem_passes_and_a_wrong_sign_fails(name):
    problem = problem_of(name)
    last = problem.parts[-1]
    assert status(problem) == "passed"
    negated = {"observable": -1 * last.observable, "observables": tuple(-1 * each for each in last.observables)}
    assert status(with_last_part(problem, **negated)) == "failed"
    assert status(replace(problem, weights=(0.9,) * len(problem.groups))) == "failed"
    undone = [
        replace(
            part,
            state=replace(
                part.state, preparation=replace(part.state.preparation, angles=-part.state.preparation.angles)
            ),
        )
        for part in problem.parts
    ]
    assert status(replace(problem, parts=tuple(undone))) == "failed"


def test_a_transformed_amplitude_must_keep_its_phase():
    problem = qflo.read_problem(ROOT / "examples/h4.fcidump", time=1, amplitude=True, state="hartree-fock").parts[0]
    plan = qflo.make_plan(problem, epsilon=0.1, method="te-pai")
    checks = {check.name: check.status for check in check_transforms(problem, plan)}
    assert checks.keys() >= {"shift", "ancilla"}
    assert set(checks.values()) == {"passed"}

    (first, *_), (*_, last), drawn = stages(problem, plan), stages(problem, plan), drawn_problem(problem, plan)
    with pytest.raises(Mismatch, match="lacks the constant"):
        check_restored(problem, first.before, replace(last.after, hamiltonian=moved(last.after)), drawn)
    with pytest.raises(Mismatch, match="state with the ancilla"):
        check_restored(
            problem, first.before, last.after, replace(drawn, state=InitialState.from_product("0" * 8 + "+"))
        )
    assert "wrong constant" in check_shift(last.before, moved(last.after), plan, with_phase=True).detail


def moved(problem):
    return replace(problem.hamiltonian, identity=problem.hamiltonian.identity + 1e-3)


def test_a_bundle_with_the_wrong_weights_fails(tmp_path):
    problem = qflo.read_problem("X0 + Z0 Z1", time=0.3, observable="Z0", correlator="X0 + 2 X1", state="00")
    plan = qflo.make_plan(problem, steps=[4], circuits=1, shots=10)
    bundle = qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path, workers=1)
    assert "correlator" in having("passed", checks_of(bundle))
    assert json.loads((tmp_path / "manifest.json").read_text())["weights"] == list(problem.weights)
    swapped = replace(bundle, problem=replace(bundle.problem, weights=problem.weights[::-1]))
    assert having("failed", checks_of(swapped)) == {"correlator"}
