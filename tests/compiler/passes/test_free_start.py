"""The free start against dense matrices, and the verifier's proof of it."""

import math
from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.passes.free_start import start_freely
from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.compiler.passes.readout import Readout
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import EFFORTS, Experiment
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.forms import check_steps
from qflo_compile.verification.synthesis import check_circuit
from tests.compiler.passes.checks import (
    PAIR_TARGET,
    compiler_for,
    distribution_error,
    drawn,
    entanglers,
    expected_distribution,
    joint_distribution,
    line,
    proved,
    random_edges,
    random_experiment,
    random_rotations,
    respects,
)
from tests.reference import ROOT, product_vector, rotations_matrix


def measuring(state, *labels):
    return Experiment(InitialState.from_product(state), PauliStrings.from_labels(labels))


def without_free_start(compiler):
    return replace(compiler, passes=tuple(each for each in Pass if each != Pass.FREE_START))


def freed(rotations, experiment):
    state = experiment.state
    return start_freely(PauliForm(state.preparation.then(rotations), state.product, experiment.readout))[0]


def distribution_of(form):
    vector = rotations_matrix(form.rotations) @ product_vector(form.product)
    chances = joint_distribution(vector, form.readout.bits.labels()).reshape([2] * len(form.readout.bits))
    return np.flip(chances, form.readout.negated).ravel()


def used_wires(circuit):
    pairs = circuit.gates[circuit.gates["q"] > 0]
    return {*circuit.gates["a"].tolist(), *pairs["b"].tolist(), *circuit.measured.tolist()}


def test_the_free_basis_keeps_the_joint_distribution():
    rng, spared = np.random.default_rng(0), 0
    for _ in range(120):
        qubits = int(rng.integers(1, 6))
        rotations, experiment = random_rotations(rng, qubits, rng.choice([0, 2, 6, 20])), random_experiment(rng, qubits)
        form = freed(rotations, experiment)
        assert np.allclose(distribution_of(form), expected_distribution(rotations, experiment), 0, 1e-13)
        check_steps(rotations, experiment, [(Pass.FREE_START, form)], full_unitary=False)
        spared += qubits - form.rotations.qubits
    assert spared > 30


@pytest.mark.parametrize("effort", EFFORTS)
def test_programs_are_right_proved_and_never_longer(effort):
    rng, shorter = np.random.default_rng(1), 0
    for _ in range(40):
        qubits = int(rng.integers(2, 7))
        edges, target = random_edges(rng, qubits) if rng.random() < 0.6 else None, rng.choice(["generic", PAIR_TARGET])
        compiler = compiler_for(qubits, edges, target, effort=effort)
        rotations, experiment = random_rotations(rng, qubits, rng.choice([3, 8, 30])), random_experiment(rng, qubits)
        circuit = proved(compiler, rotations, experiment).circuit
        assert distribution_error(circuit, rotations, experiment) < 1e-12
        assert respects(circuit, edges)
        free, plain = (each.compile(rotations, experiment) for each in (compiler, without_free_start(compiler)))
        assert free.two_qubit_count <= plain.two_qubit_count
        shorter += free.two_qubit_count < plain.two_qubit_count
    assert shorter > 20


def test_rotations_that_each_reach_a_new_qubit_cost_nothing_on_any_graph():
    rotations = Rotations.from_pairs([("XZZZZZZY", 0.1), ("IYXIIXXI", 0.2), ("ZZIXIZIY", 0.3)])
    program = compiler_for(8, line(8)).compile(rotations, measuring("01101001", "ZIIIIIII"))
    assert program.two_qubit_count == 0


def test_a_stabiliser_state_is_as_free_as_a_product_state():
    ghz = Rotations.from_pairs([("YXXXX", math.pi / 4)])
    experiment = Experiment(InitialState("00000", ghz), PauliStrings.from_labels(["XXXXX"]))
    rotations = Rotations.from_pairs([("IIZII", 0.1), ("ZIIII", 0.2)])
    compiler = compiler_for(5, line(5))
    counts = compiler.compile(rotations, experiment).counts
    assert (counts["two_qubit_gates"], counts["rotations"]) == (0, 1)
    assert distribution_error(compiler.synthesise(rotations, experiment), rotations, experiment) < 1e-14


