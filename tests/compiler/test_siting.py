import pickle

import pytest

import qflo_compile as qflo
from qflo_compile.problem.rotations import Rotations

WHOLE = qflo.read_problem("ising:40", time=1, observable="Z20")
CONE = qflo.read_problem("ising:3", time=1, observable="Z1")
KEPT = (19, 20, 21)


def test_a_problem_too_large_for_its_device_is_refused_only_if_it_stays_so():
    compiler = qflo.make_compiler(WHOLE, coupling="grid:2x3", error_rate=0.02)
    with pytest.raises(qflo.InputError, match="too small"):
        compiler.narrowed(WHOLE, None)
    with pytest.raises(qflo.InputError, match="too small"):
        compiler.compile(Rotations.empty(40))
    narrow = pickle.loads(pickle.dumps(compiler.narrowed(CONE, KEPT)))
    assert narrow.compile(Rotations.from_pairs([("ZZI", 0.1), ("IZZ", 0.1)])).two_qubit_count == 4
    assert narrow.placement.two_qubit_error == 0.02


def test_the_light_cone_keeps_to_the_users_layout():
    backwards = qflo.make_compiler(WHOLE, coupling="line", layout=range(39, -1, -1))
    assert backwards.narrowed(CONE, KEPT).placement.physical == (20, 19, 18)
    scattered = qflo.make_compiler(WHOLE, coupling="line", layout=[*range(0, 40, 2), *range(1, 40, 2)])
    first, middle, last = scattered.narrowed(CONE, KEPT).placement.physical
    assert abs(first - middle) == abs(middle - last) == 1
