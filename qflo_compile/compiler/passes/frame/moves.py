"""The moves open to a state, what each would do to its value, and making one."""

from __future__ import annotations

import numpy as np

from qflo_compile.base.intrinsics import keep_scalar, lowest_bit, popcount
from qflo_compile.base.jit import inlined, inner
from qflo_compile.compiler.passes.frame.columns import SUPPORT, changed_rows, entangle, letter_at, reducing_letters
from qflo_compile.compiler.passes.frame.lanes import masked_differences, step_lanes
from qflo_compile.compiler.passes.frame.shortlist import VALUE, pack_move, replace_worst, unpack_move
from qflo_compile.compiler.passes.frame.trees import follow_letters, passing
from qflo_compile.compiler.passes.frame.value import FINE, StepPrices, lateness
from qflo_compile.compiler.passes.frame.window import FALL, GAINED, PENDING, RISE, STALE, WEIGHT, States
from qflo_compile.compiler.passes.letters import Integers, Words, as_int, bit


@inlined
def offer_moves(
    states: States,
    state: int,
    value: int,
    slot: int,
    offered: np.uint64,
    pair_value: int,
    step_prices: StepPrices,
    graph: Integers | None,
    pairs: Integers,
    shortlist: Integers,
) -> None:
    """Offer the entanglers on ``pairs`` that lower the weight of ``slot``, but of no slot already ``offered``.

    A positive ``pair_value`` is what doing the slot by a pair rotation saves.
    """
    columns, lanes, depths = states.columns[state], states.lanes[state], states.depths[state]
    for pair in pairs:
        a, b = pair >> 16 & 0xFFFF, pair & 0xFFFF
        start = value + _delay(depths[a], depths[b], step_prices) if step_prices.lateness else value
        if pair_value and start - pair_value < shortlist[0, VALUE]:
            replace_worst(shortlist, start - pair_value, pack_move(state, a, slot, b, 0))
        light_a, light_b = columns[0, SUPPORT, a], columns[0, SUPPORT, b]
        if graph is not None:
            light_a, light_b = (
                light_a ^ passing(states.trees[state], a)[1],
                light_b ^ passing(states.trees[state], b)[1],
            )
        most_gained = step_prices.frame * _shared_rows(columns, a, b)
        on_a, on_b = letter_at(columns, a, slot), letter_at(columns, b, slot)
        # A pair has four choices of letters, or six where a has none. They are valued four at a time.
        for first in range(0, 4 if graph is None or on_a else 6, 4):
            up_0, down_0 = _changes(columns, a, b, on_a, on_b, first, light_a, light_b)
            up_1, down_1 = _changes(columns, a, b, on_a, on_b, first + 1, light_a, light_b)
            up_2, down_2 = _changes(columns, a, b, on_a, on_b, 2, light_a, light_b)
            up_3, down_3 = _changes(columns, a, b, on_a, on_b, 3, light_a, light_b)
            downs = down_0, down_1, down_2, down_3
            differences = masked_differences(lanes[RISE], (up_0, up_1, up_2, up_3), lanes[FALL], downs)
            promising = 0
            for index in range(4):
                is_new = downs[index] & (offered | bit(slot)) == bit(slot)
                after = start + FINE * _field(differences, index)
                promising |= (is_new & (after - most_gained < shortlist[0, VALUE])) << index
            promising &= 3 if first else 15
            while promising:
                index = lowest_bit(promising)
                promising &= promising - 1
                p, q = reducing_letters(on_a, on_b, first + index)
                after = (
                    start + FINE * _field(differences, index) + step_prices.frame * _frame_change(columns, a, p, b, q)
                )
                if after < shortlist[0, VALUE]:
                    replace_worst(shortlist, after, pack_move(state, a, p, b, q))


