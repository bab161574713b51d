"""Built-in Hamiltonians, named as in ``heisenberg:4,seed=3``.

Random draws use only ``random.Random.random``, whose sequence for a seed Python promises never to change.
"""

from __future__ import annotations

import difflib
import itertools
import math
import random
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import JORDAN_WIGNER, Majoranas, expand_ladders, map_majoranas
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.strings import LETTERS, PauliStrings, X, Z, word_count

_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def heisenberg(
    sites: int, *, seed: int, coupling: float, disorder: float, fields: Sequence[float], periodic: bool
) -> PauliSum:
    """J Σ (XX + YY + ZZ) on neighbours + Σ μ_j Z_j, with μ_j given, or drawn uniformly from [−disorder, disorder]."""
    check_size(f"heisenberg:{sites}", terms=4 * sites, qubits=sites)
    if fields and len(fields) != sites:
        raise InputError(f"heisenberg:{sites} needs one field for each of its {sites} sites, got {len(fields)}")
    draw = random.Random(seed).random
    fields = fields or [disorder * (2 * draw() - 1) for _ in range(sites)]
    bonds = [(letter, bond, coupling) for bond in _chain(range(sites), periodic) for letter in "XYZ"]
    return _spin_sum(sites, [*bonds, *(("Z", (site,), field) for site, field in enumerate(fields))])


def ising(sites: int, *, coupling: float, field: float, periodic: bool) -> PauliSum:
    """−J Σ ZZ on neighbours − h Σ X."""
    check_size(f"ising:{sites}", terms=2 * sites, qubits=sites)
    bonds = [("Z", bond, -coupling) for bond in _chain(range(sites), periodic)]
    return _spin_sum(sites, [*bonds, *(("X", (site,), -field) for site in range(sites))])


def hubbard(rows: int, columns: int, *, hopping: float, interaction: float, periodic: bool, mapping: str) -> PauliSum:
    """−t Σ (a†b + b†a) on neighbours + U Σ n↑n↓. Site s = row·columns + column has modes 2s (up) and 2s + 1 (down)."""
    sites = rows * columns
    check_size(f"hubbard:{rows}x{columns}", terms=48 * sites, qubits=2 * sites)
    lines = [range(row * columns, (row + 1) * columns) for row in range(rows)]
    lines += [range(column, sites, columns) for column in range(columns)]
    bonds = np.array([bond for line in lines for bond in _chain(line, periodic)], np.int64).reshape(-1, 2)
    hops = np.concatenate([2 * ends + spin for ends in (bonds, bonds[:, ::-1]) for spin in (0, 1)])
    pairs = 2 * np.arange(sites)[:, None] + np.array([0, 0, 1, 1])
    parts = [
        expand_ladders(modes, np.indices(modes.shape)[1] % 2 == 0, np.full(len(modes), value, complex))
        for modes, value in ((hops, -hopping), (pairs, interaction))
    ]
    return _fermion_sum(parts, 2 * sites, mapping)


