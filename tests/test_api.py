import inspect

import numpy as np
import pytest

import qflo_compile as qflo
from tests.bundle.jobs import small_job
from tests.reference import ROOT

NAMES = [name for name in qflo.__all__ if name != "__version__"]


def test_the_lazy_names_are_the_public_ones():
    assert sorted(name for names in qflo._MODULES.values() for name in names) == sorted(NAMES)
    with pytest.raises(AttributeError):
        _ = qflo.misspelt


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_is_documented(name):
    value = getattr(qflo, name)
    assert inspect.getdoc(value)
    assert inspect.isclass(value) or ">>>" in value.__doc__
    assert f"`{name}" in (ROOT / "docs/api.md").read_text()


@pytest.mark.parametrize(
    ("call", "way_out"),
    [
        *((lambda job, f=f: f("out"), "open_bundle") for f in (qflo.report, qflo.verify, qflo.simulate, qflo.combine)),
        (lambda job: list(qflo.batches("out")), "open_bundle"),
        (lambda job: qflo.estimate(job.plan), "make_job"),
        (lambda job: qflo.write_bundle(job.plan, "out"), "make_job"),
        (lambda job: qflo.make_plan(job.problem.hamiltonian, epsilon=0.1), "read_problem"),
        (lambda job: qflo.make_plan(job.problem, epsilon=0.1, compiler="ionq"), "make_compiler"),
        (lambda job: qflo.compare("heisenberg:4", epsilon=0.1), "read_problem"),
        (lambda job: qflo.make_job(job.plan, job.problem), "read_problem"),
        (lambda job: qflo.make_job(job.problem, job.plan, 7), "make_compiler"),
        (lambda job: qflo.make_job(job.problem, qflo.make_plan(job.problem, epsilon=1, compiler=job.compiler)), "too"),
        (lambda job: qflo.read_hamiltonian(np.eye(4)), "matrices are not read"),
    ],
)
def test_a_wrong_argument_is_told_where_the_right_one_comes_from(call, way_out):
    with pytest.raises(qflo.InputError, match=way_out):
        call(small_job())
