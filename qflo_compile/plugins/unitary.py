"""A product of Pauli rotations as gates that leave every qubit on its own wire."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

from qflo_compile.compiler.passes.blocks.phase import resynthesise_with_phase
from qflo_compile.compiler.passes.builder import CircuitBuilder
from qflo_compile.compiler.passes.circuit import ENTANGLER, PAIR_ROTATION, QUARTER_TURNS, Circuit
from qflo_compile.compiler.passes.derivation import derive, reduction
from qflo_compile.compiler.passes.gates import two_qubit_cost
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.targets.lowering import Lowering
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.compiler.targets.target import Target
from qflo_compile.plugins.axes import on_z_axes
from qflo_compile.plugins.parameters import Product
from qflo_compile.plugins.phase import phase_of_synthesis
from qflo_compile.problem.strings import X, Y, Z

StandardGate = tuple[str, tuple[Any, ...], tuple[int, ...]]
"""One of rx, ry, rz, rzz and cz: its name, its angle in radians if it has one, and its wires."""

_NAMES = {X: "rx", Y: "ry", Z: "rz"}
_RADIANS = {1: math.pi / 2, 2: math.pi, 3: -math.pi / 2}


@cache
def standard_target(*, pair_rotations: bool) -> Target:
    """Return the target whose gates are rx, ry and rz, with rzz if ``pair_rotations`` and otherwise cz."""
    generic, fractional = get_target("generic"), get_target("ibm-heron-fractional")
    return replace(fractional, gates=(*generic.gates[:-1], fractional.entangler)) if pair_rotations else generic


@dataclass(frozen=True, eq=False)
class Synthesis:
    """The gates that one compiler makes of a product of rotations."""

    product: Product
    compiler: Compiler

    @property
    def two_qubit_gates(self) -> int:
        """The number of two-qubit gates."""
        return two_qubit_cost(self._shortened.gates, self._shortened.qubits)[0]

    def native(self) -> NativeCircuit:
        """Return the target's own gates, up to global phase. The product must have no free parameters."""
        return Lowering.of(self.compiler.target, self.compiler.placement).lower(self._shortened, whole=True)

    def standard_gates(self) -> list[StandardGate]:
        """Return gates that every library has. The entangler is rzz if the target's takes any angle, and else cz."""
        gates: list[StandardGate] = []
        for kind, p, _, turns, a, b, angle in self._on_z_axes.gates.tolist():
            if kind == ENTANGLER:
                gates.append(("cz", (), (a, b)))
            elif kind == PAIR_ROTATION:
                gates.append(("rzz", (self.product.radians(angle),), (a, b)))
            else:
                gates.append(
                    (_NAMES[p], (_RADIANS[turns] if kind == QUARTER_TURNS else self.product.radians(angle),), (a,))
                )
        return gates

    def global_phase(self) -> Any:
        """Return the φ for which exp(iφ) times the standard gates is the product of rotations."""
        gates, rotations = self._on_z_axes.gates, self.product.rotations
        # Three quarter turns are written as minus one, which changes the sign.
        lost = math.pi * int(((gates["kind"] == QUARTER_TURNS) & (gates["turns"] == 3)).sum() % 2)
        if self._shortened is self._exact:
            return -self.product.identity - (lost + phase_of_synthesis(rotations, self._on_z_axes))
        shortened, in_blocks = resynthesise_with_phase(self._exact, pair_rotations=self._builder.pair_rotations)
        lost += phase_of_synthesis(rotations, self._exact) + in_blocks + phase_of_synthesis(shortened, self._on_z_axes)
        return -self.product.identity - lost

    @cached_property
    def _builder(self) -> CircuitBuilder:
        # The product is merged already, and resynthesising a block needs the values of its angles.
        left_out = {Pass.MERGING, Pass.BLOCKS} if self.product.expressions else {Pass.MERGING}
        return replace(self.compiler.builder, passes=self.compiler.running - left_out, in_place=True)

    @cached_property
    def _exact(self) -> Circuit:
        steps = reduction(PauliForm(self.product.rotations), self._builder.passes)
        return derive(steps, self._builder, self.compiler.placement).circuit

    @cached_property
    def _shortened(self) -> Circuit:
        return self._builder.shortened(self._exact)

    @cached_property
    def _on_z_axes(self) -> Circuit:
        return on_z_axes(self._shortened, pair_rotations=self._builder.pair_rotations)
