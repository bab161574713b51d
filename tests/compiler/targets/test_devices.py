"""Reading devices, and placing qubits on them."""

import gzip
import json
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.devices import place, read_device
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.problem.strings import PauliStrings
from tests.compiler.targets.capabilities import capabilities, schema_capabilities
from tests.reference import SHARED, needs_shared

GENERIC = get_target("generic")


def chain(qubits):
    return PauliStrings.from_sparse(qubits, [{q: "X", q + 1: "X"} for q in range(qubits - 1)])


def placed(coupling, qubits, target="generic", **options):
    target = get_target(target)
    device = read_device(coupling, qubits=qubits, target=target)
    return place(device, target, chain(qubits), np.ones(qubits - 1), **options)


def graph_of(coupling, qubits=1):
    return nx.Graph(read_device(coupling, qubits=qubits, target=GENERIC).edges)


def physical_edges(placement):
    return {(placement.physical[a], placement.physical[b]) for a, b in placement.edges}


def two_way(*edges):
    return tuple(sorted({*edges, *(edge[::-1] for edge in edges)}))


def test_no_coupling_is_all_to_all_from_the_targets_first_qubit():
    assert (placed(None, 3).physical, placed(None, 3).edges) == ((0, 1, 2), None)
    assert placed(None, 3, "braket-iqm").physical == placed("line", 3, "braket-iqm").physical == (1, 2, 3)
    assert placed("all-to-all", 5) == placed(nx.complete_graph(5), 5) == placed(None, 5)


@pytest.mark.parametrize(
    ("coupling", "qubits", "expected"),
    [
        ("line", 5, nx.path_graph(5)),
        ("Line:7", 5, nx.path_graph(7)),
        ("ring", 5, nx.cycle_graph(5)),
        ("ring", 2, nx.path_graph(2)),
        ("grid", 7, nx.grid_2d_graph(2, 4)),
        ("grid:3×4", 2, nx.grid_2d_graph(3, 4)),
    ],
)
def test_shapes_are_the_graphs_they_name(coupling, qubits, expected):
    assert nx.is_isomorphic(graph_of(coupling, qubits), expected)


def test_heavy_hex_has_rings_of_twelve_and_no_adjacent_junctions():
    graph = graph_of("heavy-hex:3x11")
    assert {len(cycle) for cycle in nx.minimum_cycle_basis(graph)} == {12}
    assert max(degree for _, degree in graph.degree) == 3
    assert all(min(graph.degree[a], graph.degree[b]) <= 2 for a, b in graph.edges)


@pytest.mark.parametrize("shape", ["line", "ring", "grid", "heavy-hex"])
def test_a_shape_with_no_size_holds_a_whole_chain(shape):
    for qubits in (1, 2, 3, 7, 12, 13, 29, 64, 100):
        placement = placed(shape, qubits)
        assert len(set(placement.physical)) == qubits
        assert {(q, q + 1) for q in range(qubits - 1)} <= set(placement.edges)


@pytest.mark.parametrize(
    ("coupling", "message"),
    [
        ("grid:2x2", "too small: it has 4 qubits, but the Hamiltonian has 5"),
        ("grid:3", "as in grid:3x4"),
        ("line:0", "as in line:12"),
        ("willow:3", "as in willow"),
        ("grid:9999x9999", "exceeds the limit"),
        ("lien", "neither a file nor one of line, ring"),
        ([(0, 1), (1, 2), (3, 4), (4, 5)], "disconnected: its largest connected part has 3 qubits"),
        ([(0, 1), (2, 2)], "joins qubit 2 to itself"),
        ([(0, 1), (1, 2, 3)], "item 2"),
        ([(0, 10**12)], "exceeds the limit"),
        ([], "has no qubits"),
        (7, "got a int"),
    ],
)
def test_an_unusable_coupling_gets_a_clear_error(coupling, message):
    with pytest.raises(InputError, match=message):
        placed(coupling, 5)


def test_a_large_enough_part_of_a_disconnected_graph_is_used():
    assert sorted(placed([(0, 1), (20, 22), (22, 27), (27, 30)], 4).physical) == [20, 22, 27, 30]


def test_other_labels_are_numbered_in_sorted_order():
    graph = nx.path_graph(["QB10", "QB2", "QB1"])
    placement = placed(graph, 3, "braket-iqm")
    assert dict(zip(placement.labels, placement.physical, strict=True)) == {"QB1": 1, "QB2": 2, "QB10": 3}
    assert placement.labels[1] == "QB2"
    assert set(placed(nx.grid_2d_graph(2, 2), 4).labels) == {"0_0", "0_1", "1_0", "1_1"}


