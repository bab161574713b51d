"""Measurement settings: which terms of an observable are measured together, and how bits decode to a value."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, pairwise, starmap
from operator import xor

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.strings import PauliStrings, X, Z, word_count

# Past this many terms the conflict graph is too large to build, and terms are placed first-fit instead.
_MAX_GRAPH_TERMS = 1500


@dataclass(frozen=True)
class Setting:
    """Terms that one program measures together.

    Attributes:
        bits: Classical bit k is 0 when ``bits[k]`` has eigenvalue +1. The strings are independent, and on each qubit
            they all have the same letter or none.
        terms: Each term's coefficient, and the classical bits whose strings multiply to it.
    """

    bits: PauliStrings
    terms: tuple[tuple[float, tuple[int, ...]], ...]

    @property
    def one_norm(self) -> float:
        """The sum of the absolute coefficients, which bounds the value of one shot."""
        return math.fsum(abs(coefficient) for coefficient, _ in self.terms)

    def values(self, outcomes: NDArray[np.uint8]) -> NDArray[np.float64]:
        """Decode an (outcomes, bits) array of 0s and 1s, c[0] first, to the value of these terms for each outcome."""
        total = np.zeros(len(outcomes))
        for coefficient, bits in self.terms:
            total += coefficient * (1.0 - 2.0 * np.bitwise_xor.reduce(outcomes[:, bits], axis=1))
        return total

    def with_parities(self) -> Setting:
        """Measure the same terms with the fewest bits: Z0 Z1 alone, say, needs one bit rather than two."""
        rows: dict[int, int] = {}  # Reduced row-echelon form: pivot bit to the set of old bits in that row.
        for _, bits in self.terms:
            row = sum(1 << bit for bit in bits)
            for pivot, other in rows.items():
                row ^= other if row >> pivot & 1 else 0
            if row:
                lowest = (row & -row).bit_length() - 1
                rows = {pivot: other ^ row if other >> lowest & 1 else other for pivot, other in rows.items()}
                rows[lowest] = row
        pivots = {pivot: position for position, pivot in enumerate(sorted(rows))}
        old = self.bits.codes()
        new = [np.bitwise_xor.reduce(old[[k for k in range(len(old)) if rows[pivot] >> k & 1]]) for pivot in pivots]
        terms = tuple((value, tuple(pivots[bit] for bit in bits if bit in pivots)) for value, bits in self.terms)
        return Setting(PauliStrings.from_codes(np.array(new)), terms)


def group_terms(observable: PauliSum) -> tuple[Setting, ...]:
    """Split an observable into settings whose terms agree qubit by qubit, with one classical bit per qubit.

    >>> settings = group_terms(PauliSum.from_pairs([("ZZ", 1.0), ("ZI", 0.5), ("XI", 0.25)]))
    >>> [setting.bits.sparse_labels() for setting in settings]
    [['Z0', 'Z1'], ['X0']]
    """
    return coloured_settings(observable, colour_terms(observable))


def colour_terms(observable: PauliSum) -> NDArray[np.int64]:
    """Return a colour for each term, such that terms of one colour agree qubit by qubit."""
    x, z = observable.strings.x, observable.strings.z
    with_x, with_y, with_z = (np.bitwise_or.reduce(words, axis=0) for words in (x & ~z, x & z, z & ~x))
    if not (with_x & with_y | with_y & with_z | with_z & with_x).any():
        return np.zeros(len(observable), np.int64)
    order = _heaviest_first(observable)
    codes = observable.strings.codes()[order]
    if len(codes) > _MAX_GRAPH_TERMS:
        from qflo_compile.problem.first_fit import first_fit  # Not at the top: a small problem needs no numba.

        colours = first_fit(codes)
    else:
        colours = _colour_conflicts(codes)
    return colours[np.argsort(order)]


def coloured_settings(observable: PauliSum, colours: NDArray[np.int64]) -> tuple[Setting, ...]:
    """Make a setting of each colour's terms. Settings, and the terms of each, come heaviest term first."""
    order = _heaviest_first(observable)
    _, firsts, kinds = np.unique(colours[order], return_index=True, return_inverse=True)
    owners = np.argsort(np.argsort(firsts))[kinds]
    order, owners = order[np.argsort(owners, kind="stable")], np.sort(owners)
    strings, starts = observable.strings.take(order), np.flatnonzero(np.diff(owners, prepend=-1))
    bases = PauliStrings(
        strings.qubits, *(np.bitwise_or.reduceat(each, starts) for each in (strings.x, strings.z))
    ).codes()

    # All settings' bits and all terms' supports are made in one piece each, and then cut.
    settings, qubits = np.nonzero(bases)
    x, z = np.zeros((2, len(qubits), word_count(observable.qubits)), np.uint64)
    for masks, letter in ((x, X), (z, Z)):
        is_set = (bases[settings, qubits] & letter != 0).astype(np.uint64)
        masks[np.arange(len(qubits)), qubits // 64] = is_set << (qubits % 64).astype(np.uint64)
    bits = (PauliStrings(observable.qubits, x[cut], z[cut]) for cut in _cuts(np.count_nonzero(bases, axis=1)))
    rows, qubits = strings.support()
    positions = tuple((np.cumsum(bases != 0, axis=1, dtype=np.int32) - 1)[owners[rows], qubits].tolist())
    supports = (positions[cut] for cut in _cuts(strings.weights()))
    terms = tuple(zip(observable.coefficients[order].tolist(), supports, strict=True))
    return tuple(map(Setting, bits, (terms[cut] for cut in _cuts(np.bincount(owners)))))


def _cuts(lengths: NDArray[np.intp]) -> Iterator[slice]:
    return starmap(slice, pairwise(accumulate(lengths.tolist(), initial=0)))


def _heaviest_first(observable: PauliSum) -> NDArray[np.intp]:
    return np.argsort(-np.abs(observable.coefficients), kind="stable")


def decodings(settings: Sequence[Setting], observables: Sequence[PauliSum]) -> list[tuple[Setting, ...]]:
    """Return, for each observable, the same settings with its own terms. They must measure all of its strings.

    >>> settings = group_terms(PauliSum.from_pairs([("ZZ", 1.0), ("ZI", 1.0), ("XI", 0.5)]))
    >>> [setting.terms for setting in decodings(settings, [PauliSum.from_pairs([("ZZ", 3.0)])])[0]]
    [((3.0, (0, 1)),), ()]
    """
    places = {}
    for position, setting in enumerate(settings):
        strings = _as_integers(setting.bits)
        places.update({reduce(xor, (strings[bit] for bit in bits)): (position, bits) for _, bits in setting.terms})
    found = []
    for observable in observables:
        terms: list[list[tuple[float, tuple[int, ...]]]] = [[] for _ in settings]
        for string, coefficient in zip(_as_integers(observable.strings), observable.coefficients.tolist(), strict=True):
            position, bits = places[string]
            terms[position].append((coefficient, bits))
        found.append(tuple(Setting(setting.bits, tuple(own)) for setting, own in zip(settings, terms, strict=True)))
    return found


def _as_integers(strings: PauliStrings) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.hstack((strings.x, strings.z))]


def _conflicts(term: NDArray[np.uint8], others: NDArray[np.uint8]) -> NDArray[np.bool_]:
    support = np.flatnonzero(term)
    letters = others[:, support]
    return np.asarray(((letters != 0) & (letters != term[support])).any(axis=1))


def _colour_conflicts(codes: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Colour greedily, in the given order and by falling degree, and keep the one with fewer colours."""
    import networkx as nx

    graph = nx.empty_graph(len(codes))
    for row, term in enumerate(codes):
        graph.add_edges_from((row, other) for other in np.flatnonzero(_conflicts(term, codes[:row])).tolist())
    colourings = (nx.greedy_color(graph, order) for order in (lambda graph, _: iter(graph), "largest_first"))
    # The number of shots grows with the sum of the settings' one-norms, which no grouping changes.
    colours = min(colourings, key=lambda colouring: max(colouring.values()))
    return np.array([colours[row] for row in range(len(codes))])
