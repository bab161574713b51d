import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

import qflo_compile as qflo
from qflo_compile.base.errors import InputError
from qflo_compile.cli.console import print_document, progress, say, warn
from qflo_compile.cli.options import (
    Hamiltonian,
    Planning,
    ProblemReading,
    Question,
    Running,
    Seed,
    Targeting,
    given,
)


def _bundle(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Bundle", **more)


def run(
    hamiltonian: Hamiltonian,
    question: Question,
    *,
    out: Annotated[Path, _bundle("The folder to write.", metavar="DIR")] = Path("qasm_out"),
    archive: Annotated[bool, _bundle("Pack the programs into zip archives.", "--archive")] = False,
    max_size: Annotated[str, _bundle("Refuse a larger job.", metavar="SIZE")] = "10GB",
    force: Annotated[bool, _bundle("Replace another job's bundle. Only qflo's files are removed.", "--force")] = False,
    rounds: Annotated[bool, _bundle("Write a small first round, for qflo extend to add to.", "--rounds")] = False,
    shard: Annotated[
        str | None, _bundle("Write part K of N, from 1, for qflo join. Needs --seed.", metavar="K/N")
    ] = None,
    as_json: Annotated[bool, _bundle("Print the finished bundle's report as JSON.", "--json")] = False,
    planning: Planning,
    targeting: Targeting,
    reading: ProblemReading,
    running: Running,
    seed: Seed = None,
) -> None:
    """Write the OpenQASM 3 programs into a folder. Run it again to resume after an interruption."""
    from qflo_compile.compiler.targets.limits import Limits
    from qflo_compile.jobs.bundle.space import expected_size, format_size
    from qflo_compile.jobs.bundle.writing import recorded_seed
    from qflo_compile.jobs.rounds import plan_rounds
    from qflo_compile.reports.document import counted
    from qflo_compile.reports.studies.counting import counted_report
    from qflo_compile.reports.views import view

    part = _shard(shard, seed, as_json)
    problem = reading.problem(hamiltonian, **given(question))
    seed = recorded_seed(out, force=force) if seed is None else seed
    compiler = targeting.compiler(problem)
    if rounds:
        plan, budget = plan_rounds(qflo.make_plan, problem, compiler=compiler, **planning.keywords())
        job = qflo.make_job(problem, plan, compiler, seed=seed, rounds=budget)
    else:
        job = planning.job(problem, compiler, seed)
    expected = qflo.estimate(job)
    print_document(replace(view(expected), details=None), stderr=True)
    size = format_size(sum(expected_size(each, archive=archive) for each in job.parts))
    say(f"\nTo write in {out}: {f'shard {shard} of ' if part else ''}about {size}.")
    with progress("Programs written") as show:
        bundle = qflo.write_bundle(
            job, out, archive=archive, max_size=max_size, force=force, shard=part, progress=show, **asdict(running)
        )
    if part:
        print(f"Shard {shard} is finished. Once all shards are, run: qflo join {out}")
        return
    has_limits = job.plan.max_two_qubit_gates is not None or job.compiler.target.limits != Limits()
    if has_limits or as_json:
        written = counted_report(bundle, check_files=False)
        _warn_of_surprises(written, expected)
    if as_json:
        print(json.dumps(written.to_dict(), indent=1))
    else:
        then = f"; once they have run, qflo extend {out}" if rounds else ""
        programs = counted(bundle.job.circuits, "program")
        print(f"{out} holds {programs}, from seed {job.seed}. Next: qflo verify {out}{then}")


def _warn_of_surprises(written: "qflo.Report | qflo.CurveReport", expected: "qflo.Report | qflo.CurveReport") -> None:
    """The sample can miss the largest program, so say what the count shows to be worse."""
    from qflo_compile.compiler.targets.feasibility import budget_warning

    broken = written.feasibility.problems if expected.feasibility.fits else ()
    over_budget = budget_warning(written.plan.max_two_qubit_gates, written.resources.maximum("two_qubit_gates"))
    for warning in (*broken, *over_budget):
        warn(warning)


def _shard(text: str | None, seed: int | None, as_json: bool) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", text)):
        raise InputError(f"--shard takes K/N, such as 3/16, got {text!r}")
    if seed is None:
        raise InputError("--shard needs --seed, so that all shards belong to one job")
    if as_json:
        raise InputError("a shard has no report for --json; run qflo report once the shards are joined")
    return int(match[1]), int(match[2])
