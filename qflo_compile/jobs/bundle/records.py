"""A job as JSON data, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from estimators.budget import Budget
from estimators.plan import Plan
from estimators.rounds import Round
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.stages import FORMAT_1_PASSES
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.targets.stored import target_from_record, target_record
from qflo_compile.jobs.bundle.sums import stored_hamiltonian, stored_sum, sum_record
from qflo_compile.jobs.job import Job, checked_seed
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.settings import Setting
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings

Record = dict[str, Any]


def problem_record(problem: Problem) -> Record:
    """Return a whole problem. Labels are dense, with qubit 0 leftmost."""
    shared = {"observables": [sum_record(each) for each in problem.observables]} if problem.observables else {}
    return {
        "time": float(problem.time),
        "state": {"product": problem.state.product, "preparation": problem.state.preparation.pairs()},
        "observable": sum_record(problem.observable) | shared,
        "hamiltonian": sum_record(problem.hamiltonian),
        # What the user wrote is only shown, so no hash covers it: another spelling is the same job.
        "written": {"state": problem.state.name, "observable": problem.observable.origin.written},
    }


def job_record(job: Job) -> Record:
    """Return everything of a job but its problem. Measured strings are written on the problem's own qubits."""
    compiler = job.compiler
    return {
        "seed": job.seed,
        "plan": job.plan.to_dict(),
        "compiler": {
            **target_record(compiler.target),
            "format": compiler.format,
            "effort": compiler.effort,
            "minimise": compiler.minimise,
            "full_unitary": compiler.full_unitary,
            "passes": [str(name) for name in compiler.passes],
            "placement": asdict(compiler.placement),
        },
        "settings": [
            {
                "bits": _on_all_qubits(setting.bits, job.plan.qubits, job.problem.qubits).labels(),
                "terms": [{"coefficient": coefficient, "bits": bits} for coefficient, bits in setting.terms],
            }
            for setting in job.settings
        ],
        "block_sizes": job.block_sizes,
        **rounds_record(job),
    }


def rounds_record(job: Job) -> Record:
    """Return a job's rounds and their budget, if it has any."""
    if not job.rounds:
        return {}
    rounds = [{name: list(map(list, table)) for name, table in vars(each).items()} for each in job.rounds]
    return {"rounds": rounds, "budget": job.budget.to_dict()}


def stored_rounds(record: Record) -> tuple[Round, ...]:
    """Rebuild the rounds from :func:`rounds_record`."""
    return tuple(Round(_tuples(each["circuits"]), _tuples(each["shots"])) for each in record.get("rounds", ()))


def job_from_records(record: Record, problem: Record) -> Job:
    """Rebuild a job from :func:`job_record` and :func:`problem_record`."""
    product, preparation = problem["state"]["product"], problem["state"]["preparation"]
    qubits = len(product)
    written = {name: str(problem.get("written", {}).get(name, "")) for name in ("state", "observable")}
    rotations = Rotations.from_pairs(preparation) if preparation else Rotations.empty(qubits)
    state = InitialState(product, rotations, written["state"])
    settings = tuple(
        Setting(
            PauliStrings.from_labels(setting["bits"]),
            tuple((term["coefficient"], tuple(term["bits"])) for term in setting["terms"]),
        )
        for setting in record["settings"]
    )
    hamiltonian, observable = (
        stored_hamiltonian(problem["hamiltonian"], qubits),
        stored_sum(problem["observable"], qubits),
    )
    observable = replace(observable, origin=replace(observable.origin, written=written["observable"]))
    observables = tuple(stored_sum(each, qubits) for each in problem["observable"].get("observables", ()))
    plan = Plan.from_dict({"lambda": record["problem"]["lambda"], **record["plan"]})
    return Job(
        Problem(hamiltonian, problem["time"], observable, state, observables, settings),
        plan,
        _compiler(record["compiler"]),
        checked_seed(record["seed"]),
        tuple(replace(each, bits=_on_kept_qubits(each.bits, plan.qubits)) for each in settings),
        tuple(record["block_sizes"]),
        stored_rounds(record),
        Budget(**record.get("budget", {})),
    )


def _on_all_qubits(bits: PauliStrings, kept: Sequence[int] | None, qubits: int) -> PauliStrings:
    """Write strings on the qubits that a plan keeps as strings on all of the problem's qubits."""
    if kept is None:
        return bits
    codes = np.zeros((len(bits), qubits), np.uint8)
    codes[:, list(kept)] = bits.codes()
    return PauliStrings.from_codes(codes)


def _on_kept_qubits(bits: PauliStrings, kept: Sequence[int] | None) -> PauliStrings:
    return bits if kept is None else PauliStrings.from_codes(bits.codes()[:, list(kept)])


def _compiler(record: Record) -> Compiler:
    target = target_from_record(record)
    placement = Placement(**{key: _tuples(value) for key, value in record["placement"].items()})
    options = {name: record[name] for name in ("effort", "minimise", "full_unitary", "format")}
    return Compiler(target, placement, **options, passes=tuple(record.get("passes", FORMAT_1_PASSES)))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
