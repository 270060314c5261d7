from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm.analyses.markets.cautions import credit_cautions
from alm.analyses.markets.paths import delivered_paths
from scenarios import Assumptions, InputError, ScenarioModel, Views, YieldCurve
from scenarios.economy.classes import infer_class
from tests.toy_economy import classed_assumptions, toy_history

CURVE = YieldCurve.from_spot([1, 10, 30], [0.02, 0.04, 0.048])
WITH_PREMIA = ["corporate", "junk", "world", "buildings"]
PATHS = 20_000


def fitted(assumptions=None, **views):
    views = Views(assumptions or classed_assumptions(), CURVE, inflation=0.025, **views)
    return ScenarioModel.fit(toy_history(), views)


@pytest.fixture(scope="module")
def paths():
    return fitted().simulate(PATHS, 12, seed=6)


def zero_return(paths, maturity, year):
    """The log return in `year` of a zero-coupon bond, from the path's curves alone."""
    price = paths.curves.log_discount
    return price(year, maturity - 1) - price(year - 1, maturity)


@pytest.mark.parametrize("year", [1, 7])
def test_cash_and_government_bonds_are_zeros_on_the_paths_own_curve(paths, year):
    assert "deposits" not in paths.assets
    for asset, maturity in {"deposits": 1, "sovereign": 12}.items():
        earned = paths.log_return(asset)[:, year - 1]
        np.testing.assert_allclose(earned, zero_return(paths, maturity, year), atol=1e-12)


@pytest.mark.parametrize("year", [1, 7])
def test_a_linked_bond_is_a_zero_on_the_real_curve_plus_the_years_inflation(paths, year):
    expected = paths.inflation_outlook.expected_log_inflation
    uplift = expected(year, 10).sum(axis=1) - expected(year - 1, 11).sum(axis=1)

    repriced = zero_return(paths, 11, year) + uplift + paths.log_inflation[:, year - 1]

    np.testing.assert_allclose(paths.log_return("real")[:, year - 1], repriced, atol=1e-12)


def test_credit_is_its_government_bond_one_premium_and_its_spreads_moves(paths):
    spread = paths.spread("corporate")
    government = np.column_stack([zero_return(paths, 9, year) for year in range(1, 13)])

    premium = paths.log_return("corporate") - government - (9 * spread[:, :-1] - 8 * spread[:, 1:])

    assert np.ptp(premium) < 1e-12
    assert np.polyfit(spread[:, 5], spread[:, 6], 1)[0] == pytest.approx(0.66, abs=0.015)


def test_a_growth_assets_premium_is_level_over_rising_forwards():
    central = fitted().central(30)

    assert np.ptp(central.log_return("bills")) > 0.02
    assert np.ptp(central.log_return("world") - central.log_return("bills")) < 1e-12


@pytest.mark.parametrize(("measure", "horizon"), [("geometric", 10), ("arithmetic", 4)])
def test_returns_volatilities_and_correlations_are_delivered(measure, horizon):
    asked = classed_assumptions(measure)
    paths = fitted(asked, horizon=horizon).simulate(2 * PATHS, horizon, seed=8)
    first = pd.DataFrame(np.expm1(paths.log_returns[:, 0]), columns=paths.assets).iloc[:, 1:]

    for asset in WITH_PREMIA:
        logs, wanted = paths.log_return(asset), asked.returns[asset]
        if measure == "geometric":
            means, wanted = logs.mean(axis=1), np.log1p(wanted)
        else:
            means = np.expm1(logs).mean(axis=1)
        assert means.mean() == pytest.approx(wanted, abs=3.5 * means.std() / len(means) ** 0.5)
    assert first.std().to_dict() == pytest.approx(asked.volatilities[1:].to_dict(), rel=0.02)
    assert (first.corr() - asked.correlations).abs().max().max() < 0.03


