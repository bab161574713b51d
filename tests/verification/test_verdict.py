"""Skipped checks never add up to "Verified"."""

import json

import pytest

import qflo_compile as qflo
from qflo_compile.cli import main
from qflo_compile.verification import sample
from tests.reference import ROOT
from tests.verification.bundles import from_another_release, make_bundle, rewrite, with_flipped_sign


def too_wide_to_simulate():
    return qflo.read_problem("heisenberg:22", time=1, observable="Z3 + Z11 + Z19", state="01" * 11)


def verdict(bundle, capsys, *options):
    status = main(["verify", str(bundle.path), "--workers", "1", *options])
    return status, " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("damaged", [[0, 1, 2], [1]], ids=["all", "one"])
def test_damage_to_a_wide_bundle_of_another_release_is_not_verified(tmp_path, capsys, damaged):
    bundle = from_another_release(make_bundle(tmp_path, too_wide_to_simulate(), steps=[200], circuits=3))
    assert qflo.verify(bundle, workers=1).passed
    for number in damaged:
        rewrite(bundle, with_flipped_sign(bundle, number), number)
    verification = qflo.verify(bundle, workers=1)
    assert (verification.passed, verification.compared) == (False, 3 - len(damaged))
    status, text = verdict(bundle, capsys)
    assert status == 1
    assert text.startswith(f"Not verified: programs/000000/n0-s0-t{damaged[0]}.qasm may be damaged")
    assert json.loads(verdict(bundle, capsys, "--json")[1])["passed"] is False


def test_a_distribution_does_not_vouch_for_another_releases_whole_unitary(tmp_path):
    bundle = from_another_release(make_bundle(tmp_path, full_unitary=True))
    job = bundle.job
    measured_only = qflo.make_compiler(job.problem).compile(job.rotations(job.slot(0)), job.experiment(job.slot(0)))
    rewrite(bundle, measured_only.text)
    verification = qflo.verify(bundle, workers=1)
    assert "failed" not in {check.status for check in verification.checks}
    assert not verification.passed


@pytest.mark.parametrize(("most", "doubt"), [(0, "no program was"), (150, "no program of node 0 was")])
def test_programs_too_large_for_the_default_sample_are_verified_only_with_all(
    tmp_path, capsys, monkeypatch, most, doubt
):
    allowance = sample._Allowance
    monkeypatch.setattr(sample, "_Allowance", lambda _, others: allowance(most, others))
    bundle = make_bundle(tmp_path, too_wide_to_simulate(), steps=[200, 4])
    status, text = verdict(bundle, capsys)
    assert status == 1
    assert text.startswith(f"Not verified: {doubt}")
    assert "--all" in text.partition("Checks")[0]
    assert verdict(bundle, capsys, "--all")[0] == 0


def test_the_headline_counts_the_programs_compared(tmp_path, capsys):
    status, text = verdict(make_bundle(tmp_path, steps=[5], circuits=4), capsys, "--sample", "2")
    assert status == 0
    assert "Sampled 2 of 8 programs (see --all)" in text


@pytest.mark.parametrize("name", ["format-1/plain", "format-1/archive", "format-2/te-pai"])
def test_bundles_of_earlier_releases_are_proved_in_full(name):
    verification = qflo.verify(qflo.open_bundle(ROOT / "tests/formats" / name), every_program=True, workers=1)
    assert (verification.passed, verification.compared) == (True, verification.programs)
    assert not any("not checked" in check.detail for check in verification.checks)
