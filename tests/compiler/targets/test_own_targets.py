"""A user's own target, from its definition to a verified bundle."""

import json
import math
from dataclasses import replace

import pytest

import qflo_compile as qflo
from qflo_compile.compiler.targets.dialect import CirqJson, IonqJson, OpenQasm
from qflo_compile.compiler.targets.gates import ANY_ANGLE, CZ, PRX, RX, RZ, ZZ, AngleRule, NativeGate
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.compiler.targets.stored import target_from_record, target_record
from tests.jobs.bundle.measured import mean_of_trajectories, small_bundle

PULSE, PAIR = NativeGate("pulse", PRX, [ANY_ANGLE, AngleRule(0, 1)]), NativeGate("ising", ZZ, [AngleRule(0, 0.25)])
OWN = qflo.Target("lab", "Our trap", [PULSE, PAIR], 1e-3, turn=1.0, dialects=[OpenQasm(include=None)], all_to_all=True)


@pytest.mark.parametrize("target", [OWN, *TARGETS.values()], ids=lambda target: target.name)
def test_a_target_is_stored_whole(target):
    assert target_from_record(json.loads(json.dumps(target_record(target), allow_nan=False))) == target


DEFINED = OpenQasm(
    definitions=[
        "gate pulse(t, u) a { rz(-2 * pi * u) a; rx(2 * pi * t) a; rz(2 * pi * u) a; }",
        "gate ising(t) a, b { cx a, b; rz(2 * pi * t) b; cx a, b; }",
    ]
)


@pytest.mark.parametrize("target", [OWN, replace(OWN, name="generic", dialects=[DEFINED])], ids=["bare", "defined"])
def test_an_own_target_survives_a_bundle(tmp_path, target):
    small_bundle(tmp_path, target=target, shots=10**7)
    bundle = qflo.open_bundle(tmp_path)
    assert bundle.job.compiler.target == target
    assert all("pulse(" in text for _, text in bundle.programs())
    assert qflo.verify(bundle, workers=1).passed
    qflo.simulate(bundle, seed=1, workers=1)
    exact = mean_of_trajectories(bundle.job, bundle.job.problem.observable)
    assert qflo.combine(bundle).value == pytest.approx(exact, abs=2e-3)
    with pytest.raises(qflo.InputError, match="turn"):
        small_bundle(tmp_path, target=replace(target, turn=0.5), shots=10**7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gates": [PULSE]}, "exactly one two-qubit gate"),
        ({"gates": [PULSE, PAIR, NativeGate("cz", CZ)]}, "exactly one two-qubit gate"),
        ({"gates": ["rx", "cz"]}, "no NativeGate"),
        ({"gates": [NativeGate("pulse", PRX), PAIR]}, "0 angle rules, where it takes 2"),
        ({"gates": [replace(PULSE, name="x; y"), PAIR]}, "no name"),
        ({"gates": [NativeGate("rz", RZ, [ANY_ANGLE]), PAIR]}, "cannot make every rotation"),
        ({"gates": [PULSE, replace(PAIR, angles=[AngleRule(0, 0.125)])]}, r"allow all of \[0, 0.25\]"),
        ({"gates": [PULSE, replace(PAIR, angles=[AngleRule(0, 0.25, least=1e-4)])]}, "signed"),
        ({"gates": [NativeGate("rx", RX, [AngleRule(only=[0.25])]), NativeGate("rz", RZ, [ANY_ANGLE]), PAIR]}, "±1/4"),
        ({"dialects": [IonqJson()]}, "IonqJson"),
        ({"dialects": [CirqJson()]}, "CirqJson"),
        ({"dialects": [OpenQasm()]}, "definition of pulse"),
        ({"turn": math.nan}, "turn above 0"),
    ],
)
def test_a_target_that_cannot_be_written_is_refused(changes, message):
    with pytest.raises(qflo.InputError, match=message):
        qflo.compile_rotations([("XY", 0.1)], target=replace(OWN, **changes))
