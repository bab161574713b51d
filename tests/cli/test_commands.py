import contextlib
import csv
import io
import json
import os
import subprocess
import sys

import pytest

import qflo_compile as qflo
from qflo_compile.cli import main
from tests.jobs.bundle.jobs import contents
from tests.reference import ROOT, dense_value

PROBLEM = "heisenberg:3 --time 0.2 --observable Z0 --state 010"


@pytest.mark.parametrize(("name", "options"), [("h2", ""), ("h4", "--max-amplification 1")])
def test_the_main_job_on_a_molecule(run, tmp_path, name, options):
    file = ROOT / f"examples/{name}.fcidump"
    qubits = json.loads(run(f"inspect {file} --json").out)["qubits"]
    state = ("1" * (qubits // 2)).ljust(qubits - 1, "0") + "+"
    job = f"{file} --time 0.25 --observable 'Y{qubits - 1} + 0.2 Z0' --state {state} --epsilon 0.15 --seed 1"
    job += f" {options}"
    estimated = json.loads(run(f"estimate {job} --json").out)
    assert not list(tmp_path.iterdir())
    assert "To write in out:" in run(f"compile {job} --out out").err
    counted = json.loads(run("report out --json").out)
    assert counted["plan"] == estimated["plan"]
    assert counted["resources"]["programs"] == len(list(tmp_path.glob("out/programs/**/*.qasm")))
    assert counted["resources"]["gates"] == pytest.approx(estimated["resources"]["gates"], rel=0.25)
    assert run("verify out").out.startswith("Verified")
    run("simulate out --seed 1")
    result, exact = json.loads(run("combine out --json").out), dense_value(qflo.open_bundle("out").job.problem)
    assert result["low"] < exact < result["high"]
    assert abs(result["value"] - exact) < 0.15


def test_a_failed_check_exits_1(run, tmp_path):
    run(f"compile {PROBLEM} --steps 8,4 --circuits 2 --shots 5")
    (tmp_path / "qasm_out/programs/000000/n0-s0-t1.qasm").unlink()
    assert "n0-s0-t1" in run("verify qasm_out --json", 1).out
    assert "n0-s0-t1.qasm is missing" in run("report qasm_out", 2).err


def test_a_gate_budget_that_a_rare_program_breaks_is_reported(run):
    job = "ising:20 --time 0.02 --observable Z0 --max-two-qubit-gates 6 --max-circuits 2000 --seed 1"
    job += " --no-light-cone"
    out, err = run(f"compile {job} --json")
    assert json.loads(out)["resources"]["max_two_qubit_gates"] > 6
    assert "the --max-two-qubit-gates 6" in err


@pytest.mark.parametrize(("text", "coefficient"), [("-0.5 X0", -0.5), ("-X0", -1), ("-2*X0", -2)])
def test_a_hamiltonian_may_start_with_a_minus_sign(run, text, coefficient):
    assert json.loads(run(f"inspect '{text}' --json").out)["largest_terms"] == [
        {"coefficient": coefficient, "term": "X0"}
    ]


def test_output_can_be_redirected_to_text():
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(["inspect", "Z0"]) == 0
    assert "λ = 1" in text.getvalue()


def test_dense_labels_say_their_order(run, tmp_path):
    (tmp_path / "h.txt").write_text("1.0 IIX\n")
    for flag, term, said in (("", "X2", "leftmost"), ("--label-order qiskit", "X0", "rightmost")):
        assert json.loads(run(f"inspect h.txt {flag} --json").out)["largest_terms"][0]["term"] == term
        assert said in run(f"estimate h.txt {flag} --time 1 --observable Z0 --epsilon 0.5").err


def test_every_form_of_output(run, tmp_path):
    job = f"estimate {PROBLEM} --steps 1e2,50 --circuits 4 --shots 5 --effort fast"
    data = json.loads(run(f"{job} --json --csv a.csv --html a.html --logical-counts a.json").out)
    assert [row["steps"] for row in csv.DictReader(io.StringIO(run(f"{job} --csv").out))] == ["100", "50"]
    assert (tmp_path / "a.csv").read_text() == run(f"{job} --csv --seed 0").out
    assert (tmp_path / "a.html").read_text() == run(f"{job} --html").out
    assert json.loads((tmp_path / "a.json").read_text()) == data["fault_tolerant"]["logical_counts"]


def test_a_report_never_replaces_an_input(run, tmp_path):
    run("inspect heisenberg:3 --csv h.csv")
    assert qflo.read_hamiltonian("h.csv") == qflo.read_hamiltonian("heisenberg:3")
    run(f"compile {PROBLEM} --steps 8,4 --circuits 2 --shots 5 --out out")
    before = contents(tmp_path)
    for line in ("inspect h.csv --csv ./h.csv", "report out --csv out/index.csv", "combine out h.csv --html h.csv"):
        assert "would destroy an input" in run(line, 2).err
    assert contents(tmp_path) == before


def test_a_state_that_is_easily_mistaken_is_pointed_out(run):
    out, err = run(f"estimate {ROOT}/examples/h2.fcidump --time 1 --observable '2 - Z0' --epsilon 0.5")
    assert "no electrons" in err and "from |0000⟩" in out
    line = "estimate '0.5 IX' --label-order qiskit --time 1 --observable Z0 --epsilon 0.5 --state "
    assert ["unlike Qiskit" in run(line + state).err for state in ("01", "11")] == [True, False]


def test_output_survives_a_plain_console_and_a_closed_pipe():
    command, plain = [sys.executable, "-m", "qflo_compile", "inspect", "Z0"], os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"lambda = 1" in subprocess.run(command, env=plain, capture_output=True, check=True).stdout
    assert "λ = 1" in subprocess.run([*command, "--html"], env=plain, capture_output=True, check=True).stdout.decode()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_prices_can_be_replaced(run):
    flags = "--steps 8 --circuits 3 --shots 10 --price shot=0.5 --price program=2 --json"
    assert json.loads(run(f"estimate {PROBLEM} {flags}").out)["feasibility"]["price"] == 3 * (2 + 10 * 0.5)


def test_shards_join(run):
    for part in (1, 2):
        run(f"compile {PROBLEM} --steps 8,4 --circuits 2 --shots 5 --seed 1 --shard {part}/2 --out out")
    assert "all 4 programs" in run("join out").out


def test_targets_are_listed(run):
    names = [target["name"] for target in json.loads(run("targets --json").out)["targets"]]
    listing = run("targets").out
    assert len(names) == 10 and all(f"{name}:" in listing for name in names)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("inspect nothing.txt", "nothing.txt"),
        (f"estimate {PROBLEM}", "--epsilon"),
        (f"estimate {PROBLEM} --epsilon -1", "epsilon"),
        (f"estimate {PROBLEM} --epsilon nan", "epsilon"),
        (f"estimate {PROBLEM} --epsilon 0.001 --max-steps 5", "--max-steps"),
        (f"estimate {PROBLEM} --epsilon 0.1 --target ibm", "ibm-heron"),
        (f"estimate {PROBLEM} --epsilon 0.1 --effort hard", "fast, default, best"),
        (f"estimate {PROBLEM} --epsilon 0.1 --format json", "no format 'json'"),
        (f"estimate {PROBLEM} --epsilon 0.1 --price shot", "NAME=USD"),
        (f"estimate {PROBLEM} --epsilon 0.1 --price shots=1", "a price is one of"),
        (f"estimate {PROBLEM} --epsilon 0.1 --coupling grid:1x2", "3"),
        (f"estimate {PROBLEM} --epsilon 0.1 --json --csv", "only one of"),
        (f"estimate {PROBLEM} --epsilon 0.1 --html no/page.html", "no folder"),
        (f"estimate {PROBLEM} --steps 10,x", "--steps"),
        (f"estimate {PROBLEM} --steps 10 --circuits 1.5", "whole number"),
        (f"compile {PROBLEM} --epsilon 0.1 --shard 1/2", "needs --seed"),
        (f"compile {PROBLEM} --epsilon 0.1 --shard 3/2 --seed 1", "K from 1 to N"),
        (f"compile {PROBLEM} --epsilon 0.1 --max-size big", "500MB"),
        (f"compile {PROBLEM} --epsilon 1e-5", "exceeds --max-size"),
        ("scaling --plot a.gif", ".png"),
        ("report .", "not a bundle"),
        ("join .", "no shards"),
        pytest.param("report " + 300 * "x", "too long", id="long name"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(run, tmp_path, line, cause):
    out, err = run(line, 2)
    assert cause in err[err.index("Error:") :]
    assert not out and not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from qflo_compile.cli import main; main(['--help']); main(['compile', '--help']);"
        "sys.exit(str({'numpy', 'numba', 'cirq', 'rich'} & set(sys.modules) or '') or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--max-two-qubit-gates" in done.stdout


def test_numba_compiling_is_announced_once_and_only_while_the_cache_is_empty(tmp_path):
    (tmp_path / "loops.py").write_text(
        "from qflo_compile.cli.console import announce_numba\nfrom qflo_compile.base.jit import kernel\n"
        "announce_numba()\n"
        "@kernel\ndef double(x):\n    return 2 * x\ndouble(1), double(1.0)\n"
    )
    runs = [subprocess.run([sys.executable, tmp_path / "loops.py"], capture_output=True, text=True) for _ in range(2)]
    assert [(done.returncode, done.stderr.count("happens once")) for done in runs] == [(0, 1), (0, 0)]
