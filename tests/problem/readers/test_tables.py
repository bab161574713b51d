"""Data frames as pandas writes them, and whatever stands beside the terms in a table or in JSON."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from qflo_compile import InputError, PauliSum, read_hamiltonian, read_problem
from tests.problem.readers.samples import EXPECTED, PAIRS, notes, read, refusal

FRAME = pd.DataFrame(PAIRS, columns=["label", "coefficient"])
BY_LABEL = FRAME.set_index("label")
FRAMES = {
    "plain": FRAME,
    "coefficient first": FRAME[["coefficient", "label"]],
    "sorted": FRAME.sort_values("coefficient"),
    "unnamed": pd.DataFrame(PAIRS),
    "other names": pd.DataFrame(PAIRS, columns=["P", "J"]),
    "complex": FRAME.assign(coefficient=FRAME.coefficient + 0j),
    "remarks": FRAME.assign(imag=0.0, basis="sto-3g", comment=list("abcd")),
    "saved twice": FRAME.reset_index(names="Unnamed: 0"),
    "indexed by label": BY_LABEL,
    "transposed": FRAME.T,
    "one row": BY_LABEL.T,
    "series": BY_LABEL.coefficient,
    "unnamed series": pd.Series(dict(PAIRS)),
}
SCAN = pd.DataFrame({"bond": [0.7, 0.7, 1.4, 1.4], "label": ["ZI", "XX"] * 2, "coefficient": [0.4, 0.2, 0.1, 0.3]})


def writings(table):
    """Each way of saving a frame or a series, and whether it keeps the index."""
    is_frame = isinstance(table, pd.DataFrame)
    for orient in ("split", "index", "table", "records", *(("columns", "values") if is_frame else ())):
        yield f"json {orient}", table.to_json(orient=orient), orient not in ("records", "values")
    for orient in ("dict", "split", "tight", "index", "series", "list", "records") if is_frame else ():
        yield f"dict {orient}", table.to_dict(orient), orient not in ("list", "records")
    yield "json lines", table.to_json(orient="records", lines=True), False
    yield "printed dict", str(table.to_dict()), True
    yield "object", table, True
    for separator, index, header in [(",", True, True), ("\t", True, True), (",", False, True), (",", True, False)]:
        yield f"csv {separator} {index} {header}", table.to_csv(sep=separator, index=index, header=header), index


def reading(source, **options):
    try:
        return read_hamiltonian(source + "\n\n" if isinstance(source, str) else source, **options)
    except InputError as error:
        return error


@pytest.mark.parametrize("kind", FRAMES)
def test_whatever_pandas_writes_is_read_right_or_refused(kind):
    for how, source, keeps_index in writings(FRAMES[kind]):
        found = reading(source)
        has_names = how not in ("json values", "csv , True False")
        labels_lost = not keeps_index and kind in ("indexed by label", "series", "unnamed series")
        if labels_lost:
            assert isinstance(found, InputError), how
        elif has_names or kind == "plain":
            assert found == EXPECTED, (how, found)
        else:
            assert found == EXPECTED or isinstance(found, InputError), how


@pytest.mark.parametrize("table", [FRAME[["label"]], FRAME.label, FRAME.set_axis(["label", "imag"], axis=1)])
def test_row_numbers_and_imaginary_parts_never_pass_for_coefficients(table):
    for how, source, _ in writings(table):
        # Without its header, a column of imaginary parts cannot be told from one of coefficients.
        is_unlabelled = table.shape == (4, 2) and how in ("json values", "csv , True False")
        assert isinstance(reading(source), InputError) != is_unlabelled, how


@pytest.mark.parametrize(
    "table",
    [
        SCAN,
        SCAN.set_index("bond"),
        SCAN.pivot(index="label", columns="bond", values="coefficient"),
        SCAN.pivot(index="bond", columns="label", values="coefficient"),
    ],
    ids=["long", "indexed", "a column each", "a row each"],
)
def test_a_table_of_several_operators_needs_a_key(table):
    for how, source, keeps_index in writings(table) if table.index.is_unique else [("csv", table.to_csv(), True)]:
        assert isinstance(found := reading(source), InputError), how
        if how not in ("json values", "csv , True False") and (keeps_index or table is SCAN):
            assert re.search(r"(?s)--key.*0\.7.*1\.4", str(found)), (how, found)
            assert reading(source, key="0.7") == PauliSum.from_pairs([("ZI", 0.4), ("XX", 0.2)]), how
            assert reading(source, key="1.4") == PauliSum.from_pairs([("ZI", 0.1), ("XX", 0.3)]), how


def test_prints_of_pandas(tmp_path):
    assert read(tmp_path, str(BY_LABEL.coefficient)) == read(tmp_path, str(FRAME)) == EXPECTED
    assert "6 digits" in notes(read(tmp_path, str(FRAME)))


def test_keys_name_a_value_a_column_or_several_in_turn(tmp_path):
    assert read(tmp_path, SCAN.to_csv(), key="bond=1.40").one_norm == 0.4
    both = pd.concat([SCAN.assign(name="H2"), SCAN.assign(name="HeH", coefficient=1.0)], ignore_index=True).to_csv()
    assert "'bond'" in refusal(tmp_path, both, key="HeH")
    assert read(tmp_path, both, key="HeH/0.7").one_norm == 2
    assert "no key '2.1'" in refusal(tmp_path, SCAN.to_csv(), key="2.1")
    assert "line 3: the cell under 'bond' is empty" in refusal(tmp_path, "bond,label,c\n1,X,1\n,Z,1\n2,X,1", key="1")
    two = "label,coefficient,later\nXX,1,3\nZZ,2,5\n"
    assert [read(tmp_path, two, key=key).one_norm for key in ("coefficient", "later")] == [3, 8]
    records = json.dumps([{"bond": bond, "terms": {"XX": bond}} for bond in (0.7, 1.4)])
    assert read(tmp_path, records, key="1.4").one_norm == 1.4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("label,coefficient,later\nXX,1,3\nZZ,2,5\n", "'later' may tell several operators apart"),
        ("operator,label,coefficient\nH,XX,1\nH,YY,1\nN,ZI,2\n", "--key.*'H', 'N'"),
        ("label,coefficient,sign\nXX,1,-1\nZZ,2,-1\n", "'sign' may change"),
        ("label,coefficient,right\nXX,1,ZZ\nZZ,2,XY\n", "'right' may change"),
        ("label,coefficient,qubit1,qubit2\nXX,1,0,1\n", "'qubit1', 'qubit2'"),
        ("pauli,coefficient,i,j\nZZ,1,0,1\nXX,1,1,2\n", "'i' may tell"),
        ('[{"pauli": "XX", "pair": [0, 3], "coeff": 1}]', "'pair' may change"),
        ("label,coefficient,unit\nXX,1,eV\nZZ,2,Ha\n", "'unit' may change"),
        (pd.concat([FRAME, FRAME]).to_csv(), "row numbers start again"),
        (FRAME.to_csv(index=False) * 2, "line 6"),
        ('[{"label": "XX", "coefficient": 1, "phase": 2}]', "'phase' may change"),
        ('{"terms": {"XX": 1}, "scale": 2}', "'scale' may change"),
        ('{"terms": {"XX": 1}, "coefficient": 2}', "'coefficient' may change"),
        ('{"hamiltonian": {"XX": 1}, "perturbation": [["ZI", 0.1]]}', "--key:\n  hamiltonian\n  perturbation"),
        ('{"terms": {"XZ": 1}, "metadata": {"qubit_order": "little-endian"}}', "'qubit_order'.*--label-order"),
        ("Labels are little-endian\n1 XZ\n", "line 1.*--label-order"),
        ("scale = 0.5\n1 XZ\n", "line 1.*may change the terms"),
        ("# 0.7\n0.4 ZI\n0.2 XX\n# 1.4\n0.1 ZI\n0.3 XX\n", "line 5.*second operator"),
        ("ZI,0.4\nXX,0.2\n\nXX,0.3\nZI,0.1\n", "line 4.*second operator"),
        ("0.4 [Z0] +\n0.2 [X0 X1]\n0.1 [Z0] +\n0.3 [X0 X1]\n", "line 3.*second operator"),
        ("0.4 [0^ 0] +\n0.2 [1^ 1]\n0.1 [0^ 0] +\n0.3 [1^ 1]\n", "line 3.*second operator"),
        ("0.4 * Z(0) + 0.2 * X(1)\n0.1 * Z(0) + 0.3 * X(1)\n", "line 2.*second operator"),
    ],
    ids=lambda value: value[:30],
)
def test_what_could_change_the_operator_is_refused_by_name(tmp_path, text, cause):
    assert re.search(cause, message := refusal(tmp_path, text)), message


def test_what_cannot_change_the_operator_gets_a_note(tmp_path):
    table = FRAME.assign(bond=0.7, group=[0, 0, 1, 1], error=np.arange(4) / 7, num_qubits=3)
    assert (operator := read(tmp_path, table.to_csv())) == EXPECTED
    assert "'bond', 'group', 'error'" in notes(operator)
    assert read(tmp_path, pd.DataFrame(PAIRS * 2, columns=FRAME.columns).to_csv()).identity == -3
    assert read(tmp_path, "# hopping\n1 II\n1 XX\n1 YY\n\n# on site\n1 II\n1 ZI\n1 ZZ\n").identity == 2
    assert read(tmp_path, '{"terms": {"XZ": 1}, "label_order": "cirq"}').pairs() == [("XZ", 1)]


def test_a_constant_beside_the_terms_is_read():
    def observable(source):
        return read_problem("1 XX", time=1, observable=source).observable

    assert observable({"terms": {"ZZ": 1}, "offset": 3}).identity == 3
    for doubtful in ({"terms": {"ZZ": 1, "II": 3}, "offset": 3}, {"terms": {"ZZ": 1}, "nuclear_repulsion": 0.7}):
        assert read_hamiltonian(doubtful).pairs() == [("ZZ", 1)]
        with pytest.raises(InputError, match=r"'offset'|'nuclear_repulsion'"):
            observable(doubtful)


def test_a_file_of_both_parts_does_not_give_its_hamiltonian_as_the_observable():
    both = {"num_qubits": 3, "hamiltonian": {"X0": 1}, "observable": {"Z0": 1}}
    with pytest.raises(InputError, match="--observable-key:\n  hamiltonian\n  observable"):
        read_problem(both, time=1, observable=both)
    assert read_problem(both, time=1, observable=both, observable_key="observable").observable.pairs() == [("ZII", 1)]
