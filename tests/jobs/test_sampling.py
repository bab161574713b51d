"""Sampling of bit strings, against dense matrices, exact diagonalisation and a vendor's simulator."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import qflo_compile as qflo
from qflo_compile.cli.app import main
from qflo_compile.planning.methods.source import Key
from qflo_compile.problem import excitations
from qflo_compile.problem.excitations import Excitations, IdleFilter
from qflo_compile.problem.fermions import filled_modes
from qflo_compile.verification.samples import check_samples
from tests.problem.transforms.molecules import in_blocks
from tests.reference import ROOT, pauli_matrix, product_vector, sum_matrix

H4, LIH = ROOT / "examples/h4.fcidump", ROOT / "examples/lih.fcidump"
QUICK = {"seed": 3, "workers": 1}


def _job(hamiltonian, **options):
    return qflo.sample(hamiltonian, **{"circuits": 1, "dry_run": True, **QUICK, **options}).job


def _final_state(job, node, index):
    vector = product_vector(job.problem.state.product)
    for label, angle in job.source.draw(node, Key(job.seed, 0, 0, index)).pairs():
        vector = np.cos(angle) * vector - 1j * np.sin(angle) * pauli_matrix(label) @ vector
    return vector


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
@pytest.mark.parametrize("cutoff", [None, 0.012])
def test_every_shot_keeps_the_electrons_of_each_spin(mapping, cutoff):
    samples = qflo.sample(H4, times=[-2, 7], steps=12, circuits=6, shots=200, mapping=mapping, cutoff=cutoff, **QUICK)
    spins = {tuple(filled_modes(bits, mapping).reshape(-1, 2).sum(axis=0)) for bits in samples.counts}
    assert spins == {(2, 2)}
    assert (samples.electrons, samples.kept_share, samples.shots) == ((2, 2), 1, 2400)
    assert samples.determinants == len(samples.counts) > 5


def test_an_excitation_that_a_cut_off_has_split_is_not_drawn():
    doubles = [(0.5, 0, 2, 4, 6), (0.3, 0, 4, 2, 6), (0.22, 0, 6, 2, 4)]
    lines = [f"{value} [{p}^ {q}^ {r} {s}] + {value} [{s}^ {r}^ {q} {p}]" for value, p, q, r, s in doubles]
    whole = qflo.read_hamiltonian(" + ".join([*lines, "1 [7^ 7]"]))
    assert Excitations.of(whole, "jordan-wigner").broken_share == 0
    cut = qflo.sample(whole, state="10100000", cutoff=0.01, times=1, steps=3, circuits=2, **QUICK)
    assert [note.code for note in cut.notes] == ["excitations-cut", "nothing-moves"]


def test_a_spin_model_keeps_a_weighted_sum_of_z():
    # Qubit 0 turns into two others, so 2·Z0 + Z1 + Z2 + Z3 is conserved.
    text = "X0 X1 X2 - X0 Y1 Y2 + Y0 X1 Y2 + Y0 Y1 X2 + X2 X3 + Y2 Y3 + Z0 Z3"
    samples = qflo.sample(text, state="1000", times=1, steps=6, circuits=10, **QUICK)
    assert set(samples.counts) == {"1000", "0110", "0101"}
    assert samples.kept_share is None


@pytest.mark.parametrize(("state", "most_states"), [("111100", 512), ("100110", 2), ("1+0r01", 512)])
def test_dropped_excitations_change_no_amplitude(state, most_states, monkeypatch):
    monkeypatch.setattr(excitations, "_MOST_STATES", most_states)
    job = _job(H4, active_space=(4, 3), state=state, times=3, steps=6)
    [node] = job.plan.nodes
    undropped = replace(node, recipe={**node.recipe, "idle": True})
    lengths = [[len(job.source.draw(each, Key(job.seed, 0, 0, k))) for k in range(12)] for each in (node, undropped)]
    assert sum(lengths[0]) < sum(lengths[1])
    for index in range(12):
        assert _final_state(job, node, index) == pytest.approx(_final_state(job, undropped, index), abs=1e-12)


def test_the_mean_step_is_that_of_the_exact_evolution():
    job = _job("hubbard:1x2", state="1001", times=-0.01, steps=1, keep_diagonal=True)
    start, hamiltonian = product_vector("1001"), replace(job.problem.hamiltonian, identity=0.0)
    mean = np.mean([_final_state(job, job.plan.nodes[0], index) for index in range(1500)], axis=0)
    exact = expm(0.01j * sum_matrix(hamiltonian)) @ start
    assert np.linalg.norm(mean - exact) < 0.3 * np.linalg.norm(exact - start)


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
def test_diagonalising_among_the_samples_gives_the_exact_energy_of_an_open_shell(mapping):
    fermion = pytest.importorskip("qiskit_addon_sqd.fermion")
    hamiltonian = qflo.read_hamiltonian(LIH, active_space=(2, 4), mapping=mapping)
    state = {"jordan-wigner": "11100000", "bravyi-kitaev": "10110001"}[mapping]
    samples = qflo.sample(hamiltonian, state=state, times=[3, 30], steps=20, circuits=10, **QUICK)
    sector = [k for k in range(256) if tuple(filled_modes(f"{k:08b}", mapping).reshape(-1, 2).sum(axis=0)) == (2, 1)]
    exact = np.linalg.eigvalsh(sum_matrix(hamiltonian)[np.ix_(sector, sector)])[0]
    found = fermion.diagonalize_fermionic_hamiltonian(
        **samples.to_sqd(), samples_per_batch=50, max_iterations=1, seed=1
    )
    assert samples.electrons == (2, 1)
    assert found.energy + samples.constant_energy == pytest.approx(exact, abs=1e-7)


def test_the_bit_array_has_spin_alpha_on_the_right_and_orbital_0_rightmost():
    pytest.importorskip("qiskit")
    samples = qflo.sample(H4, state="11100010", times=0, steps=1, circuits=1, shots=3, **QUICK)
    assert samples.to_bit_array().get_counts() == {"0001" + "1011": 3}


def test_an_operator_with_its_spins_in_blocks_gives_back_its_integrals():
    pytest.importorskip("qiskit")
    text, one_body, two_body = in_blocks(3, 1)
    samples = qflo.sample(text, state="110001", times=0, steps=1, circuits=1, shots=3, **QUICK)
    found = samples.to_sqd()
    assert (found["nelec"], found["bit_array"].get_counts()) == ((2, 1), {"100" + "011": 3})
    assert found["one_body_tensor"] == pytest.approx(one_body)
    assert found["two_body_tensor"] == pytest.approx(two_body)
    assert samples.constant_energy == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", ["heisenberg:4", ROOT / "tests/problem/readers/data/h5_uhf.fcidump"])
def test_integrals_are_refused_where_the_spins_share_none(name):
    samples = qflo.sample(name, state="0101" if isinstance(name, str) else None, times=1, steps=1, circuits=1, **QUICK)
    with pytest.raises(qflo.InputError, match="real integrals that both spins share"):
        samples.to_sqd()


def test_a_cap_holds_for_every_circuit():
    options = {"times": 5, "circuits": 25, "max_two_qubit_gates": 20, "dry_run": True, **QUICK}
    samples = qflo.sample(H4, **options)
    assert 10 < samples.resources.maximum("two_qubit_gates") <= 20
    with pytest.raises(qflo.InputError, match="more than 20 two-qubit gates"):
        qflo.sample(H4, steps=samples.job.plan.max_steps + 1, **options)


def test_idle_qubits_of_a_wide_problem_get_their_bits():
    samples = qflo.sample("X0 X29 + Y0 Y29", state="1" + "01" * 14 + "0", times=0.3, steps=2, circuits=2, **QUICK)
    assert set(samples.counts) == {"1" + "01" * 14 + "0", "0" + "01" * 14 + "1"}
    assert samples.counts["0" + "01" * 14 + "1"] / 200 == pytest.approx(np.sin(0.6) ** 2, abs=0.13)


def test_an_executor_is_paid_once_and_its_bits_are_read_in_order(tmp_path):
    primitives = pytest.importorskip("qiskit.primitives")

    class Sampler(primitives.StatevectorSampler):
        calls = 0

        def run(self, pubs, **options):
            Sampler.calls += 1
            return super().run(pubs, **options)

    options = {"times": 4, "steps": 5, "circuits": 4, "out": tmp_path / "run", "coupling": "line", **QUICK}
    first = qflo.sample(H4, Sampler(), state="11100000", target="ibm-heron", **options)
    calls = Sampler.calls
    assert (first.kept_share, first.electrons, first.determinants > 1) == (1, (2, 1), True)
    assert qflo.sample(H4, Sampler(), state="11100000", target="ibm-heron", **options).counts == first.counts
    assert Sampler.calls == calls
    with pytest.raises(qflo.InputError):
        qflo.sample(H4, Sampler(), state="11100000", target="ibm-heron", **{**options, "times": [1, 4]})


def test_the_commands_work_on_a_bundle_of_samples(tmp_path, capsys):
    def printed(*arguments):
        assert main([*map(str, arguments)]) == 0
        return capsys.readouterr().out

    folder = tmp_path / "run"
    asked = [H4, *"--times 1,5 --steps 4,8 --circuits 3 --shots 50 --seed 1 --workers 1".split(), "--out", folder]
    assert json.loads(printed("sample", *asked, "--dry-run", "--json"))["counts"] == {}
    assert "excitations  passed" in printed("verify", folder, "--workers", 1)
    result = json.loads(printed("sample", *asked, "--readout-error", 0.05, "--json"))
    assert sum(result["counts"].values()) == 600
    kept = sum(n for bits, n in result["counts"].items() if bits[::2].count("1") == bits[1::2].count("1") == 2)
    assert 0.5 < result["kept_share"] == kept / 600 < 0.9
    assert json.loads(printed("combine", folder, "--json"))["counts"] == result["counts"]
    assert json.loads(printed("report", folder, "--json"))["resources"] == result["resources"]
    assert len(printed("combine", folder).splitlines()) <= 20
    assert "±" not in printed("report", folder)


def test_verify_notices_an_excitation_that_was_wrongly_dropped(monkeypatch):
    job = _job(H4, times=3, steps=8, circuits=5)
    assert [check.status for check in check_samples(job)] == ["passed", "passed"]
    honest = IdleFilter.active
    monkeypatch.setattr(IdleFilter, "active", lambda self, drawn: list(honest(self, drawn))[:-1])
    assert check_samples(job)[1].status == "failed"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give --steps"),
        ({"steps": [2, 2]}, "different ones"),
        ({"steps": 1.5}, "steps must be a whole number"),
        ({"steps": 2, "shots": 0}, "shots must be"),
        ({"steps": 2, "epsilon": 0.1}, "no option 'epsilon'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qflo.InputError, match=message):
        qflo.sample(H4, times=1, **options)
