"""Initial states: product states, the Hartree-Fock state and preparation circuits."""

from __future__ import annotations

import os
import re
from typing import Any

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.lattices import two_colouring
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.formats.objects import class_names
from qflo_compile.problem.readers.states.cirq_circuit import cirq_turns
from qflo_compile.problem.readers.states.gates import Turn, to_rotations
from qflo_compile.problem.readers.states.qasm_circuit import qasm_turns
from qflo_compile.problem.readers.states.qiskit_circuit import qiskit_qasm
from qflo_compile.problem.readers.sums.qubit_names import cirq_qubit_names, find_positions
from qflo_compile.problem.readers.text import is_file, no_such_file, normalise, quoted, read_text, source_name
from qflo_compile.problem.state import InitialState

MEASURED = NoteKind(
    "state-measured",
    "info",
    "the measurements at the end of the state's circuit were left out, so the state is the one before them",
)
NEEL_BY_TERMS = NoteKind("neel-by-terms", "info", "neel alternates between qubits that a term couples: {state}")
NEEL_BY_NUMBER = NoteKind(
    "neel-by-number", "info", "the couplings form a cycle of odd length, so neel alternates by qubit number: {state}"
)

_PRODUCT = re.compile(r"\s*+\|?([-+01rlRL][-+01rlRL _]*+)[>⟩]?\s*+")
_HARTREE_FOCK = re.compile(r"\s*+(?:hartree[-_ ]?fock|hf)\s*+", re.IGNORECASE)
_KETS = {"0": np.array([1, 0]), "1": np.array([0, 1])}
_KETS |= {letter: np.array([1, phase]) / np.sqrt(2) for letter, phase in zip("+-rl", (1, -1, 1j, -1j), strict=True)}
_FORMS = "one of 0 1 + - r l for each qubit, neel, plus, hartree-fock, an OpenQASM file, or a Cirq or Qiskit circuit"


def is_hartree_fock(state: object) -> bool:
    """Tell whether a state is given by that name."""
    return isinstance(state, str) and bool(_HARTREE_FOCK.fullmatch(normalise(state)))


def read_state(state: object, hamiltonian: PauliSum | DrivenSum, notes: list[str]) -> InitialState:
    """Read a state on the qubits of a Hamiltonian, and add to ``notes``. The caller checks the number of qubits.

    >>> read_state("|0+r>", PauliSum.from_pairs([("XYZ", 1.0)]), []).product
    '0+r'
    """
    if isinstance(state, InitialState):
        return state
    if state is None:
        return InitialState.from_product("0" * hamiltonian.qubits)
    if isinstance(state, str):
        return _read_argument(state, hamiltonian, notes)
    if isinstance(state, os.PathLike):
        return _read_content(read_text(state), source_name(state), hamiltonian, notes)
    if ("cirq", "AbstractCircuit") in class_names(state):
        return _read_cirq(state, hamiltonian, notes)
    if ("qiskit", "QuantumCircuit") in class_names(state):
        return _read_content(qiskit_qasm(state), "the preparation circuit", hamiltonian, notes)
    if ("qutip", "Qobj") in class_names(state):
        return _read_ket(state)
    # Occupation numbers, as PennyLane's hf_state gives them. Only integers count, so that no state vector passes.
    bits = state.tolist() if isinstance(state, np.ndarray) else state
    if isinstance(bits, list | tuple) and bits and all(isinstance(b, int | np.integer) and b in (0, 1) for b in bits):
        return InitialState.from_product("".join(str(int(bit)) for bit in bits))
    raise InputError(f"the state must be {_FORMS}, got {quoted(state)}")


def _read_argument(argument: str, hamiltonian: PauliSum | DrivenSum, notes: list[str]) -> InitialState:
    text = normalise(argument)
    if is_hartree_fock(text):
        if hamiltonian.origin.hartree_fock is None:
            raise InputError(
                "the Hartree-Fock state needs the number of electrons, which this Hamiltonian does not give "
                "(FCIDUMP, QCSchema, Broombridge and MolecularData files do); write the state out, as in 1100. For "
                "arrays of integrals, add nelec to them, or give --active-space ELECTRONS,ORBITALS with all orbitals"
            )
        return InitialState.from_product(hamiltonian.origin.hartree_fock, "hartree-fock")
    if text.strip().lower() in ("neel", "néel"):
        return InitialState.from_product(_neel(hamiltonian, notes), "neel")
    if text.strip().lower() == "plus":
        return InitialState.from_product("+" * hamiltonian.qubits, "plus")
    # A product state wins over a file of the same name, as "-" is one.
    if not _PRODUCT.fullmatch(text) and is_file(argument):
        return _read_content(read_text(argument), argument, hamiltonian, notes)
    if _PRODUCT.fullmatch(text) or ";" in text:
        return _read_content(text, "the state", hamiltonian, notes)
    if re.search(r"[./]", text) and len(text) < 4096:
        raise InputError(f"{no_such_file(text)}; the state must be {_FORMS}")
    raise InputError(f"the state must be {_FORMS}, got {quoted(text)}")