def syk(majoranas: int, *, seed: int, coupling: float, mapping: str) -> PauliSum:
    """Σ J_ijkl χi χj χk χl over i < j < k < l, with χ² = 1/2 and normal J_ijkl of variance 3!·J²/N³, on N/2 qubits."""
    if majoranas < 4 or majoranas % 2:
        raise InputError(
            f"syk:N counts Majorana fermions, two to a qubit: N must be even and 4 or more, got {majoranas}"
        )
    count = math.comb(majoranas, 4)
    check_size(f"syk:{majoranas}", terms=count, qubits=majoranas // 2)
    indices = np.fromiter(itertools.chain.from_iterable(itertools.combinations(range(majoranas), 4)), np.int64)
    draw, quantile = random.Random(seed).random, NormalDist().inv_cdf
    normals = np.fromiter((quantile(draw() or 0.5) for _ in range(count)), np.complex128, count)
    deviation = coupling * math.sqrt(6 / majoranas**3)
    return _fermion_sum([Majoranas(indices.reshape(count, 4), normals * deviation / 4)], majoranas // 2, mapping)


@dataclass(frozen=True)
class Model:
    """A built-in model: its builder, an example of its size, and its parameters with their defaults."""

    build: Callable[..., PauliSum]
    example_size: str
    defaults: Mapping[str, Any]
    fermionic: bool = False


MODELS = {
    "heisenberg": Model(
        heisenberg, "4", {"seed": 0, "coupling": 1.0, "disorder": 1.0, "fields": (), "periodic": False}
    ),
    "ising": Model(ising, "8", {"coupling": 1.0, "field": 1.0, "periodic": False}),
    "hubbard": Model(hubbard, "2x3", {"hopping": 1.0, "interaction": 4.0, "periodic": False}, fermionic=True),
    "syk": Model(syk, "8", {"seed": 0, "coupling": 1.0}, fermionic=True),
}
MODEL_EXAMPLES = ", ".join(f"{name}:{model.example_size}" for name, model in MODELS.items())


def build_model(spec: str, *, mapping: str = JORDAN_WIGNER) -> PauliSum:
    """Build the model ``name:size,parameter=value,...``.

    >>> build_model("heisenberg:4,fields=0.3,-0.7,0.5,-0.1")
    <PauliSum: 4 qubits, 13 terms, λ=10.6, identity=0>
    """
    name, _, rest = re.sub(r"\s", "", spec.lower()).partition(":")
    if name not in MODELS:
        guess = "".join(f" (did you mean {close}?)" for close in difflib.get_close_matches(name, MODELS, 1))
        raise InputError(f"{spec}: no such file, and no model is called {name!r}{guess}; models: {MODEL_EXAMPLES}")
    model = MODELS[name]
    size, *settings = re.split(r",(?=[a-z])", rest)
    extents = size.split("x")
    if len(extents) != len(model.example_size.split("x")) or not all(
        re.fullmatch(r"[1-9][0-9]{0,17}", e) for e in extents
    ):
        raise InputError(f"{spec}: the size must be written as in {name}:{model.example_size}, got {size!r}")
    parameters = _parameters(spec, settings, model.defaults) | ({"mapping": mapping} if model.fermionic else {})
    built = model.build(*map(int, extents), **parameters)
    unused = {"fields", *(("seed", "disorder") if parameters.get("fields") else ())}
    shown = ", ".join(f"{key}={str(value).lower()}" for key, value in parameters.items() if key not in unused)
    return replace(
        built, origin=Origin("built-in model", (f"{name}:{size} with {shown}",), mapping=parameters.get("mapping"))
    )


def _parameters(spec: str, settings: list[str], defaults: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if key not in defaults:
            raise InputError(f"{spec}: there is no parameter {key!r}; this model takes {', '.join(defaults)}")
        if key in given:
            raise InputError(f"{spec}: {key} is given twice")
        given[key] = _value(spec, key, text if equals else None, defaults[key])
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


def _chain(sites: range, periodic: bool) -> list[tuple[int, int]]:
    """List neighbours. Two sites share one bond even on a ring."""
    return list(itertools.pairwise(sites)) + ([(sites[-1], sites[0])] if periodic and len(sites) > 2 else [])


def _spin_sum(qubits: int, terms: Sequence[tuple[str, tuple[int, ...], float]]) -> PauliSum:
    """Sum terms that each put one letter on a few sites."""
    x, z = (np.zeros((len(terms), word_count(qubits)), np.uint64) for _ in range(2))
    for row, (letter, sites, _) in enumerate(terms):
        for site, (words, bit) in itertools.product(sites, ((x, X), (z, Z))):
            if LETTERS.index(letter) & bit:
                words[row, site // 64] |= np.uint64(1 << site % 64)
    return PauliSum.from_terms(PauliStrings(qubits, x, z), [value for _, _, value in terms])


def _fermion_sum(parts: Sequence[Majoranas], modes: int, mapping: str) -> PauliSum:
    strings, coefficients = map_majoranas(parts, modes, mapping)
    return PauliSum.from_terms(strings, coefficients.real)
