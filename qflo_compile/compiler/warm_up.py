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

from qflo_compile.base.notices import compile_listeners
from qflo_compile.compiler.passes.blocks.resynthesis import resynthesise_blocks
from qflo_compile.compiler.passes.builder import CircuitBuilder
from qflo_compile.compiler.passes.circuit import ENTANGLER, GATE, Circuit
from qflo_compile.compiler.passes.derivation import reduction
from qflo_compile.compiler.passes.frame.beam import beam_search
from qflo_compile.compiler.passes.frame.replay import replay
from qflo_compile.compiler.passes.frame.settings import searches
from qflo_compile.compiler.passes.frame.tableau import identity_frame
from qflo_compile.compiler.passes.frame.value import weight_prices
from qflo_compile.compiler.passes.free_start import start_freely
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.readout import Readout
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.passes.steiner import coupling_table
from qflo_compile.compiler.qasm.program import build_program
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings, Z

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
    """Run ladders and measurement; and writing too, where the other half has the search to do."""
    ladders = CircuitBuilder(coupling_table(_PLACEMENTS[coupled]), False, "fast", shallow=False, passes=frozenset())
    ladders.circuit(_measured(_ROTATIONS))
    if not fast:
        _write()


def second_half(*, fast: bool, coupled: bool) -> None:
    """Run merging and pruning. Then the search, two-qubit blocks and the free start; or writing, with no search."""
    flipped = _ROTATIONS.then(Rotations.from_pairs([("XII", np.pi / 2)]))
    form = reduction(_measured(flipped), frozenset(Pass))[-1][1]
    if fast:
        _write()
        return
    search = searches(3, "default", heavy=False, coupled=coupled, shallow=False, pair_rotations=False)[0]
    rotations, graph = (
        (_ROTATIONS.strings.x, _ROTATIONS.strings.z, _ROTATIONS.angles),
        coupling_table(_PLACEMENTS[coupled]),
    )
    path, slots = beam_search(*rotations, 3, graph, weight_prices(3, search.slopes), search, 100)
    replay(path, slots, *rotations, identity_frame(3))
    resynthesise_blocks(_three_entanglers(), pair_rotations=False)
    start_freely(form)


def _measured(rotations: Rotations) -> PauliForm:
    return PauliForm(rotations, "000", Readout(PauliStrings.from_labels(["ZII"])))


def _write() -> None:
    build_program(_three_entanglers(), get_target("generic"), _PLACEMENTS[False], "qasm3", {})


def _three_entanglers() -> Circuit:
    wires = np.arange(3, dtype=np.int32)
    return Circuit(3, np.array([(ENTANGLER, Z, Z, 0, 0, 1, 0.0)] * 3, GATE), wires[:1], wires)
