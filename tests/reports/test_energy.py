"""Energies from the command line and from Python, against exact diagonalisation."""

import json

import numpy as np
import pytest

import qflo_compile as qflo
from tests.reference import ROOT, sum_matrix

H2 = f"{ROOT / 'examples/h2.fcidump'} --state hartree-fock"


def test_the_ground_energy_of_h2(run):
    exact = np.linalg.eigvalsh(sum_matrix(qflo.read_hamiltonian(ROOT / "examples/h2.fcidump")))[0]
    line = f"energy {H2} --overlap 0.95 --epsilon 0.01 --method trotter2 --seed 1 --workers 1 --out out"
    found = json.loads(run(f"{line} --json").out)
    assert found["low"] < exact < found["high"] <= found["low"] + 0.02 and found["holds"] and found["is_proved"]
    shown = run(line).out
    assert "overlap of at least 0.95" in shown and len(shown.splitlines()) <= 20
    assert json.loads(run("combine out --json").out)["series"][0]["value"] == found["series"][0]["value"]
    assert run("verify out --sample 1 --workers 1").out.startswith("Verified")


def test_an_overlap_that_the_amplitudes_contradict_voids_the_interval():
    found = qflo.energy("X0 + 5 I", state="0", overlap=0.99, epsilon=0.2, method="trotter1", seed=1, workers=1)
    assert not found.holds and found.notes[0].code == "overlap-contradicted" and "DOES NOT HOLD" in str(found)


def test_a_dry_run_counts_what_a_run_then_takes():
    problem = qflo.read_problem("Z0 + 0.3 X0 - 7 I", time=1, observable="Z0", state="1")
    options = {"overlap": 0.95, "epsilon": 0.3, "method": "te-pai", "seed": 1}
    report, found = qflo.energy(problem, dry_run=True, **options), qflo.energy(problem, workers=1, **options)
    assert report.to_dict()["resources"]["shots"] == found.amplitudes.shots
    assert found.low < -7 - 1.09**0.5 < found.high
    assert str(report).startswith("The energy from |1⟩") and len(str(report).splitlines()) <= 20


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--overlap 0.5 --epsilon 0.1", "too small"),
        ("--overlap 0.9", "--epsilon"),
        ("--overlap 1 --epsilon 1 --steps 4", "--steps"),
    ],
)
def test_what_cannot_work_is_refused(run, flags, cause):
    assert cause in run(f"energy {H2} {flags}", 2).err
