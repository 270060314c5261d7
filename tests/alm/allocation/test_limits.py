import numpy as np
import pandas as pd
import pytest

from alm.allocation.limits import Limit, Mandate, Turnover
from alm.allocation.optimiser import Optimiser
from alm.allocation.risks import Variance
from scenarios.errors import InputError

NAMES = ["bills", "bonds", "credit", "equity", "property", "private_equity"]
MEAN = pd.Series(np.linspace(0.03, 0.08, 6), NAMES)
RISK = Variance(pd.DataFrame(np.diag(np.linspace(0.02, 0.2, 6) ** 2), NAMES, NAMES))


def refusal(*limits):
    with pytest.raises(InputError) as error:
        Optimiser(NAMES, Mandate(limits))
    return str(error.value)


def test_caps_that_leave_money_uninvested_are_totalled():
    assert "caps total 90%" in refusal(*(Limit.on(name, max=0.15) for name in NAMES))


def test_floors_that_need_more_than_the_money_are_totalled():
    message = refusal(Limit.on("bonds", min=0.7), Limit.group("growth", NAMES[3:], min=0.5))
    assert "floors total 120%" in message


def test_only_the_limits_that_clash_are_named():
    message = refusal(
        Limit.on("bills", max=0.1),
        Limit.on("property", min=0.3, max=0.6),
        Limit.on("private_equity", min=0.0, max=0.15),
        Limit.group("illiquid", ["property", "private_equity"], max=0.25),
    )
    assert message == (
        'These limits clash: "property" at least 30%; the group "illiquid" at most 25%. '
        "Relax one of them."
    )


def test_a_cap_that_turnover_cannot_reach_is_named_with_it():
    message = refusal(Limit.on("equity", max=0.3), Turnover({"equity": 0.6, "bonds": 0.4}, 0.1))
    assert '"equity" at most 30%; turnover at most 10%.' in message


def test_a_limit_that_no_portfolio_meets_is_named_alone():
    assert 'long-only portfolio has "bills" at most -5%' in refusal(Limit.on("bills", max=-0.05))


def test_a_misspelt_asset_gets_a_suggestion():
    assert 'Did you mean "equity"' in refusal(Limit.on("equty", max=0.3))
    assert 'Did you mean "bonds"' in refusal(Turnover({"bond": 1.0}, 0.3))


def test_limits_that_leave_one_portfolio_give_that_portfolio():
    pinned = [Limit.on(name, 0.2, 0.2) for name in NAMES[:5]]
    frontier = Optimiser(NAMES, Mandate(pinned)).frontier(RISK, MEAN, 3)
    assert frontier.weights.to_numpy() == pytest.approx(np.tile([0.2] * 5 + [0], (3, 1)))


def test_turnover_is_the_share_sold_and_at_the_top_swaps_the_worst_for_the_best():
    current = pd.Series(1 / 6, NAMES)
    optimiser = Optimiser(NAMES, Mandate([Turnover(current.to_dict(), 0.1)]))
    trades = optimiser.frontier(RISK, MEAN, 6).weights - current
    assert (trades.abs().sum(axis=1) / 2).max() == pytest.approx(0.1)
    assert list(trades.iloc[-1]) == pytest.approx([-0.1, 0, 0, 0, 0, 0.1], abs=1e-9)
    assert optimiser.allows(current)
    assert not optimiser.allows(current + 1.1 * trades.iloc[-1])
