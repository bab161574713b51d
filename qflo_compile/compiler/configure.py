"""From a user's choices of target, coupling and effort to a compiler."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError, expect
from qflo_compile.compiler.passes.stages import Aim, Effort
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.siting import Site
from qflo_compile.compiler.targets.devices import place, read_device, with_own_target
from qflo_compile.compiler.targets.dialect import Format
from qflo_compile.compiler.targets.prices import Prices
from qflo_compile.compiler.targets.registry import TargetName, get_target
from qflo_compile.compiler.targets.scheme import scheme_of
from qflo_compile.compiler.targets.target import Target
from qflo_compile.compiler.warm_up import warm_up
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings

COMPILER_OPTIONS = (
    "target", "coupling", "layout", "effort", "minimise", "full_unitary", "format", "prices", "error_rate"
)  # fmt: skip
"""The keywords of ``make_compiler``, which ``estimate``, ``run`` and ``sample`` pass on to it."""

# A larger problem that does not fit the device is refused only when it is compiled, since its light cone may fit.
_SMALL_PROBLEM = 24


class _Default(str):
    """A default value, which can be told from the same string when the user gives that."""


_DEFAULT_TARGET: Any = _Default("generic")


def make_compiler(
    problem: Problem | CurveProblem,
    *,
    target: TargetName | Target | None = _DEFAULT_TARGET,
    coupling: Any = None,
    layout: Sequence[Any] | None = None,
    effort: Effort = "default",
    minimise: Aim = "count",
    full_unitary: bool = False,
    format: Format = "qasm3",
    prices: Mapping[str, float] | None = None,
    error_rate: float | None = None,
) -> Compiler:
    """Choose what a problem's programs are compiled for, and place its qubits once for the whole job.

    Args:
        problem: Its Hamiltonian's interaction graph guides the layout. One compiler serves all parts of a curve.
        target: A name that ``qflo targets`` lists, or a ``Target`` of your own. By default it is the one for
            the device that ``coupling`` gives, and ``generic`` if that is only a graph.
        coupling: None for all-to-all; ``line``, ``ring``, ``grid:RxC`` or ``heavy-hex``; an edge-list or Braket
            capability file; one of IBM's saved devices, such as ``fake_fez``; or a networkx graph, Qiskit backend,
            Braket device, Cirq device or Google processor.
        layout: The physical qubit of each logical qubit, in place of our own choice.
        effort: ``fast`` (parity ladders), ``default`` (Clifford frame) or ``best`` (more search).
        minimise: The two-qubit ``count`` or ``depth``.
        full_unitary: Keep each trajectory's whole unitary, not only its measured distribution.
        format: ``qasm3``, or another format that the target offers.
        prices: US dollar rates to put in place of the target's, such as ``{"shot": 0.01}``.
        error_rate: The two-qubit error rate for the expected error from noise, in place of the device's.

    Returns:
        The compiler, for ``make_plan`` and ``make_job``.

    >>> from qflo_compile import read_problem
    >>> problem = read_problem("heisenberg:4", time=1, observable="Z0")
    >>> make_compiler(problem, coupling="line", layout=[3, 2, 1, 0]).placement.physical
    (3, 2, 1, 0)
    """
    problem = problem.parts[0] if isinstance(problem, CurveProblem) else problem
    expect(problem, Problem)
    hamiltonian = problem.hamiltonian
    may_shrink = problem.qubits > _SMALL_PROBLEM and layout is None and not full_unitary
    weights = problem.term_areas if problem.is_driven else np.abs(problem.constant_hamiltonian.coefficients)
    weights = weights if weights.any() else np.ones(len(weights))
    compiler = _placed(hamiltonian.strings, weights, target, coupling, layout, may_shrink=may_shrink)
    vendor, placement = compiler.target, compiler.placement
    if prices:
        vendor = replace(vendor, prices=_overridden(vendor, prices))
    if error_rate is not None:
        if not 0 <= error_rate < 1:
            raise InputError(f"error_rate must be at least 0 and below 1, got {error_rate}")
        vendor = replace(vendor, two_qubit_error=error_rate)
        placement = replace(placement, two_qubit_error=error_rate, edge_errors=())
    site = compiler.site and replace(compiler.site, error_rate=error_rate)
    return _ready(Compiler(vendor, placement, effort, minimise, full_unitary, format, site=site))


def compile_rotations(
    rotations: Iterable[tuple[str, float]],
    *,
    target: TargetName | Target | None = _DEFAULT_TARGET,
    coupling: Any = None,
    layout: Sequence[Any] | None = None,
    effort: Effort = "default",
    minimise: Aim = "count",
    format: Format = "qasm3",
) -> Program:
    """Compile the product of exp(−i·angle·P), first pair first, as a whole unitary up to global phase.

    Args:
        rotations: (P, angle) pairs, with qubit 0 leftmost in each label P.
        target: A name that ``qflo targets`` lists, or a ``Target`` of your own. By default it is the one for
            the device that ``coupling`` gives, and ``generic`` if that is only a graph.
        coupling: Which qubits a gate may join, as for ``make_compiler``. By default any two.
        layout: The physical qubit of each logical qubit, in place of our own choice.
        effort: ``fast`` (parity ladders), ``default`` (Clifford frame) or ``best`` (more search).
        minimise: The two-qubit ``count`` or ``depth``.
        format: ``qasm3``, or another format that the target offers.

    Returns:
        The program, with no measurements. On a coupling graph the qubits may end elsewhere than they began: see its
        ``initial_layout`` and ``final_layout``.

    >>> compile_rotations([("ZZ", 0.1), ("XX", 0.2), ("ZZ", 0.1)]).two_qubit_count
    2
    """
    packed = Rotations.from_pairs(rotations)
    if not packed.qubits:
        raise InputError("give at least one rotation on at least one qubit; for an empty circuit use ('II', 0.0)")
    compiler = _placed(packed.strings, np.ones(len(packed)), target, coupling, layout)
    return _ready(replace(compiler, effort=effort, minimise=minimise, format=format)).compile(packed)


def _ready(compiler: Compiler) -> Compiler:
    compiler.target.dialect(compiler.format)  # Refuses a wrong format before any wait.
    warm_up(fast=compiler.effort == "fast", coupled=compiler.builder.graph is not None)
    return compiler


def _placed(
    strings: PauliStrings,
    weights: NDArray[np.float64],
    name: str | Target | None,
    coupling: Any,
    layout: Sequence[Any] | None,
    *,
    may_shrink: bool = False,
) -> Compiler:
    target = name if isinstance(name, Target) else get_target(str("generic" if name is None else name))
    if name is None or name is _DEFAULT_TARGET:
        coupling, target = with_own_target(coupling, qubits=strings.qubits, default=target)
    scheme_of(target)  # Refuses gates that cannot be lowered to, before any wait.
    target.check_dialects()
    refusal = None
    try:
        device = read_device(coupling, qubits=strings.qubits, target=target)
    except InputError as error:
        if not may_shrink:
            raise
        device, refusal = read_device(coupling, qubits=1, target=target), str(error)
    if device is not None:
        target = replace(target, limits=device.limits_for(target), prices=device.prices_for(target))
    placement = place(None if refusal else device, target, strings, weights, layout=layout)
    return Compiler(target, placement, site=Site(device, refusal=refusal) if layout is None else None)


def _overridden(target: Target, rates: Mapping[str, float]) -> Prices:
    known = [field.name for field in fields(Prices) if field.name != "source"]
    for name, rate in rates.items():
        if name not in known:
            raise InputError(f"a price is one of {', '.join(known)}, got {name!r}")
        if not (math.isfinite(rate) and rate >= 0):
            raise InputError(f"the price of {name} must be a finite amount of 0 or more, got {rate}")
    given: dict[str, Any] = {name: float(rate) for name, rate in rates.items()}
    if target.prices is None:
        return Prices(source="your own rates", **given)
    return replace(target.prices, source=f"your own {', '.join(sorted(given))}; else {target.prices.source}", **given)
