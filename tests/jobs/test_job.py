from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from tests.jobs.bundle.jobs import small_job
from tests.reference import heisenberg_reference, problem_of


def test_slots_number_name_and_block_every_program_once():
    problem = problem_of([("XX", 1), ("ZI", 0.5)], 0.3, [("ZI", 1), ("XI", 0.3), ("YY", 0.1)], "00")
    job = qflo.make_job(problem, qflo.make_plan(problem, epsilon=0.03), seed=1)
    expected = [
        (position, setting, index, allocation.shots)
        for position, node in enumerate(job.plan.nodes)
        for setting, allocation in enumerate(node.allocations)
        for index in range(allocation.circuits)
    ]
    slots = [job.slot(number) for block in job.slots.blocks for number in job.slots.in_block(block)]
    assert [(slot.node, slot.setting, slot.index, slot.shots) for slot in slots] == expected
    assert all(job.slot_named(slot.name) == slot for slot in slots)
    assert [job.slot_named(name) for name in ("n9-s0-t0", "n0-s3-t0", "n0-s0-t99999999", "n0-s0-t01", "x")] == [
        None
    ] * 5
    with pytest.raises(qflo.InputError, match="has programs 0 to"):
        job.slot(len(slots))


def test_a_trajectory_depends_on_neither_target_nor_effort_nor_the_number_of_circuits():
    first, second = small_job(), small_job(circuits=9, target="quantinuum", effort="fast", coupling="line")
    assert first.rotations(first.slot_named("n1-s0-t3")) == second.rotations(second.slot_named("n1-s0-t3"))


def test_term_order_changes_no_program_and_trajectories_differ_from_each_other():
    terms = [("X", 0.6), ("Z", -0.4)]
    texts = []
    for order in (terms, terms[::-1]):
        problem = problem_of(order, 1.0, [("X", 1)], "0")
        job = qflo.make_job(problem, qflo.make_plan(problem, steps=[40], circuits=6, shots=1), seed=5)
        texts.append([program.text for _, program in job.programs()])
    assert texts[0] == texts[1]
    assert len(set(texts[0])) == 6


def test_seeds_are_drawn_and_checked():
    assert len({small_job(seed=None).seed for _ in range(3)}) > 1
    assert small_job(seed=np.int64(4)).seed == 4
    for seed in (-1, 2**64, 1.5):
        with pytest.raises(qflo.InputError, match="seed must be"):
            small_job(seed=seed)


def test_parts_made_for_another_problem_are_refused():
    problem, other = heisenberg_reference(), problem_of([("XX", 1)], 1, [("ZI", 1), ("XI", 1)], "00")
    with pytest.raises(qflo.InputError, match="compiler was made for 2"):
        qflo.make_job(problem, qflo.make_plan(problem, epsilon=0.5), qflo.make_compiler(other))
    for unlike in (other, heisenberg_reference(0.5), replace(problem, observable=problem.hamiltonian)):
        with pytest.raises(qflo.InputError, match="plan was made for another"):
            qflo.make_job(problem, qflo.make_plan(unlike, epsilon=0.5))
    assert qflo.make_job(problem, qflo.make_plan(heisenberg_reference(), epsilon=0.5)).problem is problem


def test_a_parity_is_not_measured_where_it_would_cost_a_gate():
    problem = problem_of([("XI", 1), ("IY", 0.5)], 0.3, [("ZZ", 1)], "00")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[10], circuits=2, shots=1), seed=1)
    assert job.program(0).two_qubit_count == 0
