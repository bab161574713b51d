"""Other libraries' operators. They are known by the names of their classes, so none of the libraries is imported."""

from __future__ import annotations

from collections.abc import Callable, ItemsView, Mapping, Sequence
from dataclasses import replace
from types import GeneratorType
from typing import Any

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import Majoranas
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.readers.formats.fields import to_number
from qflo_compile.problem.readers.formats.integral_arrays import named_by_shape, read_integral_arrays
from qflo_compile.problem.readers.formats.keys import refuse_key
from qflo_compile.problem.readers.formats.matrices import MATRIX_ORDER, read_array
from qflo_compile.problem.readers.formats.structures import read_structure
from qflo_compile.problem.readers.literals import parse_literal
from qflo_compile.problem.readers.options import CIRQ_ORDER, QISKIT_ORDER, Options
from qflo_compile.problem.readers.sums.fermion_terms import FermionTerms, mapped_sum
from qflo_compile.problem.readers.sums.hermitian import hermitian_sum, notes_without
from qflo_compile.problem.readers.sums.integrals import from_tensors
from qflo_compile.problem.readers.sums.molecule import map_integrals
from qflo_compile.problem.readers.sums.occupation import first_orbitals
from qflo_compile.problem.readers.sums.qubit_names import cirq_qubit_names, qubit_name
from qflo_compile.problem.readers.sums.terms import Terms
from qflo_compile.problem.readers.text import quoted
from qflo_compile.problem.strings import PauliStrings, X, Z

QISKIT_QUBITS = NoteKind(
    "qiskit-qubits", "info", "qubit k is Qiskit's qubit k, which stands k places from the right in its labels"
)


def read_object(source: object, options: Options) -> PauliSum:
    """Read another library's operator, a data frame, a matrix, a dictionary, or a list of pairs.

    >>> read_object({"X0 Z1": 0.5}, Options()) == read_object([(0.5, "XZ")], Options())
    True
    """
    for library, kind in class_names(source):
        if adapter := _ADAPTERS.get((library, kind)):
            name = f"{_LIBRARIES[library]} {kind}"
            refuse_key(options.key, name)
            return adapter(source, name, options)
    if ("pandas", "NDFrame") in class_names(source):
        frame: Any = source.to_frame() if hasattr(source, "to_frame") else source
        return read_structure(frame.to_dict("tight"), f"the {options.role}", options, format="pandas table")
    if isinstance(source, ItemsView | GeneratorType | zip | map):
        source = list(source)
    if isinstance(source, np.ndarray) or hasattr(source, "toarray"):
        return read_array(source, f"the {options.role}", options)
    if isinstance(source, list | tuple) and (arrays := named_by_shape(source)):
        source = arrays
    if isinstance(source, Mapping | list | tuple):
        return read_structure(source, f"the {options.role}", options, format="Python terms")
    raise InputError(
        f"the {options.role} cannot be read from a {type(source).__name__}; give a path, text, (label, coefficient) "
        "pairs, a dictionary, a matrix, or a Pauli or fermion operator of a library in docs/reference/formats.md"
    )


def is_library_operator(source: object) -> bool:
    """Tell whether an object is one of the operators of other libraries that can be read."""
    return type(source) not in (str, float, int, list, tuple) and any(kind in _ADAPTERS for kind in class_names(source))


