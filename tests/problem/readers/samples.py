"""One small Hamiltonian in every text format, and the helpers that the readers' tests share."""

import json

import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from tests.reference import ROOT

EXAMPLES = ROOT / "examples"

# Not mirror-symmetric, with both signs, an exponent and a constant.
PAIRS = [("III", -1.5), ("XYI", 0.5), ("IIZ", -0.25), ("ZIX", 2e-05)]
EXPECTED = PauliSum.from_pairs(PAIRS)

TEXTS = {
    "dense": "-1.5 III\n0.5 XYI\n-0.25 IIZ\n2e-05 ZIX\n",
    "indices": "-1.5 I\n0.5 X0 Y1\n-0.25 Z2\n2e-05 Z0 X2\n",
    "signed": "- 1.5 * III\n+ 0.5 * XYI\n- 0.25 * IIZ\n+ 2e-05 * ZIX\n",
    "label first": "III -1.5\nXYI 0.5\nIIZ -0.25\nZIX 2e-05\n",
    "indices first": "I -1.5\nX0 Y1 0.5\nZ2 -0.25\nZ0 X2 2e-05\n",
    "openfermion": "QubitOperator:\n-1.5 [] +\n(0.5+0j) [X0 Y1] +\n-0.25 [Z2] +\n2e-05 [Z0 X2]",
    "old pennylane": "  (-1.5) [I0]\n+ (0.5) [X0 Y1]\n+ (-0.25) [Z2]\n+ (2e-05) [Z0 X2]\n",
    "pennylane": "(\n    -1.5 * I(0)\n  + 0.5 * (X(0) @ Y(1))\n  + -0.25 * Z(2)\n  + 2e-05 * (Z(0) @ X(2))\n)\n",
    "cirq": "-1.5*I+0.5*X(q(0))*Y(q(1))-0.25*Z(q(2))+2e-05*Z(q(0))*X(q(2))\n",
    "csv": "label,coefficient\nIII,-1.5\nXYI,0.5\nIIZ,-0.25\nZIX,2e-05\n",
    "tsv": "-1.5\tIII\n0.5\tXYI\n-0.25\tIIZ\n2e-05\tZIX\n",
    "json pairs": json.dumps(PAIRS, indent=1),
    "json dictionary": json.dumps(dict(PAIRS), indent=1),
    "json lists": json.dumps({"num_qubits": 3, "paulis": [p for p, _ in PAIRS], "coeffs": [c for _, c in PAIRS]}),
    "python": str(PAIRS),
}

ONE_ORBITAL = "&FCI NORB=1,NELEC=2,MS2=0,ORBSYM=11,\n/\n0.5D+00 1 1 1 1\n-1.0D+00 1 1 0 0\n0.25 0 0 0 0\n"
ONE_ORBITAL_SUM = PauliSum.from_pairs([("II", -0.625), ("ZI", 0.375), ("IZ", 0.375), ("ZZ", 0.125)])


def read(folder, content, **options):
    """Read text or bytes from a file whose name gives nothing away."""
    path = folder / "input"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_hamiltonian(path, **options)


def refusal(folder, content, **options):
    with pytest.raises(InputError) as caught:
        read(folder, content, **options)
    return str(caught.value)


def sparse_terms(operator):
    terms = dict(zip(operator.strings.sparse_labels(), operator.coefficients.tolist(), strict=True))
    return terms | {"": operator.identity}


def openfermion_terms(operator):
    return {" ".join(f"{letter}{qubit}" for qubit, letter in term): value for term, value in operator.terms.items()}


def assert_same_terms(first, second, tolerance=1e-12):
    assert max(abs(first.get(label, 0) - second.get(label, 0)) for label in {*first, *second}) <= tolerance


def basis_energy(operator, bits):
    """⟨bits|operator|bits⟩, from the labels alone."""
    diagonal = [(label, value) for label, value in operator.pairs() if set(label) <= {"I", "Z"}]
    signs = [
        np.prod([-1 if pair == ("Z", "1") else 1 for pair in zip(label, bits, strict=True)]) for label, _ in diagonal
    ]
    return operator.identity + np.dot(signs, [value for _, value in diagonal])


def notes(operator):
    return "\n".join(operator.origin.notes)
