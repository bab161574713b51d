"""Append gates to a circuit, cancelling each entangler against an earlier one that it can commute back to."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inlined, inner
from qflo_compile.compiler.passes.circuit import ENTANGLER
from qflo_compile.compiler.passes.gates import Gates, put_entangler, put_turns
from qflo_compile.compiler.passes.letters import Integers, as_int, next_letter

# ``tops[wire]`` is the last gate on a wire, or −1. For each side of a gate (0 for wire a, 1 for wire b),
# ``links[gate, side]`` holds the gate before it on that wire, and the last one there with another letter.
Links = NDArray[np.int32]
_PREVIOUS, _BARRIER = range(2)
_CANCELLED = 255


@inner
def link_gates(gates: Gates, links: Links, tops: Integers, first: int, end: int) -> None:
    """Take note of the gates just written, from ``first`` up to ``end``."""
    for at in range(first, end):
        gate = gates[at]
        for side in range(1 + (gate["kind"] >= ENTANGLER)):
            wire, letter = as_int(gate["b"] if side else gate["a"]), as_int(gate["q"] if side else gate["p"])
            links[at, side, _PREVIOUS] = tops[wire]
            links[at, side, _BARRIER] = _barrier(gates, links, tops[wire], wire, letter)
            tops[wire] = at


@inner
def is_open(gates: Gates, links: Links, tops: Integers, b: int) -> bool:
    """Return whether the last gate on ``b`` is an entangler with ``b`` as second wire that commutes to the end."""
    if tops[b] < 0:
        return False
    gate = gates[tops[b]]
    a = as_int(gate["a"])
    return bool(
        gate["kind"] == ENTANGLER and a != b and _barrier(gates, links, tops[a], a, as_int(gate["p"])) < tops[b]
    )


@inlined
def append_entangler(gates: Gates, links: Links, tops: Integers, used: int, a: int, p: int, b: int, q: int) -> int:
    """Append an entangler, or fold it into the last gate on ``b``, and return the new number of gates."""
    top = tops[b]
    if top < 0 or gates[top]["a"] != a or gates[top]["p"] != p or not is_open(gates, links, tops, b):
        end = put_entangler(gates, used, a, p, b, q)
    elif gates[top]["q"] == q:
        gates[top]["kind"], end = _CANCELLED, used
        _pop_cancelled(gates, links, tops, a)
        _pop_cancelled(gates, links, tops, b)
    else:
        # Controlled Q after controlled R is controlled QR, and QR is the third letter times ±i.
        earlier = as_int(gates[top]["q"])
        gates[top]["q"] = earlier ^ q
        previous = as_int(links[top, 1, _PREVIOUS])
        links[top, 1, _BARRIER] = previous
        end = put_turns(gates, used, a, p, 3 if earlier == next_letter(q) else 1)
    link_gates(gates, links, tops, used, end)
    return end


@inner
def drop_cancelled(gates: Gates, used: int) -> int:
    """Close the gaps that cancelled gates left, and return the number of gates."""
    kept = 0
    for at in range(used):
        gates[kept] = gates[at]
        kept += gates[at]["kind"] != _CANCELLED
    return kept


@inner
def _barrier(gates: Gates, links: Links, top: int, wire: int, letter: int) -> int:
    """Return the last gate on ``wire``, up to ``top``, that ``letter`` is not known to commute with."""
    if top < 0:
        return top
    side = int(gates[top]["a"] != wire)
    return int(links[top, side, _BARRIER]) if letter == (gates[top]["q"] if side else gates[top]["p"]) else top


@inner
def _pop_cancelled(gates: Gates, links: Links, tops: Integers, wire: int) -> None:
    while tops[wire] >= 0 and gates[tops[wire]]["kind"] == _CANCELLED:
        tops[wire] = links[tops[wire], int(gates[tops[wire]]["a"] != wire), _PREVIOUS]
