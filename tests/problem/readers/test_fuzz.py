"""Any input gives a Hamiltonian or our own error."""

import gzip
import json
import random

import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from qflo_compile.problem.readers.problem import read_problem
from tests.problem.readers.samples import EXAMPLES, EXPECTED, ONE_ORBITAL, TEXTS, read

QUBIT, GATE = {"cirq_type": "LineQubit", "x": 0}, {"cirq_type": "_PauliX", "exponent": 1.0, "global_shift": 0.0}
SEEDS = [
    *TEXTS.values(),
    ONE_ORBITAL,
    (EXAMPLES / "h2.fcidump").read_text(),
    "&FCI NORB=1,NELEC=1,MS2=1,IUHF=1 /\n" + "1 1 1 1 1\n0 0 0 0 0\n" * 3 + "1 1 1 0 0\n0 0 0 0 0\n" * 2,
    "FermionOperator:\n0.5 [] +\n1.0 [0^ 1] +\n1.0 [1^ 0] +\n2.0 [1^ 0^ 0 1]",
    "SparsePauliOp(['IX', 'ZY'],\n coeffs=[ 0.5+0.j, -1. +0.j])",
    "<SparseObservable with 2 terms on 3 qubits: (0.5+0j)(+_2 Z_0) + (1+0j)()>",
    "Title\nreal;imag;paulis;qubits\n0,5;0;XY;[0, 1]\n1;0;Z;2\n",
    "2 * (X('a') @ (Z(1) + 0.5 * Y(q(0, 1)))) + I([0, 1]) / 4",
    "cirq.PauliSum(cirq.LinearDict({frozenset({(cirq.LineQubit(2), cirq.Z)}): (0.5+0j), frozenset(): 1}))",
    "{((0, 'X'), (1, 'Y')): np.float64(0.5)}",
    json.dumps({"cirq_type": "PauliSum", "items": [[[[QUBIT, GATE]], {"cirq_type": "complex", "real": 1, "imag": 0}]]}),
    json.dumps({"hamiltonian": {"XZ": [1, 0]}, "data": {"hf_array": [1, 0]}}),
    json.dumps([{"ham_instance": "a", "terms": [{"label": "X", "qubits": [0], "coeff": {"re": 1}}]}]),
    "&FCI NORB=2,NELEC=2,ORBSYM=1,2,OCC=1,SYMLZ=1,-1 /\n0.5 1 2 2 1\n(0.1,0.2) 1 2 0 0\n0.5 0.0 0 0 0 0\n",
    "problem_description:\n- n_electrons: 2\n  hamiltonian:\n    one_electron_integrals: {values: [[1, 1, -1.0]]}\n"
    "    two_electron_integrals: {values: [{key: [1, 1, 1, 1], value: 0.5}]}\n",
    "Fermionic Operator\nnumber spin orbitals=2, number terms=2\n  0.5 * ( +_0 -_0 )\n+ 2",
    "{(Xq[0], Yq[2]): 0.5 + 1e-17*I, (): 1.5}",
    "(0.5,0) 1^ 1 +\n(2,0)",
    "XY\n[0.5+0j]\nZZ\n1\n",
    ",bond,label,coefficient\n0,0.7,ZI,0.4\n1,0.7,XX,0.2\n",
    '{"label": {"0": "XY", "1": "ZZ"}, "coefficient": {"0": 0.5, "1": 2}}',
    '{"columns": ["label", "c"], "index": [0, 1], "data": [["XY", 0.5], ["ZZ", 2]]}',
    '{"qubit_count": "2", "operator_list": [{"pauli_list": [{"index": "0", "pauli_id": "1"}], "coef": {"real": "1"}}]}',
]
MODELS = ["heisenberg:3,fields=1,2,3,periodic", "hubbard:1x2,hopping=0.5", "syk:4,seed=1", "ising:2,field=2"]
PROGRAM = "OPENQASM 3; qubit[2] q; gate g(t) a { rx(t/2) a; } ctrl @ g(pi) q[0], q[1]; pow(2) @ h q;"
PIECES = [
    *"IXYZxij019.,;:+-*/@^()[]{}<>\"'=#!&_ \t\n\\\0é²٣−",
    "...",
    "nan",
    "1e999",
    "1e308",
    "9" * 30,
    "null",
    "[]",
    "{}",
]
PIECES += ["true", '"qubits"', '"label"', '"coeff"', "np.float64(", "\ud800"]
KEYS = [
    "XZ",
    "Z1",
    "label",
    "coeffs",
    "imag",
    "qubits",
    "num_qubits",
    "hamiltonian",
    "data",
    "cirq_type",
    "ham_instance",
    "columns",
    "index",
    "offset",
]


