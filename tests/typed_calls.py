"""Calls as a user writes them, for mypy alone. It reports any ``type: ignore`` whose mistake it no longer catches."""

from pathlib import Path
from typing import assert_type

import qflo_compile as qflo


def one_value() -> None:
    problem = assert_type(qflo.read_problem("ising:4", time=1, observable="Z0", state="0101"), qflo.Problem)
    compiler = assert_type(qflo.make_compiler(problem, target="ionq", effort="best", format="json"), qflo.Compiler)
    plan = assert_type(qflo.make_plan(problem=problem, method="te-pai", epsilon=0.1), qflo.Plan)
    job = assert_type(qflo.make_job(problem, plan, compiler, seed=1), qflo.Job)
    assert_type(qflo.estimate(job), qflo.Report)
    assert_type(qflo.write_bundle(job, "out"), qflo.Bundle)
    bundle: qflo.Bundle = qflo.open_bundle(path="out")
    assert_type(qflo.verify(bundle), qflo.Verification)
    assert_type(qflo.simulate(bundle, noise=0.01), qflo.Simulation)
    assert_type(qflo.save_results(bundle, (next(qflo.batches(bundle)), [])), Path)
    assert_type(qflo.extend(bundle), qflo.Extension)
    assert_type(qflo.combine(bundle, bit_order="c0-left"), qflo.Estimate)
    assert_type(qflo.run(problem, epsilon=0.1, noise=0.01), qflo.Estimate)
    assert_type(qflo.exact_value(problem), float)


def a_curve(single: qflo.Problem) -> None:
    problem = assert_type(qflo.read_problem("ising:4", times=[1, 2], observable="Z0"), qflo.CurveProblem)
    assert_type(qflo.read_problem("ising:4", time=1, observables="Z0; Z1"), qflo.CurveProblem)
    plan = assert_type(qflo.make_plan(problem, epsilon=0.1), qflo.CurvePlan)
    job = assert_type(qflo.make_job(problem, plan), qflo.CurveJob)
    assert_type(qflo.estimate(job), qflo.CurveReport)
    bundle = assert_type(qflo.write_bundle(job, "out"), qflo.CurveBundle)
    assert_type(qflo.extend(bundle), qflo.CurveExtension)
    assert_type(qflo.combine(bundle), qflo.Curve)
    assert_type(qflo.run(problem, epsilon=0.1), qflo.Curve)
    assert_type(qflo.run(single, times="0:1:0.5", epsilon=0.1), qflo.Curve)


def mistakes(problem: qflo.Problem, bundle: qflo.Bundle) -> None:
    qflo.read_problem("ising:4", time=1, observable="Z0", mapping="parity")  # type: ignore[call-overload]
    qflo.read_problem("ising:4", time=1, observable="Z0", stat="0101")  # type: ignore[call-overload]
    qflo.make_compiler(problem, effort="high")  # type: ignore[arg-type]
    qflo.make_plan(problem, method="trotter3")  # type: ignore[call-overload]
    qflo.make_plan(problem, epsilom=0.1)  # type: ignore[call-overload]
    qflo.combine(bundle, bit_order="little")  # type: ignore[call-overload]
    qflo.run(problem, bit_order="little")  # type: ignore[call-overload]
