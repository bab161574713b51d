import itertools
import random
import runpy
from statistics import NormalDist

import networkx as nx
import numpy as np
import openfermion
import pytest

from qflo_compile import read_problem
from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.models import build_model, lattice_model
from tests.problem.readers.samples import assert_same_terms, openfermion_terms, sparse_terms
from tests.reference import ROOT, heisenberg_reference, pauli_matrix, sum_matrix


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
        ("heisenberg:2x2x2", "size"),
        ("hubbard:4x", "hubbard:2x3"),
        ("ising:heavy-hex:100", "127, 133, 156"),
        ("ising:heavy-hex:2x5,periodic", "only chains and square"),
        ("ising:missing.txt", "no such file"),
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


def bonds_of(model):
    return {frozenset(int(factor[1:]) for factor in label.split()) for label in sparse_terms(model) if " " in label}


def neel_of(model, **options):
    return read_problem(model, time=1, observable="Z0", state="neel", **options).state.product


@pytest.mark.parametrize("periodic", [False, True])
def test_a_square_lattice_is_networkxs_grid(periodic):
    graph = nx.grid_2d_graph(3, 4, periodic=periodic)
    model = build_model(f"heisenberg:3x4,periodic={periodic}")
    assert bonds_of(model) == {frozenset(4 * row + column for row, column in edge) for edge in graph.edges}
    assert model == lattice_model("heisenberg", graph)


def test_xxz():
    expected = {"XX": 2, "YY": 2, "ZZ": 1, "ZI": 0.25, "IZ": 0.25}
    assert dict(build_model("xxz:2,coupling=2,delta=0.5,field=0.25").pairs()) == expected


@pytest.mark.parametrize(("qubits", "backend"), [(127, "FakeSherbrooke"), (133, "FakeTorino"), (156, "FakeFez")])
def test_heavy_hex_is_numbered_as_ibm_numbers_it(qubits, backend):
    device = getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), backend)()
    edges = device.configuration().coupling_map
    assert bonds_of(build_model(f"ising:heavy-hex:{qubits}")) == set(map(frozenset, edges))


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2 0.5\n",
        "# a chain\nfrom,to,weight\n0,1,1\n2,1,0.5\n1,0,1\n",
        "0 1 {}\n1 2 {'weight': 0.5}\n",
        "[[0, 1], [1, 2, 0.5]]",
        "(0, 1)\n(1, 2, 5e-1)\n",
    ],
)
def test_a_file_of_edges(tmp_path, text):
    (path := tmp_path / "My Edges.txt").write_text(text)
    assert dict(build_model(f"ising:{path},field=0").pairs()) == {"ZZI": -1, "IZZ": -0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n1 1", "line 2.*different"),
        ("0 1 2\n1 0 3", "another weight"),
        ("0 1\n2", "line 2"),
        ("0 1 nan", "finite"),
    ],
)
def test_a_wrong_file_of_edges(tmp_path, text, message):
    (path := tmp_path / "edges.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        build_model(f"ising:{path}")


def test_named_states():
    assert neel_of("xxz:5,periodic") == "01010"
    assert neel_of("ising:2x4") == "01011010"
    assert neel_of("hubbard:2x2") == "10010110"
    assert neel_of("hubbard:1x2", mapping="bravyi-kitaev") == "1100"
    assert neel_of(lattice_model("ising", nx.star_graph(3))) == "0111"
    assert neel_of("Z0 Z1 + Z0 Z2 + Z1 Z3 + Z2 Z3") == "0110"
    assert read_problem("ising:3", time=1, observable="Z0", state="plus").state.product == "+++"
    with pytest.raises(InputError, match="odd length"):
        neel_of(lattice_model("ising", nx.cycle_graph(3)))


def test_the_lattice_example_writes_programs_for_the_device_and_a_figure(tmp_path, monkeypatch, capsys):
    pytest.importorskip("qiskit_ibm_runtime")
    main = runpy.run_path(str(ROOT / "examples/lattice_on_ibm.py"))["main"]
    monkeypatch.setitem(main.__globals__, "TIMES", (0.1, 0.2))
    main(str(tmp_path / "run"), str(tmp_path / "figure.png"))
    assert "ibm-heron" in capsys.readouterr().out
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