@inlined
def _changes(
    columns: Words, a: int, b: int, on_a: int, on_b: int, choice: int, light_a: np.uint64, light_b: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """Return the slots that one choice of entangler makes heavier, and those that it makes lighter."""
    p, q = reducing_letters(on_a, on_b, choice)
    changed_a, changed_b = changed_rows(columns, 0, a, p, b, q)
    down = (changed_a & light_a) | (changed_b & light_b)
    return (changed_a | changed_b) ^ down, down


@inner
def _field(word: int, index: int) -> int:
    """Return one of a word's four signed 16-bit fields."""
    return word << (48 - 16 * index) >> 48


@inlined
def list_pairs(
    states: States, state: int, slot: int, graph: Integers | None, most_wires: int, turn: int, pairs: Integers
) -> int:
    """List the pairs of wires, as a·2¹⁶ + b, where an entangler may lower a slot's weight. Only a may lack a letter."""
    columns, mask, count = states.columns[state], bit(slot), 0
    if graph is not None:
        for b in range(len(graph)):
            for port in range(graph.shape[1] - 1 if columns[0, SUPPORT, b] & mask else 0):
                a = graph[b, port]
                if a >= 0 and (
                    a < b if columns[0, SUPPORT, a] & mask else passing(states.trees[state], a)[0] & mask != 0
                ):
                    pairs[count] = a << 16 | b
                    count += 1
        return count
    wires, weight = pairs[most_wires * most_wires :], 0
    for wire in range(columns.shape[2]):
        wires[weight] = wire
        weight += columns[0, SUPPORT, wire] & mask != 0
    # Of a heavy string, pair up only some wires, and other ones at each step.
    first = turn % (weight - most_wires + 1) if weight > most_wires else 0
    a, b, end = first + 1, first, min(weight, first + most_wires)
    while a < end:
        pairs[count] = wires[a] << 16 | wires[b]
        count += 1
        a, b = (a, b + 1) if b + 1 < a else (a + 1, first)
    return count


@inner
def _delay(depth_a: int, depth_b: int, step_prices: StepPrices) -> int:
    before = lateness(depth_a, step_prices.horizon) + lateness(depth_b, step_prices.horizon)
    return int(step_prices.lateness * (2 * lateness(max(depth_a, depth_b) + 1, step_prices.horizon) - before))


@inner
def _shared_rows(columns: Words, a: int, b: int) -> int:
    """Count the frame's rows with letters on both wires: no others can lose one."""
    shared = 0
    for word in range(1, len(columns)):
        keep_scalar()
        shared += popcount(columns[word, SUPPORT, a] & columns[word, SUPPORT, b])
    return shared


@inner
def _frame_change(columns: Words, a: int, p: int, b: int, q: int) -> int:
    """Count the letters that an entangler adds to the frame's rows."""
    change = 0
    for word in range(1, len(columns)):
        keep_scalar()
        changed_a, changed_b = changed_rows(columns, word, a, p, b, q)
        lost = (changed_a & columns[word, SUPPORT, a]) | (changed_b & columns[word, SUPPORT, b])
        change += popcount(changed_a | changed_b) - 2 * popcount(lost)
    return change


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
    changed_a, changed_b = changed_rows(columns, 0, a, p, b, q)
    changed_a, changed_b = changed_a & masks[PENDING], changed_b & masks[PENDING]
    light_a, light_b = columns[0, SUPPORT, a], columns[0, SUPPORT, b]
    masks[GAINED] = as_int(masks[GAINED]) + _frame_change(columns, a, p, b, q)
    entangle(columns, a, p, b, q)
    if graph is not None:
        trees = states.trees[state]
        light_a, light_b = light_a ^ passing(trees, a)[1], light_b ^ passing(trees, b)[1]
        follow_letters(trees, columns, weights, graph, a, b, changed_a)
        follow_letters(trees, columns, weights, graph, b, a, changed_b)
        masks[STALE] |= changed_a | changed_b
    down = (changed_a & light_a) | (changed_b & light_b)
    step_lanes(weights, (changed_a | changed_b) ^ down, down)