def test_one_way_edges_keep_their_direction():
    edges = [(4, 2), (4, 7), (9, 7)]
    assert physical_edges(placed(nx.DiGraph(edges), 4)) == set(edges)
    assert physical_edges(placed(edges, 4, "ibm-eagle")) == set(edges)
    assert physical_edges(placed(edges, 4)) == set(two_way(*edges))


def test_a_device_too_large_to_search_whole_still_gives_a_chain_its_edges():
    for coupling, qubits in (("grid:150x150", 9), ("line", 600)):
        assert {(q, q + 1) for q in range(qubits - 1)} <= set(placed(coupling, qubits).edges)


@pytest.mark.parametrize("layout", [[4, 1, 0], "4,1,0", "4 1 0", "[$4, $1, $0]", ["4", "1", "0"], {1: 1, 0: 4, 2: 0}])
def test_a_layout_overrides_the_search(layout):
    placement = placed("grid:2x3", 3, layout=layout)
    assert (placement.physical, placement.edges) == ((4, 1, 0), two_way((0, 1), (1, 2)))
    assert placed(None, 3, layout=layout).physical == (4, 1, 0)


@pytest.mark.parametrize("layout", ["1_1,0_1", "(1, 1), (0, 1)", [(1, 1), (0, 1)], [3, 1]])
def test_a_layout_takes_labels_or_numbers(layout):
    assert placed(nx.grid_2d_graph(2, 2), 2, layout=layout).labels == ("1_1", "0_1")


@pytest.mark.parametrize(
    ("coupling", "layout", "message"),
    [
        ("line:6", "0,1", "names 2 qubits, but the Hamiltonian has 3"),
        ("line:6", "0,1,1", "qubit 1 twice"),
        ("line:6", "0,1,6", "'6', which line:6 does not have"),
        ("line:6", "0,1,3", "not connected .* to 3;"),
        ("line:6", 3, "lists a physical qubit"),
        (None, "0,1,-2", "numbers from 0"),
    ],
)
def test_a_bad_layout_gets_a_clear_error(coupling, layout, message):
    with pytest.raises(InputError, match=message):
        placed(coupling, 3, layout=layout)


def test_good_edges_are_preferred_and_their_error_is_reported():
    graph = nx.path_graph(9)
    nx.set_edge_attributes(graph, {(q, q + 1): 0.002 if q in (5, 6) else 0.01 for q in range(8)}, "error")
    placement = placed(graph, 3)
    assert sorted(placement.physical) == [5, 6, 7]
    assert placement.two_qubit_error == pytest.approx(0.002)


def test_a_dead_edge_is_used_only_when_nothing_else_connects():
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, {(0, 1): 0.01, (1, 2): 1.0, (2, 3): 0.01, (0, 3): 0.01}, "error")
    assert physical_edges(placed(graph, 4)) == set(two_way((0, 1), (2, 3), (0, 3)))
    graph.remove_edge(0, 3)
    assert placed(graph, 4).two_qubit_error == pytest.approx(0.34)


def test_willow_is_the_grid_of_googles_virtual_device():
    import cirq_google

    google = get_target("google")
    theirs = read_device(cirq_google.engine.create_device_from_processor_id("willow_pink"), qubits=1, target=google)
    ours = read_device(None, qubits=1, target=google)
    assert (ours.labels, ours.edges) == (theirs.labels, theirs.edges)
    assert (len(ours.qubits), len(ours.edges)) == (105, 2 * 182)


@pytest.mark.parametrize(
    ("coupling", "qubits"), [(None, 20), ("line", 1), ("line", 40), ("ring", 8), ("grid:3x4", 12), ("heavy-hex", 16)]
)
def test_google_gets_neighbouring_positions_on_willow(coupling, qubits):
    placement = placed(coupling, qubits, "google")
    willow = read_device("willow", qubits=1, target=GENERIC)
    pairs = {(willow.labels[a], willow.labels[b]) for a, b in willow.edges}
    assert len(set(placement.labels) & set(willow.labels.values())) == qubits
    assert {(placement.labels[a], placement.labels[b]) for a, b in placement.edges} <= pairs


@pytest.mark.parametrize("coupling", ["ring", "all-to-all", nx.path_graph([(0, 0), (0, 1), (0, 2), (0, 3), (5, 5)])])
def test_google_refuses_a_graph_that_is_no_grid(coupling):
    with pytest.raises(InputError, match="square grid"):
        placed(coupling, 5, "google")


