"""Which files an output option may replace: only reports that qflo wrote, since any other may hold paid results."""

import json
import os
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError

_OUTPUTS = ("csv", "html", "plot", "logical_counts")
_BUNDLE_FILES = ("manifest.json", "problem.json", "index.csv", "results.jsonl", "simulation.json", "submissions.jsonl")
_BYTES_READ = 1 << 16

# How the heading of each command's CSV begins. That of sample is left out, because it holds counts.
_REPORT_HEADINGS = (
    b"node,steps,weight,programs,",
    b"time,observables,node,steps,",
    b"row,steps,weight,value,",
    b"time,observable,value,low,high",
    b"status,circuits,shots,price,",
    "time,status,± so far,".encode(),
    "time,observables,status,± so far,".encode(),
    b"energy,low,high,",
    b"check,status,detail\n",
    b"name,gates,formats,coupling,",
    b"schedule,tau,epsilon,",
    b"method,scaling,basis,",
)
_TERMS_HEADING = b"coefficient,term\n"
# Our PNG files have 110 dots per inch (4,331 per metre) and no text chunk before that.
_PNG_RESOLUTION = b"pHYs" + 2 * (4331).to_bytes(4, "big")


def protect_files(options: dict[str, Any]) -> None:
    """Refuse, before any work is done, an output option that names an input or any file but an earlier report."""
    outputs = [Path(options[name]) for name in _OUTPUTS if options.get(name) not in (None, Path("-"))]
    given = [value for name, value in options.items() if name not in _OUTPUTS]
    inputs = [each for value in given for each in (value if isinstance(value, list) else [value])]
    read = {os.path.realpath(each) for each in inputs if isinstance(each, str | Path) and "\0" not in str(each)}
    for output in outputs:
        in_bundle = output.name in _BUNDLE_FILES and (output.parent / "manifest.json").exists()
        if in_bundle or (output.is_file() and str(output.resolve()) in read):
            raise InputError(f"writing {output} would destroy an input; choose another name")
        if output.is_file() and not _is_report(output, lists_terms="largest" in options):
            raise InputError(
                f"{output} exists and is not a report that qflo wrote, so it is not replaced; choose another name. "
                "--csv and --html take the name of the file to write, so put files of results before them"
            )


def _is_report(path: Path, *, lists_terms: bool) -> bool:
    """Return whether a file is empty or is one of our reports. A list of terms may also be a user's Hamiltonian."""
    with path.open("rb") as file:
        start = file.read(_BYTES_READ)
        file.seek(max(0, path.stat().st_size - _BYTES_READ))
        end = file.read()
    if not start or start.startswith(_REPORT_HEADINGS) or (lists_terms and start.startswith(_TERMS_HEADING)):
        return True
    if start.startswith(b"<!doctype html>"):
        return b'<div class="qflo">' in start
    if start.startswith(b"\x89PNG"):
        return _PNG_RESOLUTION in start[:60]
    if start.startswith(b"<?xml"):
        return b'<g id="figure_1">' in start and b"<metadata>" not in start
    if start.startswith(b"%PDF"):
        return b"/Creator (Matplotlib" in end and b"/CreationDate" not in end
    try:
        return {"numQubits", "rotationCount", "measurementCount"} <= json.loads(start).keys()
    except (ValueError, AttributeError, RecursionError):
        return False
