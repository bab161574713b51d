"""How much memory a job's longest program takes, and how many programs fit in memory at once."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.space import format_size
from qflo_compile.jobs.job import Job

# Peak bytes while compiling, measured on chains and molecules at every effort and rounded up.
_PER_ROTATION, _PER_STRING_WORD, _PER_GATE, _PER_TEXT_BYTE = 30, 24, 50, 2.5
# Arrays are allocated for the worst case, and the part that is never touched counts against `ulimit -v` alone.
_ADDRESSES_PER_BYTE = 2.2
_WORKER = 200e6

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
# For versions 2 and 1: the controller's folder, and the names of the limit and of the memory that cannot be reclaimed.
_CGROUP_FILES = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))


def compiling_memory(job: Job) -> float:
    """Estimate the peak bytes that compiling the job's longest program takes."""
    rotations, expected = job.source.length(job.plan.nodes[0]), job.expected_resources
    words = job.drawn.hamiltonian.strings.x.shape[1]
    program = _PER_GATE * expected.maximum("gates") + _PER_TEXT_BYTE * expected.maximum("bytes")
    return rotations * (_PER_ROTATION + _PER_STRING_WORD * words) + program


def workers_within_memory(needed: float, workers: int | None) -> int | None:
    """Return the workers to use for programs of ``needed`` bytes each, and refuse programs that do not fit.

    A number that the user chose is kept or refused. The default, None for all cores, is lowered to what fits.
    """
    import loky

    if needed < _WORKER / 10:
        return workers
    shared = min(_free_memory(), default=math.inf)
    takes = f"the longest program needs about {format_size(needed)} of memory"
    if needed > (free := min(shared, _free_addresses() / _ADDRESSES_PER_BYTE)):
        raise InputError(
            f"{takes}, and {format_size(max(free, 0))} is available; use a machine with more, or plan shorter programs "
            "with --max-steps or --method te-pai. `qflo estimate` still counts them"
        )
    wanted = workers or loky.cpu_count()
    if wanted == 1 or wanted * (needed + _WORKER) <= shared:
        return workers
    fitting = max(1, int(shared // (needed + _WORKER)))
    if workers:
        raise InputError(
            f"{takes} on each of {workers} workers, and {format_size(shared)} is free; use --workers {fitting}"
        )
    return fitting


def _free_memory() -> Iterator[float]:
    """Return the memory that is left on the machine, and under the limit of each of this process's control groups."""
    try:
        yield 1024 * _field(_PROC / "meminfo", "MemAvailable")
    except OSError:
        with suppress(AttributeError, ValueError, OSError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        memberships = (_PROC / "self/cgroup").read_text()
    except OSError:
        return
    for controller, limit, used in _CGROUP_FILES:
        for group in map(Path, re.findall(rf"^\d+:{controller}:/(.*)$", memberships, re.MULTILINE)):
            for folder in (_CGROUPS / controller / each for each in (group, *group.parents)):
                with suppress(OSError, ValueError):  # No such group in this container, or "max" for no limit.
                    yield int((folder / limit).read_text()) - _field(folder / "memory.stat", used)


def _free_addresses() -> float:
    """Return what is left under this process's own limits, those of ``ulimit -v`` and ``ulimit -d``."""
    left = math.inf
    for limit, used in (("Max address space", "VmSize"), ("Max data size", "VmData")):
        with suppress(OSError):
            left = min(left, _field(_PROC / "self/limits", limit) - 1024 * _field(_PROC / "self/status", used))
    return left


def _field(file: Path, name: str) -> int:
    """Read the number after a name in one of the kernel's tables."""
    if match := re.search(rf"^{name}:?[ \t]+(\d+)", file.read_text(), re.MULTILINE):
        return int(match[1])
    raise OSError(f"{file} has no number for {name}")
