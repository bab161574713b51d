"""Check, at any width, that the problem inside a light cone has the whole problem's answer within the plan's bound.

The two problems are compared part by part, and the bound is integrated again with an ODE solver. None of the code
that chose or applied the cone is used.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.chain import Stage
from qflo_compile.simulation.influence import Array, Indices, Influence, needed_rotations, on_qubits
from qflo_compile.verification.checks import Mismatch

_SLICES = 128
_MOST_INTERVALS = 500
# The integration is accurate to better than this share. The planner rounds upwards.
_ACCURACY = 2e-3
_ROUNDING = 1e-11


def check_light_cone(stage: Stage) -> str:
    """Return what was found, or raise ``Mismatch``."""
    whole, cone, record = stage.before, stage.after, stage.record
    qubits = np.array(getattr(record, "qubits", None) or range(whole.qubits))
    data = getattr(record, "data", {})
    terms, ends = np.array(data["terms"], np.int64), np.array(data["ends"], np.float64)
    if whole.after is not None or len(set(qubits.tolist())) != cone.qubits or len(set(terms.tolist())) != len(terms):
        raise Mismatch("the cone lists a qubit or a term twice, or ignores rotations that follow the evolution")
    _require_same(whole.hamiltonian.strings.take(terms), cone.hamiltonian.strings, qubits, "terms")
    _check_coefficients(whole.drive, cone.drive, terms, ends)
    if (uncut := cone.drive.uncut) is not None:  # What a Trotter step uses when it prolongs a term to its own end.
        _check_coefficients(
            whole.drive, replace(cone, hamiltonian=uncut).drive, terms, np.full(len(ends), abs(whole.time))
        )
        if not np.array_equal(np.asarray(cone.drive.ends), ends):
            raise Mismatch("the terms inside the cone do not end when the plan says")
    _check_measurement(whole, cone, qubits)
    _check_state(whole.state, cone, qubits)
    bias = _bias(whole, terms, ends)
    if not bias <= stage.error * (1 + _ACCURACY) + _ROUNDING * whole.norm:
        raise Mismatch(f"the terms left out can add {bias:.3g} of bias, and the plan allows {stage.error:.3g}")
    return f"{cone.qubits:,} of {whole.qubits:,} qubits kept, for a bias of {bias:.2g} at most"


def _require_same(wide: PauliStrings, narrow: PauliStrings, qubits: Indices, what: str) -> None:
    if on_qubits(wide, qubits) != narrow or not np.array_equal(wide.weights(), narrow.weights()):
        raise Mismatch(f"the {what} inside the cone are not those of the problem")


def _check_coefficients(whole: DrivenSum, cone: DrivenSum, terms: Indices, ends: Array) -> None:
    """Compare the coefficients inside each interval on which both are polynomials, or in a sample of the intervals."""
    breaks = np.unique([*whole.breaks(0.0, whole.time), *cone.breaks(0.0, whole.time), *np.copysign(ends, whole.time)])
    allowed = _ROUNDING * whole.peaks(0.0, whole.time)[terms]
    for start, end in list(pairwise(breaks.tolist()))[:: 1 + len(breaks) // _MOST_INTERVALS]:
        for time in (0.31 * start + 0.69 * end, 0.77 * start + 0.23 * end):
            is_inside = start < time < end  # An interval may be as short as one rounding error.
            if is_inside and (np.abs(cone.at(time) - whole.at(time)[terms] * (abs(time) < ends)) > allowed).any():
                raise Mismatch(f"at t = {time:.6g} the coefficients inside the cone are not those of the problem")
    if cone.time != whole.time:
        raise Mismatch("the time inside the cone is not that of the problem")


def _check_measurement(whole: Problem, cone: Problem, qubits: Indices) -> None:
    for wide, narrow in zip(whole.per_observable, cone.per_observable, strict=True):
        _require_same(wide.observable.strings, narrow.observable.strings, qubits, "observables")
        if not np.array_equal(wide.observable.coefficients, narrow.observable.coefficients):
            raise Mismatch("the observables inside the cone have other coefficients than those of the problem")
    for first, second in zip(whole.settings, cone.settings, strict=True):
        _require_same(first.bits, second.bits, qubits, "measured strings")


def _check_state(state: InitialState, cone: Problem, qubits: Indices) -> None:
    """Require the same product state, and the same rotations in the past of every qubit that is used."""
    if "".join(state.product[qubit] for qubit in qubits) != cone.state.product:
        raise Mismatch("the initial state inside the cone is not that of the problem")
    tables = [cone.hamiltonian.strings, cone.observable.strings, *(setting.bits for setting in cone.settings)]
    used = np.unique(np.concatenate([table.support()[1] for table in tables]))
    wide, narrow = needed_rotations(state.preparation, qubits[used]), needed_rotations(cone.state.preparation, used)
    _require_same(wide.strings, narrow.strings, qubits, "rotations that prepare the state")
    if not np.array_equal(wide.angles, narrow.angles):
        raise Mismatch("the preparation inside the cone has other angles than that of the problem")


def _bias(problem: Problem, terms: Indices, ends: Array) -> float:
    """Integrate the bound for the worst observable.

    Only kept terms spread the observable, but each does so for the whole time, since a Trotter step may prolong it.
    """
    drive, last = problem.drive, np.zeros(len(problem.drive))
    last[terms] = ends
    grid = np.union1d(np.linspace(0, abs(problem.time), _SLICES + 1), ends[ends < abs(problem.time)])
    times = np.copysign(grid[::-1], problem.time).tolist()
    areas = {interval: drive.areas(*interval) for interval in pairwise(times)}
    influence = Influence(drive)

    def sizes(later: float, earlier: float) -> Array:
        return np.asarray(areas[later, earlier] * (last > 0) / abs(later - earlier))

    return max(
        math.fsum(
            float(areas[later, earlier] * (last <= abs(earlier)) @ means)
            for later, earlier, means in influence.slices(each.observable, times, sizes)
        )
        for each in problem.per_observable
    )
