"""Run a bundle's written programs locally, and write their counts in a way that can be resumed."""

from __future__ import annotations

import hashlib
import json
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from estimators.errors import check_choice
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle import files
from qflo_compile.jobs.bundle.folder import AnyBundle, Bundle, expect_bundle
from qflo_compile.jobs.bundle.index import SHORT_HASH, Entry
from qflo_compile.jobs.bundle.runner import Progress, run_tasks
from qflo_compile.jobs.job import checked_seed
from qflo_compile.problem.parts import part_seed, shares_of
from qflo_compile.simulation.sampling import SIMULATORS, SimulatedNoise, Simulator, sample_counts
from qflo_compile.version import __version__

RESULTS = "results.jsonl"
SIMULATION = "simulation.json"
SUBMISSIONS = "submissions.jsonl"
NOISE_MARK = "simulated_noise"
"""The key that every line of a noisy simulation carries, so that a copy of the file is still known for what it is."""

_MOST_SHOTS = 2**53

_Context = tuple[Bundle, Simulator, int, SimulatedNoise]  # The number is the seed.


@dataclass(frozen=True)
class Simulation:
    """Where simulated counts were written, and the seed and the noise, if any, that they were drawn with."""

    path: Path
    seed: int
    simulated_noise: SimulatedNoise | None = None


def simulate(
    bundle: AnyBundle,
    *,
    seed: int | None = None,
    noise: float | None = None,
    readout_error: float | None = None,
    simulator: Simulator = "qflo",
    force: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run every written program for its planned shots, and write ``results.jsonl`` in the bundle.

    A stopped run carries on, and after ``extend`` only the further programs are run. An earlier simulation with other
    options is replaced, but results from elsewhere never are.

    Args:
        bundle: What to run.
        seed: For the shots. With none, the folder's earlier seed is used, or else one is drawn and recorded.
        noise: The average infidelity of a two-qubit gate, applied as depolarising noise. By default there is none.
        readout_error: The probability that a classical bit is flipped. With either error, every result is marked.
        simulator: ``qflo`` for our own state vector, or ``cirq``, which is far slower.
        force: Discard an unfinished simulation that has another seed, noise or simulator.
        workers: Local processes; all cores by default.
        scheduler: A Dask scheduler's address or a ``dask.distributed.Client``, to run there.
        progress: Called with the programs done and the programs in all.

    Returns:
        The results' path, which ``combine`` reads by default, with the seed and the noise. Each part of a curve
        has its own ``results.jsonl``, and the path is then the curve's folder.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=3, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     len(qflo.simulate(qflo.write_bundle(job, folder), seed=1).path.read_text().splitlines())
    6
    """
    expect_bundle(bundle)
    check_choice("simulator", simulator, SIMULATORS)
    if (shots := max(node.shots for each in bundle.parts for node in each.job.nodes)) > _MOST_SHOTS:
        raise InputError(
            f"a program has {shots:.3g} shots, more than the 2⁵³ that can be drawn; plan with a larger epsilon"
        )
    rates = SimulatedNoise(0.0 if noise is None else noise, 0.0 if readout_error is None else readout_error)
    for each in bundle.parts:
        refuse_outside_results(each.path)
    seed = checked_seed(_read_record(bundle.parts[0].path).get("seed") if seed is None else seed)
    for part, share in enumerate(shares_of(progress, [each.job.circuits for each in bundle.parts])):
        context = (bundle.parts[part], simulator, part_seed(seed, part), rates)
        _simulate_part(context, force, share, workers=workers, scheduler=scheduler)
    return Simulation(bundle.path / RESULTS if isinstance(bundle, Bundle) else bundle.path, seed, rates or None)


def _simulate_part(context: _Context, force: bool, progress: Progress | None, **running: Any) -> None:
    bundle, simulator, seed, rates = context
    folder, results = bundle.path, bundle.path / RESULTS
    with files.sole_writer(folder):
        bundle.check_current()
        earlier = _read_record(folder)
        refuse_outside_results(folder)
        record = {"qflo_version": __version__, "simulator": simulator, "seed": seed, **asdict(rates)}
        before = asdict(SimulatedNoise()) | earlier if earlier else record
        changed = [f"{key} {before[key]}" for key in record if key in before and before[key] != record[key]]
        if changed and files.partial_path(results).exists() and not force:
            raise InputError(
                f"{folder} holds an unfinished simulation with {' and '.join(changed)}; use that to carry on, or "
                "start again with --force"
            )
        if changed or not earlier:
            remove_simulated_results(folder)
        if results.exists() and earlier.get("programs", bundle.job.circuits) != bundle.job.circuits:
            results.replace(files.partial_path(results))
        if not results.exists():
            _write_record(folder, record)
            kept = _keep_whole_blocks(bundle)
            blocks = islice(bundle.entry_blocks(), kept, None)
            tasks = run_tasks(_run_block, context, blocks, **running)
            with closing(tasks):
                for block, lines in enumerate(tasks, kept):
                    files.append(results, lines)
                    if progress:
                        progress(bundle.job.slots.in_block(block).stop, bundle.job.circuits)
            finished = {"programs": bundle.job.circuits, "sha256": _digest(files.partial_path(results))}
            _write_record(folder, record | finished)
            files.publish(results)


def refuse_outside_results(folder: Path) -> None:
    """Refuse to go on where results that may have been paid for would be lost, or be taken for another job's."""
    if (folder / RESULTS).exists() and not _is_simulated(folder):
        raise InputError(f"{folder / RESULTS} holds results that `qflo simulate` did not write; use another folder")
    if (folder / SUBMISSIONS).exists():
        raise InputError(f"{folder / SUBMISSIONS} records jobs that may have been paid for; use another folder")


def remove_simulated_results(folder: Path) -> None:
    """Remove what :func:`simulate` wrote, and never results that came from elsewhere."""
    if _is_simulated(folder):
        (folder / RESULTS).unlink()
    files.partial_path(folder / RESULTS).unlink(missing_ok=True)
    if _read_record(folder):
        (folder / SIMULATION).unlink()


def _is_simulated(folder: Path) -> bool:
    return (folder / RESULTS).is_file() and _read_record(folder).get("sha256") == _digest(folder / RESULTS)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / SIMULATION).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "qflo_version" in record else {}