def test_names_change_no_figure_once_classes_are_stated(paths):
    asked = classed_assumptions()
    misleading = ["US equity", "cash", "high yield", "gilts", "linkers", "long bonds", "stocks"]
    names = dict(zip(asked.assets, misleading, strict=True))
    renamed = Assumptions(
        asked.returns.rename(names),
        asked.volatilities.rename(names),
        asked.correlations.rename(index=names, columns=names),
        durations={names[asset]: years for asset, years in asked.durations.items()},
        classes={names[asset]: kind for asset, kind in asked.classes.items()},
    )

    again = fitted(renamed).simulate(2_000, 12, seed=6)

    np.testing.assert_array_equal(again.log_returns, paths.log_returns[:2_000])
    assert list(again.classes.values()) == list(paths.classes.values())


def test_views_that_one_curve_cannot_meet_are_named_with_what_the_paths_deliver():
    # Two government bonds of nearly one duration cannot differ so in risk, nor move apart.
    asked = classed_assumptions()
    asked = replace(
        asked,
        volatilities=asked.volatilities.replace(0.08, 0.03),
        classes=asked.classes | {"real": "government"},
    )

    found = delivered_paths(fitted(asked), 8_000, 10)

    gaps = found["view_gaps"].set_index(["view", "asset", "other"])
    delivered = found["views"].set_index("asset")
    assert gaps.loc["correlation", "sovereign", "real"].tolist() == pytest.approx(
        [0.7, 1], abs=0.01
    )
    for asset in ("sovereign", "real"):
        assert gaps["delivered"]["volatility", asset, ""] == pytest.approx(
            delivered["volatility_delivered"][asset], rel=0.05
        )
    assert gaps["delivered"]["return", "sovereign", ""] == pytest.approx(
        delivered["return_delivered"]["sovereign"], abs=0.001
    )
    assert "views-gave-way" in {caution.code for caution in found.cautions}
    assert all(check.passed for check in found.checks if check.code != "correlation-views")


def test_views_that_fit_the_curve_give_way_only_in_the_bonds_returns():
    found = delivered_paths(fitted(), 2_000, 10)

    assert set(found["view_gaps"]["view"]) == {"return"}
    assert all(check.passed for check in found.checks)


def test_credit_that_comes_to_offset_equities_on_the_paths_is_cautioned_against(paths):
    def with_equities(asset):
        sums = [
            (paths.log_return(a) - paths.log_return("bills"))[:, :10].sum(1)
            for a in (asset, "world")
        ]
        return np.corrcoef(sums)[0, 1]

    (caution,) = credit_cautions(fitted(), optimised=True)

    assert with_equities("junk") < -0.2 < with_equities("corporate")
    assert (caution.code, caution.figures["assets"]) == ("credit-recovers", ["junk"])
    mended = classed_assumptions(classes=classed_assumptions().classes | {"junk": "other"})
    assert not list(credit_cautions(fitted(mended), optimised=True))


def test_a_bond_whose_duration_is_not_stated_takes_it_from_the_bonds_that_it_moves_with():
    model = fitted(classed_assumptions(durations={"sovereign": 12, "real": 11, "junk": 4}))

    assert 5 < model.durations["corporate"] < 12


def test_a_stated_bond_with_no_duration_to_be_had_is_refused_by_name():
    with pytest.raises(InputError, match=r'"junk" is of class credit.*`duration`'):
        fitted(classed_assumptions(durations={"sovereign": 12, "real": 11}))


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("U.S. Cash", "cash"),
        ("Long Treasuries", "government"),
        ("Index-linked gilts", "linked"),
        ("TIPS", "linked"),
        ("High Yield", "credit"),
        ("Core Plus Fixed Income", "credit"),
        ("Core real estate", "other"),
        ("private_equity", "equity"),
        ("Private credit", "other"),
        ("Convertible bonds", None),
        ("Fund 7", None),
    ],
)
def test_a_class_is_inferred_only_from_a_clear_name(name, kind):
    assert infer_class(name) == kind
