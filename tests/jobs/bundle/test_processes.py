"""Real processes, stopped as they are in real life."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import distributed
import psutil
import pytest

import qflo_compile as qflo
from qflo_compile.cli import main
from tests.jobs.bundle.jobs import contents, small_job

PROBLEM = "heisenberg:3 --time 0.2 --observable Z0 --state 010 --effort fast".split()
COMPILE = ["compile", *PROBLEM, *"--steps 12,6 --circuits 2500 --shots 5 --seed 1 --out".split()]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert main([*COMPILE, str(folder), "--workers", "1"]) == 0
    assert main(["simulate", str(folder), "--seed", "2", "--workers", "1"]) == 0
    return folder


@contextmanager
def running(*arguments, module="qflo_compile", **options):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def accept_ctrl_c():
    """A shell's background jobs ignore SIGINT, and pass that on to their children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def wait_for_rows(path, rows):
    wait_until(lambda: path.exists() and path.read_bytes().count(b"\n") >= rows)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_job_carries_on_to_the_same_bytes(tmp_path, unbroken, capsys, stop):
    expected = contents(unbroken)
    stages = (([*COMPILE, tmp_path], "index.csv"), (["simulate", tmp_path, "--seed", "2"], "results.jsonl"))
    for arguments, journal in stages:
        with running(*arguments, "--workers", "2", preexec_fn=accept_ctrl_c) as process:
            wait_for_rows(tmp_path / f"{journal}.partial", 1000)
            process.send_signal(signal.SIGSTOP)
            assert main([*map(str, arguments)]) == 2
            assert "another qflo process" in capsys.readouterr().err
            workers = psutil.Process(process.pid).children()
            # Ctrl-C reaches the whole group; kill -9 reaches the parent alone.
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
            process.send_signal(signal.SIGCONT)
            messages = process.communicate(timeout=60)[1]
        assert process.returncode == (130 if stop == signal.SIGINT else -9)
        assert "Traceback" not in messages
        wait_until(lambda workers=workers: all(map(is_gone, workers)))
        written = {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.glob("programs/*/*")}
        assert written
        assert written.items() <= expected.items()
        assert main(["combine", str(tmp_path)]) == 2
        assert "unfinished" in capsys.readouterr().err
        assert main([*map(str, arguments), "--workers", "1"]) == 0
    assert contents(tmp_path) == expected


def test_a_job_that_ran_out_of_room_carries_on_to_the_same_bytes(tmp_path, unbroken):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    for arguments in ([*COMPILE, tmp_path], ["simulate", tmp_path, "--seed", "2"]):
        with running(*arguments, "--workers", "1", preexec_fn=limit_files) as process:
            messages = process.communicate(timeout=120)[1]
        assert (process.returncode, "no room" in messages, "Traceback" in messages) == (2, True, False)
        assert main([*map(str, arguments), "--workers", "1"]) == 0
    assert contents(tmp_path) == contents(unbroken)


def test_a_command_with_no_seed_carries_on_with_the_recorded_one(tmp_path):
    command = ["compile", *PROBLEM, *"--steps 12,6 --circuits 3 --shots 5 --out".split(), str(tmp_path)]
    assert main(command) == 0
    expected = contents(tmp_path)
    shutil.rmtree(tmp_path / "programs/000001")
    assert main(command) == 0
    assert contents(tmp_path) == expected


def test_a_cluster_gives_the_local_bytes_although_a_worker_is_killed(tmp_path, unbroken):
    quiet = {"module": "dask", "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file, out = tmp_path / "scheduler.json", tmp_path / "out"
    worker = ["worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny", *loopback]
    with (
        running("scheduler", "--port", "0", "--scheduler-file", file, *loopback, **quiet),
        running(*worker, **quiet) as victim,
        running(*worker, **quiet),
        distributed.Client(scheduler_file=str(file), set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        address = json.loads(file.read_text())["address"]
        with running(*COMPILE, out, "--scheduler", address) as process:
            wait_for_rows(out / "index.csv.partial", 500)
            victim.kill()
            assert not (out / "index.csv").exists()
            messages = process.communicate(timeout=120)[1]
        assert process.returncode == 0, messages
        assert len(client.nthreads()) == 1
        qflo.simulate(qflo.open_bundle(out), seed=2, scheduler=client)
        assert contents(out) == contents(unbroken)

        small = qflo.write_bundle(small_job(), tmp_path / "small", scheduler=client)
        (small.path / "programs/000001/n0-s0-t3.qasm").unlink()
        remote = qflo.verify(small, every_program=True, scheduler=client)
        assert not remote.passed
        assert remote.to_dict() == qflo.verify(small, every_program=True).to_dict()
