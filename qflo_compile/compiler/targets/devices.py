"""From any description of a device to the placement of a job's qubits on it."""

from __future__ import annotations

import logging
import os
import re
import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.coupling.device import MAX_DEVICE_QUBITS, Device, is_number, qubit_label
from qflo_compile.compiler.targets.coupling.files import read_device_file
from qflo_compile.compiler.targets.coupling.objects import device_from_object
from qflo_compile.compiler.targets.coupling.regions import choose_edges, choose_qubits
from qflo_compile.compiler.targets.coupling.saved import fake_backend, is_fake_backend
from qflo_compile.compiler.targets.coupling.shapes import grid_labels, read_shape
from qflo_compile.compiler.targets.feasibility import missing_gate_problem
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.problem.strings import PauliStrings

if TYPE_CHECKING:
    from qflo_compile.compiler.targets.target import Target

_ENTANGLERS = frozenset({"cz", "ecr", "iswap", "ms", "xx", "zz"})


def read_device(coupling: Any, *, qubits: int, target: Target) -> Device | None:
    """Read a device with room for ``qubits`` qubits. None, in and out, stands for all-to-all.

    Args:
        coupling: A shape such as ``"line"`` or ``"grid:3x4"``; the path of an edge list or a Braket capability file;
            the name of one of IBM's saved devices, such as ``"fake_fez"``;
            a list of edges; a networkx graph; a Qiskit backend, target or coupling map; a Braket or Cirq device.
            With None, a target that has a device of its own gives that.
        qubits: The number of logical qubits. Shapes without a size are made to fit it.
        target: Decides where numbering starts, and must be able to run on the device.

    >>> from qflo_compile.compiler.targets.registry import get_target
    >>> read_device("ring", qubits=5, target=get_target("generic"))
    <Device ring:5: 5 qubits, 5 edges>
    """
    coupling = target.default_coupling if coupling is None else coupling
    if coupling is None:
        return None
    device = _read(coupling, max(1, qubits), target)
    if len(device.qubits) < qubits:
        raise InputError(
            f"{device.name} is too small: it has {len(device.qubits)} qubits, but the Hamiltonian has {qubits}; "
            "give a larger device, or a shape that is made to fit, such as --coupling grid"
        )
    offered = _ENTANGLERS & device.gate_names
    # IBM's rzz runs on the cz edges, and a backend lists it only when opened with fractional gates.
    needed = "cz" if target.entangler.name == "rzz" else target.entangler.name
    if offered and target.name.startswith(device.vendor) and needed not in offered:
        raise InputError(
            f"{device.name} entangles with {' or '.join(sorted(offered))}, which target {target.name} does not use; "
            "`qflo targets` lists each target's gates"
        )
    if gate := device.limits_for(target).missing_gate:
        logging.getLogger(__name__).warning("%s", missing_gate_problem(gate))
    return device


def with_own_target(coupling: Any, *, qubits: int, default: Target) -> tuple[Device | None, Target]:
    """Return the device that a coupling describes and the target that it runs, or ``default`` if it does not say."""
    if coupling is None:
        return None, default
    device = _read(coupling, max(1, qubits), default)
    own = targets_with_gates(device.vendor, device.gate_names) if device.vendor else ()
    return device, TARGETS[own[0]] if own else default


def targets_with_gates(vendor: str, gates: Collection[str]) -> tuple[str, ...]:
    """Return the names of a vendor's targets that need only these gates, the best first."""
    names = [name for name in TARGETS if name.startswith(vendor) and set(TARGETS[name].gate_names) <= set(gates)]
    return tuple(sorted(names, key=lambda name: not TARGETS[name].pair_rotations))


def _read(coupling: Any, qubits: int, target: Target) -> Device:
    if isinstance(coupling, Device):
        return coupling
    if isinstance(coupling, str) and (shape := read_shape(coupling, qubits=qubits, first_qubit=target.first_qubit)):
        return shape
    if isinstance(coupling, str) and is_fake_backend(coupling):
        return device_from_object(fake_backend(coupling), target)
    if isinstance(coupling, str | os.PathLike):
        return read_device_file(coupling, target)
    return device_from_object(coupling, target)


