"""Beam search for the entanglers: at each step every state adds one gate, and the most promising go on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit, popcount
from qflo_compile.base.jit import inlined, inner, kernel
from qflo_compile.compiler.passes.frame.lanes import LANES, at_most, copy_entry, masked_difference, masked_minimum
from qflo_compile.compiler.passes.frame.moves import list_pairs, make_move, offer_moves
from qflo_compile.compiler.passes.frame.shortlist import MOVE, VACANT, VALUE, unpack_move
from qflo_compile.compiler.passes.frame.trees import build_tree, has_cycle
from qflo_compile.compiler.passes.frame.value import (
    FINE,
    UNIT,
    Prices,
    Slopes,
    StepPrices,
    frame_value,
    lateness,
    set_base_prices,
    window_value,
)
from qflo_compile.compiler.passes.frame.window import (
    FALL,
    GAINED,
    LANE_ROWS,
    MEASURED,
    ON_PAIR,
    PAULI,
    PENDING,
    PREDECESSORS,
    REGROWN,
    STALE,
    STATE_MASKS,
    WEIGHT,
    WINDOW_MASKS,
    States,
    Window,
    admit,
    find_ancestors,
    oldest,
    retire_finished,
    start_frame,
    write_slot,
)
from qflo_compile.compiler.passes.letters import ONE, ZERO, Integers, Words, as_int, bit
from qflo_compile.compiler.passes.steiner import TREE_ROWS

# After this many steps the search commits to its best state, which bounds the memory of its history.
_ROUND = 1024
# If the best state has finished so many slots that others still hold, the beam collapses to it.
_MOST_VACANT = 24
# The share of its gate budget by which a search may run over, besides the few steps that make no gate.
_OVERRUN = 0.25
# Steiner trees are regrown for rotations with at most so many predecessors. On a large graph, where that is slow, they
# must also be within so much of the lightest.
_NEAR_FRONT, _SMALL_GRAPH, _NEAR_LIGHTEST = 2, 32, 8
# The rows of the beam's table: the states in use, and working space by state.
_LIVE, _VALUES, _SIGNATURES, _CHILDREN, _BEAM_ROWS = range(5)
_HALF, _OTHER_HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)


class BeamSettings(NamedTuple):
    """The settings of one beam search. Prices are in entanglers.

    Attributes:
        width: The states kept at each step.
        targets: A state's moves lower the weight of one of this many rotations of the front layer, lightest first,
        slack: each at most this much heavier than the lightest.
        wires: With all pairs coupled, the most wires of one string that are paired up.
        pair_rotations: Whether the target has an arbitrary-angle entangler.
        presence: The price of a pending rotation, whatever its weight.
        regression: How far a blocked rotation is expected to drift to the typical weight.
        frame: The price of a letter in the frame's rows,
        closing: and what is added to that as the end nears.
        reach: How many rotations from the end half of ``closing`` is felt.
        depth: The price of a layer, for each wire.
        slopes: The prices of the rotations' weights.
        band: How many rotations are swept together beforehand, or zero to keep their order.
    """

    width: int
    targets: int
    slack: int
    wires: int
    pair_rotations: bool
    presence: float
    regression: float
    frame: float
    closing: float
    reach: float
    depth: float
    slopes: Slopes
    band: int


@kernel
def beam_search(
    x: Words,
    z: Words,
    angles: NDArray[np.float64],
    qubits: int,
    graph: Integers | None,
    prices: Prices,
    search: BeamSettings,
    budget: int,
) -> tuple[Integers, Integers]:
    """Choose the entanglers that bring each rotation to one wire.

    Strings past the last angle are measured, and only guide the search.
    Return the path, a move and the mask of the slots then done for each step, and the slot that each string took.
    The path is empty if the search was cut off, because at its rate so far it would far exceed ``budget`` gates.
    """
    width, frame_words = search.width, (qubits + 31) >> 5
    states = States(
        np.zeros((width, 1 + frame_words, 4, qubits), np.uint64),
        np.zeros((width, LANE_ROWS, LANES), np.int16),
        np.zeros((width, STATE_MASKS), np.uint64),
        np.zeros((width, qubits), np.int64),
        np.zeros((width, qubits, 0 if graph is None else graph.shape[1] - 1), np.uint64),
    )
    window = Window(
        np.zeros(LANES, np.int64),
        np.zeros(LANES, np.uint64),
        np.zeros((LANES, frame_words), np.uint64),
        np.zeros(WINDOW_MASKS, np.uint64),
    )
    shortlist, beam = np.zeros((width, 2), np.int64), np.zeros((_BEAM_ROWS, width), np.int64)
    tree, by_lane = np.zeros((TREE_ROWS, qubits), np.int64), np.zeros((2, LANES + 1), np.int64)
    base_prices, looked_up = by_lane[0], by_lane[1]
    history, path = np.empty((_ROUND, width, 2), np.int64), np.empty((_ROUND, 2), np.int64)
    slots = np.zeros(len(x), np.int64)
    pairs = np.zeros(search.wires * search.wires + qubits * (1 + states.trees.shape[2]) + 1, np.int64)
    start_frame(states.columns[0])
    if graph is not None and has_cycle(graph):
        window.masks[REGROWN] = ~ZERO
    _collapse_beam(shortlist, 0)
    length = step = admitted = record = waited = 0
    held, typical = ZERO, 1.0
    while True:
        count = _branch(states, shortlist, beam, history[step], graph)
        live, entering = beam[_LIVE, :count], ZERO
        while ~(held | entering) and admitted < len(x):
            slots[admitted] = slot = lowest_bit(~(held | entering))
            admit(window, slot, x, z, angles, admitted, search.pair_rotations)
            weight = _enter(states, live, window, slot, held | entering, graph, tree)
            admitted, entering = admitted + 1, entering | bit(slot)
            typical += (weight - typical) / min(admitted, LANES)
        if step & 15 < 2:
            set_base_prices(base_prices, prices, typical, search.presence, search.regression)
        step_prices = _step_prices(states.depths[live[0]], len(x) - admitted + popcount(held | entering), search)
        count, best = _evaluate(
            states,
            beam,
            count,
            window,
            entering,
            history[step],
            prices,
            base_prices,
            looked_up,
            step_prices,
            graph,
            tree,
        )
        step += 1
        pending = states.masks[best, PENDING]
        finished = admitted == len(x) and not pending & ~window.masks[MEASURED]
        if finished or step == _ROUND:
            if length + step > len(path):
                path, old = np.empty((2 * len(path), 2), np.int64), path
                for index in range(length):
                    path[index, 0], path[index, 1] = old[index, 0], old[index, 1]
            _trace_back(history, step, best, path[length:])
            length, step = length + step, 0
        if finished:
            return path[:length], slots
        if step == 0 and length > budget * (_OVERRUN + admitted / len(x)) + admitted // 16:
            return path[:0], slots
        if step == 0 or (admitted < len(x) and popcount(~pending) > _MOST_VACANT):
            _collapse_beam(shortlist, best)
            held = pending
            continue
        # Reducing only the lowest-weight rotation always terminates, so fall back on that whenever progress stalls.
        progress = admitted - popcount(pending)
        record, waited = max(record, progress), 0 if progress > record else waited + 1
        slack = search.slack if waited < 8 + 2 * typical else 0
        held = _expand(states, beam, count, window, slack, step_prices, search, graph, pairs, shortlist)


@inner
def _collapse_beam(shortlist: Integers, state: int) -> None:
    for index in range(len(shortlist)):
        shortlist[index, VALUE] = VACANT
    shortlist[0, VALUE], shortlist[0, MOVE] = 0, state


@inlined
def _branch(states: States, shortlist: Integers, beam: Integers, history: Integers, graph: Integers | None) -> int:
    """Make the listed moves, each state's first in place and the others in copies, and return the number of states."""
    for state in range(len(shortlist)):
        beam[_CHILDREN, state] = 0
    for index in range(len(shortlist)):
        if shortlist[index, VALUE] != VACANT:
            beam[_CHILDREN, unpack_move(shortlist[index, MOVE])[0]] = index + 1
    count = spare = 0
    for index in range(len(shortlist)):
        if shortlist[index, VALUE] != VACANT:
            state = parent = unpack_move(shortlist[index, MOVE])[0]
            if beam[_CHILDREN, parent] != index + 1:
                while beam[_CHILDREN, spare]:
                    spare += 1
                state, spare = spare, spare + 1
                copy_entry(states.columns, state, parent)
                copy_entry(states.lanes, state, parent)
                copy_entry(states.masks, state, parent)
                copy_entry(states.depths, state, parent)
                if graph is not None:
                    copy_entry(states.trees, state, parent)
            history[state, 0], history[state, 1] = shortlist[index, MOVE], states.masks[state, PENDING]
            make_move(states, state, shortlist[index, MOVE], graph)
            beam[_LIVE, count], shortlist[index, VALUE] = state, VACANT
            count += 1
    return count


