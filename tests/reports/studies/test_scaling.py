import csv
import io

import pytest

import qflo_compile as qflo
from tests.reference import heisenberg_reference, problem_of


@pytest.fixture(scope="module")
def sweep():
    problem = heisenberg_reference()
    compiler = qflo.make_compiler(problem, effort="fast")
    return qflo.scaling(problem, taus=[0.5, 100, 1000], epsilons=[1e-2, 1e-5, 1e-10], compiler=compiler)


def test_only_the_certified_schedule_meets_the_table(sweep):
    depth = {schedule: fits["depth"] for schedule, fits in sweep.fits.items()}
    assert sweep.passed
    assert [depth[name].passed for name in ("certified", "certified-fixed", "paper", "qdrift")] == [
        True,
        True,
        False,
        False,
    ]
    assert not sweep.fits["qdrift"]["gates"].passed
    assert depth["certified"].exponents.tau == pytest.approx(2, abs=0.1)
    assert depth["paper"].log_excess == pytest.approx(1, abs=0.3)
    assert depth["qdrift"].exponents.inverse_epsilon == pytest.approx(1, abs=0.02)


def test_points_say_how_they_were_found_and_true_errors_are_within_epsilon(sweep):
    assert {point.whole for point in sweep.points} == {True, False}
    errors = [(p.true_error, p.epsilon) for p in sweep.points if p.tau == sweep.shown_tau]
    assert len(errors) == 12 and all(error <= epsilon for error, epsilon in errors)
    assert sweep.regime_ends[0.5] is not None and sweep.regime_ends[100] is None


def test_every_form_holds_the_sweep(sweep):
    assert len(list(csv.DictReader(io.StringIO(sweep.to_csv())))) == len(sweep.to_dict()["points"]) == 36
    assert sweep.to_html().count("<img") == 4
    text = str(sweep)
    assert text.startswith("The certified schedule meets") and "FAIL" in text
    assert max(map(len, text.splitlines())) <= 80


def test_sweeps_that_say_nothing_are_refused():
    with pytest.raises(qflo.InputError, match="identity"):
        qflo.scaling(problem_of([("I", 1)], 1, [("Z", 1)], "0"))
    with pytest.raises(qflo.InputError, match="each ε between"):
        qflo.scaling(heisenberg_reference(), epsilons=[2, 0.1, 0.01])


def test_a_hamiltonian_that_changes_with_time_is_refused(run):
    assert "constant Hamiltonian" in run("scaling '0.6 X0 + cos(t) Z0 Z1'", 2).err
