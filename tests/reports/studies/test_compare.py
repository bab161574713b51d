import csv
import io
import json
from dataclasses import replace

import pytest

import qflo_compile as qflo
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.registry import NAMES
from qflo_compile.reports.compare import compare_view
from qflo_compile.reports.document import Figure
from qflo_compile.reports.studies.comparison import Comparison, DepthAtPrecision, MethodCost
from tests.reference import heisenberg_reference, problem_of

CHAIN = heisenberg_reference()
QUBIT = problem_of([("X", 0.6), ("Z", -0.4)], 1.0, [("X", 2.0)], "0")


def quick(problem, **options):
    return qflo.make_compiler(problem, effort="fast", **options)


def words(comparison):
    return " ".join(comparison.to_text(details=True).split())


@pytest.fixture(scope="module")
def chain():
    return qflo.compare(CHAIN, epsilon=0.05, compiler=quick(CHAIN))


def test_every_method_has_a_row_in_one_error_convention(chain):
    assert [row.method for row in chain.rows] == list(NAMES)
    for row in chain.rows:
        assert row.bias_bound <= 0.05 / 4
        assert row.depth > 0
        assert abs(row.true_error) <= row.bias_bound + 1e-12


@pytest.mark.parametrize("method", ["qflo", "trotter2"])
def test_a_row_has_the_figures_of_an_estimate(chain, method):
    plan = qflo.make_plan(CHAIN, method=method, epsilon=0.05)
    report, row = qflo.estimate(qflo.make_job(CHAIN, plan, quick(CHAIN), seed=0)), chain.row(method)
    assert (row.steps, row.programs, row.shots) == (plan.max_steps, plan.circuits, plan.total_shots)
    assert (row.depth, row.total_gates) == (report.resources.maximum("depth"), report.resources.shot_total("gates"))
    assert row.t_gates == report.fault_tolerant.max_t_gates


def test_a_deterministic_row_and_its_curve_count_the_real_program(chain):
    def counts(epsilon):
        plan = qflo.make_plan(CHAIN, method="trotter2", epsilon=epsilon)
        return qflo.make_job(CHAIN, plan, quick(CHAIN), seed=0).program(0).counts

    row = chain.row("trotter2")
    assert (row.depth, row.two_qubit_gates) == (counts(0.05)["depth"], counts(0.05)["two_qubit_gates"])
    assert row.total_gates == row.shots * counts(0.05)["gates"]
    for epsilon in (0.1, 1e-5):
        assert row.depth_at(epsilon) == pytest.approx(counts(epsilon)["depth"], rel=0.02)


def test_pter_wins_on_a_spin_chain_and_trotter_keeps_up_with_qflo_only_at_coarse_precision(chain):
    assert [row.method for row in (*chain.shallowest, *chain.cheapest)] == ["pter", "pter"]
    assert chain.leads[-1].method == "pter"
    trotter, ours = chain.row("trotter2"), chain.row("qflo")
    assert trotter.depth == pytest.approx(ours.depth, rel=0.2)
    assert trotter.depth_at(1e-8) > 100 * ours.depth_at(1e-8)
    assert "Shallowest with a proof: pter" in str(chain)
    assert "Cheapest by gates with a proof: pter" in str(chain)
    assert len(str(chain).splitlines()) <= 20


def test_a_calibrated_row_does_not_beat_bounded_ones_in_silence(chain):
    row = chain.row("trotter-extrapolated")
    assert (row.basis, row in chain.ranked) == ("calibrated", False)
    assert row.depth < chain.shallowest[0].depth
    assert "trotter-extrapolated needs less still, but is not ranked" in words(chain)


def test_json_csv_text_and_page_say_the_same(chain):
    data = json.loads(json.dumps(chain.to_dict(), allow_nan=False))
    assert data["winners"] == {"depth": ["pter"], "cost": ["pter"]}
    table = list(csv.DictReader(io.StringIO(chain.to_csv())))
    assert [line["steps"] for line in table] == [str(row["steps"]) for row in data["rows"]]
    assert [line["method"] for line in table if line["shallowest"] == "true"] == ["pter"]
    assert max(map(len, str(chain).splitlines())) <= 80
    assert all(row.scaling in words(chain) for row in chain.rows)
    (figure,) = (block for block in compare_view(chain).blocks if isinstance(block, Figure))
    assert [series.style for series in figure.series] == ["both"] * 9 + ["dashed"]
    assert chain.to_html().count('<img alt="Depth against precision" src="data:image/svg+xml;base64,') == 1


