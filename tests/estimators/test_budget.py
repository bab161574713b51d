import numpy as np
import pytest

from estimators.budget import NO_BUDGET, NOTHING, Budget
from estimators.errors import InputError


def test_amounts_add_and_compare_with_the_limits_that_are_set():
    spent = Budget.of(3, 30, 1.5) + Budget.of(1, 10, 0.5)
    assert spent == Budget(4, 40, 2.0)
    assert spent <= NO_BUDGET
    assert spent <= Budget(4, 40, 2.0)
    assert not spent >= NO_BUDGET
    assert spent.exceeded(Budget(max_shots=39, max_price=1.9)) == ["max_shots", "max_price"]
    assert Budget(1, 2) + Budget(max_shots=5) == Budget(max_shots=7)
    assert Budget(1, 2) | Budget(max_shots=5) == Budget(1, 5)


@pytest.mark.parametrize("seed", range(5))
def test_shares_keep_their_floors_and_add_up_to_the_budget(seed):
    random = np.random.default_rng(seed)
    floors = [Budget.of(*random.integers(0, 9, 2).tolist()) for _ in range(6)]
    needs = [Budget.of(*random.random(3).tolist()) for _ in floors]
    budget = Budget(1000, 10**30 + 1, 12.5)
    shares = budget.split(floors, needs)
    total = sum(shares, NOTHING)
    assert (total.circuits, total.shots, total.price) == (1000, 10**30 + 1, pytest.approx(12.5))
    assert all(floor <= share for floor, share in zip(floors, shares, strict=True))
    assert shares[0].price / shares[1].price == pytest.approx(needs[0].price / needs[1].price)


@pytest.mark.parametrize("limits", [{"max_circuits": 0}, {"max_shots": 1.5}, {"max_price": float("nan")}])
def test_a_limit_that_allows_nothing_is_refused(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        Budget(**limits)
