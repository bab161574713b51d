"""Small bundles, and ways to damage them."""

import csv
import hashlib
import json
from dataclasses import replace

import qflo_compile as qflo
from qflo_compile.compiler.qasm.reader import recount
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.jobs.bundle.manifest import write_manifest
from tests.reference import problem_of

EVERY_FORMAT = [(name, format) for name, target in TARGETS.items() for format in target.formats]

# No mirror symmetry, every letter, and an observable of two settings with a term on several qubits.
HAMILTONIAN = [
    ("XXII", 0.9), ("IYZI", -0.7), ("IIZX", 0.8), ("ZIIY", 0.5), ("YXZI", -0.4),
    ("IZYX", 0.3), ("ZIII", 0.6), ("IXII", -0.5), ("IIYI", 0.45), ("IYYI", 0.35),
]  # fmt: skip
OBSERVABLE = [("ZXIY", 1.0), ("IXII", -0.5), ("XIZI", 0.25)]


def small_problem(time=0.7, state="0+1r"):
    return problem_of(HAMILTONIAN, time, OBSERVABLE, state)


def wide_problem(time=1.0):
    """A 100-qubit chain, measured at sites in both 64-bit words."""
    observable = " + ".join(f"Z{site} X{site + 1}" for site in range(3, 99, 12))
    return qflo.read_problem("heisenberg:100", time=time, observable=observable, state="01+r" * 25)


def make_bundle(folder, problem=None, *, steps=(30,), circuits=1, method="qflo", archive=False, seed=3, **options):
    problem = problem or small_problem()
    plan = qflo.make_plan(problem, method=method, steps=list(steps), circuits=circuits, shots=100)
    job = qflo.make_job(problem, plan, qflo.make_compiler(problem, **options), seed=seed)
    return qflo.write_bundle(job, folder, archive=archive, workers=1)


def checks_of(bundle, **options):
    return {check.name: check for check in qflo.verify(bundle, **{"workers": 1, **options}).checks}


def having(status, checks):
    return {name for name, check in checks.items() if check.status == status}


def path_of(bundle, number=0):
    slot = bundle.job.slot(number)
    return bundle.path / bundle.storage.file_name(bundle.job.slots.block_of(slot), slot.name)


def edit_index(bundle, number, values):
    with (bundle.path / "index.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    rows[number].update(values)
    with (bundle.path / "index.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def rewrite(bundle, text, number=0, *, match_index=True):
    """Replace a program and, unless told not to, make its hash and counts in the index match."""
    assert text != path_of(bundle, number).read_bytes()
    path_of(bundle, number).write_bytes(text)
    if match_index:
        compiler = bundle.job.compiler
        counts = recount(text, compiler.target, compiler.placement, compiler.format)
        edit_index(bundle, number, {"sha256": hashlib.sha256(text).hexdigest(), **counts})


def with_flipped_sign(bundle, number=0):
    """Give the text of a program in which one rotation that matters turns the wrong way."""
    job = bundle.job
    slot = job.slot(number)
    trajectory, experiment, honest = job.rotations(slot), job.experiment(slot), job.program(number).text
    for position in range(len(trajectory) // 4, len(trajectory)):
        angles = trajectory.angles.copy()
        angles[position] *= -1
        if (text := job.compiler.compile(replace(trajectory, angles=angles), experiment).text) != honest:
            return text
    raise AssertionError("no rotation matters")


def from_another_release(bundle):
    manifest = json.loads((bundle.path / "manifest.json").read_text())
    write_manifest(bundle.path, {**manifest, "qflo_version": "0.0.1"})
    return qflo.open_bundle(bundle.path)