@inlined
def _enter(
    states: States,
    live: Integers,
    window: Window,
    slot: int,
    earlier: np.uint64,
    graph: Integers | None,
    tree: Integers,
) -> int:
    """Write a newly admitted rotation into every state, and return its weight in one of them."""
    weight = 0
    for state in live:
        weight = write_slot(states.columns[state], slot, window.strings[slot])
        if graph is not None:
            weight = build_tree(states.trees[state], states.columns[state], slot, graph, tree, VACANT)
        states.lanes[state, WEIGHT, slot] = weight
    find_ancestors(window.ancestors, states.columns[live[0]], slot, earlier)
    return weight


@inner
def _step_prices(depths: Integers, remaining: int, search: BeamSettings) -> StepPrices:
    frame = int(UNIT * (search.frame + search.closing * search.reach / (search.reach + remaining)))
    if not search.depth:
        return StepPrices(frame, 0.0, 0)
    horizon = late = 0
    for depth in depths:
        horizon = max(horizon, depth)
    for depth in depths:
        late += lateness(depth, horizon)
    return StepPrices(frame, UNIT * search.depth * len(depths) / late, horizon)


@inlined
def _evaluate(
    states: States,
    beam: Integers,
    count: int,
    window: Window,
    entering: np.uint64,
    history: Integers,
    prices: Prices,
    base_prices: Integers,
    looked_up: Integers,
    step_prices: StepPrices,
    graph: Integers | None,
    tree: Integers,
) -> tuple[int, int]:
    """Retire each state's finished rotations, value it, and drop duplicates.

    Return the number of states left, and the best one. A state with no rotation pending ranks before all others.
    """
    kept, best, least = 0, 0, VACANT
    for index in range(count):
        state = beam[_LIVE, index]
        lanes, masks, weights = states.lanes[state], states.masks[state], states.lanes[state, WEIGHT]
        pending = retire_finished(
            lanes, masks[PENDING] | entering, window.ancestors, window.masks[PAULI], window.masks[MEASURED]
        )
        masks[PENDING], history[state, 1] = pending, (np.uint64(history[state, 1]) | entering) ^ pending
        if graph is not None:
            stale = (
                masks[STALE] & window.masks[REGROWN] & at_most(lanes[PREDECESSORS], _NEAR_FRONT) & ~at_most(weights, 2)
            )
            if len(graph) > _SMALL_GRAPH:
                lightest = masked_minimum(weights, at_most(lanes[PREDECESSORS], 0))
                stale &= at_most(weights, min(lightest, 2 * len(graph)) + _NEAR_LIGHTEST)
            masks[STALE] ^= stale
            while stale:
                slot = lowest_bit(stale)
                weights[slot] = build_tree(
                    states.trees[state], states.columns[state], slot, graph, tree, as_int(weights[slot])
                )
                stale &= stale - ONE
        value = window_value(lanes, prices, base_prices, looked_up) + frame_value(
            as_int(masks[GAINED]), states.depths[state], step_prices
        )
        # The same weights in the same slots almost always mean the same frame, up to one-qubit gates and swaps.
        signature = value + (masked_difference(weights, pending & _HALF, weights, pending & _OTHER_HALF) << 40)
        signature ^= as_int(pending * _HALF)
        duplicates = 0
        for other in range(kept):
            duplicates += beam[_SIGNATURES, other] == signature
        if not duplicates:
            beam[_LIVE, kept], beam[_VALUES, kept], beam[_SIGNATURES, kept] = state, value, signature
            kept += 1
            rank = value if pending & ~window.masks[MEASURED] else value - VACANT
            best, least = (state, rank) if rank < least else (best, least)
    return kept, best


