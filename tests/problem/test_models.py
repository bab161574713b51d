import itertools
import random
from statistics import NormalDist

import numpy as np
import openfermion
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.models import build_model
from tests.problem.readers.samples import assert_same_terms, openfermion_terms, sparse_terms
from tests.reference import heisenberg_reference, pauli_matrix, sum_matrix


def test_heisenberg_with_given_fields_is_the_reference_problem():
    assert build_model("heisenberg:4,fields=0.3,-0.7,0.5,-0.1") == heisenberg_reference().hamiltonian


def test_heisenberg_fields_depend_only_on_the_seed():
    # Python's first two draws for seed 0, which it promises to keep.
    terms = sparse_terms(build_model("heisenberg:2"))
    assert (terms["Z0"], terms["Z1"]) == (2 * 0.8444218515250481 - 1, 2 * 0.7579544029403025 - 1)
    assert build_model("Heisenberg: 4, seed=3") == build_model("heisenberg:4,seed=3") != build_model("heisenberg:4")


def test_heisenberg_fields_fill_their_range_on_a_long_ring():
    model = build_model("heisenberg:300,disorder=2,coupling=0.5,periodic")
    fields, bonds = (model.coefficients[model.strings.weights() == weight] for weight in (1, 2))
    assert -2 <= fields.min() < -1.9 and 1.9 < fields.max() <= 2
    assert bonds.tolist() == [0.5] * 900
    assert {"Y63 Y64", "X0 X299"} <= sparse_terms(model).keys()


def test_ising():
    assert dict(build_model("ising:3,field=0.5").pairs()) == {
        "ZZI": -1,
        "IZZ": -1,
        "XII": -0.5,
        "IXI": -0.5,
        "IIX": -0.5,
    }
    assert dict(build_model("ising:2,periodic=true,coupling=2,field=0").pairs()) == {"ZZ": -2}


@pytest.mark.parametrize(("rows", "columns", "periodic"), [(1, 1, False), (2, 3, False), (3, 2, True), (3, 4, True)])
@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
def test_hubbard_is_openfermions(rows, columns, periodic, mapping):
    fermions = openfermion.fermi_hubbard(columns, rows, 0.7, 3.0, periodic=periodic)
    expected = getattr(openfermion, mapping.replace("-", "_"))(fermions)
    model = build_model(f"hubbard:{rows}x{columns},hopping=0.7,interaction=3,periodic={periodic}", mapping=mapping)
    assert_same_terms(sparse_terms(model), openfermion_terms(expected))


def test_syk_is_the_sum_of_majorana_matrices():
    chi = [pauli_matrix("Z" * k + letter + "I" * (2 - k)) / 2**0.5 for k in range(3) for letter in "XY"]
    draw, normal = random.Random(4).random, NormalDist(0, (6 * 2.0**2 / 6**3) ** 0.5)
    expected = sum(normal.inv_cdf(draw()) * a @ b @ c @ d for a, b, c, d in itertools.combinations(chi, 4))
    np.testing.assert_allclose(sum_matrix(build_model("syk:6,seed=4,coupling=2")), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("heisenberg:0", "size"),
        ("heisenberg:2x2", "size"),
        ("hubbard:4", "hubbard:2x3"),
        ("heisenberg:4,sede=1", "takes seed, coupling"),
        ("heisenberg:4,seed=-1", "whole number"),
        ("heisenberg:4,seed=1,seed=2", "twice"),
        ("heisenberg:4,fields=1,2", "one field for each"),
        ("ising:4,field=nan", "must be a number"),
        ("ising:4,periodic=maybe", "true or false"),
        ("syk:7", "even"),
        ("syk:1000", "limit"),
        ("ising:99999999999", "limit"),
        ("heisenberg:90000", "limit"),
        ("hubbard:9999x9999", "limit"),
    ],
)
def test_wrong_model(spec, message):
    with pytest.raises(InputError, match=message):
        build_model(spec)
