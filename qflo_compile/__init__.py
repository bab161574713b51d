"""Compile qFLO simulations to OpenQASM 3, count their cost, and combine their results.

The names below are the public API, with the attributes that docs/api.md lists. Everything else may change.

>>> import qflo_compile as qflo
>>> problem = qflo.read_problem("heisenberg:4", time=0.2, observable="Z0", state="0101")
>>> plan = qflo.make_plan(problem, epsilon=0.1)
>>> qflo.estimate(qflo.make_job(problem, plan, seed=1)).resources.programs == plan.circuits
True
"""

import importlib
from typing import TYPE_CHECKING, Any

from qflo_compile.clash import refuse_other_estimators
from qflo_compile.display import Displayable, Rendering
from qflo_compile.version import __version__

if TYPE_CHECKING:
    from estimators.plan import Plan
    from qflo_compile.bundle.folder import Bundle
    from qflo_compile.bundle.index import Entry
    from qflo_compile.bundle.simulating import Simulation
    from qflo_compile.compiler import Compiler
    from qflo_compile.configure import compile_rotations
    from qflo_compile.curves.curve import Curve, combine
    from qflo_compile.curves.exact import exact_value
    from qflo_compile.curves.extending import CurveExtension, extend
    from qflo_compile.curves.folder import CurveBundle, join_shards, open_bundle, write_bundle
    from qflo_compile.curves.jobs import CurveJob, make_compiler, make_job
    from qflo_compile.curves.planning import CurvePlan, make_plan
    from qflo_compile.curves.report import CurveReport, estimate, report
    from qflo_compile.curves.results import batches, save_results, simulate
    from qflo_compile.curves.verifying import verify
    from qflo_compile.errors import InputError
    from qflo_compile.execution.executor import ExecutionError
    from qflo_compile.execution.running import run
    from qflo_compile.jobs.job import Job
    from qflo_compile.jobs.slots import Slot
    from qflo_compile.methods.truth import true_error
    from qflo_compile.plugins.cirq_lowering import cirq_transformer
    from qflo_compile.problem.curve import CurveProblem
    from qflo_compile.problem.pauli_sum import PauliSum
    from qflo_compile.problem.problem import Problem
    from qflo_compile.qasm.program import Program
    from qflo_compile.readers.hamiltonian import read_hamiltonian
    from qflo_compile.readers.problem import read_problem
    from qflo_compile.results.combine import Estimate
    from qflo_compile.results.outcomes import Batch
    from qflo_compile.results.rounds import Extension
    from qflo_compile.studies.compare import compare
    from qflo_compile.studies.comparison import Comparison
    from qflo_compile.studies.report import Report
    from qflo_compile.studies.scaling import Scaling, scaling
    from qflo_compile.targets.registry import get_target
    from qflo_compile.targets.target import Target
    from qflo_compile.verification.checks import Verification

refuse_other_estimators()

# Each name is imported when first used, so that `qflo --help` does not wait for numba.
_MODULES = {
    "estimators.plan": ("Plan",),
    ".bundle.folder": ("Bundle",),
    ".bundle.index": ("Entry",),
    ".bundle.simulating": ("Simulation",),
    ".compiler": ("Compiler",),
    ".configure": ("compile_rotations",),
    ".curves.curve": ("Curve", "combine"),
    ".curves.exact": ("exact_value",),
    ".curves.extending": ("CurveExtension", "extend"),
    ".curves.folder": ("CurveBundle", "join_shards", "open_bundle", "write_bundle"),
    ".curves.jobs": ("CurveJob", "make_compiler", "make_job"),
    ".curves.planning": ("CurvePlan", "make_plan"),
    ".curves.report": ("CurveReport", "estimate", "report"),
    ".curves.results": ("batches", "save_results", "simulate"),
    ".curves.verifying": ("verify",),
    ".errors": ("InputError",),
    ".execution.executor": ("ExecutionError",),
    ".execution.running": ("run",),
    ".jobs.job": ("Job",),
    ".jobs.slots": ("Slot",),
    ".methods.truth": ("true_error",),
    ".plugins.cirq_lowering": ("cirq_transformer",),
    ".problem.curve": ("CurveProblem",),
    ".problem.pauli_sum": ("PauliSum",),
    ".problem.problem": ("Problem",),
    ".qasm.program": ("Program",),
    ".readers.hamiltonian": ("read_hamiltonian",),
    ".readers.problem": ("read_problem",),
    ".results.combine": ("Estimate",),
    ".results.outcomes": ("Batch",),
    ".results.rounds": ("Extension",),
    ".studies.compare": ("compare",),
    ".studies.comparison": ("Comparison",),
    ".studies.report": ("Report",),
    ".studies.scaling": ("Scaling", "scaling"),
    ".targets.registry": ("get_target",),
    ".targets.target": ("Target",),
    ".verification.checks": ("Verification",),
}

__all__ = [
    "Batch", "Bundle", "Comparison", "Compiler", "Curve", "CurveBundle", "CurveExtension", "CurveJob", "CurvePlan",
    "CurveProblem", "CurveReport", "Entry", "Estimate", "ExecutionError", "Extension", "InputError", "Job", "PauliSum",
    "Plan", "Problem", "Program", "Report", "Scaling", "Simulation", "Slot", "Target", "Verification", "__version__",
    "batches", "cirq_transformer", "combine", "compare", "compile_rotations", "estimate", "exact_value", "extend",
    "get_target", "join_shards", "make_compiler", "make_job", "make_plan", "open_bundle", "read_hamiltonian",
    "read_problem", "report", "run", "save_results", "scaling", "simulate", "true_error", "verify", "write_bundle",
]  # fmt: skip

if not TYPE_CHECKING:  # So that type checkers still catch a misspelt name.

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _render(result: Displayable, form: Rendering) -> str:
    from qflo_compile.reports.views import render

    return render(result, form)


Displayable.renderer = _render
