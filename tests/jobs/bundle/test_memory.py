"""Refusing programs that the memory at hand cannot hold."""

import subprocess
import sys

import pytest

import qflo_compile as qflo
from qflo_compile.jobs.bundle import memory
from tests.reference import heisenberg_reference

GB = 10**9


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Give a way to write the files of a machine with 8 cores and 64 GB free."""
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr("loky.cpu_count", lambda: 8)

    def write(files):
        for name, text in {"proc/meminfo": "MemTotal: 70000000 kB\nMemAvailable:   62500000 kB\n", **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return write


LIMITS = {
    "machine": {"proc/meminfo": "MemAvailable: 2929688 kB\n"},
    "cgroup v2, on a parent": {
        "proc/self/cgroup": "0::/pod/task\n",
        "cgroup/pod/task/memory.max": "max\n",
        "cgroup/pod/memory.max": f"{4 * GB}\n",
        "cgroup/pod/memory.stat": f"anon {GB}\nfile {2 * GB}\n",
    },
    "cgroup v1, seen from inside a container": {
        "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/abc\n",
        "cgroup/memory/memory.limit_in_bytes": f"{4 * GB}\n",
        "cgroup/memory/memory.stat": f"total_rss_huge 0\ntotal_rss {GB}\n",
    },
}


@pytest.mark.parametrize("limit", LIMITS)
def test_three_gigabytes_bound_the_program_and_the_workers(machine, limit):
    machine(LIMITS[limit])
    assert [memory.workers_within_memory(size * GB, None) for size in (0.1, 1, 2.9)] == [None, 2, 1]
    assert memory.workers_within_memory(GB, 2) == 2
    with pytest.raises(qflo.InputError, match=r"each of 3 workers.*--workers 2"):
        memory.workers_within_memory(GB, 3)
    with pytest.raises(qflo.InputError, match=r"needs about 3\.1 GB of memory, and 3 GB is available"):
        memory.workers_within_memory(3.1 * GB, 1)


def test_nothing_is_written_for_a_program_that_does_not_fit(machine, tmp_path):
    machine(LIMITS["machine"])
    problem = heisenberg_reference()
    job = qflo.make_job(problem, qflo.make_plan(problem, method="qdrift", steps=5 * 10**7, circuits=1, shots=1))
    with pytest.raises(qflo.InputError, match="of memory"):
        qflo.write_bundle(job, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the limit from /proc")
def test_a_real_limit_on_addresses_is_seen():
    code = (
        "import resource; from qflo_compile.jobs.bundle.memory import workers_within_memory as fit\n"
        "resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9,) * 2); print(fit(10**8, 1)); fit(4 * 10**9, 1)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert run.stdout == "1\n"
    assert "InputError: the longest program needs about 4 GB" in run.stderr