def test_a_qiskit_backend_gives_directions_and_error_rates():
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    backend = FakeSherbrooke()
    errors = {edge: properties.error for edge, properties in backend.target["ecr"].items()}
    placement = placed(backend, 20, "ibm-eagle")
    assert placement == placed(backend.target, 20, "ibm-eagle")
    assert physical_edges(placement) <= set(errors)
    assert placement.two_qubit_error == pytest.approx(np.mean([errors[edge] for edge in physical_edges(placement)]))
    assert placement.two_qubit_error < np.median(list(errors.values()))
    assert physical_edges(placed(backend.coupling_map, 20)) <= set(errors)
    with pytest.raises(InputError, match="entangles with ecr, which target ibm-heron does not use"):
        placed(backend, 3, "ibm-heron")


def test_fractional_gates_run_on_the_cz_edges():
    from qiskit.transpiler import CouplingMap, Target

    target = Target.from_configuration(["rz", "sx", "x", "cz"], coupling_map=CouplingMap.from_line(3))
    assert placed(target, 3, "ibm-heron-fractional") == placed("line", 3)


def test_a_capability_file_gives_graph_errors_limits_and_price(tmp_path):
    (path := tmp_path / "device.json").write_text(json.dumps(capabilities()))
    target = get_target("braket-iqm")
    device = read_device(path, qubits=3, target=target)
    limits = replace(target.limits, qubits=6, min_shots=5, max_shots=700, job_programs=8, job_shots=900)
    assert device.limits_for(target) == limits
    prices = device.prices_for(target)
    assert (prices.job, prices.shot) == (target.prices.job, 0.002)
    assert "2026-01-02" in prices.source
    assert device.prices_for(get_target("ibm-heron")) == get_target("ibm-heron").prices
    assert physical_edges(placed(path, 3, "braket-iqm")) == set(two_way((2, 3), (3, 4)))
    with pytest.raises(InputError, match="entangles with cz"):
        placed(path, 3, "braket-ionq")


@pytest.mark.parametrize("change", [{"paradigm": {}}, {"service": {"shotsRange": ["x"]}}, {"standardized": [1]}])
def test_damaged_capabilities_are_refused(change):
    with pytest.raises(InputError, match="not the capabilities of a gate-based Braket device"):
        placed(capabilities(**change), 2)


def test_capabilities_are_read_from_braket_s_own_object_too():
    from braket.device_schema.iqm import IqmDeviceCapabilities

    data = schema_capabilities(["cz", "prx"])
    placement = placed(IqmDeviceCapabilities.parse_obj(data), 3, "braket-iqm")
    assert physical_edges(placement) == set(two_way((2, 3), (3, 4)))
    assert placement.two_qubit_error == pytest.approx(0.01)
    assert placement.gate_errors == pytest.approx([0.001] * 3)
    assert placement.readout_errors == pytest.approx([0.02] * 3)


def test_a_fully_connected_device_has_one_figure_for_all_its_qubits():
    paradigm = {"qubitCount": 4, "nativeGateSet": ["GPI", "GPI2", "ZZ"], "connectivity": {"fullyConnected": True}}
    figures = {"twoQubitGateFidelity": [{"fidelity": 0.994}], "readoutFidelity": [{"fidelity": 0.97}]}
    data = capabilities(paradigm=paradigm, standardized=figures, action={})
    device = read_device(data, qubits=4, target=get_target("braket-ionq"))
    assert (device.edges, device.limits["job_programs"]) == (None, 1)
    assert device.two_qubit_error == pytest.approx(0.006)
    assert placed(data, 4, "braket-ionq").readout_errors == pytest.approx([0.03] * 4)


@needs_shared
def test_real_capability_files():
    from braket.device_schema.iqm import IqmDeviceCapabilities

    folder = SHARED / "devices"
    forte = read_device(folder / "ionq_forte.json", qubits=36, target=get_target("braket-ionq"))
    assert (forte.edges, forte.limits["min_shots"], forte.limits["job_programs"]) == (None, 100, 1)
    assert forte.two_qubit_error == pytest.approx(0.0075)
    garnet = placed(folder / "iqm_garnet.json", 20, "braket-iqm")
    assert sorted(garnet.physical) == list(range(1, 21))
    assert placed(IqmDeviceCapabilities.parse_file(folder / "iqm_garnet.json"), 20, "braket-iqm") == garnet
    cepheus = read_device(folder / "rigetti_cepheus.json", qubits=1, target=get_target("braket-rigetti"))
    assert (len(cepheus.qubits), len(cepheus.edges), 8 in cepheus.qubits) == (107, 2 * 193, False)
    placement = placed(cepheus, 30, "braket-rigetti")
    assert max(cepheus.edge_errors[min(edge), max(edge)] for edge in physical_edges(placement)) < 0.05


