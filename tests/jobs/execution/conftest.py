from types import SimpleNamespace

import pytest

from qflo_compile.jobs.execution import collecting, dispatch


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    for module in ("cirq_ionq.job", collecting.__name__, dispatch.__name__):
        monkeypatch.setattr(f"{module}.time", SimpleNamespace(sleep=lambda seconds: None))
