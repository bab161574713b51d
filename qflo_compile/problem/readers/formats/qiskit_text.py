"""What Qiskit prints for a ``SparsePauliOp`` or a ``SparseObservable``, and Qiskit Nature for a ``FermionicOp``."""

from __future__ import annotations

import re
from dataclasses import replace

from estimators.notes import NoteKind
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.formats.structures import read_structure
from qflo_compile.problem.readers.literals import parse_literal
from qflo_compile.problem.readers.numerals import parse_number
from qflo_compile.problem.readers.options import QISKIT_ORDER, Options
from qflo_compile.problem.readers.sums.fermion_terms import FermionTerms
from qflo_compile.problem.readers.sums.hermitian import with_notes
from qflo_compile.problem.readers.sums.terms import Terms
from qflo_compile.problem.readers.tables import content_lines
from qflo_compile.problem.readers.text import SHORTENED, line_at, quoted

_HEADING = re.compile(r"<SparseObservable with ([0-9]{1,18}) terms? on ([0-9]{1,18}) qubits?:")
_TERM = re.compile(r"\s*+(\([^()]*+\))\(([^()]*+)\)\s*+([+>])")
NATURE_HEADING = re.compile(r"(Fermionic|Bosonic|Spin|Vibrational|Majorana) Operator *+(?:\n|\Z)")
_NATURE_SIZES = re.compile(r"\s*+number spin orbitals=([0-9]{1,18}|None), number terms=([0-9]{1,18})")
_NATURE_TERM = re.compile(r"\s*+(?:\+ ++)?(\S++)(?: \* \(([^()]*+)\))?\s*+")
ROUNDING = NoteKind(
    "qiskit-rounding",
    "info",
    "a printed SparsePauliOp rounds coefficients to about 8 digits, which the error budget cannot count; "
    "print(op.to_list()) keeps every digit, and is read with --label-order qiskit",
)


def read_sparse_pauli_op(text: str, start: int, name: str, options: Options) -> PauliSum:
    """Read ``SparsePauliOp([...], coeffs=[...])``, whose labels have qubit 0 rightmost whatever the options say."""
    value = parse_literal(text, name, start=start)
    options = replace(options, label_order=QISKIT_ORDER)
    operator = read_structure(value, name, options, format="Qiskit SparsePauliOp print", text=text)
    return with_notes(operator, ROUNDING()) if "coeffs" in value else operator


def read_sparse_observable(text: str, start: int, name: str) -> PauliSum:
    """Read ``<SparseObservable with 1 term on 3 qubits: (0.5+0j)(X_1 Z_0)>``."""
    terms = Terms(lambda offset: line_at(name, text, offset))
    if not (heading := _HEADING.match(text, start)):
        raise terms.refuse(start, "expected '<SparseObservable with N terms on M qubits:'")
    offset, count, closed = heading.end(), 0, False
    while not closed and (term := _TERM.match(text, offset)):
        factors, coefficient = term[2].split(), parse_number(term[1])
        if coefficient is None or any(factor[1:2] != "_" for factor in factors):
            break
        letters, qubits = "".join(factor[0] for factor in factors), [factor[2:] for factor in factors]
        terms.add_indexed(letters, qubits, coefficient, term.start(1))
        offset, count, closed = term.end(), count + 1, term[3] == ">"
    if (rest := text[offset:].strip()) and int(heading[1]):
        cause = f"cannot read {quoted(rest)}; expected a term such as (0.5+0j)(X_1 Z_0)"
        raise terms.refuse(text.index(rest[0], offset), SHORTENED if "..." in rest[:100] else cause)
    if count != int(heading[1]):
        raise terms.refuse(offset, f"the print is incomplete: it announces {heading[1]} terms and holds {count}")
    return terms.finish("Qiskit SparseObservable print", qubits=int(heading[2]))


def read_fermionic_op(text: str, heading: re.Match[str], name: str, options: Options) -> PauliSum:
    """Read Qiskit Nature's print: a heading, two counts, and lines such as ``+ 0.5 * ( +_0 -_1 )``."""
    above = text.count("\n", 0, heading.end())
    terms = FermionTerms(lambda line: f"{name}, line {above + line}")
    if heading[1] != "Fermionic":
        raise terms.refuse(0, f"Qiskit Nature's {heading[1].lower()} operators are not read; map it to qubits first")
    lines = content_lines(text[heading.end() :])
    if not (sizes := _NATURE_SIZES.match(next(lines, (1, ""))[1])):
        raise terms.refuse(1, "expected 'number spin orbitals=N, number terms=M'")
    count = 0
    for number, line in lines:
        if not (term := _NATURE_TERM.fullmatch(line)) or (coefficient := parse_number(term[1])) is None:
            raise terms.refuse(number, f"cannot read {quoted(line.strip())}; expected a term such as 0.5 * ( +_0 -_1 )")
        terms.add(term[2] or "", coefficient, number)
        count += 1
    if count != int(sizes[2]):
        raise terms.refuse(1, f"the print is incomplete: it announces {sizes[2]} terms and holds {count}")
    return terms.finish("Qiskit Nature print", options, qubits=None if sizes[1] == "None" else int(sizes[1]))
