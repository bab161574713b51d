"""The moves open to a state, what each would do to its value, and making one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.jit import inner, popcount
from qflo_compile.passes.frame.columns import SUPPORT, entangle, letter_at
from qflo_compile.passes.frame.lanes import masked_difference, step_lanes
from qflo_compile.passes.frame.shortlist import VALUE, pack_move, replace_worst, unpack_move
from qflo_compile.passes.frame.trees import follow_letters, passing
from qflo_compile.passes.frame.value import FINE, Rates, lateness
from qflo_compile.passes.frame.window import FALL, PENDING, RISE, STALE, WEIGHT, States
from qflo_compile.passes.letters import ZERO, Integers, Words, bit, next_letter


@inner
def offer_moves(
    states: States,
    state: int,
    value: int,
    slot: int,
    offered: np.uint64,
    pair_value: int,
    rates: Rates,
    graph: Integers | None,
    wires: Integers,
    most_wires: int,
    shortlist: Integers,
) -> None:
    """Offer the entanglers that lower the weight of ``slot``, but not of the slots already ``offered``.

    A positive ``pair_value`` is what doing the slot by a pair rotation saves. ``wires`` is working space.
    """
    columns, trees, depths, mask = states.columns[state], states.trees[state], states.depths[state], bit(slot)
    count = 0
    for wire in range(columns.shape[2]):
        wires[count] = wire
        touched = columns[0, SUPPORT, wire] if graph is None else passing(trees, wire)[0]
        count += touched & mask != 0
    # Of a heavy string, pair up only some wires, and other ones each time.
    first = 0 if graph is not None or count <= most_wires else value % (count - most_wires + 1)
    for position in range(first, min(count, first + most_wires) if graph is None else count):
        a = wires[position]
        for other in range(position - first if graph is None else graph.shape[1] - 1):
            b = wires[first + other] if graph is None else graph[a, other]
            inside_a = inside_b = ZERO
            if graph is not None:
                if b < a or not passing(trees, b)[0] & mask:
                    continue
                inside_a, inside_b = passing(trees, a)[1], passing(trees, b)[1]
            delayed = value + _delay(depths[a], depths[b], rates) if rates.lateness else value
            if pair_value and delayed - pair_value < shortlist[0, VALUE]:
                replace_worst(shortlist, delayed - pair_value, pack_move(state, a, slot, b, 0))
            _offer_entanglers(
                columns,
                states.lanes[state],
                state,
                delayed,
                slot,
                offered,
                rates.frame,
                a,
                inside_a,
                b,
                inside_b,
                shortlist,
            )


@inner
def _delay(depth_a: int, depth_b: int, rates: Rates) -> int:
    before = lateness(depth_a, rates.horizon) + lateness(depth_b, rates.horizon)
    return int(rates.lateness * (2 * lateness(max(depth_a, depth_b) + 1, rates.horizon) - before))


@inner
def _offer_entanglers(
    columns: Words,
    lanes: NDArray[np.int16],
    state: int,
    value: int,
    slot: int,
    offered: np.uint64,
    frame_rate: int,
    a: int,
    inside_a: np.uint64,
    b: int,
    inside_b: np.uint64,
    shortlist: Integers,
) -> None:
    """Score the entanglers on one pair. Where a wire is inside a slot's tree, a letter there lowers the weight."""
    light_a, light_b = columns[0, SUPPORT, a] ^ inside_a, columns[0, SUPPORT, b] ^ inside_b
    for word in range(1, len(columns)):
        value -= frame_rate * (popcount(columns[word, SUPPORT, a]) + popcount(columns[word, SUPPORT, b]))
    # Counting from the slot's own letters makes the same choices pass each time, which the processor predicts.
    p, q = max(letter_at(columns, a, slot), 1), max(letter_at(columns, b, slot), 1)
    for _ in range(3):
        for _ in range(3):
            against_p, against_q = columns[0, p, a], columns[0, q, b]
            changed_a, changed_b = against_q & ~against_p, against_p & ~against_q
            down = (changed_a & light_a) | (changed_b & light_b)
            if down & (offered | bit(slot)) == bit(slot):
                after = value + FINE * masked_difference(lanes[RISE], (changed_a | changed_b) ^ down, lanes[FALL], down)
                for word in range(1, len(columns)):
                    against_p, against_q = columns[word, p, a], columns[word, q, b]
                    after += frame_rate * popcount(columns[word, SUPPORT, a] ^ (against_q & ~against_p))
                    after += frame_rate * popcount(columns[word, SUPPORT, b] ^ (against_p & ~against_q))
                if after < shortlist[0, VALUE]:
                    replace_worst(shortlist, after, pack_move(state, a, p, b, q))
            q = next_letter(q)
        p = next_letter(p)


@inner
def make_move(states: States, state: int, move: int, graph: Integers | None) -> None:
    """Make a move in a state that is, or is a copy of, the one it was offered for."""
    _, a, p, b, q = unpack_move(move)
    if a == b:
        return
    columns, weights, masks, depths = (
        states.columns[state],
        states.lanes[state, WEIGHT],
        states.masks[state],
        states.depths[state],
    )
    depths[a] = depths[b] = max(depths[a], depths[b]) + 1
    if not q:
        masks[PENDING] ^= bit(p)
        return
    changed_a = columns[0, q, b] & ~columns[0, p, a] & masks[PENDING]
    changed_b = columns[0, p, a] & ~columns[0, q, b] & masks[PENDING]
    light_a, light_b = columns[0, SUPPORT, a], columns[0, SUPPORT, b]
    entangle(columns, a, p, b, q)
    if graph is not None:
        trees = states.trees[state]
        light_a, light_b = light_a ^ passing(trees, a)[1], light_b ^ passing(trees, b)[1]
        follow_letters(trees, columns, weights, graph, a, b, changed_a)
        follow_letters(trees, columns, weights, graph, b, a, changed_b)
        masks[STALE] |= changed_a | changed_b
    down = (changed_a & light_a) | (changed_b & light_b)
    step_lanes(weights, (changed_a | changed_b) ^ down, down)
