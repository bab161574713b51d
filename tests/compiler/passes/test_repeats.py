"""What is kept from earlier programs and trajectories changes no later one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.passes import repeats
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.planning.methods.source import Key


@pytest.mark.parametrize("coupling", [None, "line"])
@pytest.mark.parametrize("method", ["qflo", "te-pai", "qswift"])
def test_programs_are_the_same_as_with_nothing_kept(method, coupling, monkeypatch):
    problem = qflo.read_problem("heisenberg:5", time=0.08, observable="Z1 + X2 Y3 + X1", state="01+r1")
    plan = qflo.make_plan(problem, method=method, steps=5, circuits=30 if method == "qflo" else 6, shots=1)
    job = qflo.make_job(problem, plan, qflo.make_compiler(problem, coupling=coupling), seed=1)
    programs = [program for _, program in job.programs()]
    assert len({id(program.text) for program in programs}) < len(programs)
    monkeypatch.setattr(PauliForm, "key", lambda *_: None)
    assert programs == [program for _, program in job.programs()]


def test_changing_one_program_leaves_its_repeat_alone():
    problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[2], circuits=1, shots=1), seed=1)
    first = job.program(0)
    first.counts.clear(), first.final_layout.clear(), first.measured_qubits.clear()
    again = job.program(0)
    assert (again.text is first.text, again.counts["measurements"], len(again.measured_qubits)) == (True, 1, 1)
    assert sorted(again.final_layout) == [0, 1]


def test_only_so_much_is_kept(monkeypatch):
    monkeypatch.setattr(repeats, "_MOST_KEPT", 10)
    monkeypatch.setattr(repeats, "_kept", {})
    for number in range(50):
        assert (repeats.once("often", number.__int__), repeats.once(number, number.__int__)) == (0, number)
        assert len(repeats._kept) <= 10


def test_a_trajectory_has_the_numbers_of_a_new_stream_in_any_thread():
    keys = [Key(2**64 - 1 - index, index % 3, index % 2, index << 34) for index in range(200)]
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda key: key.uniforms(1001), keys))
    for key, numbers in zip(keys, found, strict=True):
        stream = np.random.Philox(key=key.seed, counter=[0, key.index, key.setting, key.node])
        assert np.array_equal(numbers, (stream.random_raw(1001) >> np.uint64(11)) * 2.0**-53)
