"""The steps before synthesis: each form that the compiler hands over must do what the one before it does."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from qflo_compile.compiler.passes.pauli_form import PauliForm, Step
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import Experiment
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import STABILISERS
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.free_start import actions
from qflo_compile.verification.products import Rotation, String, masks, merged, on_qubit, pruned, require_same, unpacked
from qflo_compile.verification.tableau import Tableau

_FROM_ZERO = {"1": ("X", 2), "+": ("Y", 1), "-": ("Y", -1), "r": ("X", -1), "l": ("X", 1)}


class Form(NamedTuple):
    """A product state, a Pauli gate (or none) as a rotation, further rotations, and the measured strings.

    The bits listed in ``negated`` measure minus their string. ``wires`` says where qubits that have moved start.
    """

    product: str
    flip: list[Rotation]
    rotations: list[Rotation]
    bits: list[String]
    negated: tuple[int, ...] = ()
    wires: tuple[int, ...] | None = None

    def measured(self, tableau: Tableau) -> list[tuple[int, int, int]]:
        """Return what each bit measures, carried back through a Clifford gate, as masks and a sign."""
        images = (tableau.image(*string) for string in self.bits)
        return [(x, z, -sign if bit in self.negated else sign) for bit, (x, z, sign) in enumerate(images)]


def read_form(form: PauliForm) -> Form:
    """Unpack one of the compiler's forms of a measured program."""
    flip = [] if form.flip is None else [Rotation(x, z, math.pi / 2) for x, z in masks(form.flip)]
    if form.readout is None:
        raise Mismatch("the compiler has lost the measurement")
    bits, negated = masks(form.readout.bits), form.readout.negated
    return Form(form.product, flip, unpacked(form.rotations), bits, negated, form.wires)


def preparing(product: str) -> Tableau:
    """Return the tableau of the shortest turn that takes each qubit from |0⟩ to its state."""
    tableau = Tableau(len(product))
    turned = ((qubit, *_FROM_ZERO[symbol]) for qubit, symbol in enumerate(product) if symbol != "0")
    tableau.absorb(Rotation(*on_qubit(letter, qubit), turns * (math.pi / 4)) for qubit, letter, turns in turned)
    return tableau


def all_rotations(trajectory: Rotations, experiment: Experiment) -> list[Rotation]:
    """Return everything that a program applies between its product state and its measurement."""
    after = [] if experiment.after is None else unpacked(experiment.after)
    return [*unpacked(experiment.state.preparation), *unpacked(trajectory), *after]


def check_steps(trajectory: Rotations, experiment: Experiment, steps: Iterable[Step], *, full_unitary: bool) -> Form:
    """Require that the steps keep the joint distribution of the bits, or the whole unitary. Return the last form."""
    before = Form(experiment.state.product, [], all_rotations(trajectory, experiment), masks(experiment.bits))
    for name, form in steps:
        after = read_form(form)
        if name == Pass.FREE_START and not full_unitary:
            _check_free_start(before, after)
        elif (after.product, after.bits, after.negated) != (before.product, before.bits, before.negated):
            raise Mismatch(f"{name} changed the initial state or the measured strings")
        elif name == Pass.FLIPS:
            _check_flips(before, after)
        else:
            _check_reduction(before, after, full_unitary=full_unitary)
        before = after
    return before


def _check_free_start(before: Form, after: Form) -> None:
    """Require the same angles, and strings that act in the same way on all that the initial state can become."""
    (angles, expected), (found_angles, found) = _on_state(before), _on_state(after)
    if angles != found_angles or len(expected) != len(found):
        raise Mismatch("the free start changed an angle, or the number of rotations or bits")
    for row, (first, second) in enumerate(zip(actions(expected), actions(found), strict=True)):
        if first != second:
            what = f"rotation {row:,}" if row < len(angles) else f"bit {row - len(angles)}"
            raise Mismatch(f"the free start changed the {'sign' if first[:2] == second[:2] else 'string'} of {what}")


def _on_state(form: Form) -> tuple[list[float], list[tuple[int, int, int]]]:
    """Rewrite a form to start in |0…0⟩ and hold no Clifford gate: positive angles, and signed strings, bits last."""
    tableau = preparing(form.product)
    rotations = tableau.absorb(form.flip + form.rotations)
    strings = [(x, z, 1 if angle > 0 else -1) for x, z, angle in rotations]
    return [abs(angle) for _, _, angle in rotations], strings + form.measured(tableau)


def _check_flips(before: Form, after: Form) -> None:
    """Push every Clifford gate of both forms to the end. The rotations left and the gates must be the same."""
    expected, found = Tableau(len(before.product)), Tableau(len(after.product))
    if expected.absorb(before.flip + before.rotations) != found.absorb(after.flip + after.rotations):
        raise Mismatch("the pass that moves Pauli insertions changed a rotation or its sign")
    if expected != found:
        raise Mismatch("the pass that moves Pauli insertions changed the product of the Pauli insertions")


def _check_reduction(before: Form, after: Form, *, full_unitary: bool) -> None:
    """Merge both forms and, unless ``full_unitary``, prune them. A Pauli gate keeps eigenstates as they are."""
    if after.flip != before.flip:
        raise Mismatch("merging and pruning changed the inserted Pauli gate")
    sides = [merged(before.rotations), merged(after.rotations)]
    if not full_unitary:
        letters = [on_qubit(STABILISERS[symbol][0], qubit) for qubit, symbol in enumerate(before.product)]
        axes = sum(x for x, _ in letters), sum(z for _, z in letters)
        sides = [pruned(side, axes, before.bits) for side in sides]
    require_same(*sides, stage="merging and pruning")
