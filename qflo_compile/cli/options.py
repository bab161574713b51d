"""The groups of options that commands share. Their names are those of the Python API."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import qflo_compile as qflo
from estimators.notes import of_severity
from qflo_compile.base.errors import InputError
from qflo_compile.cli.console import announce_numba, say, say_once, warn

if TYPE_CHECKING:
    from qflo_compile import Compiler, Job, Problem

_Value = TypeVar("_Value")
_MOST_DIGITS = 60
_MANY_TERMS = 10_000
_BUDGET = "Budget (without --epsilon, qflo finds the best ε that fits)"


def whole_number(text: str) -> int:
    """Read a count, also when it is written as 1e6."""
    try:
        value = Decimal(text)
        if value.adjusted() < _MOST_DIGITS and value == int(value):
            return int(value)
    except (InvalidOperation, ValueError, OverflowError):
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number")


def comma_separated(flag: str, text: str, parse: Callable[[str], _Value]) -> list[_Value]:
    """Read a flag's comma-separated values."""
    try:
        return [parse(part) for part in text.split(",")]
    except (ValueError, typer.BadParameter) as error:
        raise InputError(f"{flag} takes numbers separated by commas, got {text!r}: {error}") from error


def given(group: Any) -> dict[str, Any]:
    """Return the options of a group that differ from their defaults, as keywords."""
    return {each.name: value for each in fields(group) if (value := getattr(group, each.name)) != each.default}


def chosen_seed(seed: int | None, out: Path | None, *, force: bool) -> int:
    """Return the user's seed. Without one, take that of the job in ``out`` or draw one, and show it."""
    from qflo_compile.jobs.bundle.writing import recorded_seed
    from qflo_compile.jobs.job import checked_seed

    if seed is None:
        seed = checked_seed(None if out is None else recorded_seed(out, force=force))
        say(f"Seed {seed}")
    return seed