def test_the_symmetries_of_a_molecule_are_tapered():
    # Bravyi et al., arXiv:1701.08213, table 1: LiH has four Z₂ symmetries on its 12 qubits.
    hamiltonian = qflo.read_hamiltonian(ROOT / "examples" / "lih.fcidump")
    rotations = Rotations(hamiltonian.strings, 0.1 * hamiltonian.coefficients)
    rotations = rotations.then(rotations)
    circuit = proved(compiler_for(12, line(12)), rotations, measuring("111100000000", "IIZIIIIIIIII")).circuit
    assert len(used_wires(circuit)) == 8


def test_a_bit_that_the_state_fixes_or_leaves_random_needs_no_rotation():
    rotations, compiler = drawn("heisenberg:4", 40), compiler_for(4)
    for label, chances in (("ZZZZ", [0, 1]), ("XIII", [0.5, 0.5])):
        experiment = measuring("0100", label)
        assert np.allclose(expected_distribution(rotations, experiment), chances)
        counts = compiler.compile(rotations, experiment).counts
        assert (counts["two_qubit_gates"], counts["rotations"]) == (0, 0)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("qubits", [64, 65, 140])
def test_wide_programs_are_proved(qubits, coupled):
    rng = np.random.default_rng(qubits)
    codes = rng.integers(4, size=(qubits // 2 + 10, qubits), dtype=np.uint8)
    rotations = Rotations(PauliStrings.from_codes(codes), rng.uniform(-1, 1, len(codes)))
    last = PauliStrings.from_codes(codes[:3] ^ codes[-3:])
    rotations = rotations.then(Rotations(last, np.array([0.1, math.pi / 4, 0.3])))
    state = InitialState.from_product("".join(rng.choice(list("01+-rl"), qubits)))
    experiment = Experiment(state, PauliStrings.from_sparse(qubits, [{0: "X"}, {qubits - 1: "Y"}]))
    found = proved(compiler_for(qubits, line(qubits) if coupled else None), rotations, experiment)
    assert Pass.FREE_START in dict(found.steps)


def test_the_limit_on_width_counts_only_the_qubits_that_are_acted_on():
    compiler = compiler_for(600, line(600), effort="fast")
    experiment = measuring("01" * 300, "I" * 590 + "Z" + "I" * 9)
    for first, is_free in ((580, True), (0, False)):
        pairs = [("I" * first + "XZ" + "Z" * (588 - first) + "Y" + "I" * 9, 0.1), (experiment.bits.labels()[0], 0.2)]
        found = proved(compiler, Rotations.from_pairs(pairs * 2), experiment)
        assert (Pass.FREE_START in dict(found.steps)) == is_free


@pytest.mark.parametrize(("model", "edges", "gains"), [("syk:10", None, True), ("heisenberg:5", line(5), False)])
def test_a_long_program_is_tried_in_part_and_is_not_longer(model, edges, gains):
    compiler, rotations, experiment = compiler_for(5, edges), drawn(model, 8000), measuring("01010", "IIZII")
    assert len(compiler.reduce(rotations, experiment)) > 4096
    free, plain = (each.compile(rotations, experiment) for each in (compiler, without_free_start(compiler)))
    assert free.two_qubit_count <= (0.9 if gains else 1) * plain.two_qubit_count


def test_several_bits_cost_fewer_gates_even_where_the_start_saves_nothing():
    compiler, readout = compiler_for(12), Readout(PauliStrings.from_sparse(12, [{q: "Z"} for q in (0, 3, 6, 9)]))
    forms = [PauliForm(merge_repeats(drawn("syk:24", steps)), "0" * 12, readout) for steps in range(30, 40)]
    new, old = (
        np.array([entanglers(each.builder.circuit(form)) for form in forms])
        for each in (compiler, without_free_start(compiler))
    )
    assert (new <= old).all() and (new < old).any()


def test_the_verifier_accepts_no_change_that_moves_the_distribution():
    rng, moved = np.random.default_rng(2), 0
    for _ in range(150):
        rotations, experiment = random_rotations(rng, 4, 8), random_experiment(rng, 4)
        form = freed(rotations, experiment)
        if not len(form.rotations):
            continue
        codes, angles = form.rotations.strings.codes(), form.rotations.angles.copy()
        if rng.random() < 0.5:
            codes[rng.integers(len(codes)), rng.integers(codes.shape[1])] ^= np.uint8(rng.integers(1, 4))
        else:
            angles[rng.integers(len(angles))] *= -1
        wrong = replace(form, rotations=Rotations(PauliStrings.from_codes(codes), angles))
        if not np.allclose(distribution_of(wrong), distribution_of(form), 0, 1e-12):
            moved += 1
            with pytest.raises(Mismatch, match="the free start changed"):
                check_steps(rotations, experiment, [(Pass.FREE_START, wrong)], full_unitary=False)
    assert moved > 30


def test_a_wrong_sign_is_caught_on_a_hundred_qubits():
    rotations = drawn("heisenberg:100", 900)
    experiment = measuring("01" * 50, "I" * 50 + "Z" + "I" * 49)
    form = freed(rotations, experiment)
    check_steps(rotations, experiment, [(Pass.FREE_START, form)], full_unitary=False)
    angles = form.rotations.angles.copy()
    angles[-1] *= -1
    wrong_forms = {
        "sign of rotation 899": replace(form, rotations=replace(form.rotations, angles=angles)),
        "sign of bit 0": replace(form, readout=Readout(form.readout.bits, () if form.readout.negated else (0,))),
        "sign of": replace(form, product="1" + form.product[1:]),
    }
    for cause, wrong in wrong_forms.items():
        with pytest.raises(Mismatch, match=cause):
            check_steps(rotations, experiment, [(Pass.FREE_START, wrong)], full_unitary=False)
    with pytest.raises(Mismatch, match="changed the initial state"):
        check_steps(rotations, experiment, [(Pass.FREE_START, form)], full_unitary=True)


@pytest.mark.parametrize(("target", "format"), [("ionq", "json"), ("braket-iqm", "qasm3")])
def test_a_job_whose_programs_leave_qubits_unused_verifies_and_combines(tmp_path, target, format):
    problem = qflo.read_problem(ROOT / "examples" / "h4.fcidump", time=0.5, observable="Z2 + Z7", state="hartree-fock")
    placed = {} if target == "ionq" else {"coupling": "line", "layout": [4, 3, 2, 1, 5, 6, 7, 8]}
    compiler = qflo.make_compiler(problem, target=target, format=format, **placed)
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[6], circuits=4, shots=4000), compiler, seed=1)
    means = []
    for slot, program in job.programs():
        operations = (each for each in program.to_cirq().all_operations() if str(each.gate) != "I")
        used = {qubit.x for each in operations for qubit in each.qubits}
        assert {*program.measured_qubits} <= used and len(used) < 8
        chances = expected_distribution(job.rotations(slot), job.experiment(slot))
        means.append(chances @ [2, 0, 0, -2])
    bundle = qflo.write_bundle(job, tmp_path / "job", workers=1)
    assert qflo.verify(bundle, sample=1, workers=1).passed
    qflo.simulate(bundle, seed=1, workers=1)
    assert qflo.combine(bundle).value == pytest.approx(np.mean(means), abs=0.04)


def test_qubits_on_the_wrong_wires_are_caught():
    rotations, experiment = drawn("syk:10", 30), measuring("00000", "ZIIII")
    found = compiler_for(5, line(5)).derive(rotations, experiment)
    form, wires = check_steps(rotations, experiment, found.steps, full_unitary=False), found.form.wires
    check_circuit(form, found.circuit, full_unitary=False)
    assert len(wires) == 4
    for wrong in (wires[::-1], [wires[0], *wires[:-1]], wires[:-1]):
        with pytest.raises(Mismatch):
            check_circuit(form._replace(wires=wrong), found.circuit, full_unitary=False)
