"""Check that a job's trajectories are possible for its method, and that their random choices have the right odds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qflo_compile.jobs.job import Job
from qflo_compile.planning.methods.method import DrawnSteps
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.verification.checks import Check, Mismatch

FALSE_ALARM = 1e-9
"""The probability with which an honest job fails the check of frequencies, at most."""

# What is drawn from each node, whichever comes first.
_TRAJECTORIES, _STEPS = 250, 100_000
_KINDS_OF_CHOICE = 10


def check_trajectory(job: Job, node: int, trajectory: Rotations) -> None:
    """Require that a trajectory rotates about the Hamiltonian's terms, as far and which way its method says."""
    distributions = _distributions_of(job)
    for fault in distributions.of(node).faults(distributions.index(node).read(trajectory)):
        raise Mismatch(f"its trajectory {fault}")


def check_draws(job: Job) -> Check:
    """Check that the terms, and whatever else the method draws, come as often as they should."""
    choices = Counter[str]()
    try:
        for position, node in enumerate(job.plan.weighted_nodes):
            for kind, odds, counts in _frequencies(job, position):
                choices[kind] += int(counts.sum())
                if surprise := _surprise(odds, counts, FALSE_ALARM / len(job.plan.nodes) / _KINDS_OF_CHOICE):
                    raise Mismatch(f"in node {position} ({node.name}), the {kind} is drawn wrongly: {surprise}")
    except Mismatch as error:
        return Check("draws", "failed", str(error))
    if not choices:
        return Check("draws", "passed", "the method draws nothing at random here", "nothing is drawn at random")
    detail = f"{choices.total():,} random choices ({', '.join(+choices)}) come as often as the method says"
    return Check("draws", "passed", detail, f"{choices.total():,} random choices have the right odds")


class _Distributions:
    """What all the checks of one job's trajectories share. Programs come node by node, so one node's rules are kept."""

    def __init__(self, job: Job) -> None:
        method, problem, nodes = job.method, job.drawn, job.plan.nodes
        self._problem = problem
        self.of = lru_cache(maxsize=1)(lambda node: method.distribution(problem, nodes[node]))
        self.index = lru_cache(maxsize=1)(self._index)

    def _index(self, node: int) -> _TermIndex:
        strings = self.of(node).strings
        return self._terms if strings is None else _TermIndex(strings, np.zeros(len(strings), bool))

    @cached_property
    def _terms(self) -> _TermIndex:
        hamiltonian = self._problem.constant_hamiltonian
        return _TermIndex(hamiltonian.strings, (hamiltonian.coefficients < 0) != (self._problem.time < 0))


# A job's source lives as long as the job does, and is quicker to hash.
_LAWS: WeakKeyDictionary[Source, _Distributions] = WeakKeyDictionary()


def _distributions_of(job: Job) -> _Distributions:
    return _LAWS.get(job.source) or _LAWS.setdefault(job.source, _Distributions(job))


class _TermIndex:
    """Finds the term that a rotation is about."""

    def __init__(self, strings: PauliStrings, is_reversed: NDArray[np.bool_]) -> None:
        keys = _keys(strings)
        self._order = np.argsort(keys)
        self._keys = keys[self._order]
        self._is_reversed = is_reversed

    def read(self, trajectory: Rotations, *, whole: bool = True) -> DrawnSteps:
        keys = _keys(trajectory.strings)
        places = self._keys.searchsorted(keys)
        is_term = places < len(self._keys)
        is_term[is_term] = self._keys[places[is_term]] == keys[is_term]
        if not is_term.all():
            [label] = trajectory.strings.take(np.flatnonzero(~is_term)[:1]).sparse_labels()
            raise Mismatch(f"a trajectory rotates about {label}, which is no term of the Hamiltonian")
        terms = self._order[places]
        return DrawnSteps(terms, np.where(self._is_reversed[terms], -trajectory.angles, trajectory.angles), whole)


def _keys(strings: PauliStrings) -> NDArray[np.void]:
    words = np.hstack([strings.x, strings.z])
    return words.view(f"V{8 * words.shape[1]}").ravel()


def _frequencies(job: Job, position: int) -> Iterator[tuple[str, NDArray[np.float64], NDArray[np.int64]]]:
    """Count each kind of choice over the node's first trajectories, and over further ones if it has few."""
    node, distributions = job.plan.nodes[position], _distributions_of(job)
    distribution, index, length = distributions.of(position), distributions.index(position), job.source.length(node)
    limit = _STEPS if length > _STEPS else None
    outcomes: dict[str, list[NDArray[np.int64]]] = {kind: [] for kind in distribution.odds}
    for number in range(min(_TRAJECTORIES, math.ceil(_STEPS / max(1, length))) if distribution.odds else 0):
        turn, setting = divmod(number, len(job.settings))
        trajectory = job.source.draw(node, Key(job.seed, position, setting, turn), limit=limit)
        choices = distribution.choices(index.read(trajectory, whole=limit is None))
        for kind, found in outcomes.items():
            found.append(np.asarray(choices.get(kind, ()), np.int64))
    for kind, odds in distribution.odds.items():
        yield kind, odds, np.bincount(np.concatenate(outcomes[kind]), minlength=len(odds))


def _surprise(odds: NDArray[np.float64], counts: NDArray[np.int64], false_alarm: float) -> str | None:
    """Test each outcome, the first so many, and the likeliest so many, by Chernoff's bound and a union bound."""
    from scipy.special import rel_entr

    total, order = int(counts.sum()), np.argsort(-odds, kind="stable")
    if len(counts) > len(odds):
        return f"the outcome {len(counts) - 1} is impossible"
    expected = np.concatenate([odds, odds.cumsum(), odds[order].cumsum()]).clip(1e-12, 1 - 1e-12)
    seen = np.concatenate([counts, counts.cumsum(), counts[order].cumsum()])
    exponents = rel_entr(seen, total * expected) + rel_entr(total - seen, total * (1 - expected))
    worst = int(exponents.argmax())
    if exponents[worst] <= math.log(2 * len(expected) / false_alarm):
        return None
    return f"some outcomes came {seen[worst]:,} times in {total:,}, where about {total * expected[worst]:.4g} are due"
