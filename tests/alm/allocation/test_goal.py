"""What a policy is judged by, and the mixes that it is built from."""

from dataclasses import replace

import numpy as np
import pytest

from alm.allocation.policy.goal import Goal
from alm.allocation.policy.menu import Menu
from alm.analyses.frontiers.spec import FrontierSpec
from alm.analyses.frontiers.surplus import SurplusProblem
from alm.fund.opening import Opening
from alm.fund.policy import Mix
from alm.fund.sponsor import Contributions, SurplusRelease, Target
from tests.alm.fund.toy import GROWTH, fund, paths, scenarios

TARGET = Target(1.0, 1)
GOAL = Goal("cost", TARGET, "funding")


def sponsored():
    rules = {"contributions": Contributions(1e5), "release": SurplusRelease(1.0, 0.5)}
    return replace(fund(funding=1.04), target=TARGET, **rules)


def test_the_sponsors_cost_is_what_is_paid_in_less_what_is_released_plus_what_is_left_short():
    projection = GOAL.project(paths(sponsored()), GROWTH)
    bills = np.exp(scenarios().log_return("bills")[:, 0])

    short = (-projection.surplus[1]).clip(lower=0)

    expected = 1e5 / bills**0.5 - 0.02 * fund().value() + short / bills
    assert 0.1 < (short > 0).mean() < 0.9
    assert GOAL.losses(projection) == pytest.approx(expected.to_numpy())


def test_a_year_from_the_grid_costs_what_the_projection_does():
    own = paths(sponsored())

    ratio, cost, carry = GOAL.move(own, GROWTH, 0, np.array([1.04]))

    in_money = fund().value() * (cost + carry * GOAL.final_loss(ratio))[0]
    assert in_money == pytest.approx(GOAL.losses(GOAL.project(own, GROWTH)))


@pytest.mark.parametrize(("bonds", "hedged"), [("credit", False), ("bonds", True)])
def test_a_mix_with_no_collateral_is_given_no_hedge_ratio_to_keep_up(bonds, hedged):
    own = replace(fund(), collateral_buffer=0.025)
    problem = SurplusProblem.of(own, FrontierSpec())
    menu = Menu(next(iter(problem.optimisers().values())), problem.hedges, problem.assets)
    opening = Opening(own, Mix({bonds: 0.5, "equity": 0.5}))

    mix = menu.rounded(problem.hedges.holdings(opening)[menu.optimiser.labels].to_numpy())

    assert opening.bond_cover["rate"] > 0.1
    assert mix.rate_hedge == pytest.approx(hedged * opening.bond_cover["rate"], abs=0.01)
