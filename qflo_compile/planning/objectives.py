"""Objectives and gate budgets in the planner's terms: what a circuit costs, and how deep it may be.

The compiler is imported and run only where gates are priced or capped.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from estimators.allocation import Rates
from estimators.error_model import ErrorModel
from estimators.plan import Node
from estimators.roots import least_steps
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.method import Method
from qflo_compile.problem.problem import Problem

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler
    from qflo_compile.planning.costs import CostModel

# By default a circuit is taken to cost as much as 100 shots, which is within the range of vendors' prices.
_DEFAULT_RATES = Rates(circuit=100, shot=1)
# What an objective does not count is still charged a little, so that it is not wasted: a circuit at this many shots,
# and a shot at this many circuits.
_LEAST_CIRCUIT_RATE, _LEAST_SHOT_RATE = 0.01, 1e-9
# A gate budget that even this many steps keep to is no limit: the rotations merge, or act on one qubit.
_UNLIMITED_STEPS = 10**30


def objective_rates(
    objective: str, problem: Problem, compiler: Compiler | None, method: Method, errors: ErrorModel
) -> Callable[[int], Rates]:
    """Return what the objective charges for a circuit, as a function of its steps."""
    if objective == "gates":
        return lambda steps: _charged(0.0, float(steps))
    if objective == "circuits":
        return lambda _steps: _charged(1.0, 0.0)
    if objective == "price":
        return _price_rates(problem, compiler, method, errors)
    return lambda _steps: _DEFAULT_RATES


def steps_within_gates(
    problem: Problem, compiler: Compiler, method: Method, errors: ErrorModel, two_qubit_gates: int
) -> int | None:
    """Return the most steps of a node whose programs keep to a number of two-qubit gates, or None if all do."""
    model = _cost_model(problem, compiler, method)

    @cache
    def ceiling(steps: int) -> int:
        return model.at(errors.node(steps)).maximum["two_qubit_gates"]

    if ceiling(1) > two_qubit_gates:
        raise InputError(
            f"the shortest programs of {method.name} can take {ceiling(1):,} two-qubit gates; "
            f"raise max_two_qubit_gates from {two_qubit_gates:,} to at least that"
        )
    rate = model.per_step(_probe(model, problem, method, errors))["two_qubit_gates"]
    guess = math.ceil(two_qubit_gates / rate) if rate else _UNLIMITED_STEPS

    def headroom(steps: int) -> float:
        """Falls to 1 at the first steps that are too many. Nearby steps share one sample, to save compiling."""
        return 0.0 if steps > _UNLIMITED_STEPS else (two_qubit_gates + 0.5) / max(ceiling(_coarse(steps)), 0.5)

    too_many = least_steps(headroom, 1.0, guess)
    return None if too_many > _UNLIMITED_STEPS else _coarse(_coarse(too_many) - 1)


def _coarse(steps: int) -> int:
    """Round down to seven significant bits, which loses at most 1.6%."""
    dropped = max(0, steps.bit_length() - 7)
    return steps >> dropped << dropped


def _price_rates(
    problem: Problem, compiler: Compiler | None, method: Method, errors: ErrorModel
) -> Callable[[int], Rates]:
    prices = compiler.target.prices if compiler else None
    if compiler is None or prices is None:
        name = compiler.target.name if compiler else "generic"
        raise InputError(f"the objective price needs rates, and {name} has none; choose another target or give prices")
    limits = compiler.target.limits
    circuit = prices.program + prices.job / (limits.job_programs or math.inf)
    bits = max(len(setting.bits) for setting in problem.settings)
    shot = prices.shot + prices.measurement_shot * bits + prices.job / (limits.job_shots or math.inf)
    step = 0.0
    if prices.charges_gates:
        model = _cost_model(problem, compiler, method)
        step = prices.of_gates(model.per_step(_probe(model, problem, method, errors)))
    if not (circuit or shot or step or prices.program_minimum):
        return lambda _steps: _DEFAULT_RATES
    return lambda steps: _charged(circuit, shot + step * steps, prices.program_minimum)


def _charged(circuit: float, shot: float, minimum: float = 0.0) -> Rates:
    shot = max(shot, _LEAST_SHOT_RATE * max(circuit, minimum))
    return Rates(max(circuit, _LEAST_CIRCUIT_RATE * shot), shot, minimum)


def _cost_model(problem: Problem, compiler: Compiler, method: Method) -> CostModel:
    from qflo_compile.planning.costs import CostModel

    return CostModel(problem, method.source(problem), compiler)


def _probe(model: CostModel, problem: Problem, method: Method, errors: ErrorModel) -> Node:
    """Return the deepest node whose programs the model compiles whole."""
    shortest = errors.node(1)
    return errors.node(max(1, model.sample_length * shortest.steps // max(1, method.source(problem).length(shortest))))
