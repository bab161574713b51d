"""The two ways to a resource report: from a sample before a job is written, and from its programs afterwards."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, overload

from qflo_compile.base.errors import InputError, expect
from qflo_compile.base.progress import tracked
from qflo_compile.compiler.configure import COMPILER_OPTIONS, make_compiler
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.jobs.bundle.folder import Bundle, expect_bundle
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.job import Job, make_job
from qflo_compile.planning.plans import make_plan
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem
from qflo_compile.reports.studies.curve import CurveReport
from qflo_compile.reports.studies.report import Report


@overload
def estimate(job: Job | Problem, **options: Any) -> Report: ...
@overload
def estimate(job: CurveJob | CurveProblem, **options: Any) -> CurveReport: ...
def estimate(job: Job | Problem | CurveJob | CurveProblem, **options: Any) -> Report | CurveReport:
    """Estimate the circuits, gates and price of a job without writing it.

    Only a sample of bounded length is compiled, so this takes seconds however deep the circuits are.

    Args:
        job: A problem from ``read_problem``, or a job from ``make_job``.
        options: For a problem, any keyword of ``make_compiler`` and ``make_plan``, such as ``epsilon``, ``method`` and
            ``target``, and the ``seed`` of the sample, which is 0 by default.

    Returns:
        The plan, the expected gate counts and price, and whether the target can run it. A curve gets a ``CurveReport``.

    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:4", time=1000, observable="Z0", state="0101")
    >>> report = qflo.estimate(problem, epsilon=0.01, target="quantinuum")
    >>> report.resources.basis, report.resources.maximum("two_qubit_gates") > 10**7
    ('scaled', True)
    """
    if isinstance(job, Problem | CurveProblem):
        job = _planned(job, options)
    elif not isinstance(job, Job | CurveJob):
        raise InputError(
            f"job must be a Job, from make_job, or a Problem, from read_problem, got a {type(job).__name__}"
        )
    elif options:
        raise InputError(f"a job is already planned, so it takes no {', '.join(options)}; pass its problem instead")
    return _joined(job, [Report(part, part.expected_resources) for part in tracked("Parts estimated", job.parts)])


@overload
def report(bundle: Bundle) -> Report: ...
@overload
def report(bundle: CurveBundle) -> CurveReport: ...
def report(bundle: Bundle | CurveBundle) -> Report | CurveReport:
    """Report on a written bundle, counting every program. A file that no longer matches the index is refused.

    Args:
        bundle: From ``write_bundle`` or ``open_bundle``.

    Returns:
        The plan, the exact gate counts, the price, and whether the target can run it. A curve gets a ``CurveReport``.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=3, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     resources = qflo.report(qflo.write_bundle(job, folder)).resources
    >>> resources.basis, resources.programs, resources.shots
    ('counted', 6, 60)
    """
    expect_bundle(bundle)
    return counted_report(bundle, check_files=True)


def counted_report(bundle: Bundle | CurveBundle, *, check_files: bool) -> Report | CurveReport:
    """Add up a bundle's index, after checking that its files still match it unless they have just been written."""
    parts = [Report(part.job, part.count_resources(check_files=check_files), part) for part in bundle.parts]
    return _joined(bundle.job, parts)


def _planned(problem: Any, options: Mapping[str, Any]) -> Any:
    """Return the job that the options of ``make_compiler`` and ``make_plan`` describe."""
    planning = dict(options)
    targeting = {name: planning.pop(name) for name in COMPILER_OPTIONS if name in planning}
    seed, compiler = planning.pop("seed", 0), planning.pop("compiler", None)
    if compiler is None:
        compiler = make_compiler(problem, **targeting)
    elif targeting:
        raise InputError(f"give either compiler or {', '.join(targeting)}, which make_compiler takes, but not both")
    expect(compiler, Compiler)
    return make_job(problem, make_plan(problem, compiler=compiler, **planning), compiler, seed=seed)


def _joined(job: Job | CurveJob, parts: Sequence[Report]) -> Report | CurveReport:
    return CurveReport(job, tuple(parts)) if isinstance(job, CurveJob) else parts[0]
