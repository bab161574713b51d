import base64
import csv
import io
import math
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from rich.console import Console

import qflo_compile as qflo
from qflo_compile.reports.document import Document, Table, Text
from qflo_compile.reports.page import to_page
from qflo_compile.reports.spreadsheet import to_csv
from qflo_compile.reports.terminal import to_terminal
from tests.jobs.bundle.jobs import small_job
from tests.reference import heisenberg_reference

HOSTILE = '=<script>alert("x")</script>[bold]\x1b[2J'


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_users_text_stays_text():
    table = Table(HOSTILE, [HOSTILE, "n"], [[HOSTILE, -1.5]])
    document = Document(HOSTILE, [Text(HOSTILE), table], table)
    assert "script" not in {tag for tag, _ in Tags(to_page(document)).found}
    assert list(csv.reader(io.StringIO(to_csv(document))))[1] == ["'" + HOSTILE, "-1.5"]
    screen = io.StringIO()
    to_terminal(document, Console(file=screen, width=100, force_terminal=False))
    assert screen.getvalue().count("[bold]?[2J") == 4


@pytest.mark.parametrize(("time", "epsilon"), [(0, 0.1), (1, 0.05), (1e5, 1e-12)])
def test_a_report_leads_with_the_answer_and_loses_no_figure_at_80_columns(time, epsilon):
    problem = heisenberg_reference(time)
    compiler = qflo.make_compiler(problem, target="braket-iqm", coupling="line", effort="fast")
    report = qflo.estimate(qflo.make_job(problem, qflo.make_plan(problem, epsilon=epsilon), compiler, seed=0))
    assert "Counts" not in str(report) and "trade_off" not in vars(report)
    text = report.to_text(details=True)
    assert "Counts" in text and "--details" not in text
    assert re.match(r"Z0 at T ?= ?\S+ from \S+ on 4 qubits, to ±", text)
    assert len(str(report).splitlines()) <= 20
    for row in ("Circuits", "Shots", "Two-qubit gates", "Two-qubit depth", "Price"):
        assert f"\n{row}  " in str(report)
    assert max(map(len, text.splitlines())) <= 80
    assert "…" not in text
    rows = list(csv.DictReader(io.StringIO(report.to_csv())))
    assert sum(int(row["gates_total"]) for row in rows) == report.resources.total("gates")


@pytest.mark.parametrize("width", [24, 40, 61, 62, 63, 80, 100])
def test_a_table_wider_than_the_terminal_is_split_and_loses_no_digit(width):
    rows = [
        [name, *(float(f"{column}.{row}e-1{column}") for column in range(1, 9))] for row, name in [(1, "a"), (2, "b")]
    ]
    table = Table("wide", ["row", *(f"column\n{letter}" for letter in "ABCDEFGH")], rows)
    console = Console(file=io.StringIO(), width=width)
    to_terminal(Document("", [table], table), console)
    lines = console.file.getvalue().splitlines()
    assert max(map(len, lines)) <= width
    for name, *values in rows:
        assert [float(word) for line in lines if line.startswith(name) for word in line.split()[1:]] == values


def test_pages_are_self_contained_and_notebooks_get_the_same_plots(tmp_path):
    bundle = qflo.write_bundle(small_job(steps=(40, 20), circuits=20, shots=100), tmp_path)
    qflo.simulate(bundle, seed=1)
    for result, plots in ((qflo.report(bundle), 3), (qflo.combine(bundle), 1)):
        tags = Tags(result.to_html()).found
        sources = [attributes[name] for _, attributes in tags for name in ("src", "href") if name in attributes]
        assert len(sources) == plots == result._repr_html_().count("<img")
        for source in sources:
            image = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
            assert ElementTree.fromstring(image).tag.endswith("svg")


@pytest.mark.parametrize(("coefficient", "is_proved"), [("cos(t)", True), (math.cos, False)])
def test_an_error_is_not_called_proved_where_a_function_was_only_sampled(coefficient, is_proved):
    options = {"epsilon": 0.3, "method": "te-pai", "seed": 1}
    point = qflo.read_problem(["Z0", ["X0", coefficient]], time=0.3, observable="Z0")
    for result in (qflo.estimate(point, **options), qflo.run(point, workers=1, **options)):
        assert ("proved)" in str(result), "interpolation" in str(result)) == (is_proved, not is_proved)
    assert ("interpolation" in str(qflo.run(point, times=[0.1, 0.3], workers=1, **options))) != is_proved


def test_a_list_given_as_one_observable_points_to_observables():
    operators = [qflo.read_hamiltonian(text) for text in ("ZI", "IZ")]
    with pytest.warns(UserWarning, match="2 operators in the list were added"):
        qflo.read_problem("Z0 Z1 + X0", time=1, observable=[each.to_cirq() for each in operators])
    with pytest.raises(qflo.InputError, match="pass them as observables"):
        qflo.read_problem("Z0 Z1 + X0", time=1, observable=["Z0", "Z1"])