def place(
    device: Device | None, target: Target, strings: PauliStrings, weights: ArrayLike, *, layout: Any = None
) -> Placement:
    """Put the logical qubits on a connected region of a device, where the terms are cheap and the qubits good.

    Args:
        device: From :func:`read_device`.
        target: Decides where numbering starts without a device, and whether qubits need grid positions.
        strings: The Hamiltonian's terms.
        weights: How often each term occurs, up to sign and scale.
        layout: The label or physical number for each logical qubit, as a sequence or as text such as ``"4,3,8"``.
            It replaces the search.

    >>> from qflo_compile.compiler.targets.registry import get_target
    >>> target = get_target("generic")
    >>> line = read_device("line", qubits=3, target=target)
    >>> place(line, target, PauliStrings.from_labels(["XXI", "ZIZ"]), [1.0, 1.0]).physical
    (1, 0, 2)
    """
    count = strings.qubits
    if layout is not None:
        physical = _read_layout(layout, device, count)
    elif device is None or not count:
        physical = list(range(target.first_qubit, target.first_qubit + count))
    else:
        physical = choose_qubits(device, strings, np.asarray(weights, np.float64))
    if device is None or not count:
        return Placement(tuple(physical))
    labels = tuple(device.labels[qubit] for qubit in physical) if device.labels else ()
    edges, error, reported = None, device.two_qubit_error, {}
    if device.edges is not None:
        kept, wire = choose_edges(device, physical), {qubit: wire for wire, qubit in enumerate(physical)}
        edges = tuple(sorted((wire[a], wire[b]) for a, b in device.edges if (min(a, b), max(a, b)) in kept))
        reported = {(wire[a], wire[b]): device.edge_errors[a, b] for a, b in kept if (a, b) in device.edge_errors}
        error = statistics.fmean(reported.values()) if reported else error
    if target.default_coupling == "willow":
        if (positions := grid_labels(labels, edges, count)) is None:
            raise InputError(
                f"target {target.name} couples neighbours on a square grid, and no way was found to lay {device.name} "
                "on one; use --coupling willow, line or grid, or a graph whose qubits are named by row and column (3_4)"
            )
        labels = positions
    edge_errors = tuple(sorted((min(pair), max(pair), rate) for pair, rate in reported.items()))
    by_wire = (_by_wire(rates, physical) for rates in (device.gate_errors, device.readout_errors))
    return Placement(tuple(physical), edges, labels, error, edge_errors, *by_wire)


def check_placement(placement: Placement, device: Device) -> None:
    """Refuse a placement that uses a qubit or an edge which the device lacks."""
    names: Sequence[Any] = placement.labels if device.labels and placement.labels else placement.physical
    numbers: dict[Any, int] = {name: qubit for qubit, name in device.labels.items()}
    numbers = numbers or {qubit: qubit for qubit in device.qubits}
    if absent := [name for name in names if name not in numbers]:
        raise InputError(f"the programs use qubit {absent[0]}, which {device.name} does not have")
    if device.edges is None:
        return
    wires, edges = range(len(names)), set(device.edges)
    used = [(a, b) for a in wires for b in wires if a != b] if placement.edges is None else placement.edges
    for a, b in used:
        if (numbers[names[a]], numbers[names[b]]) not in edges:
            raise InputError(f"the programs join qubit {names[a]} to {names[b]}, but {device.name} cannot")


def _by_wire(rates: Mapping[int, float], physical: list[int]) -> tuple[float, ...]:
    """Return each wire its qubit's rate, or the median for a qubit that reports none."""
    return tuple(rates.get(qubit, statistics.median(rates.values())) for qubit in physical) if rates else ()


def _read_layout(layout: Any, device: Device | None, count: int) -> list[int]:
    names = [qubit_label(item) for item in _layout_items(layout)]
    if len(names) != count:
        raise InputError(f"the layout names {len(names)} qubits, but the Hamiltonian has {count}; give one for each")
    physical = [_physical_number(name, device) for name in names]
    if len(set(physical)) < count:
        repeated = next(name for name, qubit in zip(names, physical, strict=True) if physical.count(qubit) > 1)
        raise InputError(f"the layout names qubit {repeated} twice; give each logical qubit its own")
    return physical


def _layout_items(layout: Any) -> list[Any]:
    if isinstance(layout, str):
        text = layout.strip().removeprefix("[").removesuffix("]")
        return [item.strip("'\"") for item in re.findall(r"\w*\([^()]*\)|[^,;\s]+", text)]
    if isinstance(layout, Mapping) and set(layout) == set(range(len(layout))):
        return [layout[qubit] for qubit in range(len(layout))]
    if isinstance(layout, Iterable) and not isinstance(layout, Mapping | set | frozenset):
        return list(layout)
    raise InputError(f"a layout lists a physical qubit for each logical one in turn, as in 4,3,8; got {layout!r:.60}")


def _physical_number(name: str, device: Device | None) -> int:
    if device is None:
        if is_number(name) and int(name) <= MAX_DEVICE_QUBITS:
            return int(name)
        raise InputError(f"with no coupling a layout holds numbers from 0 to {MAX_DEVICE_QUBITS:,}, got {name!r:.60}")
    for qubit, label in device.labels.items():
        if label == name:
            return qubit
    if is_number(name) and int(name) in device.qubits:
        return int(name)
    first, last = (device.labels.get(qubit, qubit) for qubit in (device.qubits[0], device.qubits[-1]))
    raise InputError(
        f"the layout names qubit {name!r:.60}, which {device.name} does not have; "
        f"its {len(device.qubits)} qubits run from {first} to {last}"
    )
