"""A program that differs from its trajectory is caught and named, also when the index has been made to match."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.passes import derivation
from qflo_compile.compiler.passes.builder import CircuitBuilder
from qflo_compile.compiler.passes.circuit import ROTATION
from qflo_compile.planning.methods.qflo import QDriftSource
from qflo_compile.problem.rotations import Rotations
from tests.reference import problem_of
from tests.verification.bundles import (
    EVERY_FORMAT,
    checks_of,
    from_another_release,
    having,
    make_bundle,
    path_of,
    rewrite,
    small_problem,
    wide_problem,
    with_flipped_sign,
)


def middle_line(lines, wanted):
    candidates = [at for at, line in enumerate(lines) if wanted(line)]
    return candidates[len(candidates) // 3]


def flip_sign(lines):
    def is_turn(line):
        found = re.match(r"r[xy]\((.*)\)", line)
        return found and abs(math.sin(float(found[1]))) > 1e-4

    at = middle_line(lines, is_turn)
    lines[at] = lines[at].replace("(", "(-").replace("--", "")


def swap_qubit(lines):
    at = middle_line(lines, lambda line: line.startswith("cz"))
    a, b = map(int, re.findall(r"\d+", lines[at]))
    lines[at] = f"cz q[{a}], q[{min({0, 1, 2} - {a, b})}];"


def drop_gate(lines):
    del lines[middle_line(lines, lambda line: line.startswith("cz"))]


def swap_bits(lines):
    at = next(at for at, line in enumerate(lines) if line.startswith("c[0]"))
    lines[at : at + 2] = [lines[at][:4] + lines[at + 1][4:], lines[at + 1][:4] + lines[at][4:]]


def drop_bit(lines):
    del lines[-2]
    at = next(at for at, line in enumerate(lines) if line.startswith("bit["))
    lines[at] = f"bit[{sum('measure' in line for line in lines)}] c;"


@pytest.mark.parametrize("match_index", [False, True])
@pytest.mark.parametrize("wide", [False, True], ids=["4 qubits", "100 qubits"])
@pytest.mark.parametrize("damage", [flip_sign, swap_qubit, drop_gate, swap_bits, drop_bit])
def test_an_edited_text_is_caught(tmp_path, damage, wide, match_index):
    bundle = make_bundle(tmp_path, wide_problem(), steps=[600]) if wide else make_bundle(tmp_path, steps=[40])
    lines = path_of(bundle).read_text().split("\n")
    damage(lines)
    rewrite(bundle, "\n".join(lines).encode(), match_index=match_index)
    checks = checks_of(bundle)
    expected = {"lowering"} | (set() if wide else {"simulation"}) | (set() if match_index else {"index"})
    assert having("failed", checks) == expected
    assert all("programs/000000/n0-s0-t0.qasm" in checks[name].detail for name in expected)


@pytest.mark.parametrize(("target", "format"), EVERY_FORMAT)
def test_one_flipped_rotation_of_a_thousandth_is_caught_on_every_target(tmp_path, target, format):
    problem = small_problem(time=1e-3 * 30 / small_problem().hamiltonian.one_norm, state="+r0l")
    bundle = make_bundle(tmp_path, problem, target=target, format=format, full_unitary=True)
    assert np.allclose(np.abs(bundle.job.rotations(bundle.job.slot(0)).angles), 1e-3)
    rewrite(bundle, with_flipped_sign(bundle))
    assert having("failed", checks_of(bundle)) == {"lowering", "simulation"}


@pytest.mark.parametrize("options", [{}, {"target": "ibm-heron-fractional", "coupling": "line"}], ids=["cz", "rzz"])
def test_one_flipped_rotation_of_a_thousandth_is_caught_on_a_hundred_qubits(tmp_path, options):
    problem = wide_problem(time=1e-3 * 600 / wide_problem().hamiltonian.one_norm)
    bundle = make_bundle(tmp_path, problem, steps=[600], **options)
    rewrite(bundle, with_flipped_sign(bundle))
    assert having("failed", checks_of(bundle)) == {"lowering"}


def test_a_sign_that_the_distribution_cannot_show_is_still_caught(tmp_path):
    bundle = make_bundle(tmp_path, problem_of([("X", 1.0)], 0.3, [("Z", 1.0)], "0"), steps=[1])
    rewrite(bundle, with_flipped_sign(bundle))
    assert having("failed", checks_of(bundle)) == {"lowering"}


@pytest.mark.parametrize("full_unitary", [False, True])
def test_a_last_phase_counts_only_in_a_full_unitary(tmp_path, full_unitary):
    bundle = make_bundle(tmp_path, full_unitary=full_unitary)
    text = path_of(bundle).read_bytes()
    rewrite(bundle, text.replace(b"c[0] = measure", b"rz(0.001) q[1];\nc[0] = measure"))
    assert having("failed", checks_of(bundle)) == ({"lowering", "simulation"} if full_unitary else set())


def flip_one_angle(circuit):
    gates = circuit.gates.copy()
    rotations = np.flatnonzero(gates["kind"] == ROTATION)
    gates["angle"][rotations[len(rotations) // 2]] *= -1
    return replace(circuit, gates=gates)


def reverse_bits(circuit):
    return replace(circuit, measured=circuit.measured[::-1].copy())


def drop_first_rotation(rotations):
    return Rotations(rotations.strings.take(np.arange(1, len(rotations))), rotations.angles[1:].copy())


def reverse_time(rotations):
    return replace(rotations, angles=-rotations.angles)


@pytest.mark.parametrize(
    ("owner", "stage", "fault", "cause"),
    [
        (QDriftSource, "draw", reverse_time, "its trajectory turns by -"),
        (derivation, "merge_repeats", drop_first_rotation, "merging and pruning changed the product"),
        (CircuitBuilder, "circuit", flip_one_angle, "synthesis changed the product"),
        (CircuitBuilder, "circuit", reverse_bits, "bit 0 does not measure"),
    ],
)
def test_a_faulty_compiler_cannot_vouch_for_itself(tmp_path, monkeypatch, owner, stage, fault, cause):
    honest = getattr(owner, stage)
    job = make_bundle(tmp_path / "honest", wide_problem(), steps=[300]).job
    assert job.savings and job.expected_resources.programs  # Cached now, since they also run the passes.
    monkeypatch.setattr(owner, stage, lambda *arguments, **options: fault(honest(*arguments, **options)))
    checks = checks_of(qflo.write_bundle(job, tmp_path / "faulty", workers=1))
    assert "synthesis" in having("failed", checks)
    assert cause in checks["synthesis"].detail


def test_another_release_is_proved_where_its_programs_are_the_same(tmp_path):
    assert having("passed", checks_of(from_another_release(make_bundle(tmp_path)))) >= {"synthesis", "lowering"}


def test_another_releases_synthesis_is_skipped_but_its_programs_are_simulated(tmp_path):
    bundle = from_another_release(make_bundle(tmp_path, steps=[40], circuits=1))
    job = bundle.job
    for number in range(job.plan.circuits):
        slot = job.slot(number)
        other = replace(job.compiler, full_unitary=True, effort="fast")
        rewrite(bundle, other.compile(job.rotations(slot), job.experiment(slot)).text, number)
    checks = checks_of(bundle)
    assert (having("skipped", checks), having("failed", checks)) == ({"synthesis", "lowering"}, set())
    assert "qflo 0.0.1 compiled it" in checks["lowering"].detail

    rewrite(bundle, with_flipped_sign(bundle))
    assert having("failed", checks_of(bundle)) == {"simulation"}
