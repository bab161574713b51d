import json
from dataclasses import replace

import numpy as np
import pytest

from estimators.errors import InputError
from estimators.plan import Allocation, Node, Plan

DEEP = Node(2**60 + 1, 2.0, (Allocation(2**55 + 1, 3), Allocation(2, 7)))
SHALLOW = Node(5, -1.0, (Allocation(4, 1), Allocation(2, 1)))
PLAN = Plan("qflo", "manual", "bounded", True, 0.5, 0.05, 0.1, 0.4, (DEEP, SHALLOW), notes=("a <b> & c",))


def test_a_plan_survives_json():
    assert Plan.from_dict(json.loads(json.dumps(PLAN.to_dict()))) == PLAN


def test_totals_are_exact_past_double_precision():
    assert (PLAN.circuits, PLAN.total_shots) == (2**55 + 9, 3 * 2**55 + 23)
    assert PLAN.work == (2**60 + 1) * (3 * 2**55 + 17) + 30


def test_the_notebook_view_escapes_text():
    page = replace(PLAN, method="<script>")._repr_html_()
    assert "a &lt;b&gt; &amp; c" in page
    assert "<script>" not in page
    assert page.count("<tr>") == 3


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"nodes": ()}, "needs nodes"),
        ({"nodes": (SHALLOW, DEEP)}, "deepest first"),
        ({"draws": "normal"}, "poisson or fixed"),
        ({"nodes": (DEEP, replace(SHALLOW, allocations=(Allocation(1, 1),)))}, "number of settings"),
        ({"epsilon": 0.49}, "fit a finite epsilon"),
        ({"epsilon": float("inf")}, "fit a finite epsilon"),
        ({"bias_bound": float("nan")}, "fit a finite epsilon"),
        ({"synthesis_error": -0.1}, "0 or more"),
        ({"delta": 1.0}, "delta"),
        ({"basis": "guessed"}, "basis"),
    ],
)
def test_a_plan_that_contradicts_itself_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(PLAN, **change)


@pytest.mark.parametrize("count", [0, 2.0, np.int64(2), True])
def test_counts_are_positive_python_integers(count):
    with pytest.raises(InputError, match="circuits must be an int"):
        Allocation(count, 1)


@pytest.mark.parametrize("change", [{"nodes": None}, {"nodes": [{}]}, {"epsilon": "small"}, {"colour": 1}])
def test_damaged_data_is_named(change):
    with pytest.raises(InputError, match="malformed"):
        Plan.from_dict({**PLAN.to_dict(), **change})
