"""Halve the wait for numba's first compilation, by giving half of the kernels to a second process.

Both halves only fill numba's cache. If the second process fails, its kernels are compiled here when first needed.
"""

from __future__ import annotations

import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np

from qflo_compile.notices import compile_listeners
from qflo_compile.passes.circuit import Circuit
from qflo_compile.passes.ends import Readout, prepare_product
from qflo_compile.passes.frame.beam import find_path
from qflo_compile.passes.frame.replay import replay
from qflo_compile.passes.frame.settings import searches
from qflo_compile.passes.frame.tableau import identity_frame
from qflo_compile.passes.frame.value import weight_prices
from qflo_compile.passes.merge import merge_repeats
from qflo_compile.passes.placement import Placement
from qflo_compile.passes.steiner import neighbour_table
from qflo_compile.passes.synthesis import Synthesis
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.qasm.program import build_program
from qflo_compile.targets.registry import get_target

_ROTATIONS = Rotations.from_pairs([("XXI", 0.1), ("ZII", 0.2), ("YYI", 0.3), ("IXI", 0.4), ("ZZI", 0.5)])
_PLACEMENTS = {False: Placement((0, 1, 2)), True: Placement((0, 1, 2), edges=((0, 1), (1, 2)))}


@cache
def warm_up(*, fast: bool, coupled: bool) -> None:
    """Compile the kernels for this kind of job. With a full cache it only loads some of them."""
    helpers: list[subprocess.Popen[bytes]] = []

    def start_helper() -> None:
        if helpers or (os.cpu_count() or 1) < 2 or getattr(sys, "frozen", False):
            return
        code = f"import {__name__} as module; module.second_half(fast={fast}, coupled={coupled})"
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            helpers.append(
                subprocess.Popen([sys.executable, "-P", "-c", code], env=environment, stdout=quiet, stderr=quiet)
            )

    compile_listeners.add(start_helper)
    try:
        first_half(fast=fast, coupled=coupled)
        for helper in helpers:
            helper.wait()
    finally:
        compile_listeners.discard(start_helper)
        for helper in helpers:
            helper.kill()


def first_half(*, fast: bool, coupled: bool) -> None:
    """Run merging, ladders, measurement and two-qubit blocks."""
    graph = neighbour_table(_PLACEMENTS[coupled])
    ladders, full = (Synthesis(graph, False, effort, shallow=False, folding=True) for effort in ("fast", "default"))
    readout = Readout(PauliStrings.from_labels(["ZII"]))
    circuit = ladders.circuit(merge_repeats(_ROTATIONS), prepare_product(""), readout)
    if not fast:
        full.shortened(circuit)


def second_half(*, fast: bool, coupled: bool) -> None:
    """Run lowering, writing and the search in a Clifford frame."""
    placement, wires = _PLACEMENTS[coupled], np.arange(3, dtype=np.int32)
    build_program(Circuit(3, prepare_product("+00"), wires[:1], wires), get_target("generic"), placement, "qasm3", {})
    if not fast:
        search = searches(3, "default", heavy=False, coupled=coupled, shallow=False, pair_rotations=False)[0]
        rotations = (_ROTATIONS.strings.x, _ROTATIONS.strings.z, _ROTATIONS.angles)
        path, slots = find_path(*rotations, 3, neighbour_table(placement), weight_prices(3, search.slopes), search, 100)
        replay(path, slots, *rotations, identity_frame(3))
