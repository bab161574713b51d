"""A target as JSON data, and back, so that a bundle is held to the rules that it was compiled for."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any, get_args

from qflo_compile.compiler.targets.dialect import Dialect
from qflo_compile.compiler.targets.gates import ANY_ANGLE, AngleRule, NativeGate
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import Prices
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.compiler.targets.target import Target

_DIALECTS = {kind.__name__: kind for kind in get_args(Dialect)}
_PLAIN = ("description", "turn", "all_to_all", "first_qubit", "default_coupling")


def target_record(target: Target) -> dict[str, Any]:
    """Return a target's keys in a manifest. A rule lists only what it restricts, because JSON has no infinity."""
    gates = [
        {
            **vars(gate),
            "angles": [_restrictions(rule) for rule in gate.angles],
        }
        for gate in target.gates
    ]
    dialects = [{"kind": type(dialect).__name__, **asdict(dialect)} for dialect in target.dialects]
    return {
        "target": target.name,
        "definition": {**{name: getattr(target, name) for name in _PLAIN}, "gates": gates, "dialects": dialects},
        "limits": asdict(target.limits),
        "prices": target.prices and asdict(target.prices),
        "two_qubit_error": target.two_qubit_error,
    }


def target_from_record(record: dict[str, Any]) -> Target:
    """Rebuild a target from :func:`target_record`."""
    # Format 1 names a built-in target, and knew of no least angles.
    definition = record.get("definition") or target_record(_without_least(get_target(record["target"])))["definition"]
    return Target(
        name=record["target"],
        gates=tuple(
            NativeGate(gate["name"], gate["operation"], tuple(AngleRule(**rule) for rule in gate["angles"]))
            for gate in definition["gates"]
        ),
        dialects=tuple(
            _DIALECTS[dialect["kind"]](**{key: value for key, value in dialect.items() if key != "kind"})
            for dialect in definition["dialects"]
        ),
        limits=Limits(**record["limits"]),
        prices=record["prices"] and Prices(**record["prices"]),
        two_qubit_error=record["two_qubit_error"],
        **{name: definition[name] for name in _PLAIN},
    )


def _without_least(target: Target) -> Target:
    gates = (replace(gate, angles=tuple(replace(rule, least=0.0) for rule in gate.angles)) for gate in target.gates)
    return replace(target, gates=tuple(gates))


def _restrictions(rule: AngleRule) -> dict[str, Any]:
    return {name: value for name, value in vars(rule).items() if value != getattr(ANY_ANGLE, name)}
