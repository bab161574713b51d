"""Each vendor's page, run as it stands against that vendor's local simulator."""

import re

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.problem.pauli_sum import PauliSum
from tests.bundle.measured import mean_of_trajectories
from tests.reference import ROOT

PAGES = sorted((ROOT / "docs" / "vendors").glob("*.md"))


def test_every_vendor_has_a_page():
    assert [page.stem for page in PAGES] == ["azure", "braket", "google", "ibm", "ionq", "quantinuum"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_round_trip_gives_the_mean_of_the_trajectories(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "none")
    text = page.read_text(encoding="utf-8")
    assert "Nothing was tried on the live service" in text
    (script,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    names = {}
    exec(compile(script, str(page), "exec"), names)

    estimate, bundle, problem = names["estimate"], names["bundle"], names["problem"]
    exact = mean_of_trajectories(bundle.job, problem.observable)
    # Not every simulator takes a seed, so the tolerance is five times the largest that the shot noise can be.
    variance = sum(node.weight**2 / node.total_shots for node in bundle.job.plan.nodes)
    tolerance = 5 * problem.observable.one_norm * np.sqrt(variance)
    assert estimate.value == pytest.approx(exact, abs=tolerance)
    assert not estimate.missing
    assert not list(qflo.batches(bundle, done=f"{page.stem}.jsonl"))

    mirrored = PauliSum.from_pairs((label[::-1], value) for label, value in problem.observable.pairs())
    assert abs(mean_of_trajectories(bundle.job, mirrored) - exact) > 2 * tolerance