def _write_record(folder: Path, record: dict[str, Any]) -> None:
    if (folder / SIMULATION).exists() and not _read_record(folder):
        raise InputError(f"{folder / SIMULATION} is in the way, and qflo did not write it; move it away first")
    files.write_whole(folder / SIMULATION, (json.dumps(record, indent=1) + "\n").encode())


def _keep_whole_blocks(bundle: Bundle) -> int:
    """Cut the partial results back to the last whole block, and count the blocks."""
    results, kept, size = bundle.path / RESULTS, 0, 0
    files.append(results, b"")
    with files.partial_path(results).open("rb") as file:
        for entries in bundle.entry_blocks():
            lines = ((entry, file.readline()) for entry in entries)
            if not all(line.startswith(_line_start(entry)) and line.endswith(b"}}\n") for entry, line in lines):
                break
            kept, size = kept + 1, file.tell()
    files.cut_back(results, size)
    return kept


def _line_start(entry: Entry) -> bytes:
    return f'{{"program": "{entry.name}", "sha256": "{entry.sha256[:SHORT_HASH]}", "counts": '.encode()


def _run_block(context: _Context, entries: list[Entry]) -> bytes:
    bundle, simulator, seed, noise = context
    # Blocks are fixed by the manifest, so one stream per block gives the same counts on any number of workers.
    # NumPy ignores trailing zeros, so without the 1, block 0 of a curve's part k would repeat block k of its part 0.
    rng = np.random.default_rng([seed, entries[0].block, *([1] if seed >> 32 else [])])
    end = f', "{NOISE_MARK}": {json.dumps(asdict(noise))}}}\n' if noise else "}\n"
    lines = []
    for entry, text in zip(entries, bundle.read_intact(entries), strict=True):
        counts = sample_counts(text, bundle.job.compiler, entry.shots, rng, noise, simulator)
        lines.append(_line_start(entry) + (json.dumps(counts) + end).encode())
    return b"".join(lines)