def class_names(source: object) -> list[tuple[str, str]]:
    """Return the library and name of an object's class and of its bases."""
    return [(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__]


def _where(name: str) -> Callable[[int], str]:
    return lambda position: f"{name}, term {position}" if position else name


def _number(coefficient: Any, name: str, position: int) -> complex:
    if (number := to_number(coefficient)) is None:
        raise InputError(f"{name}, term {position}: {quoted(coefficient)} is not a number; give its parameters values")
    return number


def _as_from_qiskit(operator: PauliSum) -> PauliSum:
    notes = (QISKIT_QUBITS(), *operator.origin.notes)
    return replace(operator, origin=replace(operator.origin, notes=notes, label_order=QISKIT_ORDER))


def _sparse_pauli_op(source: Any, name: str, _options: Options) -> PauliSum:
    return _qiskit_paulis(source.paulis, source.coeffs, name)


def _qiskit_pauli(source: Any, name: str, _options: Options) -> PauliSum:
    return _qiskit_paulis(source, np.ones(1), name)


def _qiskit_paulis(paulis: Any, values: Any, name: str) -> PauliSum:
    x, z = np.atleast_2d(paulis.x, paulis.z)
    check_size(name, terms=len(x), qubits=x.shape[1])
    if not x.size:
        raise InputError(f"{name}: there are no terms")
    if values.dtype == object:
        values = np.array([_number(value, name, position) for position, value in enumerate(values, 1)])
    strings = PauliStrings.from_codes(x * np.uint8(X) | z * np.uint8(Z))
    with np.errstate(invalid="ignore"):
        coefficients = values * np.array([1, -1j, -1, 1j])[paulis.phase]
    return _as_from_qiskit(hermitian_sum(strings, coefficients, Origin(name), lambda row: _where(name)(row + 1)))


def _sparse_observable(source: Any, name: str, _options: Options) -> PauliSum:
    terms = Terms(_where(name))
    for position, (letters, qubits, coefficient) in enumerate(source.to_sparse_list(), 1):
        terms.add_indexed(letters, [str(qubit) for qubit in qubits], coefficient, position)
    return _as_from_qiskit(terms.finish(name, qubits=source.num_qubits))


def _qubit_operator(source: Any, name: str, _options: Options) -> PauliSum:
    terms = Terms(_where(name))
    for position, (factors, coefficient) in enumerate(source.terms.items(), 1):
        label = " ".join([f"{letter}{qubit}" for qubit, letter in factors])
        terms.add(label, _number(coefficient, name, position), position)
    return terms.finish(name)


def _fermion_operator(source: Any, name: str, options: Options) -> PauliSum:
    terms = FermionTerms(_where(name))
    for position, (ladders, coefficient) in enumerate(source.terms.items(), 1):
        terms.add_ladders(ladders, _number(coefficient, name, position), position)
    return terms.finish(name, options)


def _polynomial_tensor(source: Any, name: str, options: Options) -> PauliSum:
    terms = FermionTerms(_where(name))
    terms.add_ladders((), 0, 0)
    for raising, tensor in source.n_body_tensors.items():
        tensor = np.asarray(tensor)
        for modes in np.argwhere(tensor).tolist():
            terms.add_ladders(list(zip(modes, raising, strict=True)), _number(tensor[tuple(modes)], name, 0), 0)
    return terms.finish(name, options, qubits=source.n_qubits)


def _diagonal_coulomb(source: Any, name: str, options: Options) -> PauliSum:
    terms = FermionTerms(_where(name))
    terms.add_ladders((), source.constant, 0)
    for p, q in np.argwhere(source.one_body).tolist():
        terms.add_ladders([(p, True), (q, False)], source.one_body[p, q], 0)
    for p, q in np.argwhere(source.two_body).tolist():
        terms.add_ladders([(p, True), (p, False), (q, True), (q, False)], source.two_body[p, q], 0)
    return terms.finish(name, options, qubits=len(source.one_body))


def _majorana_operator(source: Any, name: str, options: Options) -> PauliSum:
    if not source.terms:
        raise InputError(f"{name}: there are no terms")
    modes = max(options.modes, *(max(indices, default=0) // 2 + 1 for indices in source.terms))
    check_size(name, terms=len(source.terms), qubits=modes)
    parts = []
    for length in set(map(len, source.terms)):
        rows = [indices for indices in source.terms if len(indices) == length]
        values = np.array([_number(source.terms[row], name, 0) for row in rows], np.complex128)
        parts.append(Majoranas(np.array(rows, np.int64).reshape(len(rows), length), values))
    return mapped_sum(parts, modes, options, Origin(name), lambda _: name)


def _molecular_data(source: Any, name: str, options: Options) -> PauliSum:
    tensors = np.asarray(source.one_body_integrals), np.asarray(source.two_body_integrals)
    integrals = from_tensors(float(source.nuclear_repulsion or 0), *tensors, name)
    filled = first_orbitals(int(source.n_electrons), int(source.multiplicity) - 1, integrals.modes)
    return map_integrals(integrals, name, options, format=name, filled=filled)


def _qcschema(source: Any, name: str, options: Options) -> PauliSum:
    return read_integral_arrays(source.to_dict(), name, options)


def _ffsim_molecule(source: Any, name: str, options: Options) -> PauliSum:
    arrays = {key: getattr(source, key) for key in ("one_body_tensor", "two_body_tensor", "constant")}
    return read_integral_arrays(arrays, name, options)


def _pennylane_operator(source: Any, name: str, _options: Options) -> PauliSum:
    if source.pauli_rep is None:
        raise InputError(
            f"{name}: {quoted(source)} is not a sum of Pauli words; convert it with pennylane.pauli_decompose"
        )
    terms = Terms(_where(name))
    for position, (word, coefficient) in enumerate(source.pauli_rep.items(), 1):
        factors = [(qubit_name(wire), letter) for wire, letter in word.items()]
        terms.add_named(factors, _number(coefficient, name, position), position)
    # The Pauli representation forgets wires that only identities act on.
    terms.add_named([(qubit_name(wire), "I") for wire in source.wires], 0, 0)
    return terms.finish(name)


def _pennylane_fermions(source: Any, name: str, options: Options) -> PauliSum:
    terms = FermionTerms(_where(name))
    words = source.items() if name.endswith("Sentence") else [(source, 1)]
    for position, (word, coefficient) in enumerate(words, 1):
        ladders = [(mode, sign == "+") for (_, mode), sign in sorted(word.items())]
        terms.add_ladders(ladders, _number(coefficient, name, position), position)
    return terms.finish(name, options)


def _cirq_sum(source: Any, name: str, _options: Options) -> PauliSum:
    return _cirq_strings(list(source), name)


def _cirq_string(source: Any, name: str, _options: Options) -> PauliSum:
    return _cirq_strings([source], name)


def _cirq_strings(strings: Sequence[Any], name: str) -> PauliSum:
    names = cirq_qubit_names({qubit for string in strings for qubit in string}, name)
    terms = Terms(_where(name))
    for position, string in enumerate(strings, 1):
        factors = [(names[qubit], str(gate)) for qubit, gate in string.items()]
        terms.add_named(factors, _number(string.coefficient, name, position), position)
    return terms.finish(name, name_order=list(names.values()))


def _cirq_dense_string(source: Any, name: str, _options: Options) -> PauliSum:
    terms = Terms(_where(name))
    terms.add("".join("IXYZ"[code] for code in source.pauli_mask), _number(source.coefficient, name, 1), 1)
    return terms.finish(name)


def _qiskit_operator(source: Any, name: str, options: Options) -> PauliSum:
    return read_array(source.data, name, replace(options, label_order=QISKIT_ORDER))


def _qutip_operator(source: Any, name: str, options: Options) -> PauliSum:
    if not source.isoper or set(source.dims[0]) != {2}:
        raise InputError(f"{name}: expected an operator on qubits, but its dims are {source.dims}")
    matrix = source.to("csr").data_as("csr_matrix") if hasattr(source, "data_as") else source.data
    operator = read_array(matrix, name, replace(options, label_order=CIRQ_ORDER))
    notes = notes_without(operator.origin.notes, *MATRIX_ORDER.values())
    return replace(operator, origin=replace(operator.origin, format=name, notes=notes))


def _nature_operator(source: Any, name: str, options: Options) -> PauliSum:
    if ("qiskit_nature", "FermionicOp") not in class_names(source):
        raise InputError(f"Qiskit Nature's {type(source).__name__} is not read; map it to qubits first")
    terms = FermionTerms(_where(name))
    for position, (label, coefficient) in enumerate(source.items(), 1):
        terms.add(label, _number(coefficient, name, position), position)
    return terms.finish(name, options, qubits=source.num_spin_orbitals)


def _tket_operator(source: Any, name: str, options: Options) -> PauliSum:
    return read_structure(source.to_list(), name, options, format=name)


def _qulacs_operator(source: Any, name: str, options: Options) -> PauliSum:
    return read_structure(parse_literal(source.to_json(), name), name, options, format=name)


_LIBRARIES = {
    "qiskit": "Qiskit",
    "qiskit_nature": "Qiskit Nature",
    "openfermion": "OpenFermion",
    "pennylane": "PennyLane",
    "cirq": "Cirq",
    "ffsim": "ffsim",
    "qutip": "QuTiP",
    "pytket": "pytket",
    "qulacs_core": "Qulacs",
}
_ADAPTERS: dict[tuple[str, str], Callable[[Any, str, Options], PauliSum]] = {
    ("qiskit", "SparsePauliOp"): _sparse_pauli_op,
    ("qiskit", "Pauli"): _qiskit_pauli,
    ("qiskit", "SparseObservable"): _sparse_observable,
    ("qiskit", "Operator"): _qiskit_operator,
    ("qiskit_nature", "SparseLabelOp"): _nature_operator,
    ("qiskit_nature", "QCSchema"): _qcschema,
    ("ffsim", "MolecularHamiltonian"): _ffsim_molecule,
    ("qutip", "Qobj"): _qutip_operator,
    ("pytket", "QubitPauliOperator"): _tket_operator,
    ("qulacs_core", "GeneralQuantumOperator"): _qulacs_operator,
    ("openfermion", "QubitOperator"): _qubit_operator,
    ("openfermion", "IsingOperator"): _qubit_operator,
    ("openfermion", "FermionOperator"): _fermion_operator,
    ("openfermion", "InteractionOperator"): _polynomial_tensor,
    ("openfermion", "QuadraticHamiltonian"): _polynomial_tensor,
    ("openfermion", "DiagonalCoulombHamiltonian"): _diagonal_coulomb,
    ("openfermion", "MajoranaOperator"): _majorana_operator,
    ("openfermion", "MolecularData"): _molecular_data,
    ("pennylane", "Operator"): _pennylane_operator,
    ("pennylane", "PauliSentence"): _pennylane_operator,
    ("pennylane", "PauliWord"): _pennylane_operator,
    ("pennylane", "FermiSentence"): _pennylane_fermions,
    ("pennylane", "FermiWord"): _pennylane_fermions,
    ("cirq", "PauliSum"): _cirq_sum,
    ("cirq", "PauliString"): _cirq_string,
    ("cirq", "BaseDensePauliString"): _cirq_dense_string,
}
