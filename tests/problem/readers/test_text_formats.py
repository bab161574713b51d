import gzip
import io
import json
import os
import pickle
import re
import sys
import threading
import zipfile

import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from tests.problem.readers.samples import EXPECTED, PAIRS, TEXTS, notes, read, refusal, sparse_terms


def zipped(*members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members:
            archive.writestr(name, data)
    return content.getvalue()


SAVINGS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian with no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"# Énergie à 0,74 Å\n{text}".replace(" ", "\u00a0").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n  \n\n")).encode(),
    "comments": lambda text: ("# 1.0 ZZZ\n" + text.replace("\n", " # 2.0 XXX\n// more\n")).encode(),
    "title": lambda text: f"Three spins, run 12\n\n{text}".encode(),
    "unicode minus": lambda text: text.replace("-", "\u2212").encode(),
    "non-breaking space": lambda text: text.replace(" ", "\u00a0").encode(),
    "lower case": lambda text: text.lower().encode(),
    "numpy scalars": lambda text: re.sub(r"(?<![)\w])-0\.25|2e-05", r"np.float64(\g<0>)", text).encode(),
    "complex noise": lambda text: text.replace("2e-05", "(2e-05+1e-17j)").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped(("a/", ""), ("a/h.txt", text), ("__MACOSX/a/._h.txt", "x")),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_format_reads_the_same_however_it_was_saved(tmp_path, saving):
    for format, text in TEXTS.items():
        assert read(tmp_path, SAVINGS[saving](text)) == EXPECTED, format


@pytest.mark.parametrize(
    "text",
    [
        "Pauli;Koeffizient\nIII;-1,5\nXYI;0,5\n;\nIIZ;-0,25\nZIX;2,0E-05\n",
        "sep=;\n-1,5;III\n0,5;XYI\n-0,25;IIZ\n0,00002;ZIX\n",
        'Spin model,,\n2026,,\n\n"Weight (J)","Pauli string",\n"-1,5",III,\n"0,5",XYI,\n"-0,25",IIZ,\n2e-05,ZIX,\n',
        ",label,coeff\n0,III,-1.5\n1,XYI,0.5\n2,IIZ,-0.25\n3,ZIX,2e-05\n",
        "   label  coeff\n0 III -1.5\n1 XYI 0.5\n2 IIZ -0.25\n3 ZIX 2e-05\n",
        "real\timag\tterm\tcomment\n-1.5\t0\tI\tshift\n0.5\t0\tX0 Y1\n-0.25\t\tZ2\t\n2e-05\t0\tZ0 X2\tweak\n",
        'paulis,qubits,coefficient\nI,[],-1.5\nXY,"[0, 1]",0.5\nZ,2,-0.25\nXZ,2 0,2e-05\n',
        "term,coefficient\n[],(-1.5+0j)\n[X0 Y1],(0.5+0j)\n[Z2],(-0.25+0j)\n[Z0 X2],(2e-05+0j)\n",
        "III: -1.5\nXYI: 0.5\nIIZ: -0.25\nZIX: 2e-05\n",
        "coefficient label\n-1,5 III\n0,5 XYI\n-0,25 IIZ\n2e-05 ZIX\n",
        "III -1,5\nXYI 0,5\nIIZ -0,25\nZIX 2e-05\n",
        "-1.5 I I I\n0.5 X Y I\n-0.25 I I Z\n2e-05 Z I X\n",
        "-1.5 I\n0.5 X 0 Y 1\n-0.25 Z 2\n2D-05 Z 0 X 2\n",
        "-1.5+0.j * III\n0.5+0.j * XYI\n-0.25-0.j * IIZ\n2e-05+0j * ZIX\n",
        "H = X_0*Y_1/2 - 1.5 - 0.25 Z2 + 2e-05 Z0X2",
        "0.5 * (X0 Y1 - 3 - Z2/2) + (2e-05 * Z0) @\n X2",
        "-1.5*(Identity(wires=[0])) + 0.5*(PauliX(wires=[0]) @ PauliY(wires=[1])) - 0.25 * qml.PauliZ(2)"
        " + tensor(2e-05, requires_grad=True) * Z(0) @ X(2)",
        json.dumps([[c, p] for p, c in PAIRS]),
        json.dumps([[p, c, 0] for p, c in PAIRS]),
        json.dumps([[c, 0, p] for p, c in PAIRS]),
        json.dumps([[c for _, c in PAIRS], [p for p, _ in PAIRS]]),
        json.dumps([{"Label": p, "Coefficient": str(c), "id": 3} for p, c in PAIRS]),
        json.dumps({"name": "spins", "h": 2, "terms": [{"pauli": p, "real": c, "imag": 0} for p, c in PAIRS]}),
        json.dumps({"paulis": [{"label": p, "coeff": {"real": c, "imag": 0}} for p, c in PAIRS]}),
        json.dumps({"hamiltonian": {p: [c, 0] for p, c in PAIRS}, "data": {"number": {"ZII": [1, 0]}}}),
        json.dumps({"spins": dict(PAIRS)}),
        '[["", [], -1.5], ["XY", [0, 1], 0.5], ["Z", [2], -0.25], ["XZ", [2, 0], 2e-05],]',
        "{(): -1.5, ((0, 'X'), (1, 'Y')): 0.5, ((2, 'Z'),): -0.25, ((0, 'Z'), (2, 'X')): np.float64(2e-05)}",
        "terms = [('III', -1.5), ('XYI', 0.5),\n ('IIZ', -0.25), ('ZIX', 2e-05)]",
        "('III', -1.5)\n('XYI', 0.5)\n('IIZ', -0.25)\n('ZIX', 2e-05)\n",
        "\n".join(json.dumps({"label": p, "coefficient": c}) for p, c in PAIRS),
    ],
)
def test_other_layouts(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("XXI\nIZZ\n", 1, "no coefficient"),
        ("XXI\n", 1, "no coefficient"),
        ("label\nXXI\nIZZ\n", 2, "no coefficient"),
        ("0.5 XX\nZZ\n0.25 YY\n", 2, "no coefficient"),
        ("0.5 XX\nZZ\n-0.25 YY\n", 2, "no coefficient"),
        ("0.5 X0\nZ1 + 0.25 X2\n", 2, "no coefficient"),
        ("0.5 * X(0)\nZ(1)\n", 2, "no coefficient"),
        ("2 * (0.5 X0\nZ1)\n", 2, "need a \\+"),
        ("XX\nZZ,0.5\n", 1, "neither a header"),
        ("XX,0.5\nZZ,\n", 2, "no coefficient"),
        ("XX,0.5\n,0.25\n", 2, "no label"),
        ("0.5 XX\n-0.25\n", 2, "no label"),
        ("0.5 XX\nZZ -0.25\n", 2, "no coefficient"),
        ("0.5 -0.1 XX\n0.5 0.0 ZZ\n", 1, "cannot tell"),
        ("0.5 [X0] +\n0.25", 2, "no label"),
        ("0.5 [X0] +\n0.25 [Z0] +\n", 2, "incomplete"),
        ("0.5 [X0] +\n0.25 [Z0 Z", 2, "cannot read"),
        ("(\n 0.5 * X(0)\n + 0.25 * Z(0)\n", 1, "incomplete"),
        ("0.5 X0\n(0.5+0.1j) Z1\n", 2, "not Hermitian.*Z1"),
        ("0.5 X0\n(0.5+0.1i) Z1\n", 2, "not Hermitian"),
        ("0.5 X0\n2j I\n", 2, "not Hermitian"),
        ("-1+1j X0\n1+1j X0\n", 1, "not Hermitian"),
        ("1e-12 X0\n1e-12j Z0\n", 2, "not Hermitian"),
        ("(0.5 + 0.1*I) * X0", 1, "not one label"),
        ("0.5 X0\nnan Z0\n", 2, "NaN"),
        ("nan Z0\n0.5 X0\n", 1, "NaN"),
        ("XX,0.5\nZZ,NaN\n", 2, "NaN"),
        ("0.5 X0\n1e999 Z0\n", 2, "not a finite"),
        ("0.5 X0\n1.7e308 Z0\n1.7e308 Z1\n", 2, "too large"),
        ("0.5 XX\n0.5 XYZ\n", 2, "equal length"),
        ("0.5 * X(0)\n0.5 * X(1) @ Z(1)\n", 2, "qubit 1 comes twice"),
        ("0.5 X0\n0.5 * X('a')\n", 2, "one notation"),
        ("0.5 XX\n0.5 Z0\n", 2, "one notation"),
        ("0.5 Z0\n0.5 X0 Y1 Z0\n", 2, "qubit 0 comes twice"),
        ("0.5 Z0\n0.5 [X1 X1]\n", 2, "qubit 1 comes twice"),
        ("0.5 * X('a') @ Z('a')", 1, "qubit a comes twice"),
        ("0.5 XX\n0.5 XQ\n", 2, "cannot read 'XQ'"),
        ("0.5 XQ\n0.5 XX\n", 1, "cannot read 'XQ'"),
        ("0.5 X0\n0.5 X1 2\n", 2, "not a Pauli label"),
        ("0.5 X0\n0.5 X1 Y\n", 2, "not a Pauli label"),
        ("0.5 XX YY\n", 1, "not a Pauli label"),
        ("0.5 X0 0.25 Z0\n", 1, "cannot read"),
        ("0.5 X0\nTotal 0.5\n", 2, "cannot read"),
        ("O.5 X0\n0.5 Z0\n", 1, "neither a header"),
        ("0.5 * Hadamard(wires=[0])", 1, "cannot read"),
        ("0.5,XQ\n0.5,XX\n", 1, "neither a header"),
        ("XX,abc\nZZ,0.5\n", 1, "neither a header"),
        ("label,coefficient\nXX,abc\nZZ,0.5\n", 2, "not a number"),
        ("label,coefficient\nXQ,1\nZZ,0.5\n", 2, "not a Pauli label"),
        ('Name,Wert\n"XX\nmore",-1.5\nZZ,0.5\n', 3, "neither a header"),
        ("XX,0.5\nZZ,(0.25)\n", 2, "negative numbers"),
        ("0.5,XX\n#N/A,ZZ\n", 2, "not a number"),
        ("0.5\tXX\n#REF!\tZZ\n", 2, "cannot read"),
        ("J X0 X1\n0.5 Z0\n", 1, "neither a header"),
        ("XX,0.5\nZZ,#DIV/0!\n", 2, "not a number"),
        ("XX,0.5\nZZ,1.2.3\n", 2, "not a number"),
        ("XX,0.5\nXQ,0.5\n", 2, "not a Pauli label"),
        ('XX,0.5\nZZ,"0.5\n', 2, "not closed"),
        ("label,coefficient\nXX,0,5\n", 2, "decimal comma"),
        ("XX,0,5\n", 1, "cannot tell"),
        ("XX;1.234\nZZ;0,5\n", 1, "1.234 or 1234"),
        ("0.5 XX\n1,234 ZZ\n", 2, "1.234 or 1234"),
        ("0.5 X0 +\n...\n0.5 Z0\n", 2, "incomplete"),
        ("[('XX', 0.5),\n ..., ('ZZ', 1)]", 2, "incomplete"),
        ("label coeff\nXX 0.5\n... ...\nZZ 1\n", 3, "incomplete"),
        ("<Hamiltonian: terms=15, wires=[0, 1, 2, 3]>", 1, "incomplete"),
        ("LinearCombination(terms=15, wires=[0, 1, 2, 3])", 1, "incomplete"),
        ('{"XX": 0.5,\n "XX": 0.25}', 2, "twice"),
        ('{"XX": 0.5,\n "ZZ": NaN}', 2, "NaN"),
        ('{"XX": 0.5,\n "ZZ": true}', 2, "not a number"),
        ('{"XX": 0.5,\n "ZZZ": 1}', 2, "equal length"),
        ('[["XX", 0.5],\n ["ZZ"]]', 2, "no coefficient"),
        ('[["XX", 0.5],\n ["ZZ", 1]', 2, "incomplete"),
        ("[('XX', __import__('os'))]", 1, "never run"),
        ("BosonOperator:\n1.0 [0^ 0]", 1, "bosonic"),
        ("1.0 [0^ 0] +\n1.0 [0^ 1]", 2, "not Hermitian"),
        ("1.0 [0^ 0] +\n1.0 [X0]", 2, "ladder"),
        ("1 [Z99999999999]", 1, "limit"),
        ("1 * Z(99999999999)", 1, "limit"),
        ("1 [99999999999^ 0]", 1, "limit"),
    ],
)
def test_refusal_names_line_and_cause(tmp_path, text, line, cause):
    assert re.search(rf"input, line {line}\b.*{cause}", message := refusal(tmp_path, text)), message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no terms"),
        ("# nothing\n", "no terms"),
        ("[]", "no terms"),
        ("label,coefficient\n", "no terms"),
        ("Dear reader, this is prose.\n", "cannot read"),
        ('["XX", "ZZ"]', "no coefficients"),
        ('{"paulis": ["XX", "ZZ"]}', "no coefficients"),
        ('{"paulis": ["XX", "ZZ"], "coeffs": [1]}', "equally long"),
        ('{"num_qubits": 3, "paulis": ["XX"], "coeffs": [1]}', "3 qubits are declared"),
        ('{"a": {"XX": 1}, "b": {"ZZ": 1}}', "--key:\n  a\n  b"),
        (pickle.dumps({"XX": 1.0}), "pickle"),
        (pickle.dumps({"XX": 1.0}, protocol=0), "pickle"),
        (b"\x93NUMPY\x01\x00", "cut short"),
        (b"\x89PNG\x01\x00", "binary"),
        (gzip.compress(b"0.5 X0\n" * 99, mtime=0)[:-9], "damaged"),
        (zipped(("a.txt", "1 X0"), ("b.txt", "1 Z0")), "2 files"),
        (zipped(("[Content_Types].xml", ""), ("xl/workbook.xml", "")), "save it as CSV"),
    ],
)
def test_whole_file_refusals(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


def test_every_spelling_of_a_coefficient():
    operator = read_hamiltonian("1.5 [] + -0.5 [X0] + 2e-05 [Z1] + (0.25+0j) [Y0]")
    assert sparse_terms(operator) == {"": 1.5, "X0": -0.5, "Z1": 2e-05, "Y0": 0.25}


def test_imaginary_noise_is_dropped_with_a_note_and_imaginary_parts_may_cancel():
    operator = read_hamiltonian("(0.5+1e-17j) X0 + 0.5 Z0")
    assert operator.one_norm == 1
    assert "rounding noise" in notes(operator)
    assert read_hamiltonian("(1+2j) X0 + (1-2j) X0").pairs() == [("X", 2.0)]


def test_equal_coefficients_and_repeated_terms():
    assert read_hamiltonian("5 Z0 Z1 + 5 Z0 Z2").one_norm == 10
    assert read_hamiltonian("5 X0 - 5 X0 + 1 Z0").pairs() == [("Z", 1.0)]


def test_identity_is_set_aside_and_keeps_its_qubits():
    assert sparse_terms(read_hamiltonian("2 I + 0.5 Z0")) == {"": 2.0, "Z0": 0.5}
    operator = read_hamiltonian("1.5 IIII")
    assert (operator.qubits, len(operator), operator.identity) == (4, 0, 1.5)
    assert read_hamiltonian("1.0 Z0 I1").qubits == 2


def test_dense_labels_follow_the_label_order_and_say_so(tmp_path):
    default, qiskit = read(tmp_path, "1.0 IIX"), read(tmp_path, "1.0 IIX", label_order="qiskit")
    assert (default.strings.sparse_labels(), qiskit.strings.sparse_labels()) == (["X2"], ["X0"])
    assert "qubit 0 leftmost" in notes(default)
    assert "qubit 0 rightmost" in notes(qiskit)
    assert read(tmp_path, TEXTS["indices"], label_order="qiskit") == EXPECTED


def test_titles_and_unread_columns_are_reported(tmp_path):
    assert "line 1 was read as a title: 'My model'" in notes(read(tmp_path, "My model\n0.5 X0\n"))
    said = notes(read(tmp_path, "My model\nlabel,coefficient,error\nXX,0.5,0.1\n"))
    assert "line 1 was read as a title" in said
    assert "'error'" in said
    assert "'offset'" in notes(read(tmp_path, '{"terms": {"XX": 1}, "offset": 3}'))


def test_a_decimal_comma_before_three_digits_is_settled_by_its_neighbours(tmp_path):
    assert read(tmp_path, "XX;1,234\n").one_norm == 1.234
    assert read(tmp_path, "1,234 XX\n0,5 ZZ\n").one_norm == 1.734


def test_pauli_sums_have_no_cut_off_unless_asked(tmp_path):
    assert len(read(tmp_path, "1 X0\n1e-300 Z0\n")) == 2
    operator = read(tmp_path, TEXTS["dense"], cutoff=1e-3)
    assert (len(operator), operator.origin.dropped_weight) == (2, 2e-05)
    assert "cut-off 0.001" in notes(operator)


def test_key_picks_from_json(tmp_path):
    nested = json.dumps({"hamiltonian": {"XX": 1}, "data": {"operators": {"number": {"ZI": 2}}}})
    assert read(tmp_path, nested, key="data/operators/number").pairs() == [("ZI", 2.0)]
    names = ("ham_instance", "ham_qubits", "ham_hamlib_hamiltonian_terms", "ham_hamlib_hamiltonian_coefficients")
    records = json.dumps([dict(zip(names, row, strict=True)) for row in (("a", 1, ["X"], [1]), ("b", 2, ["ZI"], [2]))])
    assert read(tmp_path, records, key="b").pairs() == [("ZI", 2.0)]
    assert refusal(tmp_path, records).endswith("--key:\n  a\n  b")
    assert "leave --key out" in refusal(tmp_path, TEXTS["dense"], key="a")


def test_standard_input_may_be_gzipped(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXTS["csv"].encode()))))
    assert read_hamiltonian("-") == EXPECTED


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[TEXTS["dense"]], daemon=True).start()
    assert read_hamiltonian(str(pipe)) == EXPECTED


def test_an_existing_file_wins_over_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ising:3").write_text(TEXTS["dense"])
    assert read_hamiltonian("ising:3") == EXPECTED


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("molecul.txt", {}, r"no such file \(did you mean molecule.txt\?\).*heisenberg:4"),
        ("FCIDUMP", {}, "no such file"),
        ("my data/h 2.csv", {}, "no such file"),
        ("heisenburg:4", {}, "did you mean heisenberg"),
        ("hubbard", {}, "hubbard:2x3"),
        (".", {}, "cannot be read"),
        (3.5, {}, "cannot be read from a float"),
        ("1 X0", {"label_order": "little"}, "cirq .* or qiskit"),
        ("1 X0", {"mapping": "parity"}, "jordan-wigner or bravyi-kitaev"),
        ("1 X0", {"cutoff": -1}, "0 or more"),
    ],
)
def test_mistaken_arguments(tmp_path, monkeypatch, source, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "molecule.txt").write_text("1 X0")
    with pytest.raises(InputError, match=message):
        read_hamiltonian(source, **options)