def _flag(name: str, panel: str, text: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


def _option(panel: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, **more)


def _count(panel: str, text: str) -> Any:
    return _option(panel, "N", text, parser=whole_number)


HAMILTONIAN_HELP = (
    "A file, a Pauli sum, - for standard input, or a model such as heisenberg:8, ising:10x10 or hubbard:2x2."
)
Hamiltonian = Annotated[str, typer.Argument(metavar="H", help=HAMILTONIAN_HELP, show_default=False)]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that compile wrote.", show_default=False)]
_TIME = _option("Problem", "T", "The time for which the state evolves under H.", show_default=False)
_OBSERVABLE = _option("Problem", "A", 'A Pauli sum such as "Z0" or "0.5 X0 X1 - Z2", or a file.')
Observable = Annotated[str, _OBSERVABLE]
State = Annotated[
    str | None,
    _option(
        "Problem",
        "STATE",
        "The initial state: one of 0 1 + - r l for each qubit (qubit 0 leftmost), neel, plus, hartree-fock or a "
        "QASM file. By default every qubit is 0.",
    ),
]
Delta = Annotated[float, _option("Plan", "D", "The probability that the error is larger than ε.")]
Schedule = Annotated[
    str,
    _option("Plan", "NAME", "How the steps are chosen: certified (by a proof), calibrated (by simulation) or paper."),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The seed of the random draws. By default one is chosen and shown.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the programs and results here.")]
Force = Annotated[bool, typer.Option("--force", help="Replace another job in DIR.")]
MaxPrice = Annotated[float | None, typer.Option(metavar="USD", help="The most to spend, at the target's rates.")]
SampleSeed = Annotated[int, typer.Option(metavar="N", help="The seed of the sample of circuits that is compiled.")]
Objective = Annotated[str, _option("Plan", "NAME", "What to minimise: depth, gates, circuits, price or error.")]
BiasShare = Annotated[
    float | None, _option("Plan", "F", "The fraction of ε that is allowed for bias. By default a quarter.")
]
MaxAmplification = Annotated[
    float | None, _option("Plan", "B", "The largest one-norm of the weights, 3 by default. Shots grow as its square.")
]
NoShift = Annotated[
    bool,
    typer.Option(
        "--no-shift", help="Do not lower λ by subtracting conserved quantities from H.", rich_help_panel="Plan"
    ),
]
NoLightCone = Annotated[
    bool, _flag("--no-light-cone", "Plan", "Keep the terms that are too far away to affect the observable.")
]
NoOrbitalRotation = Annotated[
    bool, _flag("--no-orbital-rotation", "Plan", "Keep a molecule's orbitals, even where others give cheaper circuits.")
]
Synthesis = Annotated[
    str | None,
    _option(
        "Plan",
        "MODEL",
        "Plan for a fault-tolerant machine, and count T gates by this model: ross-selinger, mixed, "
        "repeat-until-success, mixed-fallback, azure or beverland.",
    ),
]


@dataclass(frozen=True)
class Question:
    time: Annotated[float | None, _TIME] = None
    times: Annotated[
        str | None, _option("Problem", "T,T,…", "Several times, as a list or as START:STOP:STEP with STOP included.")
    ] = None
    observable: Annotated[str | None, _OBSERVABLE] = None
    observables: Annotated[
        str | None,
        _option("Problem", "A;A;…", 'Several observables, as in "Z0; X0 X1", or a file with one on each line.'),
    ] = None
    state: State = None
    amplitude: Annotated[
        bool, _flag("--amplitude", "Problem", "Estimate ⟨ψ|exp(−iHT)|ψ⟩, in place of an observable.")
    ] = False
    correlator: Annotated[str | None, _option("Problem", "B", "Estimate ⟨ψ|A(T)·B|ψ⟩, where A is the observable.")] = (
        None
    )


@dataclass(frozen=True)
class Reading:
    label_order: Annotated[
        str | None,
        _option("Reading", "ORDER", "Where qubit 0 is in labels like XIZ: cirq (left, the default) or qiskit (right)."),
    ] = None
    key: Annotated[str | None, _option("Reading", "NAME", "The instance to read from a file that holds several.")] = (
        None
    )
    mapping: Annotated[
        str, _option("Reading", "NAME", "How fermions become qubits: jordan-wigner or bravyi-kitaev.")
    ] = "jordan-wigner"
    cutoff: Annotated[
        float | None,
        _option("Reading", "C", "Drop smaller coefficients, and count them in ε. For fermions the default is 1e-10."),
    ] = None
    spin_orbitals: Annotated[
        bool,
        typer.Option("--spin-orbitals", help="An FCIDUMP's indices are spin orbitals.", rich_help_panel="Reading"),
    ] = False
    active_space: Annotated[
        str | None,
        _option("Reading", "ELECTRONS,ORBITALS", "Keep only an active space. ε does not cover this approximation."),
    ] = None
    active_orbitals: Annotated[
        str | None, _option("Reading", "A,B,…", "Choose the orbitals of the active space by number, counted from 1.")
    ] = None
    profile: Annotated[
        list[str] | None,
        _option(
            "Reading", "A=FILE:COLUMN", "A table for the text to use as A(t), or as A(s) with s = t/T. May be repeated."
        ),
    ] = None


@dataclass(frozen=True)
class ProblemReading(Reading):
    observable_key: Annotated[
        str | None, _option("Reading", "NAME", "The instance to read from the observable's file.")
    ] = None

    def problem(
        self,
        hamiltonian: str,
        time: float | None = None,
        observable: str | None = None,
        state: str | None = None,
        **more: Any,
    ) -> Any:
        """Read a problem or a curve, and tell the user of the choices that were made."""
        announce_numba()
        question: dict[str, Any] = {"time": time, "observable": observable, "state": state, **more}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            problem = qflo.read_problem(hamiltonian, **question, **given(self))
        for warning in caught:
            warn(str(warning.message))
        observables = problem.operators if isinstance(problem, qflo.CurveProblem) else [problem.observable]
        for name, sums in (("Hamiltonian", [problem.hamiltonian]), ("Observable", observables)):
            for each in sums:
                # Caveats stand beside the answer instead.
                for note in of_severity(each.origin.notes, "info", "warning", "error"):
                    if note not in each.origin.caveats:
                        say_once(note, name if note.severity == "info" else "Warning")
        if (terms := sum(map(len, observables))) > _MANY_TERMS:
            say(f"Grouping {terms:,} terms into measurement settings, and planning for each")
        return problem


@dataclass(frozen=True)
class Targeting:
    target: Annotated[
        str | None,
        _option(
            "Target", "NAME", "The gates to compile to (see qflo targets). By default the device's own, or generic."
        ),
    ] = None
    format: Annotated[str, _option("Target", "NAME", "qasm3, or json or qasm2 where the target has it.")] = "qasm3"
    coupling: Annotated[
        str | None,
        _option(
            "Target",
            "GRAPH",
            "The device: line, ring, grid:RxC, heavy-hex, a fake backend such as fake_fez, or a file.",
        ),
    ] = None
    layout: Annotated[str | None, _option("Target", "A,B,…", "The physical qubit of each logical qubit.")] = None
    effort: Annotated[str, _option("Target", "NAME", "How hard the compiler searches: fast, default or best.")] = (
        "default"
    )
    minimise: Annotated[str, _option("Target", "NAME", "Minimise the two-qubit gates' count or their depth.")] = "count"
    full_unitary: Annotated[
        bool,
        typer.Option(
            "--full-unitary",
            help="Compile the whole unitary, including gates that cannot affect the measurement.",
            rich_help_panel="Target",
        ),
    ] = False
    price: Annotated[
        list[str] | None, _option("Target", "NAME=USD", "Replace a price, as in shot=0.01. May be repeated.")
    ] = None
    error_rate: Annotated[
        float | None, _option("Target", "P", "The two-qubit error rate, for the forecast of hardware error.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        options = given(self)
        return {"prices": dict(map(_price, options.pop("price", ()))), **options}

    def compiler(self, problem: "Problem") -> "Compiler":
        return qflo.make_compiler(problem, **self.keywords())


@dataclass(frozen=True)
class Planning:
    epsilon: Annotated[float | None, _option("Plan", "E", "The precision, in the observable's units.")] = None
    delta: Delta = 0.05
    method: Annotated[
        str | None,
        _option(
            "Plan",
            "NAME",
            "auto (the best for the objective), qflo (the default), te-pai, pter, qswift, qdrift, trotter1, trotter2, "
            "trotter4, trotter-random or trotter-extrapolated.",
        ),
    ] = None
    schedule: Schedule = "certified"
    draws: Annotated[
        str | None, _option("Plan", "NAME", "The number of rotations in a circuit: poisson (the default) or fixed.")
    ] = None
    angles: Annotated[
        str, _option("Plan", "NAME", "The rotations' angles: equal, cost (larger for costlier terms) or auto.")
    ] = "auto"
    no_shift: NoShift = False
    no_light_cone: NoLightCone = False
    no_orbital_rotation: NoOrbitalRotation = False
    objective: Objective = "depth"
    bias_share: BiasShare = None
    max_amplification: MaxAmplification = None
    synthesis: Synthesis = None
    twins: Annotated[
        bool,
        typer.Option(
            "--twins", help="Add noise-estimation circuits, and correct the value with them.", rich_help_panel="Plan"
        ),
    ] = False
    max_steps: Annotated[int | None, _count(_BUDGET, "The most steps in one circuit.")] = None
    max_two_qubit_gates: Annotated[int | None, _count(_BUDGET, "The most two-qubit gates in one circuit.")] = None
    max_circuits: Annotated[int | None, _count(_BUDGET, "The most circuits in all.")] = None
    max_shots: Annotated[int | None, _count(_BUDGET, "The most shots in all.")] = None
    steps: Annotated[
        str | None, _option("Plan by hand", "N,N,…", "The number of steps, or several numbers to extrapolate from.")
    ] = None
    circuits: Annotated[
        int | None, _count("Plan by hand", "The circuits for each number of steps and measurement setting.")
    ] = None
    shots: Annotated[int | None, _count("Plan by hand", "The shots of each circuit.")] = None

    def keywords(self) -> dict[str, Any]:
        steps = {} if self.steps is None else {"steps": comma_separated("--steps", self.steps, whole_number)}
        return given(self) | steps

    def job(self, problem: "Problem", compiler: "Compiler", seed: int | None) -> "Job":
        plan = qflo.make_plan(problem, compiler=compiler, **self.keywords())
        return qflo.make_job(problem, plan, compiler, seed=seed)


@dataclass(frozen=True)
class Running:
    workers: Annotated[
        int | None, _option("Running", "N", "The number of processes. By default one for each core.", min=1)
    ] = None
    scheduler: Annotated[str | None, _option("Running", "ADDRESS", "Run on this Dask scheduler instead.")] = None


def _price(text: str) -> tuple[str, float]:
    name, _, amount = text.partition("=")
    try:
        return name.strip().replace("-", "_"), float(amount)
    except ValueError as error:
        raise InputError(f"--price takes NAME=USD, such as shot=0.01, got {text!r}") from error
