"""Batches that fit a vendor's job limits, and results that are kept as they arrive."""

from dataclasses import replace

import pytest

import qflo_compile as qflo
from qflo_compile.compiler.targets.limits import Limits
from tests.jobs.bundle.measured import small_bundle


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    problem = qflo.read_problem("heisenberg:3", time=0.1, observable="Z0 + 0.2 X0 + 0.2 Y0", state="011")
    plan = qflo.make_plan(problem, steps=[12, 6], circuits=7, shots=100)
    allocations = tuple(
        replace(each, shots=shots) for each, shots in zip(plan.nodes[0].allocations, (100, 30, 100), strict=True)
    )
    plan = replace(plan, weighted_nodes=tuple(replace(node, allocations=allocations) for node in plan.nodes))
    return qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path_factory.mktemp("bundle"), workers=1)


def limited(bundle, limits):
    compiler = bundle.job.compiler
    compiler = replace(compiler, target=replace(compiler.target, limits=limits))
    return replace(bundle, job=replace(bundle.job, compiler=compiler))


def run(batch):
    return batch, [{"0": batch.shots - number, "1": number} for number in range(len(batch))]


@pytest.mark.parametrize(
    "limit", [{}, {"job_programs": 1}, {"job_programs": 4}, {"job_shots": 250}, {"job_gates": 120}, {"job_bytes": 2500}]
)
def test_batches_hold_every_program_once_within_the_limits_and_match_the_report(bundle, limit):
    bundle = limited(bundle, Limits(**limit))
    programs = {entry.name: (entry, text) for entry, text in bundle.programs()}
    batches = list(qflo.batches(bundle))
    assert sorted(name for batch in batches for name in batch.names) == sorted(programs)
    assert len(batches) == qflo.report(bundle).feasibility.jobs
    assert len(batches) > 4 if limit else len(batches) == 4
    for batch in batches:
        entries, texts = zip(*map(programs.get, batch.names), strict=True)
        assert (batch.texts, {batch.shots}) == (texts, {entry.shots for entry in entries})
        sizes = {
            "job_programs": len(batch),
            "job_shots": len(batch) * batch.shots,
            "job_gates": sum(entry.counts["gates"] for entry in entries),
            "job_bytes": len("".join(texts)),
        }
        assert all(sizes[name] <= most for name, most in limit.items())


def test_programs_that_the_vendor_would_refuse_are_not_handed_out(bundle):
    with pytest.raises(qflo.InputError, match=r"would refuse.*at least 50"):
        qflo.batches(limited(bundle, Limits(min_shots=50)))
    assert len(list(qflo.batches(limited(bundle, Limits(min_shots=50)), check_limits=False))) == 4


def test_a_stopped_run_carries_on_and_pays_for_nothing_twice(bundle, tmp_path):
    file = tmp_path / "paid.jsonl"
    batch, results = run(next(qflo.batches(bundle, done=file)))
    failed = batch.names[0]
    assert qflo.save_results(bundle, (batch, [None, *results[1:]]), path=file) == file
    rest = list(qflo.batches(bundle, done=file))
    assert {name for each in rest for name in each.names} & set(batch.names) == {failed}
    qflo.save_results(bundle, map(run, rest), path=file)
    estimate = qflo.combine(bundle, file)
    assert estimate == qflo.combine(bundle, (batch, [None, *results[1:]]), map(run, rest))
    assert (estimate.missing, estimate.repeated) == ((), ())


def test_results_before_a_bad_one_are_kept_and_half_a_line_spoils_no_other(bundle, tmp_path):
    (file := tmp_path / "paid.jsonl").write_text('{"program": "n0-')
    batch, results = run(next(qflo.batches(bundle)))
    with pytest.raises(qflo.InputError, match="no result of Qiskit"):
        qflo.save_results(bundle, (batch, [*results[:-1], object()]), path=file)
    assert len(file.read_text().splitlines()) == len(batch)


def test_a_paid_run_never_mixes_with_simulated_results(tmp_path):
    bundle = small_bundle(tmp_path)
    file = qflo.simulate(bundle, seed=1, workers=1).path
    with pytest.raises(qflo.InputError, match="simulated"):
        qflo.save_results(bundle, {"n0-s0-t0": {"00": 1}})
    with pytest.raises(qflo.InputError, match="simulated"):
        qflo.batches(bundle, done=file)


def test_a_file_that_cannot_be_written_or_is_being_read_is_refused(bundle, tmp_path):
    with pytest.raises(qflo.InputError, match="cannot be written"):
        qflo.save_results(bundle, {"n0-s0-t0": {"0": 1}}, path=tmp_path / "no" / "r.jsonl")
    with pytest.raises(qflo.InputError, match="while they are read"):
        qflo.save_results(bundle, tmp_path, path=tmp_path / "r.jsonl")
