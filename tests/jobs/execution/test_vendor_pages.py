"""Each vendor's page, run as it stands against that vendor's local simulator or a stand-in for its service."""

import re
import sys
from types import SimpleNamespace

import cirq
import numpy as np
import pytest
from cirq_ionq import GPI2Gate, GPIGate, ZZGate
from pytket import Circuit, OpType
from pytket.backends.backendresult import BackendResult
from pytket.utils.outcomearray import OutcomeArray

import qflo_compile as qflo
from qflo_compile.problem.pauli_sum import PauliSum
from tests.reference import ROOT

PAGES = sorted((ROOT / "docs" / "vendors").glob("*.md"))


def ionq_api():
    """IonQ answers with probabilities keyed by number, qubit 0 least significant."""
    jobs = []

    def probabilities(body):
        qubits, circuit = cirq.LineQubit.range(body["input"]["qubits"]), cirq.Circuit()
        for gate in body["input"]["circuit"]:
            if gate["gate"] == "zz":
                circuit.append(ZZGate(theta=gate["angle"]).on(*(qubits[target] for target in gate["targets"])))
            else:
                kind = {"gpi": GPIGate, "gpi2": GPI2Gate}[gate["gate"]]
                circuit.append(kind(phi=gate["phase"]).on(qubits[gate["target"]]))
        state = circuit.final_state_vector(qubit_order=qubits[::-1])
        return {str(number): float(abs(amplitude) ** 2) for number, amplitude in enumerate(state)}

    def api(method, path, body=None):
        if method == "POST":
            jobs.append(probabilities(body))
            return {"id": str(len(jobs) - 1)}
        return jobs[int(path.split("/")[2])] if path.endswith("probabilities") else {"status": "completed"}

    return api


def nexus():
    jobs, rng = [], np.random.default_rng(1)

    def sample(circuit, shots):
        gates = Circuit(circuit.n_qubits)
        for command in circuit.get_commands():
            if command.op.type != OpType.Measure:
                gates.add_gate(command.op, command.args)
        outcomes = rng.choice(2**circuit.n_qubits, shots, p=abs(gates.get_statevector()) ** 2)
        measured = circuit.qubit_to_bit_map
        columns = [outcomes >> (circuit.n_qubits - 1 - qubit.index[0]) & 1 for qubit in measured]
        result = BackendResult(shots=OutcomeArray.from_readouts(np.transpose(columns)), c_bits=list(measured.values()))
        return SimpleNamespace(download_result=lambda: result)

    def start_execute_job(circuits, n_shots, backend_config, name):
        jobs.append(list(map(sample, circuits, n_shots)))
        return SimpleNamespace(id=len(jobs) - 1)

    return SimpleNamespace(
        circuits=SimpleNamespace(upload=lambda circuit, name: circuit),
        QuantinuumConfig=SimpleNamespace,
        start_execute_job=start_execute_job,
        jobs=SimpleNamespace(get=lambda id: jobs[int(id)], wait_for=lambda job, timeout: None, results=list),
    )


def test_every_vendor_has_a_page():
    assert [page.stem for page in PAGES] == ["azure", "braket", "google", "ibm", "ionq", "quantinuum"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_script_gives_the_exact_value(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "none")
    monkeypatch.setitem(sys.modules, "qnexus", nexus())
    text, names = page.read_text(encoding="utf-8"), {"api": ionq_api()}
    assert "Nothing was tried on the live service" in text
    first, *others = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    for script in (first, *others):
        exec(compile(script, str(page), "exec"), names)
        estimate, problem = names.pop("estimate"), names["problem"]
        # Not every simulator takes a seed, so the tolerance is twice the interval's.
        exact, tolerance = qflo.exact_value(problem), estimate.high - estimate.low
        assert estimate.value == pytest.approx(exact, abs=tolerance)
        assert tolerance <= 0.5 and not estimate.missing

    mirrored = PauliSum.from_pairs((label[::-1], value) for label, value in problem.observable.pairs())
    wrong = qflo.exact_value(qflo.read_problem(problem.hamiltonian, time=0.03, observable=mirrored, state="011"))
    assert abs(wrong - exact) > 1.5 * tolerance