def _neel(hamiltonian: PauliSum | DrivenSum, notes: list[str]) -> str:
    """Return the state that alternates between neighbours: those of a model's lattice, or of the two-qubit terms."""
    origin = hamiltonian.origin
    if origin.neel:
        return origin.neel
    if origin.neel == "":
        raise InputError(
            "the lattice has a cycle of odd length, so it has no Néel state; write the state out, as in 0110"
        )
    if origin.mapping:
        raise InputError(
            "the Néel state needs a lattice and the spin of each mode, which these fermions do not give (the hubbard "
            "model does); write the state out, as in 1001"
        )
    pairs = hamiltonian.strings.take(np.flatnonzero(hamiltonian.strings.weights() == 2))
    bonds = [(first, second) for first, second in pairs.support()[1].reshape(-1, 2).tolist()]
    alternating = ("01" * hamiltonian.qubits)[: hamiltonian.qubits]
    colours = two_colouring(hamiltonian.qubits, bonds)
    product = alternating if colours is None else "".join(map(str, colours))
    if colours is None or product != alternating:
        notes.append((NEEL_BY_NUMBER if colours is None else NEEL_BY_TERMS)(state=quoted(product)))
    return product


def _read_content(text: str, name: str, hamiltonian: PauliSum | DrivenSum, notes: list[str]) -> InitialState:
    if product := _PRODUCT.fullmatch(text):
        return InitialState.from_product(re.sub("[ _]", "", product[1].lower()))
    turns, declared, measures = qasm_turns(text, name)
    notes += [MEASURED()] if measures else []
    if not turns and not declared:
        raise InputError(f"{name}: there are no qubits and no gates; the state must be {_FORMS}")
    return _prepared(turns, declared or max(hamiltonian.qubits, _reach(turns)))


def _read_cirq(circuit: Any, hamiltonian: PauliSum | DrivenSum, notes: list[str]) -> InitialState:
    notes += [MEASURED()] if circuit.has_measurements() else []
    names = cirq_qubit_names(circuit.all_qubits(), "the preparation circuit")
    positions = find_positions(list(names.values()), hamiltonian.origin.qubit_names, what="the preparation circuit")
    qubits = max(hamiltonian.qubits, max(positions, default=0) + 1)
    check_size("the preparation circuit", terms=1, qubits=qubits)
    return _prepared(cirq_turns(circuit, dict(zip(names, positions, strict=True))), qubits)


def _read_ket(ket: Any) -> InitialState:
    """Read a QuTiP ket in which every qubit is in an eigenstate of X, Y or Z."""
    if not ket.isket or set(ket.dims[0]) != {2}:
        raise InputError(f"a QuTiP state must be a ket of qubits, but its dims are {ket.dims}")
    amplitudes, product = ket.full().ravel(), ""
    norm = np.linalg.norm(amplitudes)
    for _ in ket.dims[0]:
        rests = {letter: np.conj(vector) @ amplitudes.reshape(2, -1) for letter, vector in _KETS.items()}
        letter = max(rests, key=lambda each: float(np.linalg.norm(rests[each])))
        if not np.linalg.norm(amplitudes - np.kron(_KETS[letter], rests[letter])) < 1e-10 * norm:
            raise InputError("a QuTiP state must be a product of eigenstates of X, Y or Z; give another as a circuit")
        amplitudes, product = rests[letter], product + letter
    return InitialState.from_product(product)


def _reach(turns: list[Turn]) -> int:
    return max((qubit + 1 for each in turns for qubit in each.qubits), default=0)


def _prepared(turns: list[Turn], qubits: int) -> InitialState:
    return InitialState("0" * qubits, to_rotations(turns, qubits))