@inlined
def _expand(
    states: States,
    beam: Integers,
    count: int,
    window: Window,
    slack: int,
    step_prices: StepPrices,
    search: BeamSettings,
    graph: Integers | None,
    pairs: Integers,
    shortlist: Integers,
) -> np.uint64:
    """List the best moves of all states, and return the slots that any of them has pending."""
    held = ZERO
    for index in range(count):
        state, value = beam[_LIVE, index], beam[_VALUES, index]
        lanes, weights = states.lanes[state], states.lanes[state, WEIGHT]
        held |= states.masks[state, PENDING]
        front, offered = at_most(lanes[PREDECESSORS], 0) & ~window.masks[MEASURED], ZERO
        front &= at_most(weights, masked_minimum(weights, front) + slack)
        for _ in range(min(search.targets, popcount(front))):
            lightest = masked_minimum(weights, front ^ offered)
            slot = oldest(window.rows, at_most(weights, lightest) & (front ^ offered))
            on_pair = lightest == 2 and window.masks[ON_PAIR] & bit(slot) != 0
            pair_value = FINE * as_int(lanes[FALL, slot]) if on_pair else 0
            listed = list_pairs(states, state, slot, graph, search.wires, value, pairs)
            offer_moves(states, state, value, slot, offered, pair_value, step_prices, graph, pairs[:listed], shortlist)
            offered |= bit(slot)
    return held


@inner
def _trace_back(history: Integers, steps: int, state: int, path: Integers) -> None:
    for step in range(steps - 1, -1, -1):
        path[step, 0], path[step, 1] = history[step, state, 0], history[step, state, 1]
        state = unpack_move(path[step, 0])[0]
