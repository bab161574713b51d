"""A syntax as arrays for the text kernels, built once for all the programs of a job."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import BLOCK
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.syntax import Syntax, syntax_of
from qflo_compile.compiler.targets.gates import OPERATIONS
from qflo_compile.compiler.targets.lowering import Lowering
from qflo_compile.compiler.targets.target import Target

# What follows a piece of fixed text in a template. The values 0, 1 and 2 are the gate's angles.
WIRE_A, WIRE_B, END = 3, 4, 5
_FIELDS = {"0": 0, "1": 1, "2": 2, "a": WIRE_A, "b": WIRE_B, "": END}

# The rows of `pieces` that are not part of a template. The name of wire w is at NAMES + w.
SEPARATOR, MOMENT_BREAK, NAMES = 0, 1, 2

# The column of the trie, after one for each ASCII character, that holds the wire whose name ends at a node.
WIRE_AT_NODE = 128


@dataclass(frozen=True, eq=False)
class Codec:
    """Everything that writing and reading need for one target, placement and format.

    Attributes:
        characters: All fixed text, end to end, and room to read a block past it.
        pieces: Rows of (start in ``characters``, length, the field that follows).
        templates: For each operation, its first row in ``pieces``, or −1 if it is not native.
        longest_gate: A bound on the bytes of a gate and a separator, the numbers aside.
        wires: The wire with each name.
        frame: The head and the tail for these measured wires, and for whether there are no gates.
    """

    syntax: Syntax
    lowering: Lowering
    characters: NDArray[np.uint8]
    pieces: NDArray[np.int64]
    templates: NDArray[np.int64]
    longest_gate: int
    wires: dict[bytes, int]
    frame: Callable[[tuple[int, ...], bool], tuple[bytes, bytes]]

    @cached_property
    def trie(self) -> NDArray[np.int32]:
        """The wires' names as a trie rooted at row 0, with −1 for no node and no wire."""
        nodes = {b"": 0}
        for name in self.wires:
            for length in range(1, len(name) + 1):
                nodes.setdefault(name[:length], len(nodes))
        trie = np.full((len(nodes), WIRE_AT_NODE + 1), -1, np.int32)
        for prefix, node in nodes.items():
            trie[node, WIRE_AT_NODE] = self.wires.get(prefix, -1)
            if prefix:
                trie[nodes[prefix[:-1]], prefix[-1]] = node
        return trie


@lru_cache(maxsize=32)
def codec_of(target: Target, placement: Placement, format: str) -> Codec:
    """Return the codec of a target's programs on a placement."""
    syntax = syntax_of(target, placement, format)
    texts = [(text, END) for text in (syntax.separator, syntax.moment_break, *syntax.names)]
    templates = np.full(OPERATIONS, -1, np.int64)
    for gate in target.gates:
        templates[gate.operation] = len(texts)
        parts = [*re.split("<([012ab])>", syntax.template(gate)), ""]
        texts += [(text, _FIELDS[field]) for text, field in zip(parts[::2], parts[1::2], strict=True)]

    characters, pieces = bytearray(), []
    for text, field in texts:
        pieces.append((len(characters), len(text.encode()), field))
        characters += text.encode()

    @lru_cache(maxsize=256)
    def frame(measured: tuple[int, ...], empty: bool) -> tuple[bytes, bytes]:
        head, tail = syntax.frame(measured, empty=empty)
        return head.encode(), tail.encode()

    longest_name = max(map(len, syntax.names), default=0)
    longest_template = max(len(syntax.template(gate).encode()) for gate in target.gates)
    return Codec(
        syntax=syntax,
        lowering=Lowering.of(target, placement),
        characters=np.frombuffer(characters + bytes(BLOCK), np.uint8),
        pieces=np.array(pieces, np.int64),
        templates=templates,
        longest_gate=longest_template + 2 * longest_name + max(len(syntax.separator), len(syntax.moment_break)),
        wires={name.encode(): wire for wire, name in enumerate(syntax.names)},
        frame=frame,
    )