def mutated(rng, seeds):
    text = rng.choice(seeds)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        other = rng.choice(seeds)[rng.randrange(40) :][: rng.randrange(20)]
        text = (
            text[:start] + rng.choice(["", other, *rng.sample(PIECES, 3)]) + text[start + rng.choice([0, 1, 1, 3, 9]) :]
        )
    return text


def is_read(reader, *arguments, **options):
    try:
        reader(*arguments, **options)
    except InputError as error:
        assert str(error)
        return False
    except Exception as error:
        raise AssertionError(f"{arguments!r} {options!r}") from error
    return True


@pytest.mark.filterwarnings("error")
def test_mutated_text():
    rng = random.Random(0)
    outcomes = [is_read(read_hamiltonian, mutated(rng, SEEDS) + "\n") for _ in range(5000)]
    assert 0.02 < np.mean(outcomes) < 0.5


@pytest.mark.filterwarnings("error")
def test_mutated_arguments():
    rng = random.Random(1)
    outcomes = [is_read(read_hamiltonian, mutated(rng, MODELS).replace("9", "")[:40]) for _ in range(200)]
    for _ in range(150):
        outcomes.append(is_read(read_problem, "1 XX", time=1, observable=mutated(rng, ["0.5 Z0 Z1 - X1", "XZ"])))
        outcomes.append(is_read(read_problem, "1 XX", time=1, observable="Z0", state=mutated(rng, [PROGRAM, "0+"])))
    assert any(outcomes) and not all(outcomes)


@pytest.mark.filterwarnings("error")
def test_damaged_bytes(tmp_path):
    rng = random.Random(2)
    outcomes = []
    for _ in range(500):
        data = rng.choice(SEEDS).encode(rng.choice(["utf-8", "utf-16"]))
        data = bytearray(gzip.compress(data, mtime=0) if rng.random() < 0.3 else data)
        data[rng.randrange(len(data))] = rng.randrange(256)
        outcomes.append(is_read(read, tmp_path, bytes(data)))
    assert any(outcomes) and not all(outcomes)


def random_value(rng, depth):
    kind = rng.randrange(4) if depth else 0
    if kind == 0:
        return rng.choice(["XZ", "X0", "X", "", "0.5", "+0", 0, 1, -1, 0.5, 1e308, 10**30, 10**400, None, True])
    if kind == 1:
        return {rng.choice(KEYS): random_value(rng, depth - 1) for _ in range(rng.randrange(4))}
    return [random_value(rng, depth - 1) for _ in range(rng.randrange(4))]


@pytest.mark.filterwarnings("error")
def test_random_structures():
    rng = random.Random(3)
    values = [[random_value(rng, 3)] if k % 2 else {rng.choice(KEYS): random_value(rng, 3)} for k in range(2000)]
    outcomes = [is_read(read_hamiltonian, form) for value in values for form in (value, json.dumps(value), repr(value))]
    assert any(outcomes) and not all(outcomes)


def test_a_line_of_noise_among_the_terms_is_never_passed_over(tmp_path):
    for format, text in TEXTS.items():
        rows = text.splitlines()
        for position in range(2, len(rows) + 1):
            for noise in ("garbage", "0.5", "XQZ 1", "ZZZ"):
                noisy = "\n".join([*rows[:position], noise, *rows[position:]])
                assert not is_read(read, tmp_path, noisy) or read(tmp_path, noisy) != EXPECTED, (format, noisy)
