"""The bit strings of a sampling job, and their form for sample-based diagonalisation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from estimators.notes import Note, NoteKind
from estimators.resources import Resources
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError, import_extra
from qflo_compile.compiler.targets.feasibility import Feasibility, assess
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.reading import Measured, check_hash, read_results
from qflo_compile.planning.methods.sqdrift import SqDriftSource
from qflo_compile.problem.fermions import JORDAN_WIGNER, Encoding, filled_modes
from qflo_compile.problem.transforms.molecule_tensors import MoleculeTensors

_NOTICEABLE_SHARE = 1e-4
_SIMULATED = NoteKind("simulated-noise", "info", "These shots come from a simulation with {noise}, and not a device.")
_MISSING = NoteKind("missing-results", "warning", "{missing:,} of {programs:,} circuits have no result.")
_REPEATED = NoteKind("repeated-results", "warning", "{repeated:,} circuits have repeated results; {treatment}.")
_NOTHING_MOVES = NoteKind(
    "nothing-moves",
    "warning",
    "None of the drawn excitations changes the initial state. Check --state, or draw more with --steps.",
)
_BROKEN = NoteKind(
    "excitations-cut",
    "warning",
    "Excitations with {share:.2%} of the weight are never drawn, because the cut-off removed some of their terms and "
    "the rest would change the electron counts. A smaller --cutoff keeps them.",
)


@dataclass(frozen=True, repr=False)
class Samples(Displayable):
    """The bit strings that ``sample`` measured. Print it, or show it in a notebook.

    Attributes:
        resources: The depth and gates of the circuits.
        counts: The shots that gave each bit string, with qubit 0 leftmost and the most frequent first. It is empty
            if the circuits have not been run.
    """

    job: Job
    resources: Resources
    counts: Mapping[str, float] = field(default_factory=dict)
    result_notes: tuple[str, ...] = ()

    @property
    def shots(self) -> int:
        """The number of shots in the counts."""
        return round(sum(self.counts.values()))

    @cached_property
    def electrons(self) -> tuple[int, ...] | None:
        """The electrons of spin α and of spin β, or one number if only their total is conserved, or else None.

        Without fermions it counts the qubits that are 1. It is also None if the state has no definite number.
        """
        from qflo_compile.problem.transforms.definite_sums import definite_sums
        from qflo_compile.problem.transforms.symmetries import Modes

        if not len(counted := self._counted):
            return None
        modes, state = Modes.of(self.job.problem.qubits, self._mapping), self.job.problem.state
        sums = definite_sums(counted, modes, state)
        if sums is None or not len(sums.weights):
            return None
        return tuple(((sums.weights.sum(axis=1) - sums.values) // 2).tolist())

    @property
    def kept_share(self) -> float | None:
        """The share of the shots that have the initial state's ``electrons``. Without noise it is 1."""
        if not self.counts or self.electrons is None:
            return None
        weights = np.fromiter(self.counts.values(), float)
        return float(weights[self._kept].sum() / weights.sum())

    @property
    def determinants(self) -> int:
        """The number of different bit strings that have the initial state's ``electrons``, or of all if it has none."""
        return int(np.count_nonzero(self._kept & (np.fromiter(self.counts.values(), float) > 0)))

    @cached_property
    def feasibility(self) -> Feasibility:
        """The fit to the vendor's limits, the price and the expected fidelity."""
        return assess(self.job.compiler.target, self.job.compiler.placement, self.job.plan, self.resources)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the circuits and their results."""
        share = self._source.excitations(self.job.plan.nodes[0]).broken_share
        notes = [_BROKEN(share=share)] if share > _NOTICEABLE_SHARE else []
        if not self.resources.maximum("rotations"):
            notes.append(_NOTHING_MOVES())
        return (*notes, *self.result_notes)

    @property
    def constant_energy(self) -> float:
        """The energy of the nuclei and of any frozen core, which ``qiskit-addon-sqd`` leaves out of its energies."""
        return self._integrals[0]

    def to_bit_array(self) -> Any:
        """Return the shots as ``qiskit-addon-sqd`` takes them.

        Returns:
            A Qiskit ``BitArray`` of the orbitals' occupations, with spin α in the right half and orbital 0 rightmost.

        >>> import qflo_compile as qflo
        >>> samples = qflo.sample("examples/h2.fcidump", times=0, steps=1, circuits=1, shots=5, seed=1)
        >>> samples.counts, samples.to_bit_array().get_counts()
        ({'1100': 5}, {'0101': 5})
        """
        import_extra("qiskit", extra="sqd", purpose="making a BitArray")
        from qiskit.primitives import BitArray

        if self.job.problem.qubits % 2:
            raise InputError(f"{self.job.problem.qubits} qubits are not pairs of spin orbitals; use the counts instead")
        if not self.counts:
            raise InputError("there are no shots yet; run the circuits, and give their results to combine")
        rows = self._occupations[:, self._encoding.modes(self.job.problem.qubits // 2).ravel()[::-1]]
        repeats = np.rint(np.fromiter(self.counts.values(), float)).clip(0).astype(np.int64)
        packed = BitArray.from_bool_array(rows, order="big")
        return BitArray(packed.array.repeat(repeats, axis=0), packed.num_bits)

    def to_sqd(self) -> dict[str, Any]:
        """Return the shots and the matching integrals, as keywords for ``qiskit-addon-sqd``.

        Returns:
            ``one_body_tensor``, ``two_body_tensor`` (in chemists' order), ``bit_array``, ``norb`` and ``nelec``, for
            ``diagonalize_fermionic_hamiltonian``. Add ``constant_energy`` to the energy that it finds.

        Raises:
            InputError: The Hamiltonian has no real integrals that both spins share, or the state has no definite
                number of electrons of each spin.

        >>> import qflo_compile as qflo
        >>> keywords = qflo.sample("examples/h2.fcidump", times=1, steps=2, circuits=2, shots=5, seed=1).to_sqd()
        >>> keywords["norb"], keywords["nelec"], keywords["two_body_tensor"].shape
        (2, (1, 1), (2, 2, 2, 2))
        """
        _, one_body, two_body = self._integrals
        if len(self.electrons or ()) != 2:
            raise InputError("the state has no definite number of electrons of each spin; start from a determinant")
        return {
            "one_body_tensor": one_body,
            "two_body_tensor": two_body,
            "bit_array": self.to_bit_array(),
            "norb": len(one_body),
            "nelec": self.electrons,
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON data."""
        job = self.job
        return {
            "counts": dict(self.counts),
            "shots": self.shots,
            "electrons": self.electrons and list(self.electrons),
            "kept_share": self.kept_share,
            "determinants": self.determinants,
            "resources": {**self.resources.to_dict(), "max_steps": job.plan.max_steps},
            "plan": job.plan.to_dict(),
            "target": job.compiler.target.name,
            "seed": job.seed,
            "feasibility": self.feasibility.to_dict(),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"<Samples: {self.determinants:,} determinants in {self.shots:,} shots>"

    @property
    def _source(self) -> SqDriftSource:
        return cast(SqDriftSource, self.job.source)

    @property
    def _counted(self) -> NDArray[np.int64]:
        return self._source.excitations(self.job.plan.nodes[0]).counted

    @property
    def _mapping(self) -> str:
        return str(self.job.plan.nodes[0].recipe["mapping"] or JORDAN_WIGNER)

    @property
    def _encoding(self) -> Encoding:
        in_blocks = len(self._counted) == 2 and self._counted[0, 1] == 1
        return Encoding(self._mapping, "blocks" if in_blocks else "alternating")

    @cached_property
    def _occupations(self) -> NDArray[np.bool_]:
        """For each bit string, which modes it fills."""
        shape = len(self.counts), self.job.problem.qubits
        if self._mapping == JORDAN_WIGNER:
            return np.frombuffer("".join(self.counts).encode(), np.uint8).reshape(shape) == ord("1")
        return np.array([filled_modes(bits, self._mapping) for bits in self.counts], bool).reshape(shape)

    @cached_property
    def _kept(self) -> NDArray[np.bool_]:
        if self.electrons is None:
            return np.ones(len(self.counts), bool)
        counted = self._counted if len(self.electrons) > 1 else self._counted.sum(axis=0, keepdims=True)
        return np.asarray((self._occupations @ counted.T == self.electrons).all(axis=1))

    @cached_property
    def _integrals(self) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
        hamiltonian = self.job.problem.constant_hamiltonian
        tensors = None if hamiltonian.qubits % 2 else MoleculeTensors.of(hamiltonian, self._encoding)
        integrals = tensors.integrals(hamiltonian.identity, hamiltonian.origin.dropped_weight) if tensors else None
        if integrals is None:
            raise InputError(
                "qiskit-addon-sqd needs real integrals that both spins share, and this Hamiltonian has none; "
                "use to_bit_array() or the counts instead"
            )
        return integrals


def read_samples(bundle: Bundle, results: Sequence[Any], *, bit_order: str | None, pool_repeats: bool) -> Samples:
    """Pool a sampling job's results, by default those in its own folder. The arguments are those of ``combine``."""
    catalogue, notes = Catalogue(bundle), list[str]()

    def checked() -> Iterator[Measured]:
        for measured in read_results(bundle, results or [bundle.path], catalogue, notes, bit_order=bit_order):
            check_hash(measured, catalogue)
            yield measured

    counts, more = _pooled(checked(), bundle.job.circuits, pool_repeats)
    if not counts:
        raise InputError("; ".join(["the results hold no shots", *notes[:3], "give files with the programs' counts"]))
    return Samples(bundle.job, bundle.count_resources(check_files=False), counts, (*notes, *more))


def _pooled(results: Iterable[Measured], programs: int, pool_repeats: bool) -> tuple[dict[str, float], list[Note]]:
    """Add up the counts. A copy of a result counts once and a different one is refused, unless repeats are pooled."""
    totals: Counter[str] = Counter()
    first_results: dict[int, int] = {}
    repeated, noise = set(), None
    for measured in results:
        number, fingerprint = measured.slot.number, hash(frozenset(measured.counts.items()))
        noise = noise or measured.simulated_noise
        if number in first_results:
            repeated.add(number)
            if not pool_repeats and first_results[number] != fingerprint:
                raise InputError(
                    f"{measured.where}: program {measured.slot.name} is repeated with other counts; remove one of "
                    "them, or use --pool-repeats if the program really ran again"
                )
        if pool_repeats or number not in first_results:
            totals.update(measured.counts)
        first_results.setdefault(number, fingerprint)
    notes = [_SIMULATED(noise=noise)] if noise else []
    if len(first_results) < programs:
        notes.append(_MISSING(missing=programs - len(first_results), programs=programs))
    if repeated:
        treatment = "their shots were pooled" if pool_repeats else "each was counted once"
        notes.append(_REPEATED(repeated=len(repeated), treatment=treatment))
    ranked = sorted(totals.items(), key=lambda pair: (-pair[1], pair[0]))
    return {bits: int(count) if count == int(count) else count for bits, count in ranked}, notes
