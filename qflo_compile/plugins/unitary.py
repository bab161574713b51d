"""A product of Pauli rotations as native gates, on wires that may all be coupled."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from qflo_compile.compiler.passes.circuit import Circuit
from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.targets.lowering import Lowering
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.compiler.targets.target import Target
from qflo_compile.compiler.warm_up import warm_up
from qflo_compile.plugins.phase import phase_of_synthesis
from qflo_compile.problem.rotations import Rotations
from qflo_compile.verification.lowering import check_lowering


@lru_cache(maxsize=64)
def all_to_all(target: Target, qubits: int, effort: str, minimise: str) -> Compiler:
    """Return a compiler that leaves each qubit on its own wire."""
    compiler = Compiler(target, Placement(tuple(range(qubits))), effort, minimise)
    warm_up(fast=effort == "fast", coupled=False)
    return compiler


def up_to_phase(rotations: Rotations, compiler: Compiler) -> NativeCircuit:
    """Return gates whose unitary is that of the rotations, but for a global phase."""
    return _lowered(compiler.synthesise(rotations), compiler)


def with_phase(rotations: Rotations, compiler: Compiler) -> tuple[NativeCircuit, float]:
    """Return gates, and the φ for which exp(iφ) times their unitary is that of the rotations.

    A gate's matrix is the one that ``targets.gates`` states.
    """
    # Merging is exact but for the identity strings that it drops. It comes first, since it changes the angles.
    merged = merge_repeats(rotations)
    identity = float(rotations.angles[rotations.strings.weights() == 0].sum())
    circuit = replace(compiler, passes=tuple(set(compiler.passes) - {Pass.MERGING})).synthesise(merged)
    native = _lowered(circuit, compiler)
    lowering = check_lowering(circuit, native, compiler.placement.physical, full_unitary=True)
    return native, -identity - phase_of_synthesis(merged, circuit) - lowering


def _lowered(circuit: Circuit, compiler: Compiler) -> NativeCircuit:
    return Lowering.of(compiler.target, compiler.placement).lower(compiler.builder.shortened(circuit), whole=True)