def test_calibration_ranks_every_compiled_method_and_cost_is_price_where_there_is_one():
    done = []
    comparison = qflo.compare(
        QUBIT,
        epsilon=0.01,
        schedule="calibrated",
        compiler=quick(QUBIT, prices={"program": 0.3, "shot": 0.001}),
        max_amplification=1,
        progress=lambda *pair: done.append(pair),
    )
    assert [row.basis for row in comparison.ranked] == ["calibrated"] * 7
    assert all(row.price == pytest.approx(0.3 * row.programs + 0.001 * row.shots) for row in comparison.ranked)
    assert comparison.cheapest[0].price == min(row.price for row in comparison.ranked)
    assert "Cheapest by price" in words(comparison)
    assert comparison.row("te-pai").steps is comparison.row("qswift").steps is None
    assert done[-1] == (10, 10)


def test_a_system_too_large_to_calibrate_falls_back_to_bounds_and_says_why():
    problem = problem_of([("X" * 30, 0.6), ("Z" + "I" * 29, -0.4)], 0.01, [("Z" + "I" * 29, 1.0)], "0" * 30)
    comparison = qflo.compare(problem, epsilon=0.1, schedule="calibrated", compiler=quick(problem), light_cone=False)
    assert {(row.basis, row.true_error) for row in comparison.ranked} == {("bounded", None)}
    row = comparison.row("trotter-extrapolated")
    assert (row.basis, row.steps) == (None, None)
    assert [note.split(":")[0] for note in row.notes] == ["No calibrated plan", "No certified plan"]
    assert "not like for like" in words(comparison)


@pytest.mark.parametrize("problem", [replace(QUBIT, time=0.0), problem_of([("I", 1.5)], 1.0, [("Z", 1.0)], "0")])
def test_with_nothing_to_simulate_all_methods_tie(problem):
    comparison = qflo.compare(problem, epsilon=0.1)
    assert len(comparison.shallowest) == len(comparison.cheapest) == len(NAMES)
    assert f"Shallowest with a proof: {', '.join(NAMES[:-1])} and {NAMES[-1]}." in words(comparison)
    assert comparison.to_html()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": -1}, "epsilon must be a positive"),
        ({"epsilon": None}, "give epsilon"),
        ({"epsilon": 1e-30}, "finer than double precision"),
        ({"epsilon": 0.1, "schedule": "exact"}, "schedule must be one of"),
        ({"epsilon": 0.1, "synthesis": "magic"}, "synthesis must be one of"),
        ({"epsilon": 0.1, "seed": -1}, "seed must be"),
    ],
)
def test_bad_options_are_refused_rather_than_shown_as_empty_rows(options, message):
    with pytest.raises(InputError, match=message):
        qflo.compare(QUBIT, **options)


def test_a_curves_row_has_the_deepest_circuit_and_the_totals_of_its_times():
    def compared(**when):
        problem = qflo.read_problem("0.6 X0 - 0.4 Z0", observable="Z0", **when)
        return qflo.compare(problem, epsilon=0.2, compiler=quick(problem))

    whole, *points = compared(times=[0.5, 1]), compared(time=0.5), compared(time=1)
    for row in whole.rows:
        own = [point.row(row.method) for point in points]
        assert (row.steps, row.shots) == (max(each.steps for each in own), sum(each.shots for each in own))
        assert abs(row.true_error) == max(abs(each.true_error) for each in own)


def test_a_lead_changes_where_curves_cross_and_ends_with_the_leaders_curve():
    def row(method, *points):
        return MethodCost(
            method, "", "bounded", curve=tuple(DepthAtPrecision(epsilon, 1, depth) for epsilon, depth in points)
        )

    rows = (row("steep", (0.1, 10), (1e-7, 10**7)), row("flat", (0.1, 1000), (1e-5, 1000)))
    first, second = Comparison({}, 0.1, 0.05, "certified", "generic", "", None, rows).leads
    assert (first.method, second.method, second.finest) == ("steep", "flat", 1e-5)
    assert first.finest == pytest.approx(1e-3, rel=0.15)
