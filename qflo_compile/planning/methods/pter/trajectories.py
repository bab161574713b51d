"""PTER's trajectories: before each Trotter step, TE-PAI's draws and Pauli insertions for the step's remainder."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from estimators.plan import Node
from qflo_compile.planning.methods.method import Distribution, DrawnSteps
from qflo_compile.planning.methods.poisson import FLIP, PoissonDistribution, weight_ratios
from qflo_compile.planning.methods.pter.expansion import Piece, Step, expand
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.planning.methods.te_pai import TePaiDistribution
from qflo_compile.planning.methods.timed_draws import TimedDraws
from qflo_compile.planning.methods.timeline import Array, Indices, Timeline
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import distinct_rows


def steps_of(problem: Problem, node: Node) -> tuple[Step, ...]:
    """Return the Trotter steps of a node, with their remainders."""
    return expand(problem, node.steps, node.recipe["cutoff"], node.recipe["outer_group"])


def draws_of(node: Node) -> Node:
    """Return the node of TE-PAI that runs the remainders."""
    return replace(node, steps=max(1, round(node.recipe["mean_steps"])), cap=node.recipe["max_draws"])


def repeats(steps: Sequence[Step]) -> dict[Piece, int]:
    """Count the steps in which each piece with any strings occurs."""
    counts: dict[Piece, int] = {}
    for piece in (piece for step in steps for piece in step.pieces if len(piece.strings)):
        counts[piece] = counts.get(piece, 0) + 1
    return counts


def slopes(steps: Sequence[Step], gamma: float, exponent: float) -> Array:
    """Return the tangent of the angle of each string, piece after piece in the order of :func:`repeats`."""
    counts = repeats(steps)
    ratios = weight_ratios(np.concatenate([piece.strings.weights() for piece in counts]), exponent)
    areas = np.concatenate([count * piece.areas for piece, count in counts.items()])
    return ratios * (gamma / float((areas * ratios).sum()))


class Trajectories:
    """The fixed rotations of some steps, into which draws are put."""

    def __init__(self, steps: Sequence[Step], gamma: float, exponent: float) -> None:
        strings = PauliStrings.joined([step.rotations.strings for step in steps])
        self.fixed = Rotations(strings, np.concatenate([step.rotations.angles for step in steps]))
        self._firsts = np.cumsum([0, *(len(step.rotations) for step in steps)])[:-1]
        self.draws = TimedDraws(_timeline(steps), slopes(steps, gamma, exponent)) if gamma else None

    def around(self, times: Array, drawn: Rotations, limit: int | None = None) -> Rotations:
        """Put each drawn rotation before the step in which its time falls."""
        fixed = self.fixed.first(limit)
        places = np.minimum(self._firsts[times.astype(np.int64)], len(fixed))
        x, z = (np.insert(getattr(fixed.strings, part), places, getattr(drawn.strings, part), axis=0) for part in "xz")
        return Rotations(PauliStrings(fixed.qubits, x, z), np.insert(fixed.angles, places, drawn.angles)).first(limit)


def _timeline(steps: Sequence[Step]) -> Timeline:
    """Return the remainders on a clock on which step i runs from i to i + ½, so that no time falls between two."""
    families = {piece: family for family, piece in enumerate(repeats(steps))}
    stretches = [(place, piece) for place, step in enumerate(steps) for piece in step.pieces if piece in families]
    masses = np.concatenate([piece.bernstein for piece in families])
    masses /= masses.shape[1]
    return Timeline(
        starts=np.array([place + piece.start / 2 for place, piece in stretches]),
        widths=np.array([(piece.end - piece.start) / 2 for _, piece in stretches]),
        degrees=np.full(len(stretches), masses.shape[1] - 1),
        families=np.array([families[piece] for _, piece in stretches]),
        stretch_masses=np.ones((len(stretches), 1)),
        offsets=np.cumsum([0, *(len(piece.strings) for piece in families)]),
        strings=PauliStrings.joined([piece.strings for piece in families]),
        member_masses=masses,
    )


class PterSource(Source):
    """The trajectories of PTER. A node's ``steps`` are its Trotter steps."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._cached = lru_cache(maxsize=2)(self._trajectories)

    def length(self, node: Node) -> int:
        """Count the rotations of the steps, and the draws on average."""
        return int(node.recipe["trotter_rotations"] + round(node.recipe["mean_steps"]))

    def length_deviation(self, node: Node) -> float:
        """Return the root of the mean number of draws."""
        return math.sqrt(node.recipe["mean_steps"])

    def largest_angle(self, node: Node) -> float:
        """Return the largest angle that is drawn."""
        return FLIP if node.recipe["flips"] != "none" else float(node.recipe["largest_angle"])

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or only its first ``limit`` rotations."""
        names = ("cutoff", "outer_group", "gamma", "angle_exponent")
        trajectories = self._cached(node.steps, *(node.recipe[name] for name in names))
        if trajectories.draws is None:
            return trajectories.fixed.first(limit)
        return trajectories.around(*trajectories.draws.trajectory(draws_of(node), key), limit)

    def _trajectories(self, steps: int, cutoff: float, outer: int, gamma: float, exponent: float) -> Trajectories:
        return Trajectories(expand(self._problem, steps, cutoff, outer), gamma, exponent)


class PterDistribution(Distribution):
    """Whole Trotter steps in order, and before each one draws that follow its remainder as TE-PAI's must."""

    def __init__(self, problem: Problem, node: Node) -> None:
        self._steps = steps_of(problem, node)
        counts = repeats(self._steps)
        tables = [problem.hamiltonian.strings, *(piece.strings for piece in counts)]
        strings = PauliStrings.joined(tables)
        firsts, kinds = distinct_rows(strings.x, strings.z)
        self.strings = strings.take(firsts)
        self._terms, *places = np.split(kinds, np.cumsum([len(table) for table in tables])[:-1])
        self._places = dict(zip(counts, places, strict=True))
        self._draws: Distribution | None = None
        self.odds = {}
        if node.recipe["gamma"]:
            areas = np.zeros(len(firsts))
            for piece, count in counts.items():
                areas[self._places[piece]] += count * piece.areas
            remainder = replace(problem, hamiltonian=PauliSum(self.strings, areas), time=1.0)
            draws = PoissonDistribution(remainder, draws_of(node))
            self._draws, self._rates = TePaiDistribution(draws, draws_of(node)), 1 / np.sin(2 * draws.angles)
            self._courses = lru_cache(maxsize=256)(self._course)
            signs = np.array([self._courses(step.pieces)[2] for step in self._steps]).ravel()
            self.odds = {
                kind: odds for kind, odds in self._draws.odds.items() if kind != "half in which an insertion stands"
            }
            self.odds |= {"step and sign of a draw": signs / signs.sum()}

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        """Check the Trotter steps, and the draws between them."""
        if (split := self._split(steps)) is None:
            yield f"does not consist of the plan's {len(self._steps):,} Trotter steps with draws before each"
            return
        drawn, owners = split
        if self._draws is None:
            yield from ["has rotations between its Trotter steps, where the plan has none"] * bool(len(owners))
            return
        yield from self._draws.faults(DrawnSteps(drawn.terms, np.abs(drawn.angles)))
        if not self._mean_signs(drawn.terms, owners).all():
            yield "rotates about a string that is not in the remainder of its step"

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | Indices]:
        """Return TE-PAI's choices, each draw's step, and whether its sign is that of its string's mean there."""
        if self._draws is None or not steps.whole or (split := self._split(steps)) is None:
            return {}
        drawn, owners = split
        is_against = np.sign(drawn.angles) != self._mean_signs(drawn.terms, owners)
        signs = (2 * owners + is_against)[np.abs(drawn.angles) != FLIP]
        return {**self._draws.choices(drawn), "step and sign of a draw": signs}

    def _split(self, steps: DrawnSteps) -> tuple[DrawnSteps, Indices] | None:
        """Return what stands between the Trotter steps, and the step that follows each; or None if one is missing."""
        places: list[int] = []
        owners: list[int] = []
        place = 0
        for number, step in enumerate(self._steps):
            terms, angles = self._terms[step.terms], step.rotations.angles
            while not (
                np.array_equal(steps.terms[place : place + len(terms)], terms)
                and np.allclose(steps.angles[place : place + len(terms)], angles, rtol=1e-12, atol=0)
            ):
                if place >= len(steps.terms):
                    return None
                places.append(place)
                owners.append(number)
                place += 1
            place += len(terms)
        # The draws of last steps that have no terms would follow here, but such steps have no remainder either.
        if place < len(steps.terms):
            return None
        return DrawnSteps(steps.terms[places], steps.angles[places]), np.array(owners, np.int64)

    def _mean_signs(self, terms: Indices, owners: Indices) -> Array:
        """Return the sign of each string's mean in its step, or 0 if the step's remainder lacks it."""
        found = np.zeros(len(terms))
        for position, (term, owner) in enumerate(zip(terms, owners, strict=True)):
            known, signs, _ = self._courses(self._steps[owner].pieces)
            if (place := known.searchsorted(term)) < len(known) and known[place] == term:
                found[position] = signs[place]
        return found

    def _course(self, pieces: tuple[Piece, ...]) -> tuple[Indices, Array, tuple[float, float]]:
        """Return a step's strings, the signs of their means, and the rates of draws with and against those signs."""
        if not (pieces := tuple(piece for piece in pieces if len(piece.strings))):
            return np.zeros(0, np.int64), np.zeros(0), (0.0, 0.0)
        known, kinds = np.unique(np.concatenate([self._places[piece] for piece in pieces]), return_inverse=True)
        means = np.bincount(kinds, np.concatenate([piece.bernstein.mean(axis=1) for piece in pieces]))
        areas = np.bincount(kinds, np.concatenate([piece.areas for piece in pieces]))
        along, against = (float(self._rates[known] @ (areas + sign * np.abs(means)).clip(0)) for sign in (1, -1))
        return known, np.where(means < 0, -1.0, 1.0), (along, against)
