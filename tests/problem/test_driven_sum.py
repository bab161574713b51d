"""Hamiltonians that change with time, against quadrature of the functions that they were built from."""

import json
from dataclasses import replace

import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.state import InitialState

TIMES, VALUES = [-2, -0.5, 0.5, 0.5, 2], [1, -1, 2, -3, 1]
# On [-2, 2] these are the Bernstein coefficients of t² − 1.
PARABOLA = Profile(np.array([-2.0, 2.0]), np.array([[3.0, -5.0, 3.0]]), 1e-3, error_is_bounded=False)
PARTS = [
    (PauliSum.from_pairs([("ZZ", 0.5), ("XI", 1.0), ("II", 2.0)]), None),
    (PauliSum.from_pairs([("XI", -2.0), ("IY", 1.0)]), Profile.from_table(TIMES, VALUES)),
    (PauliSum.from_pairs([("IX", 3.0), ("II", 1.0)]), PARABOLA),
]


def coefficients(t):
    table = np.interp(t, TIMES, VALUES)
    return {"ZZ": 0.5 + 0 * t, "XI": 1 - 2 * table, "IY": table, "IX": 3 * (t**2 - 1)}


def problem_of(hamiltonian, time):
    return Problem(hamiltonian, time, PauliSum.from_pairs([("ZI", 2.0)]), InitialState.from_product("00"))


@pytest.mark.parametrize(("start", "end"), [(0, 2), (0, -1.7), (0.3, 0.9), (1.5, -2)])
def test_integrals_and_bounds_match_quadrature(start, end):
    h = DrivenSum.from_parts(PARTS)
    times = start + (np.arange(400_000) + 0.5) / 400_000 * (end - start)
    values = np.array([coefficients(times)[label] for label in h.strings.labels()])
    assert h.at(times[12345]) == pytest.approx(values[:, 12345])
    assert h.integrals(start, end) == pytest.approx(values.mean(axis=1) * (end - start), abs=1e-4)
    assert h.areas(start, end) == pytest.approx(np.abs(values).mean(axis=1) * abs(end - start), abs=1e-4)
    assert (h.peaks(start, end) >= np.abs(values).max(axis=1) - 1e-12).all()
    assert (h.swings(start, end) >= np.ptp(values, axis=1) - 1e-12).all()


def test_a_problem_takes_any_time_that_the_functions_cover():
    problem = problem_of(DrivenSum.from_parts(PARTS), 2.0)
    earlier = replace(problem, time=-1.0)
    assert earlier.hamiltonian.identity == pytest.approx(2 + 1 / 3 - 1)
    assert earlier.tau == pytest.approx(earlier.term_areas.sum())
    assert problem.interpolation_bias == pytest.approx(2 * 2 * 3e-3)
    assert not problem.hamiltonian.error_is_bounded
    with pytest.raises(InputError, match="only given from t = -2 to 2"):
        replace(problem, time=2.1)
    with pytest.raises(InputError, match="changes with time"):
        problem.hamiltonian.coefficients  # noqa: B018


def test_the_digest_survives_storage_and_reordering_but_no_change():
    h = DrivenSum.from_parts(PARTS)
    stored = DrivenSum.from_record(json.loads(json.dumps(h.to_record())), h.strings)
    digests = [problem_of(each, 1.0).digest for each in (h, stored, DrivenSum.from_parts(PARTS[::-1]))]
    assert len(set(digests)) == 1
    other = DrivenSum.from_parts([*PARTS[:2], (PARTS[2][0], PARABOLA.scaled(1.001))])
    assert problem_of(other, 1.0).digest != digests[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_terms_end_early(sign):
    h = DrivenSum.from_parts(PARTS)
    ends = np.array([0.7, 0.0, 2.0, 1.2])
    cut = DrivenSum.ending(h.take(np.array([0, 2, 3])), sign * 2.0, ends[[0, 2, 3]])
    assert cut.strings == h.strings.take(np.array([0, 2, 3]))
    wanted = [h.integrals(0, sign * ends[term])[term] for term in (0, 2, 3)]
    assert cut.integrals(0, sign * 2.0) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("times", "values", "message"),
    [([0, 2, 1], [0, 0, 0], "row 3"), ([0, 1], [0, np.nan], "row 2"), ([1, 1], [0, 1], "two different")],
)
def test_bad_tables_are_refused(times, values, message):
    with pytest.raises(InputError, match=message):
        Profile.from_table(times, values)
