"""Reads the name of a built-in model, such as ``ising:10x10,field=2``, and builds it."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem import lattices, models
from qflo_compile.problem.fermions import JORDAN_WIGNER, FermionMapping
from qflo_compile.problem.lattices import Lattice
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.graphs import read_graph
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.text import is_file, no_such_file

MODEL_PARAMETERS = NoteKind("model-parameters", "info", "{model} with {parameters}")

_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_COUNT = r"([1-9][0-9]{0,17})"
_SIZE = re.compile(rf"(heavy[-_]?hex[-_:]?)?{_COUNT}(?:[x×]{_COUNT})?")


@dataclass(frozen=True)
class Model:
    """A built-in model: its builder, an example of its size, and its parameters with their defaults."""

    build: Callable[..., PauliSum]
    example_size: str
    defaults: Mapping[str, Any]
    fermionic: bool = False

    @property
    def on_lattice(self) -> bool:
        return "periodic" in self.defaults


MODELS = {
    "heisenberg": Model(
        models.heisenberg, "4", {"seed": 0, "coupling": 1.0, "disorder": 1.0, "fields": (), "periodic": False}
    ),
    "ising": Model(models.ising, "8", {"coupling": 1.0, "field": 1.0, "periodic": False}),
    "xxz": Model(models.xxz, "8", {"coupling": 1.0, "delta": 1.0, "field": 0.0, "periodic": False}),
    "hubbard": Model(models.hubbard, "2x3", {"hopping": 1.0, "interaction": 4.0, "periodic": False}, fermionic=True),
    "syk": Model(models.syk, "8", {"seed": 0, "coupling": 1.0}, fermionic=True),
}
MODEL_EXAMPLES = ", ".join(f"{name}:{model.example_size}" for name, model in MODELS.items())


def lattice_model(
    name: str, lattice: object, *, mapping: FermionMapping = JORDAN_WIGNER, **parameters: Any
) -> PauliSum:
    """Build a built-in model on any graph.

    Args:
        name: ``"ising"``, ``"heisenberg"``, ``"xxz"`` or ``"hubbard"``.
        lattice: A networkx or rustworkx graph, a Qiskit ``CouplingMap``, a list of edges, a file of edges, or a size
            such as ``"4x6"`` or ``"heavy-hex:127"``. An edge's weight multiplies its coupling. Nodes that are whole
            numbers are the sites of those numbers, and other nodes are numbered in sorted order.
        mapping: ``"jordan-wigner"`` or ``"bravyi-kitaev"``, for the Hubbard model.
        **parameters: The model's own parameters, such as ``coupling``, ``field`` or ``delta``.

    Returns:
        The Hamiltonian, for which the state ``"neel"`` alternates between neighbours in the graph.

    >>> lattice_model("ising", [(0, 1), (1, 2), (1, 3)], field=0.5)
    <PauliSum: 4 qubits, 7 terms, λ=5, identity=0>
    """
    written = {key: _written(value) for key, value in parameters.items()}
    size = str(lattice) if isinstance(lattice, int) else lattice
    return _build(name, name.lower(), size, written.items(), Options(mapping=mapping).mapping)


def build_model(spec: str, *, mapping: str = JORDAN_WIGNER) -> PauliSum:
    """Build the model ``name:lattice,parameter=value,...``.

    >>> build_model("heisenberg:4,fields=0.3,-0.7,0.5,-0.1")
    <PauliSum: 4 qubits, 13 terms, λ=10.6, identity=0>
    """
    name, _, rest = spec.partition(":")
    size, *settings = re.split(r",(?=\s*[A-Za-z])", rest)
    pairs = (_compact(setting).partition("=") for setting in settings)
    written = [(key, text if equals else None) for key, equals, text in pairs]
    return _build(spec, _compact(name), size.strip(), written, mapping)


def _build(spec: str, name: str, size: object, written: Iterable[tuple[str, str | None]], mapping: str) -> PauliSum:
    if name not in MODELS:
        guess = "".join(f" (did you mean {close}?)" for close in difflib.get_close_matches(name, MODELS, 1))
        raise InputError(f"{spec}: no such file, and no model is called {name!r}{guess}; models: {MODEL_EXAMPLES}")
    model = MODELS[name]
    parameters = _parameters(spec, written, model.defaults) | ({"mapping": mapping} if model.fermionic else {})
    arguments = {key: value for key, value in parameters.items() if key != "periodic"}
    notes: tuple[str, ...] = ()
    if model.on_lattice:
        lattice, notes = _lattice(spec, name, size, periodic=bool(parameters["periodic"]))
        built = model.build(lattice, **arguments)
    elif isinstance(size, str) and re.fullmatch(_COUNT, size):
        built = model.build(int(size), **arguments)
    else:
        raise InputError(f"{spec}: the size must be written as in {name}:{model.example_size}, got {size!r}")
    unused = {"fields", *(("seed", "disorder") if parameters.get("fields") else ())}
    shown = ", ".join(f"{key}={str(value).lower()}" for key, value in parameters.items() if key not in unused)
    notes = (MODEL_PARAMETERS(model=f"{name}:{size}" if isinstance(size, str) else name, parameters=shown), *notes)
    origin = replace(built.origin, format="built-in model", notes=notes, mapping=parameters.get("mapping"))
    return replace(built, origin=origin)


def _lattice(spec: str, name: str, size: object, *, periodic: bool) -> tuple[Lattice, tuple[str, ...]]:
    """Return the lattice that a size, a file or a graph stands for, and notes on how it was read."""
    match = _SIZE.fullmatch(_compact(size)) if isinstance(size, str) else None
    if isinstance(size, str) and not match and not is_file(size := size.removeprefix("graph=")):
        missing = f"{no_such_file(size)}, and " if re.search(r"[./]", size) else ""
        raise InputError(
            f"{spec}: {missing}the size must be written as in {name}:8, {name}:2x3 or {name}:heavy-hex:3x11, "
            f"or be a file of edges; got {size!r}"
        )
    if periodic and (not match or match[1]):
        raise InputError(f"{spec}: only chains and square lattices can be periodic; leave that out")
    if not match:
        return read_graph(size)
    rows, columns = (int(match[2]), int(match[3])) if match[3] else (1, int(match[2]))
    check_size(spec, terms=rows * columns, qubits=rows * columns)
    if not match[1]:
        return lattices.square(rows, columns, periodic=periodic), ()
    if match[3]:
        return lattices.from_positions(lattices.heavy_hex_positions(rows, columns)), ()
    if columns not in lattices.IBM_LATTICES:
        raise InputError(
            f"{spec}: the size of a heavy-hex lattice is its rows and columns, as in heavy-hex:3x11, or the number of "
            f"qubits of an IBM processor: {', '.join(map(str, lattices.IBM_LATTICES))}"
        )
    return lattices.from_positions(lattices.ibm_positions(columns)), ()


def _compact(text: str) -> str:
    return re.sub(r"\s", "", text.lower())


def _written(value: object) -> str:
    """Write a Python value as it would stand in a model's name."""
    return _compact(
        ",".join(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else str(value)
    )


def _parameters(spec: str, written: Iterable[tuple[str, str | None]], defaults: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for key, text in written:
        if key not in defaults:
            raise InputError(f"{spec}: there is no parameter {key!r}; this model takes {', '.join(defaults)}")
        if key in given:
            raise InputError(f"{spec}: {key} is given twice")
        given[key] = _value(spec, key, text, defaults[key])
    return {**defaults, **given}


def _value(spec: str, key: str, text: str | None, default: Any) -> Any:
    """Read a parameter's value as the type of its default."""
    if isinstance(default, bool):
        if text is not None and text not in _SWITCHES:
            raise InputError(f"{spec}: {key} must be true or false, got {text!r}")
        return text is None or _SWITCHES[text]
    text = text or ""
    if isinstance(default, int):
        if not re.fullmatch(r"[0-9]{1,40}", text):
            raise InputError(f"{spec}: {key} must be a whole number, 0 or more, got {text!r}")
        return int(text)
    try:
        values = tuple(map(float, text.split(","))) if isinstance(default, tuple) else (float(text),)
    except ValueError:
        values = (math.nan,)
    if not all(map(math.isfinite, values)):
        kind = "numbers separated by commas" if isinstance(default, tuple) else "a number"
        raise InputError(f"{spec}: {key} must be {kind}, got {text!r}")
    return values if isinstance(default, tuple) else values[0]
