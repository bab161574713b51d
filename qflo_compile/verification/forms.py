"""The steps before synthesis: each form that the compiler hands over must do what the one before it does."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from qflo_compile.compiler import Experiment, Step
from qflo_compile.passes.pauli_form import PauliForm
from qflo_compile.passes.stages import Pass
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import STABILISERS
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.products import Rotation, String, masks, merged, on_qubit, pruned, require_same, unpacked
from qflo_compile.verification.tableau import Tableau


class Form(NamedTuple):
    """A product state, a Pauli gate (or none) as a rotation, further rotations, and the measured strings."""

    product: str
    flip: list[Rotation]
    rotations: list[Rotation]
    bits: list[String]


def read_form(form: PauliForm) -> Form:
    """Unpack one of the compiler's forms of a measured program."""
    flip = [] if form.flip is None else [Rotation(x, z, math.pi / 2) for x, z in masks(form.flip)]
    return Form(form.product, flip, unpacked(form.rotations), masks(form.readout.bits) if form.readout else [])


def check_steps(trajectory: Rotations, experiment: Experiment, steps: Iterable[Step], *, full_unitary: bool) -> Form:
    """Require that the steps keep the joint distribution of the bits, or the whole unitary. Give the last form."""
    state = experiment.state
    before = Form(state.product, [], unpacked(state.preparation) + unpacked(trajectory), masks(experiment.bits))
    for name, form in steps:
        after = read_form(form)
        if (after.product, after.bits) != (before.product, before.bits):
            raise Mismatch(f"{name} changed the initial state or the measured strings")
        if name == Pass.FLIPS:
            _check_flips(before, after)
        else:
            _check_reduction(before, after, full_unitary=full_unitary)
        before = after
    return before


def _check_flips(before: Form, after: Form) -> None:
    """Push every Clifford gate of both forms to the end. The rotations left and the gates must be the same."""
    expected, found = Tableau(len(before.product)), Tableau(len(after.product))
    if expected.absorb(before.flip + before.rotations) != found.absorb(after.flip + after.rotations):
        raise Mismatch("moving flips changed a rotation or its sign")
    if expected != found:
        raise Mismatch("moving flips changed the product of the flips")


def _check_reduction(before: Form, after: Form, *, full_unitary: bool) -> None:
    """Merge both forms and, unless ``full_unitary``, prune them. A flip keeps each qubit in an eigenstate."""
    if after.flip != before.flip:
        raise Mismatch("merging and pruning changed the flip")
    sides = [merged(before.rotations), merged(after.rotations)]
    if not full_unitary:
        letters = [on_qubit(STABILISERS[symbol][0], qubit) for qubit, symbol in enumerate(before.product)]
        axes = sum(x for x, _ in letters), sum(z for _, z in letters)
        sides = [pruned(side, axes, before.bits) for side in sides]
    require_same(*sides, stage="merging and pruning")
