"""What we say of each vendor, against the vendor's own tools and figures."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.targets.feasibility import _message_bytes
from qflo_compile.compiler.targets.stored import target_from_record, target_record
from tests.compiler.targets.test_feasibility import assessed
from tests.reference import distance_up_to_phase

PROBLEM = qflo.read_problem("ising:4", time=0.1, observable="Z0")


def job_for(steps, shots=1000, **options):
    plan = qflo.make_plan(PROBLEM, steps=[steps], circuits=2, shots=shots)
    return qflo.make_job(PROBLEM, plan, qflo.make_compiler(PROBLEM, **options), seed=1)


def test_ibm_price_is_the_repetition_delay_and_the_circuits_length():
    from qiskit_ibm_runtime.fake_provider import FakeMiami

    backend = FakeMiami()
    job = job_for(300, target="ibm-heron", coupling=backend, full_unitary=True)
    lengths = [program.to_qiskit().estimate_duration(backend.target) for _, program in job.programs()]
    seconds = qflo.estimate(job).feasibility.price / 1.6 - 2 - 2000 * backend.default_rep_delay
    assert seconds == pytest.approx(1000 * sum(lengths), rel=0.35)
    assert job.compiler.target.limits.job_shots * backend.default_rep_delay < 3 * 3600


def test_fractional_gates_do_not_fit_a_backend_without_them(tmp_path, caplog):
    from qiskit.transpiler import CouplingMap, Target

    def backend(*gates):
        return Target.from_configuration(["rz", "sx", "x", "cz", *gates], coupling_map=CouplingMap.from_line(4))

    assert qflo.estimate(job_for(5, target="ibm-heron-fractional", coupling=backend("rx", "rzz"))).feasibility.fits
    assert not caplog.text
    bundle = qflo.write_bundle(job_for(5, target="ibm-heron-fractional", coupling=backend()), tmp_path, workers=1)
    assert "use_fractional_gates=True" in caplog.text
    assert not qflo.report(qflo.open_bundle(tmp_path)).feasibility.fits
    with pytest.raises(qflo.InputError, match="has no rzz"):
        qflo.batches(bundle)


def test_google_limits_are_its_engines():
    import cirq
    from cirq_google import CIRCUIT_SERIALIZER
    from cirq_google.engine import engine_validator as engine

    limits = qflo.get_target("google").limits
    assert (limits.moments, limits.job_shots) == (engine.MAX_MOMENTS, engine.MAX_TOTAL_REPETITIONS)
    assert limits.message_bytes == engine.MAX_MESSAGE_SIZE
    program = job_for(200, target="google", format="json", full_unitary=True).program(0)
    circuit = cirq.read_json(json_text=program.text.decode())
    assert len(circuit) == program.counts["depth"] + 1
    assert CIRCUIT_SERIALIZER.serialize(circuit).ByteSize() < _message_bytes(program.counts) - 19_000
    assert assessed("google", depth=9999).fits
    assert "10,001 moments" in assessed("google", depth=10_000).problems[0]
    assert "as a message" in assessed("google", gates=300_000).problems[0]
    assert assessed("google", circuits=11, shots=10**6).jobs == 3
    assert not assessed("google", shots=5_000_001).fits


def test_ionq_says_what_debiasing_would_cost_from_500_shots():
    assert not assessed("ionq", shots=499).warnings
    assert "USD 1,682.00" in assessed("ionq", shots=500).warnings[0]


def sizes(text, gate):
    return np.abs([float(angle) for angle in re.findall(rf"^{gate}\(([^,)]+)", text, re.MULTILINE)])


@pytest.mark.parametrize("angle", [4e-10, -4.9e-5, 1.4e-4])
def test_quantinuum_builds_small_rotations_exactly_from_legal_gates(angle):
    from pytket.qasm import circuit_from_qasm_str

    pairs = [("XI", angle), ("ZZ", -angle), ("IY", 0.3), ("XX", angle)]
    text = qflo.compile_rotations(pairs, target="quantinuum", format="qasm2").qasm
    assert sizes(text, "RZZ").min() >= 1e-4
    assert sizes(text, "U1q").min() >= 3e-4
    exact = qflo.compile_rotations(pairs).to_cirq().unitary()
    assert distance_up_to_phase(circuit_from_qasm_str(text).get_unitary(), exact) < 1e-14


def test_quantinuum_bundles_keep_to_the_least_angles_and_verify(tmp_path):
    bundle = qflo.write_bundle(job_for(340, target="quantinuum"), tmp_path, workers=1)
    assert all(sizes(text, "RZZ").min() >= 1e-4 and sizes(text, "U1q").min() >= 3e-4 for _, text in bundle.programs())
    assert qflo.verify(bundle, workers=1).passed


def test_a_small_angle_is_illegal_but_in_a_bundle_of_format_1():
    target, placement = qflo.get_target("quantinuum"), Placement((0, 1))
    text = qflo.compile_rotations([("ZZ", 0.25)], target=target).text.replace(b"RZZ(0.5)", b"RZZ(5e-05)")
    record = json.loads(json.dumps(target_record(target), allow_nan=False))
    with pytest.raises(qflo.InputError, match=r"at least 0\.0001 in size"):
        read_program(text, target_from_record(record), placement)
    del record["definition"]
    earlier = target_from_record(record)
    assert len(read_program(text, earlier, placement).gates) == 1
    assert replace(earlier, gates=target.gates) == target
