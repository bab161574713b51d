import math
import sys
from decimal import Decimal

import numpy as np
import pytest

from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.codec import codec_of
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.qasm.writer import write_text
from qflo_compile.compiler.targets.gates import NATIVE, RZ
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.compiler.targets.registry import get_target

TARGET, ONE_QUBIT = get_target("quantinuum"), Placement((0,))
WITH_EXPONENTS, WITHOUT_EXPONENTS = "qasm3", "qasm2"


def written(values, format):
    gates = np.zeros(len(values), NATIVE)
    gates["operation"], gates["angles"][:, 0] = RZ, values
    return write_text(NativeCircuit(TARGET, 1, gates, np.zeros(0, np.int32)), codec_of(TARGET, ONE_QUBIT, format))


def numbers(text):
    return [line[3:].partition(")")[0] for line in text.decode().splitlines() if line.startswith("Rz(")]


def read(text, format):
    return read_program(text, TARGET, ONE_QUBIT, format).gates["angles"][:, 0].tolist()


def doubles(count):
    """Angles, doubles of every size, short decimals, and the awkward neighbours of powers of two and ten."""
    rng = np.random.default_rng(0)
    round_ones = np.concatenate([2.0 ** np.arange(-1021, 53), [float(f"1e{power}") for power in range(-307, 16)]])
    values = np.concatenate(
        [
            rng.uniform(-math.pi, math.pi, count),
            rng.integers(1 << 52, np.float64(1e15).view(np.int64), count).view(np.float64),
            rng.integers(-9999, 9999, count) / 10.0 ** rng.integers(0, 12, count),
            round_ones,
            np.nextafter(round_ones, 0),
            np.nextafter(round_ones, np.inf),
            [0.0, sys.float_info.min, 2 / 3000],
        ]
    )
    return values.tolist()


def test_numbers_are_written_as_repr_writes_them_and_read_back_exactly():
    values = doubles(50_000)
    text = written(values, WITH_EXPONENTS)
    assert numbers(text) == list(map(repr, values))
    assert read(text, WITH_EXPONENTS) == values


def test_numbers_without_exponents_have_the_same_digits():
    values = doubles(2000)
    text = written(values, WITHOUT_EXPONENTS)
    assert numbers(text) == [f"{Decimal(repr(value)):f}" for value in values]
    assert read(text, WITHOUT_EXPONENTS) == values


@pytest.mark.parametrize("format", [WITH_EXPONENTS, WITHOUT_EXPONENTS])
def test_subnormal_and_repeated_numbers_are_written_exactly(format):
    values = [5e-324, 5e-324, -1.2345e-310, 1e-40, 1e-40, 0.5, -1.2345e-310, 0.5, 1e-40]
    assert list(map(float, numbers(written(values, format)))) == values


@pytest.mark.parametrize(
    "number", ["3", "-12", "1E3", "2.5e+2", "0.1000000000000000055511151231257827", "1" + "0" * 30, "1e-999", "0e9"]
)
def test_other_spellings_of_a_number_are_read_as_python_reads_them(number):
    text = written([0.5], WITH_EXPONENTS).replace(b"0.5", number.encode())
    assert read(text, WITH_EXPONENTS) == [float(number)]
