"""Keep vendors' results as they arrive, in the form of ``results.jsonl``."""

from __future__ import annotations

import json
import logging
import os
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.files import write_whole
from qflo_compile.jobs.bundle.folder import AnyBundle, Bundle, expect_bundle
from qflo_compile.jobs.bundle.simulating import NOISE_MARK, RESULTS, SIMULATION
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.reading import Measured, read_results
from qflo_compile.jobs.results.routing import curve_folder, routed
from qflo_compile.problem.parts import name_prefix

_LINE_NAME = re.compile(rb'\{"program": "([^"]+)"')


def save_results(
    bundle: AnyBundle, *results: Any, path: str | os.PathLike[str] | None = None, bit_order: BitOrder | None = None
) -> Path:
    """Append results to a file that ``combine`` reads. They are on disk when this returns.

    Call it after each batch, so that nothing paid for is lost if a later one fails.

    Args:
        bundle: What ran.
        results: As for :func:`combine`; usually ``(batch, the vendor's result)``.
        path: By default ``results.jsonl`` in the bundle, or in each part of a curve.
        bit_order: As for :func:`combine`.

    Returns:
        The file's path, or the curve's folder, for ``combine`` and for the ``done`` of ``batches``.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[4], circuits=2, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bundle = qflo.write_bundle(job, folder, workers=1)
    ...     print(qflo.save_results(bundle, {"n0-s0-t1": {"0": 9, "1": 1}}).read_text())  # doctest: +ELLIPSIS
    {"program": "n0-s0-t1", "sha256": "...", "counts": {"0": 9, "1": 1}}
    <BLANKLINE>
    """
    expect_bundle(bundle)
    if isinstance(bundle, Bundle):
        own_file = bundle.path / RESULTS if path is None else Path(path)
        refuse_own_source(results, own_file)
        append_results(bundle, results, own_file, bit_order=bit_order)
        return own_file
    folder = bundle.path if path is None else curve_folder(path)
    file = None if folder and folder.samefile(bundle.path) else Path(path or "")
    refuse_own_source(results, file or bundle.path)
    notes: list[str] = []
    for part, pairs in groupby(routed(bundle, results, notes), key=lambda pair: pair[0]):
        own, prefix = bundle.parts[part], name_prefix(bundle.problem, part) if file else ""
        found = (source for _, source in pairs)
        append_results(own, [found], file or own.path / RESULTS, bit_order=bit_order, prefix=prefix)
    for note in notes:
        logging.getLogger(__name__).warning("%s", note)
    return file or bundle.path


def append_results(
    bundle: Bundle, results: Sequence[Any], file: Path, *, bit_order: BitOrder | None, prefix: str = ""
) -> None:
    """Read results, and add a line to ``file`` for each as it arrives, with ``prefix`` before its program's name."""
    if _holds_simulation(bundle, file):
        refuse_simulated(bundle, file)
    catalogue = Catalogue(bundle)
    notes: list[str] = []
    append_measured(file, read_results(bundle, results, catalogue, notes, bit_order=bit_order), catalogue, prefix)
    for note in notes:
        logging.getLogger(__name__).warning("%s", note)


def append_measured(file: Path, results: Iterable[Measured], catalogue: Catalogue, prefix: str = "") -> None:
    """Add a line to ``file`` for each result that has been read."""
    try:
        with file.open("a+b") as stream:
            if stream.tell():  # A run that was killed may have left half a line; the next one must not be joined to it.
                stream.seek(-1, os.SEEK_END)
                stream.write(b"" if stream.read(1) == b"\n" else b"\n")
            for measured in results:
                stream.write(_line(measured, catalogue, prefix))
                stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        if error.filename not in (None, str(file)) or isinstance(error, ConnectionError | TimeoutError):
            raise  # Not ours: the results may come from a generator that is still talking to the vendor.
        raise InputError(f"{file} cannot be written ({error.strerror}); save to another path") from error


def replace_measured(file: Path, results: Iterable[Measured], catalogue: Catalogue) -> int:
    """Replace the lines of these results' programs in one step, and return how many lines that changed."""
    lines = {measured.slot.name.encode(): _line(measured, catalogue) for measured in results}
    old = file.read_bytes().splitlines(keepends=True) if file.exists() else []
    new = [lines.get(name[1], line) if (name := _LINE_NAME.match(line)) else line for line in old]
    if changed := sum(before != after for before, after in zip(old, new, strict=True)):
        write_whole(file, b"".join(new))
    return changed


def _line(measured: Measured, catalogue: Catalogue, prefix: str = "") -> bytes:
    line: dict[str, Any] = {
        "program": prefix + measured.slot.name,
        "sha256": measured.sha256 or catalogue.sha256(measured.slot),
        "counts": dict(sorted(measured.counts.items())),
    }
    if min(measured.counts.values()) < 0:  # Their stated sum tells mitigated counts from a mistake.
        line["shots"] = round(sum(measured.counts.values()))
    if measured.simulated_noise:
        line[NOISE_MARK] = vars(measured.simulated_noise)
    return json.dumps(line).encode() + b"\n"


def refuse_simulated(bundle: Bundle, file: Path) -> None:
    """Refuse to begin a vendor's results in the file of a simulation, even of one that was stopped."""
    is_begun = _is_own_file(bundle, file) and (bundle.path / SIMULATION).exists() and not file.exists()
    if is_begun or _holds_simulation(bundle, file):
        raise InputError(f"{file} is for simulated results, which must not mix with a vendor's; use another file")


def _is_own_file(bundle: Bundle, file: Path) -> bool:
    return file.resolve() == (bundle.path / RESULTS).resolve()


def _holds_simulation(bundle: Bundle, file: Path) -> bool:
    """Return whether a file is the bundle's own, and a simulation has finished writing it."""
    record = bundle.path / SIMULATION
    return _is_own_file(bundle, file) and file.exists() and record.exists() and b'"sha256"' in record.read_bytes()


def refuse_own_source(results: Sequence[Any], file: Path) -> None:
    """Refuse to append to what is being read."""
    for source in results:
        if isinstance(source, str | os.PathLike) and file.resolve().is_relative_to(Path(source).resolve()):
            raise InputError(f"results cannot be saved to {file} while they are read from {source}; give another path")
