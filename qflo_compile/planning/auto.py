"""Choose among the methods: for ``method="auto"``, and to tell a user of one that is several times cheaper."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from estimators.notes import NoteKind
from estimators.plan import Plan
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.registry import get_methods
from qflo_compile.planning.options import Options
from qflo_compile.planning.point import WORTHWHILE, plan_method
from qflo_compile.planning.scores import Costed, scorer
from qflo_compile.planning.search import Search
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import drawn_problem

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler

# The methods that are best for some problem, under each schedule. The others' bounds are always looser.
_CONTENDERS = {
    "certified": ("te-pai", "qflo", "trotter2", "pter"),
    "calibrated": ("trotter2", "trotter-extrapolated", "trotter4", "trotter1", "qflo"),
}
# With more terms than this for each qubit, a product formula is slow to plan and far too deep.
_MOST_TROTTER_TERMS = 25
# Compiling seldom changes the ratio of two methods' gates by more than this, so plans further behind are not compiled.
_ROUGHNESS = 8
# This is about five seconds of planning.
_QUICK_REMAINDER = 3e6
_SEVERAL, _SHORT_CIRCUIT = 2.0, 100

_MEASURES = {
    "depth": "two-qubit gates per circuit",
    "gates": "two-qubit gates over all shots",
    "circuits": "circuits",
    "price": "price",
    "epsilon": "epsilon",
}
_CHOSEN = NoteKind(
    "auto-method", "info", "Chose {method} for its {measure}: {rival} needs about {ratio:,.1f} times as {much}."
)
_TIED = NoteKind("auto-method", "info", "Chose {method}, which is about level with {rival} in {measure}.")
_ONLY = NoteKind("auto-method", "info", "Chose {method}, the only method tried that meets the request.")


def contenders(problem: Problem, schedule: str = "certified") -> list[str]:
    """Name the methods that are worth planning for a problem."""
    is_sparse = len(problem.hamiltonian) <= _MOST_TROTTER_TERMS * problem.qubits
    return [name for name in _CONTENDERS.get(schedule, ("qflo",)) if is_sparse or get_methods(name)[0].draws_terms]


def quick_contenders(problem: Problem, plan: Plan) -> list[str]:
    """Name those that may be planned unasked, beside an existing plan. Only pter can take more than a few seconds."""
    names = contenders(problem)
    if "pter" in names and _remainder_size(drawn_problem(problem, plan) if plan.qubits else problem) > _QUICK_REMAINDER:
        names.remove("pter")
    return names


def plan_best_method(problem: Problem, options: Options) -> Plan:
    """Plan each contender, and keep the best by the objective or, with no ``epsilon``, the most precise."""
    if options.request.steps:
        raise InputError("steps mean something else to each method, so auto cannot take them; name a method")
    measure = options.request.objective if options.request.epsilon else "epsilon"
    search = _ranked(problem, options, contenders(problem, options.schedule), measure)
    best = search.best
    if not (others := [trial for trial in search.trials if trial is not best]):
        return replace(best.plan, notes=(_ONLY(method=best.plan.method), *best.plan.notes))
    rival = min(others, key=search.score)
    ratio = search.score(rival) / search.score(best)
    note = (_CHOSEN if ratio > WORTHWHILE else _TIED)(
        method=best.plan.method,
        measure=_MEASURES[measure],
        rival=rival.plan.method,
        ratio=ratio,
        much="much" if measure in ("price", "epsilon") else "many",
    )
    return replace(best.plan, notes=(note, *best.plan.notes))


def cheaper_method(problem: Problem, plan: Plan, compiler: Compiler | None = None) -> tuple[Plan, float] | None:
    """Look for another method that reaches a plan's precision and is several times cheaper by the plan's objective.

    Returns:
        Its plan and the mean two-qubit gates of its deepest node, or None.
    """
    if plan.schedule not in _CONTENDERS or plan.epsilon >= problem.norm:
        return None
    measure = "depth" if plan.objective == "error" else plan.objective
    options, own = Options.like(plan, compiler).changed(objective=measure), Costed(problem, plan, compiler)
    names = [name for name in quick_contenders(problem, plan) if name not in (plan.method, "qflo")]
    # The method pter gains nothing on a short circuit, and never needs fewer circuits than Trotter.
    if "pter" in names and (measure == "circuits" or own.rough_gates < _SHORT_CIRCUIT):
        names.remove("pter")
    with suppress(InputError):  # No rival meets the request, or the best does not fit the device.
        rival = Costed(problem, _ranked(problem, options, names, measure).best.plan, compiler)
        gain = own.by(measure) / rival.by(measure)
        if 1 < gain < _ROUGHNESS:
            gain = own.by(measure, compiled=True) / rival.by(measure, compiled=True)
        if gain >= _SEVERAL:
            return rival.plan, rival.compiled_gates - 1
    return None


def _ranked(problem: Problem, options: Options, methods: list[str], measure: str) -> Search:
    search = Search(lambda method: plan_method(problem, options.changed(method=method)))
    search.among({"method": method} for method in methods)
    search.trials.sort(key=lambda trial: trial.plan.circuits)  # A tie goes to the plan with the fewest circuits.
    return search.ranked(scorer(problem, options.compiler, measure, search.plans, closeness=_ROUGHNESS))


def _remainder_size(problem: Problem) -> float:
    """Gauge the work of expanding a Trotter step's error: its strings join a term to about three of its neighbours."""
    terms, qubits = problem.hamiltonian.strings.support()
    neighbours = np.bincount(terms, np.bincount(qubits)[qubits] - 1)
    return float(np.sum(neighbours**3)) * problem.hamiltonian.strings.x.shape[1]