def from_file(tmp_path, content, target="generic"):
    (path := tmp_path / "edges.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_device(str(path), qubits=1, target=get_target(target))


@pytest.mark.parametrize(
    "content",
    [
        "0 1\n1 12\n",
        "0,1\r\n1,12",
        "0 1 {}\n1 12 {'weight': 2.5}\n",
        "# lab chip\n0\t1\n\n1\t12  # repaired\n",
        "Lab chip\n0,1\n1,12\n",
        "Chip of 2026\nqubit1;qubit2\n0;1\n;\n1;12\n",
        '"source","target"\n"0","1"\n"1","12"\n',
        "0-1\n1 - 12\n",
        "Chip of 2026\nfrom,to,gate,note\n0,1,cz,new\n1,12,cz\n",
        "0 <-> 1\n1<->12\n",
        "(0, 1),\n(1, 12)\n",
        "0.0,1.0\n1.0,12.0\n",
        "[[0, 1], [1, 12]]",
        "[(0, 1), (1, 0), (1, 12)]",
        '{"coupling_map": [[0, 1], [1, 12]]}',
        "0\u00a01\n1 12\n".encode("utf-16"),
        "Résumé\n0 1\n1 12\n".encode("cp1252"),
        "0 1\n1 12\n".encode("utf-8-sig"),
        gzip.compress(b"0 1\n1 12\n", mtime=0),
    ],
)
def test_edge_lists_as_people_save_them(tmp_path, content):
    device = from_file(tmp_path, content)
    assert (device.edges, device.labels) == (two_way((0, 1), (1, 12)), {})


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("source,target,note\na,b,new\nb,c,old\n", ["a", "b", "c"]),
        ("a b\nb c\n", ["a", "b", "c"]),
        ("Lab chip\nfrom,to\nann,bob\nbob,cy\n", ["ann", "bob", "cy"]),
        ("qubit1 qubit2\nQB1 QB2\nQB2 QB10\n", ["QB1", "QB2", "QB10"]),
        ("(3, 4) (3, 5) {}\n(3, 5) (4, 5) {}\n", ["3_4", "3_5", "4_5"]),
    ],
)
def test_edge_lists_with_names(tmp_path, content, labels):
    device = from_file(tmp_path, content)
    assert (device.edges, list(device.labels.values())) == (two_way((0, 1), (1, 2)), labels)


def test_edge_lists_give_directions_rates_and_their_titles(tmp_path, caplog):
    assert from_file(tmp_path, "0 -> 1\n2 1\n").edges == ((0, 1), (1, 2), (2, 1))
    assert from_file(tmp_path, "0 <-> 1\n2 1\n", "ibm-eagle").edges == ((0, 1), (1, 0), (2, 1))
    for content in ("from;to;error\n0;1;0,02\n1;2;0,5", "fidelity (%),a,b\n98,0,1\n50,2,1"):
        assert from_file(tmp_path, content).edge_errors == pytest.approx({(0, 1): 0.02, (1, 2): 0.5})
    assert not caplog.text
    from_file(tmp_path, "Lab chip\n0 1\n")
    assert "line 1 was read as a title: 'Lab chip'" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1\n2\n", "line 2: an edge is two qubits"),
        ("0 1 0.99\n", "line 1: .*head the columns"),
        ("0 1\n1 l\n", "line 2: .*mixes names with numbers"),
        ("0 l\n1 2\n", "line 1"),
        ("0 1\nthe end\n", "line 2"),
        ("0 1\n1 1\n", "line 2: an edge needs two different"),
        ("from to error\n0 1 7\n", "line 2: 'error' must lie between 0 and 1"),
        ("", "holds no edges"),
        ('{"nodes": 3}', "neither a Braket capability file nor a list of edges"),
    ],
)
def test_a_bad_edge_list_names_the_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, content)


def test_any_edge_file_gives_a_device_or_our_own_error(tmp_path):
    rng = random.Random(1)
    pieces = [*"0123 ,;\t\n\n\n()[]{}\"'#-.%a", "->", "error", "q(", "0 1\n", "from,to,error\n", "9" * 30]
    read = 0
    for _ in range(1500):
        try:
            read += len(from_file(tmp_path, "".join(rng.choices(pieces, k=rng.randrange(9)))).qubits) > 1
        except InputError as error:
            assert "edges.txt" in str(error)
    assert read > 20
