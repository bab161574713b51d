"""Compile qFLO simulations to OpenQASM 3, count their cost, and combine their results.

The names below are the public API, with the attributes that docs/reference/api.md lists. Everything else may change.

>>> import qflo_compile as qflo
>>> problem = qflo.read_problem("heisenberg:4", time=0.2, observable="Z0", state="0101")
>>> plan = qflo.make_plan(problem, epsilon=0.1)
>>> qflo.estimate(qflo.make_job(problem, plan, seed=1)).resources.programs == plan.circuits
True
"""

import importlib
from typing import TYPE_CHECKING, Any

from qflo_compile.base.clash import refuse_other_estimators
from qflo_compile.base.display import Displayable, Rendering
from qflo_compile.version import __version__

if TYPE_CHECKING:
    from estimators.plan import Plan
    from qflo_compile.base.errors import InputError
    from qflo_compile.compiler.configure import compile_rotations, make_compiler
    from qflo_compile.compiler.pipeline import Compiler
    from qflo_compile.compiler.qasm.program import Program
    from qflo_compile.compiler.targets.registry import get_target
    from qflo_compile.compiler.targets.target import Target
    from qflo_compile.jobs.bundle.curve import CurveBundle
    from qflo_compile.jobs.bundle.folder import Bundle, open_bundle
    from qflo_compile.jobs.bundle.index import Entry
    from qflo_compile.jobs.bundle.joining import join_shards
    from qflo_compile.jobs.bundle.simulating import Simulation, simulate
    from qflo_compile.jobs.bundle.writing import write_bundle
    from qflo_compile.jobs.curve import CurveJob
    from qflo_compile.jobs.execution.executor import ExecutionError
    from qflo_compile.jobs.execution.running import run
    from qflo_compile.jobs.job import Job, make_job
    from qflo_compile.jobs.results.batches import batches
    from qflo_compile.jobs.results.combine import combine
    from qflo_compile.jobs.results.curve import Curve
    from qflo_compile.jobs.results.estimate import Estimate
    from qflo_compile.jobs.results.extending import extend
    from qflo_compile.jobs.results.outcomes import Batch
    from qflo_compile.jobs.results.rounds import CurveExtension, Extension
    from qflo_compile.jobs.results.samples import Samples
    from qflo_compile.jobs.results.saving import save_results
    from qflo_compile.jobs.sampling import sample
    from qflo_compile.jobs.slots import Slot
    from qflo_compile.planning.curve import CurvePlan
    from qflo_compile.planning.plans import make_plan
    from qflo_compile.planning.truth import true_error
    from qflo_compile.plugins.cirq_lowering import cirq_transformer
    from qflo_compile.problem.curve import CurveProblem
    from qflo_compile.problem.driven_sum import DrivenSum
    from qflo_compile.problem.pauli_sum import PauliSum
    from qflo_compile.problem.problem import Problem
    from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
    from qflo_compile.problem.readers.models import lattice_model
    from qflo_compile.problem.readers.problem import read_problem
    from qflo_compile.reports.studies.compare import compare
    from qflo_compile.reports.studies.comparison import Comparison
    from qflo_compile.reports.studies.counting import estimate, report
    from qflo_compile.reports.studies.curve import CurveReport
    from qflo_compile.reports.studies.energy import Energy, EnergyReport, energy
    from qflo_compile.reports.studies.report import Report
    from qflo_compile.reports.studies.scaling import Scaling, scaling
    from qflo_compile.simulation.exact import exact_value
    from qflo_compile.simulation.reference import Reference, reference_value
    from qflo_compile.verification.checks import Verification
    from qflo_compile.verification.verify import verify

refuse_other_estimators()

# Each name is imported when first used, so that `qflo --help` does not wait for numba.
_MODULES = {
    "estimators.plan": ("Plan",),
    ".base.errors": ("InputError",),
    ".compiler.configure": ("compile_rotations", "make_compiler"),
    ".compiler.pipeline": ("Compiler",),
    ".compiler.qasm.program": ("Program",),
    ".compiler.targets.registry": ("get_target",),
    ".compiler.targets.target": ("Target",),
    ".jobs.bundle.curve": ("CurveBundle",),
    ".jobs.bundle.folder": ("Bundle", "open_bundle"),
    ".jobs.bundle.index": ("Entry",),
    ".jobs.bundle.joining": ("join_shards",),
    ".jobs.bundle.simulating": ("Simulation", "simulate"),
    ".jobs.bundle.writing": ("write_bundle",),
    ".jobs.curve": ("CurveJob",),
    ".jobs.execution.executor": ("ExecutionError",),
    ".jobs.execution.running": ("run",),
    ".jobs.job": ("Job", "make_job"),
    ".jobs.results.batches": ("batches",),
    ".jobs.results.combine": ("combine",),
    ".jobs.results.curve": ("Curve",),
    ".jobs.results.estimate": ("Estimate",),
    ".jobs.results.extending": ("extend",),
    ".jobs.results.outcomes": ("Batch",),
    ".jobs.results.rounds": ("CurveExtension", "Extension"),
    ".jobs.results.samples": ("Samples",),
    ".jobs.results.saving": ("save_results",),
    ".jobs.sampling": ("sample",),
    ".jobs.slots": ("Slot",),
    ".planning.curve": ("CurvePlan",),
    ".planning.plans": ("make_plan",),
    ".planning.truth": ("true_error",),
    ".plugins.cirq_lowering": ("cirq_transformer",),
    ".problem.curve": ("CurveProblem",),
    ".problem.driven_sum": ("DrivenSum",),
    ".problem.pauli_sum": ("PauliSum",),
    ".problem.problem": ("Problem",),
    ".problem.readers.hamiltonian": ("read_hamiltonian",),
    ".problem.readers.models": ("lattice_model",),
    ".problem.readers.problem": ("read_problem",),
    ".reports.studies.compare": ("compare",),
    ".reports.studies.comparison": ("Comparison",),
    ".reports.studies.counting": ("estimate", "report"),
    ".reports.studies.curve": ("CurveReport",),
    ".reports.studies.energy": ("Energy", "EnergyReport", "energy"),
    ".reports.studies.report": ("Report",),
    ".reports.studies.scaling": ("Scaling", "scaling"),
    ".simulation.exact": ("exact_value",),
    ".simulation.reference": ("Reference", "reference_value"),
    ".verification.checks": ("Verification",),
    ".verification.verify": ("verify",),
}

__all__ = [
    "Batch", "Bundle", "Comparison", "Compiler", "Curve", "CurveBundle", "CurveExtension", "CurveJob", "CurvePlan",
    "CurveProblem", "CurveReport", "DrivenSum", "Energy", "EnergyReport", "Entry", "Estimate", "ExecutionError",
    "Extension", "InputError", "Job", "PauliSum", "Plan", "Problem", "Program", "Reference", "Report", "Samples",
    "Scaling", "Simulation", "Slot", "Target", "Verification", "__version__", "batches", "cirq_transformer", "combine",
    "compare", "compile_rotations", "energy", "estimate", "exact_value", "extend", "get_target", "join_shards",
    "lattice_model", "make_compiler", "make_job", "make_plan", "open_bundle", "read_hamiltonian", "read_problem",
    "reference_value", "report", "run", "sample", "save_results", "scaling", "simulate", "true_error", "verify",
    "write_bundle",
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
