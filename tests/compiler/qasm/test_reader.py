import re

import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.program import build_program
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.qasm.to_cirq import program_to_cirq
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.simulation.statevector import outcome_probabilities
from tests.compiler.targets.circuits import BENT, circuit_of, entangler, every_format, random_circuit, rotation

CIRCUIT = circuit_of(3, [rotation("X", 0, 0.25), entangler("ZZ", 0, 1), rotation("X", 1, 0.75)], measured=[1, 0])


def damaged(name, format, old, new):
    text = build_program(CIRCUIT, get_target(name), BENT, format).text
    assert old.encode() in text
    return text.replace(old.encode(), new.encode(), 1)


@pytest.mark.parametrize(
    ("name", "format", "old", "new", "message"),
    [
        ("generic", "qasm3", "rx(0.25)", "h", "line 5: this is not one of the gates of generic (rx, ry, rz, cz)"),
        ("generic", "qasm3", "0.25", "pi/4", "line 5: this is not one of the gates"),
        ("generic", "qasm3", "0.25", "nan", "line 5: this is not one of the gates"),
        ("generic", "qasm3", "0.25", "1e999", "line 5: this is not one of the gates"),
        ("generic", "qasm3", "0.25", "1e", "line 5: this is not one of the gates"),
        ("generic", "qasm3", "q[4];\ncz", "q[4]\ncz", "line 5: this is not one of the gates"),
        ("generic", "qasm3", "q[4];\ncz", "q[4]; x q[1];\ncz", "line 5: this is not one of the gates"),
        ("generic", "qasm3", "(0.75) q[1]", "(0.75) q[11]", "line 7: the gate acts on a qubit that the job does not"),
        ("generic", "qasm3", "cz q[1], q[4]", "cz q[4], q[12]", "line 6: the device has no gate between"),
        ("generic", "qasm3", "cz q[1], q[4]", "cz q[1], q[1]", "line 6: the device has no gate between"),
        ("generic", "qasm3", "qubit[13]", "qubit[12]", "line 3: expected 'qubit[13] q;': 'qubit[12] q;'"),
        ("generic", "qasm3", "c[1] = measure q[4];\n", "", "line 4: expected 'bit[1] c;'"),
        ("generic", "qasm3", "c[1] =", "c[0] =", "line 9: expected 'c[1] = measure q[4];'"),
        ("generic", "qasm3", "measure q[4]", "measure q[1]", "line 9: bit 1 measures a qubit for the second time"),
        ("generic", "qasm3", "measure q[4]", "measure q[5]", "line 9: bit 1 measures a qubit that the job does not"),
        ("generic", "qasm3", "measure q[4];\n", "measure q[4", "line 9: the program is cut short"),
        ("generic", "qasm3", "measure q[4];\n", "measure q[4];\nrx(0.1) q[1];\n", "line 10: expected 'c[1] = measure"),
        ("ibm-eagle", "qasm3", "ecr q[1], q[4]", "ecr q[4], q[1]", "no gate between these qubits in this order"),
        ("ibm-eagle", "qasm3", "sx b;", "x b;", "line 3: expected 'gate ecr"),
        ("ibm-heron-fractional", "qasm3", "rzz(1.57", "rzz(-1.57", "rzz on ibm-heron-fractional must be in [0, 1.57"),
        ("braket-rigetti", "qasm3", "rx(1.5707963267948966", "rx(1.5707963267948968", "must be one of -3.14"),
        ("braket-iqm", "qasm3", "#pragma braket verbatim\n", "", "line 3: expected '#pragma braket verbatim'"),
        ("ionq", "qasm3", "zz(0.25)", "zz(0.26)", "the angle of zz on ionq must be in [0, 0.25]"),
        ("ionq", "qasm3", "zz(0.25)", "zz(1e-05)", "this is not one of the gates"),
        ("ionq", "json", '"zz"', '"ms"', "this is not one of the gates of ionq"),
        ("ionq", "json", '"1,4"', '"1,3"', "line 1: bit 1 measures a qubit that the job does not use"),
        ("google", "json", '"exponent":1.0', '"exponent":0.5', "line 5: this is not one of the gates of google"),
        ("google", "json", '"col":4', '"col":44', "line 3: the gate acts on a qubit that the job does not use"),
        ("google", "json", ']},\n{"cirq_type":"Moment","operations":[', ",", "line 4: the moment already has a gate"),
    ],
)
def test_a_damaged_program_is_refused_with_its_line_and_cause(name, format, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_program(damaged(name, format, old, new), get_target(name), BENT, format)


@every_format
def test_any_damage_is_either_refused_or_read_as_a_valid_program(target, format):
    rng = np.random.default_rng(0)
    text = build_program(random_circuit(rng, target, 8, [2, 0]), target, BENT, format).text
    refused = 0
    for at in rng.integers(len(text), size=150):
        byte = bytes([rng.integers(256)])
        for variant in (text[:at], text[:at] + text[at + 1 :], text[:at] + byte + text[at + 1 :], text[:at] + text):
            try:
                native = read_program(variant, target, BENT, format)
            except InputError as error:
                assert re.match(r"line \d+: ", str(error))
                refused += 1
            else:
                assert outcome_probabilities(native).sum() == pytest.approx(1)
    assert refused > 450


def test_a_program_for_another_target_is_refused():
    text = build_program(CIRCUIT, get_target("ibm-heron"), BENT).text
    with pytest.raises(InputError, match="not one of the gates of generic"):
        read_program(text, get_target("generic"), BENT)


@pytest.mark.parametrize(
    ("name", "format", "old", "new"),
    [
        ("generic", "qasm3", "rx(", "nonsense("),
        ("braket-iqm", "qasm3", "cz", "zz(0.1)"),
        ("braket-iqm", "qasm3", "prx(0.25, ", "prx("),
        ("ionq", "json", '"zz"', '"rzz"'),
        ("ionq", "json", '"metadata"', '"other"'),
        ("google", "json", "CZPowGate", "ISwapPowGate"),
        ("google", "json", '"col":4', '"col":44'),
    ],
)
def test_reading_into_cirq_refuses_what_it_does_not_know(name, format, old, new):
    with pytest.raises(InputError, match="Cirq cannot read the program"):
        program_to_cirq(damaged(name, format, old, new), get_target(name), BENT, format)


@every_format
def test_cirq_sees_each_bit_under_its_own_key(target, format):
    circuit = build_program(CIRCUIT, target, BENT, format).to_cirq()
    keys = {op.gate.key: op.qubits[0].x for op in circuit.all_operations() if hasattr(op.gate, "key")}
    assert keys == {"c_0": 1, "c_1": 4}


def test_json_is_not_passed_off_as_openqasm():
    with pytest.raises(InputError, match="not OpenQASM"):
        _ = build_program(CIRCUIT, get_target("ionq"), BENT, "json").qasm


def test_cirq_json_needs_grid_qubits():
    with pytest.raises(InputError, match="needs grid qubits"):
        build_program(circuit_of(1, []), get_target("google"), Placement((0,), None, ('"a"',)), "json")
