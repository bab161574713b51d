"""From a Qiskit evolution gate and the plugin's options to a Qiskit circuit."""

from __future__ import annotations

import copy
import difflib
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CZGate, PauliEvolutionGate, RXGate, RYGate, RZGate, RZZGate
from qiskit.synthesis import ProductFormula

from estimators.errors import check_choice
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.pipeline import AIMS, EFFORTS, Compiler
from qflo_compile.plugins.parameters import Product
from qflo_compile.plugins.qiskit_trials import Transpiler
from qflo_compile.plugins.unitary import Synthesis, standard_target
from qflo_compile.problem.strings import PauliStrings

_CHOICES = {"effort": EFFORTS, "minimise": AIMS}
_OPTIONS = (*_CHOICES, "preserve_order", "upto_phase")
# What the transpiler itself hands to every plugin, among the user's options.
_FROM_QISKIT = frozenset(
    {"input_qubits", "hls_data", "qubit_tracker", "num_clean_ancillas", "num_dirty_ancillas"}
    | {"optimization_metric", "optimization_level"}
)
# Each projector is (1 + sign·letter)/2.
_PROJECTORS = {"0": (1, "Z"), "1": (-1, "Z"), "+": (1, "X"), "-": (-1, "X"), "r": (1, "Y"), "l": (-1, "Y")}
# A term with k projectors is 2^k rotations. With more than this many, Qiskit's multi-controlled gates are shorter.
_MOST_PROJECTORS = 4
# Qiskit's own circuit gets a whole trial unless ours has at most this share of its rough count.
_CLEAR_WIN = 0.65
# Routing is random, so a circuit of ours that needs it must beat the others by this factor in its trial.
_ROUTING_MARGIN = 1.1
# On more qubits, Qiskit's layout pass may give up before it finds the part of the device that a circuit was made for.
_EASILY_LAID_OUT = 32

_GATES = {"rx": RXGate(0), "ry": RYGate(0), "rz": RZGate(0), "rzz": RZZGate(0), "cz": CZGate()}

_Term = tuple[str, Sequence[int], Any]  # Letters, their qubits, and the θ of exp(−iθP/2)


def synthesise_evolution(
    gate: PauliEvolutionGate, coupling_map: Any, target: Any, qubits: Any, options: Mapping[str, Any]
) -> QuantumCircuit:
    """Return the circuit for a gate. The arguments are those of ``HighLevelSynthesisPlugin.run``."""
    _check_options(options)
    formula = gate.synthesis
    if not isinstance(formula, ProductFormula):
        return formula.synthesize(gate)
    if "preserve_order" in options:
        formula = copy.copy(formula)
        formula.preserve_order = options["preserve_order"]
    if formula.insert_barriers or formula.atomic_evolution is not None:
        return formula.synthesize(gate)
    terms = formula.expand(gate)
    # Qiskit's own circuit must come from the same terms, which a random formula would otherwise draw again.
    formula = copy.copy(formula)
    formula.expand = lambda _: terms
    projectors = max((sum(map(letters.count, _PROJECTORS)) for letters, _, _ in terms), default=0)
    if projectors > _MOST_PROJECTORS:
        return formula.synthesize(gate)

    transpiler = Transpiler.of(gate.num_qubits, coupling_map, target, qubits, options)
    compiler = Compiler(
        standard_target(pair_rotations=transpiler.has_rzz),
        Placement(tuple(range(gate.num_qubits))),
        options.get("effort", "default"),
        options.get("minimise", "count"),
    )
    synthesis = Synthesis(_product(terms, gate.num_qubits), compiler)
    build = partial(_circuit, upto_phase=options.get("upto_phase", False))
    if not (transpiler.edges or projectors):
        return build(synthesis)
    return _best(synthesis, formula.synthesize(gate), transpiler, build, has_projectors=projectors > 0)


