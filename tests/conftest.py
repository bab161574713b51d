import os
import shlex

import pytest

os.environ["QDK_PYTHON_TELEMETRY"] = "none"
os.environ["MPLBACKEND"] = "Agg"
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test ids: packed files hold the time, and parallel workers must collect equal ids."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder, check its exit status, and give what it printed."""
    from qflo_compile.cli import main

    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run
