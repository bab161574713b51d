"""The view of a sampling job: what was sampled, what came back, and what the circuits cost."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from estimators.notes import as_note
from qflo_compile.jobs.results.samples import Samples
from qflo_compile.reports.document import Block, Document, Table, Text, counted, dollars, note_blocks, number

_TIMES_SHOWN, _BIT_STRINGS_SHOWN = 4, 20
_FEW_KEPT = 0.5


def samples_view(samples: Samples) -> Document:
    """Return the determinants that were seen and the circuits' cost. The CSV holds all counts."""
    outlook, caveats = samples.feasibility, samples.job.problem.hamiltonian.origin.caveats
    notes = [*(as_note(each, "warning") for each in (*caveats, *outlook.problems, *outlook.warnings)), *samples.notes]
    blocks: list[Block] = [
        Text(_answer(samples), "answer"),
        Table("", (), [*_result_rows(samples), *_cost_rows(samples)]),
        *note_blocks(notes),
        Text(_advice(samples)),
    ]
    data = Table("counts", ("bits", "count"), list(samples.counts.items()))
    return Document("qflo samples", blocks, data, lambda: [*note_blocks(notes, details=True), *_details(samples)])


def _answer(samples: Samples) -> str:
    problem = samples.job.problem
    times = list(dict.fromkeys(f"{node.recipe['time']:g}" for node in samples.job.plan.nodes))
    when = f"T = {', '.join(times)}" if len(times) <= _TIMES_SHOWN else f"{len(times)} times"
    question = f"Bit strings at {when} from {problem.start} on {counted(problem.qubits, 'qubit')}"
    if not samples.counts:
        return question
    noun = "determinant" if _has_fermions(samples) else "different bit string"
    return f"{question}: {counted(samples.determinants, noun)}"


def _has_fermions(samples: Samples) -> bool:
    return bool(samples.job.plan.nodes[0].recipe["mapping"]) or len(samples.electrons or ()) == 2


def _result_rows(samples: Samples) -> Iterator[tuple[str, str]]:
    steps = sorted({node.steps for node in samples.job.plan.nodes})
    yield "Method", f"SqDRIFT, drawing {' or '.join(map(number, steps))} excitation{'s' * (steps != [1])}"
    yield "Circuits", number(samples.resources.programs)
    yield "Shots", number(samples.shots or samples.resources.shots)
    if samples.electrons is not None and (share := samples.kept_share) is not None:
        spins = ("α", "β") if len(samples.electrons) == 2 else ("in all",)
        numbers = " and ".join(f"{count} {spin}" for count, spin in zip(samples.electrons, spins, strict=True))
        shown = min(share, 0.999) if share < 1 else share
        name = "Electron counts" if _has_fermions(samples) else "Number of 1s"
        yield name, f"{numbers}, kept by {shown:.1%} of the shots"


def _cost_rows(samples: Samples) -> Iterator[tuple[str, str]]:
    resources, price, target = samples.resources, samples.feasibility.price, samples.job.compiler.target.name
    basis = "counted" if resources.basis == "counted" else "estimated"
    for name, key in (("Two-qubit gates", "two_qubit_gates"), ("Two-qubit depth", "two_qubit_depth")):
        mean = round(resources.total(key) / resources.programs, 1)
        yield name, f"{number(mean)} on average, {number(resources.maximum(key))} at most ({basis})"
    unknown = f"not known for the target {target} (give --price)"
    yield "Price", unknown if price is None else f"{dollars(price)} on {target}"


def _advice(samples: Samples) -> str:
    if not samples.counts:
        return "Once the circuits have run, qflo combine pools their bit strings."
    if samples.kept_share is not None and samples.kept_share < _FEW_KEPT:
        return "Noise changed the counts in most shots. Fewer --steps would keep more."
    if len(samples.electrons or ()) == 2:
        return "--json and --csv give the counts. In Python, to_sqd() converts them for qiskit-addon-sqd."
    return "--json and --csv give the counts, with qubit 0 leftmost."


def _details(samples: Samples) -> Iterator[Table]:
    nodes = zip(samples.job.plan.nodes, samples.resources.nodes, strict=True)
    yield Table(
        "Two-qubit gates",
        ("time", "excitations", "circuits", "mean", "most"),
        [
            (node.recipe["time"], node.steps, node.circuits, *(of["two_qubit_gates"] for of in (its.mean, its.maximum)))
            for node, its in nodes
        ],
    )
    if samples.counts:
        rows = list(islice(samples.counts.items(), _BIT_STRINGS_SHOWN))
        yield Table("The most frequent bit strings", ("qubit 0 leftmost", "shots"), rows)
