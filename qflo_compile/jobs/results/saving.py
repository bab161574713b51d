"""Keep vendors' results as they arrive, in the form of ``results.jsonl``."""

from __future__ import annotations

import json
import logging
import os
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.folder import AnyBundle, Bundle, expect_bundle
from qflo_compile.jobs.bundle.simulating import NOISE_MARK, RESULTS, SIMULATION
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.reading import read_results
from qflo_compile.jobs.results.routing import curve_folder, routed
from qflo_compile.problem.parts import name_prefix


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
    """Add a line to ``file`` for each result as it arrives, with ``prefix`` before its program's name."""
    refuse_simulated(bundle, file)
    catalogue = Catalogue(bundle)
    notes: list[str] = []
    try:
        with file.open("a+b") as stream:
            if stream.tell():  # A run that was killed may have left half a line; the next one must not be joined to it.
                stream.seek(-1, os.SEEK_END)
                stream.write(b"" if stream.read(1) == b"\n" else b"\n")
            for measured in read_results(bundle, results, catalogue, notes, bit_order=bit_order):
                sha256 = measured.sha256 or catalogue.sha256(measured.slot)
                line: dict[str, Any] = {
                    "program": prefix + measured.slot.name,
                    "sha256": sha256,
                    "counts": dict(sorted(measured.counts.items())),
                }
                if min(measured.counts.values()) < 0:  # Their stated sum tells mitigated counts from a mistake.
                    line["shots"] = round(sum(measured.counts.values()))
                if measured.simulated_noise:
                    line[NOISE_MARK] = vars(measured.simulated_noise)
                stream.write(json.dumps(line).encode() + b"\n")
                stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        if error.filename not in (None, str(file)) or isinstance(error, ConnectionError | TimeoutError):
            raise  # Not ours: the results may come from a generator that is still talking to the vendor.
        raise InputError(f"{file} cannot be written ({error.strerror}); save to another path") from error
    for note in notes:
        logging.getLogger(__name__).warning("%s", note)


def refuse_simulated(bundle: Bundle, file: Path) -> None:
    """Keep a real run apart from the results that ``simulate`` wrote."""
    if file.resolve() == (bundle.path / RESULTS).resolve() and file.exists() and (bundle.path / SIMULATION).exists():
        raise InputError(
            f"{file} holds simulated results, which must not mix with a vendor's; "
            f"use another file, or delete it and {SIMULATION}"
        )


def refuse_own_source(results: Sequence[Any], file: Path) -> None:
    """Refuse to append to what is being read."""
    for source in results:
        if isinstance(source, str | os.PathLike) and file.resolve().is_relative_to(Path(source).resolve()):
            raise InputError(f"results cannot be saved to {file} while they are read from {source}; give another path")
