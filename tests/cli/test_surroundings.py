"""What the command does when its surroundings, and not its input, are at fault."""

import os
import subprocess
import sys

import pytest

from tests.reference import ROOT


@pytest.mark.parametrize("buffered", ["", "1"])
@pytest.mark.parametrize(
    ("arguments", "closed"), [("--version", "stdout"), ("--help", "stdout"), ("nonsense", "stderr")]
)
def test_a_closed_pipe_is_no_failed_check(arguments, closed, buffered):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, closed: writer}
    environment = os.environ | {"PYTHONUNBUFFERED": buffered}
    run = subprocess.run([sys.executable, "-m", "qflo_compile", arguments], env=environment, check=False, **streams)
    os.close(writer)
    assert (run.returncode, run.stdout or run.stderr or b"") == (141, b"")


@pytest.mark.parametrize("first", ["", "import estimators"])
@pytest.mark.parametrize("theirs", ["estimators.py", "estimators/__init__.py"])
def test_a_users_own_estimators_is_named_as_the_clash(tmp_path, theirs, first):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).touch()
    (script := tmp_path / "script.py").write_text(f"{first}\nimport qflo_compile")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=False)
    assert run.stderr.splitlines()[-1].startswith(f"ImportError: {tmp_path / theirs.partition('/')[0]} hides qflo's")