def _best(
    all_to_all: Synthesis,
    own: QuantumCircuit,
    transpiler: Transpiler,
    build: Callable[[Synthesis], QuantumCircuit],
    *,
    has_projectors: bool,
) -> QuantumCircuit:
    """Return the circuit that will end with the fewest gates: ours for the device, ours for any pairs, or Qiskit's own.

    Qiskit usually synthesises before it chooses a layout. A circuit made for a connected part of the device then
    needs no routing, because the layout pass finds that part again.
    """
    rotations, fitted = all_to_all.product.rotations, None
    if not transpiler.edges or rotations.strings.weights().max(initial=0) < 2:
        fitted = all_to_all
    elif placement := transpiler.placement(rotations.strings):
        fitted = Synthesis(all_to_all.product, replace(all_to_all.compiler, placement=placement))
    rivals: list[tuple[float, QuantumCircuit]] = []
    if fitted is not None:
        circuit, count = build(fitted), fitted.two_qubit_gates
        if transpiler.edges and transpiler.layout is None and rotations.qubits > _EASILY_LAID_OUT:
            count = transpiler.count(circuit)
        routing_is_free = not has_projectors and count <= all_to_all.two_qubit_gates
        if routing_is_free or count <= _CLEAR_WIN * transpiler.rough_count(own):
            return circuit
        rivals.append((count, circuit))
    rivals.append((transpiler.count(own), own))
    if fitted is not all_to_all and all_to_all.two_qubit_gates < min(count for count, _ in rivals) / _ROUTING_MARGIN:
        routed = build(all_to_all)
        if transpiler.rough_count(routed) * _CLEAR_WIN < min(count for count, _ in rivals):
            rivals.append((transpiler.count(routed) * _ROUTING_MARGIN, routed))
    return min(rivals, key=lambda rival: rival[0])[1]


def _check_options(options: Mapping[str, Any]) -> None:
    for name in options.keys() - _FROM_QISKIT:
        if name not in _OPTIONS:
            guess = "".join(f" (did you mean {close}?)" for close in difflib.get_close_matches(name, _OPTIONS, 1))
            raise InputError(f"the qflo plugin has no option {name!r}{guess}; its options are {', '.join(_OPTIONS)}")
        if name in _CHOICES:
            check_choice(name, options[name], _CHOICES[name])
        elif options[name] not in (True, False):
            raise InputError(f"{name} must be True or False, got {options[name]!r}")


def _product(terms: Sequence[_Term], width: int) -> Product:
    """Write the terms as Pauli rotations. A projector, such as a control, splits a term into two that commute."""
    strings, angles = [], []
    for letters, places, radians in terms:
        angle = radians / 2 if getattr(radians, "parameters", None) else float(radians) / 2
        if not letters.strip("IXYZ"):
            strings.append(dict(zip(places, letters, strict=True)))
            angles.append(angle)
            continue
        for factors in itertools.product(*map(_factors, letters)):
            strings.append(dict(zip(places, (letter for _, letter in factors), strict=True)))
            angles.append(angle * math.prod(share for share, _ in factors))
    if not all(math.isfinite(angle) for angle in angles if isinstance(angle, float)):
        raise InputError("the evolution's time and coefficients must be finite")
    return Product.of(PauliStrings.from_sparse(width, strings), angles)


def _factors(letter: str) -> list[tuple[float, str]]:
    if letter not in _PROJECTORS:
        return [(1.0, letter)]
    sign, axis = _PROJECTORS[letter]
    return [(0.5, "I"), (sign / 2, axis)]


def _circuit(synthesis: Synthesis, *, upto_phase: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(synthesis.product.rotations.qubits)
    qubits = circuit.qubits
    templates: dict[tuple[str, tuple[int, ...]], CircuitInstruction] = {}
    for name, angles, wires in synthesis.standard_gates():
        if (template := templates.get((name, wires))) is None:
            template = templates[name, wires] = CircuitInstruction(_GATES[name], [qubits[wire] for wire in wires])
        # Qiskit documents this as its fast way in, for instructions that need no checking.
        circuit._append(template.replace(params=angles) if angles else template)
    # The identity's share is kept even then, since it may be the only place where a parameter occurs.
    circuit.global_phase = -synthesis.product.identity if upto_phase else synthesis.global_phase()
    return circuit
