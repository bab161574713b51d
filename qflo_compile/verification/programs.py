"""The checks that follow one program from its trajectory to its text."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.circuit import Circuit
from qflo_compile.compiler.pipeline import Derivation
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.index import Entry
from qflo_compile.problem.rotations import Rotations
from qflo_compile.verification.checks import Mismatch, Tally
from qflo_compile.verification.coverage import Reach
from qflo_compile.verification.files import file_name, miscounts
from qflo_compile.verification.forms import check_steps
from qflo_compile.verification.grammar import check_grammar
from qflo_compile.verification.lowering import check_lowering
from qflo_compile.verification.simulation import check_simulation
from qflo_compile.verification.synthesis import check_circuit, rotation_counts
from qflo_compile.verification.trajectories import check_trajectory
from qflo_compile.verification.twins import check_likeness, check_outcome
from qflo_compile.version import __version__

_REPRODUCIBLE = ("0.1.0", "0.2.0", __version__)


@dataclass(frozen=True)
class Sampled:
    """A program of the sample, with the checks to run on it, and the reason for each check that is left out."""

    entry: Entry
    checks: tuple[str, ...]
    left_out: dict[str, str]


def is_reproducible(bundle: Bundle) -> bool:
    """Return whether this release can synthesise a bundle's programs as the release that compiled them did."""
    return bundle.qflo_version in _REPRODUCIBLE


def check_program(bundle: Bundle, sampled: Sampled) -> tuple[dict[str, Tally], Reach]:
    """Run some of "grammar", "synthesis", "lowering", "simulation" and, for a twin, "twins" on one program."""
    tallies = {name: _skipped(reason) for name, reason in sampled.left_out.items()}
    node, file = sampled.entry.node, file_name(bundle, sampled.entry)
    try:
        program = _Program(bundle, sampled.entry)
    except InputError:
        tallies |= {name: _skipped("it cannot be read, as reported above") for name in sampled.checks}
        return tallies, Reach(node, False, f"{file} cannot be read")
    for name in sampled.checks:
        try:
            _CHECKS[name](program)
            tallies[name] = Tally(passed=1)
        except (Mismatch, InputError) as error:
            tallies[name] = Tally(failed=1, failures=[f"{file}: {error}"])
    if "twins" in tallies:
        return tallies, Reach(node, "twins" in sampled.checks)
    simulated = "simulation" in sampled.checks
    if is_reproducible(bundle) or not tallies["lowering"].failed:
        return tallies, Reach(node, simulated or "lowering" in sampled.checks)
    # The text may be right and merely not this release's. Only simulation can then tell, and not of a whole unitary.
    reason = f"qflo {bundle.qflo_version} compiled it, and it is not what qflo {__version__} synthesises"
    tallies["synthesis"] = tallies["lowering"] = _skipped(reason)
    if simulated and not bundle.job.compiler.full_unitary:
        return tallies, Reach(node, True)
    return tallies, Reach(node, False, f"{file} may be damaged: {reason}; verify it with qflo {bundle.qflo_version}")


def _skipped(reason: str) -> Tally:
    return Tally(skipped=Counter([reason]))


class _Program:
    """One readable program, and what its checks share."""

    def __init__(self, bundle: Bundle, entry: Entry) -> None:
        self._job, self._entry = bundle.job, entry
        self._compiler = compiler = bundle.job.compiler
        self._experiment = bundle.job.experiment(entry)
        [self._text] = bundle.read([entry])
        self._written = read_program(self._text, compiler.target, compiler.placement, compiler.format)
        self.reproducible = is_reproducible(bundle)

    def grammar(self) -> None:
        check_grammar(self._text, self._compiler.format, len(self._written.measured))

    def synthesis(self) -> None:
        full_unitary = self._compiler.full_unitary
        check_trajectory(self._job, self._entry.node, self._trajectory)
        form = check_steps(self._trajectory, self._experiment, self._derivation.steps, full_unitary=full_unitary)
        check_circuit(form, self._circuit, full_unitary=full_unitary)
        if self.reproducible and (causes := miscounts(rotation_counts(self._circuit), self._entry)):
            raise Mismatch(causes[0])

    def lowering(self) -> None:
        physical, full_unitary = self._compiler.placement.physical, self._compiler.full_unitary
        check_lowering(self._circuit, self._written, physical, full_unitary=full_unitary)

    def simulation(self) -> None:
        # Only the release that compiled a program knows on which wires it leaves the qubits.
        whole = self._compiler.full_unitary and self.reproducible
        final_wires = self._circuit.final_wires.tolist() if whole else None
        check_simulation(self._text, self._compiler, self._trajectory, self._experiment, final_wires)

    def twins(self) -> None:
        check_outcome(self._written, self._job.known_outcome(self._entry) or "", self._compiler.placement.physical)
        if self.reproducible:
            check_likeness(self._written, self._compiler.compile(self._trajectory, self._experiment).native())

    @cached_property
    def _trajectory(self) -> Rotations:
        return self._job.rotations(self._entry)

    @cached_property
    def _derivation(self) -> Derivation:
        return self._compiler.derive(self._trajectory, self._experiment)

    @property
    def _circuit(self) -> Circuit:
        return self._derivation.circuit


_CHECKS = {
    "grammar": _Program.grammar,
    "synthesis": _Program.synthesis,
    "lowering": _Program.lowering,
    "simulation": _Program.simulation,
    "twins": _Program.twins,
}
