from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import integrate, stats

from alm.instruments.mortality import QForward, TermInsurance
from alm.instruments.survivor import SurvivorBond, ZeroCouponSurvivorBond
from alm.pricing.calibration import calibrate, implied_prices_of_risk
from alm.pricing.claim import ClaimBook
from alm.pricing.principles.best_estimate import BestEstimate
from alm.pricing.principles.capm import Capm, ConsumptionCapm
from alm.pricing.principles.cost_of_capital import CostOfCapital
from alm.pricing.principles.sharpe_ratio import SharpeRatio
from alm.pricing.principles.utility import EquivalentUtility
from alm.pricing.principles.wang import Wang
from alm.pricing.valuation import price, value
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from tests.toy_instruments import toy_market
from tests.toy_mortality import toy_process

MARKET = toy_market(paths=20_000, rate=0.0)
SMALL, CERTAIN = toy_market(paths=2000), toy_market(volatility=0.0)
BOND = SurvivorBond("male", 65, 20)


@dataclass(frozen=True)
class NormalClaim:
    """Pays, in each of four years, `size` times the sum of the unit longevity shocks so far."""

    size: float = 1.0
    population: str = "male"
    times = np.arange(1.0, 5)
    swapped = False

    def cash_flows(self, rates):
        central = MortalityPaths.central(toy_process(("male",))).cohort_rates("male", 60, 4)
        logs = np.log(central / rates.cohort_rates(self.population, 60, 4))
        return self.size * logs / 0.015


YEARLY_DEVIATIONS = np.sqrt([1, 2, 3, 4])
TOTAL_DEVIATION = np.sqrt(4**2 + 3**2 + 2**2 + 1)


def premium(claim, principle, market=MARKET):
    return price(claim, principle, market) - market.best_estimate(claim)


@pytest.mark.parametrize(
    ("principle", "expected"),
    [
        (Wang(0.3), 0.3 * YEARLY_DEVIATIONS.sum()),
        (Wang(0.3, "present-value"), 0.3 * TOTAL_DEVIATION),
        (SharpeRatio(0.3), 0.3 * (1 + 2 + 3 + 4)),
        (SharpeRatio(0.3, "present-value"), 0.3 * TOTAL_DEVIATION),
        (SharpeRatio(0.3, "yearly"), 0.3 * YEARLY_DEVIATIONS.sum()),
        (EquivalentUtility(0.1), 0.1 / 2 * 30),
        (EquivalentUtility(0.1, applies_to="yearly"), 0.1 / 2 * 10),
        (EquivalentUtility(0.4, wealth=16, wealth_exponent=0.5), 0.1 / 2 * 30),
        (EquivalentUtility(5, wealth=50), 0.1 / 2 * 30),
        (EquivalentUtility(0.1, side="buyer"), 0.1 / 2 * 30),
        (EquivalentUtility(5, "crra", wealth=5000), 0.001 / 2 * 30),
        (EquivalentUtility(1, "crra", wealth=1000, side="buyer"), 0.001 / 2 * 30),
        (EquivalentUtility(0.1, side="buyer", owes="nothing"), -0.1 / 2 * 30),
        # A seller who already owes the opposite pays to be rid of the risk.
        (EquivalentUtility(0.1, owes=NormalClaim(-1)), -0.1 / 2 * 30),
        (CostOfCapital(0.06, "value-at-risk"), 0.06 * stats.norm.ppf(0.995) * (4 + 3 + 2 + 1)),
    ],
)
def test_a_normal_risk_is_charged_its_closed_form(principle, expected):
    assert premium(NormalClaim(), principle) == pytest.approx(expected, rel=0.03)


def test_two_factor_wang_is_the_integral_of_the_distorted_tail():
    wang, claim = Wang(0.3, "present-value", degrees_of_freedom=12), NormalClaim()
    expected = integrate.quad(lambda z: z * stats.t.pdf(0.3 - z, 12), -60, 60)[0]

    assert premium(claim, wang) == pytest.approx(expected * TOTAL_DEVIATION, rel=0.03)
    assert premium(BOND, replace(wang, lambda_=0.0), SMALL) != pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("freedom", "outer"), [(None, stats.norm), (6, stats.t(6))])
def test_wang_on_the_life_table_transforms_survival_though_rates_are_certain(freedom, outer):
    alive = CERTAIN.expected_flows(BOND)
    expected = outer.cdf(stats.norm.ppf(alive) + 0.2) @ CERTAIN.discount(BOND)

    assert price(BOND, Wang(0.2, "life-table", freedom), CERTAIN) == pytest.approx(expected)


def test_wang_on_the_life_table_does_not_revive_the_dead():
    lifelong, beyond = (SurvivorBond("male", 100, term) for term in (20, 40))
    wang = Wang(0.5, "life-table", degrees_of_freedom=3)

    assert price(beyond, wang, CERTAIN) == pytest.approx(price(lifelong, wang, CERTAIN))


def test_basis_risk_takes_the_risk_left_over_off_the_buyers_maximum():
    market = replace(MARKET, process=toy_process())
    buyer = EquivalentUtility(0.1, side="buyer", owes=NormalClaim(population="female"))
    left_over = 2 * (1 - 0.9) * 30

    assert premium(NormalClaim(), buyer, market) == pytest.approx(0.05 * (30 - left_over), rel=0.04)


def test_term_insurance_is_a_natural_hedge_for_the_seller_of_a_bond():
    insurance = TermInsurance("male", 55, 25, decreasing=True)
    seller = EquivalentUtility(2.0)

    hedged = premium(BOND, replace(seller, owes=insurance), SMALL)

    together = premium(ClaimBook([BOND, insurance]), seller, SMALL)
    assert hedged == pytest.approx(together - premium(insurance, seller, SMALL))
    assert hedged < premium(BOND, seller, SMALL)


@pytest.mark.parametrize("aversion", [0.5, 1.0, 8.0])
def test_at_its_crra_price_the_seller_is_indifferent(aversion):
    asked = price(BOND, EquivalentUtility(aversion, "crra", wealth=1.0), SMALL)

    left = 1.0 + asked - SMALL.present_values(BOND)

    kept = np.log(left).mean() if aversion == 1 else np.log(np.mean(left ** (1 - aversion)))
    assert kept == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("side", ["seller", "buyer"])
def test_cara_stays_finite_at_ten_billion_and_warns_that_one_path_sets_it(side):
    bond = replace(BOND, notional=1e10)

    valued = value(bond, EquivalentUtility(3.0, side=side), SMALL)

    assert valued.price == pytest.approx(SMALL.present_values(bond).max())
    assert valued.effective_paths == pytest.approx(1)
    assert "Unreliable" in valued.summary()


def test_cara_is_calibrated_whatever_the_unit_of_money():
    bond = replace(BOND, notional=1e10)
    target = price(bond, EquivalentUtility(2e-10), SMALL)

    found = calibrate(EquivalentUtility(0.0), bond, SMALL, target)

    assert found.risk_aversion == pytest.approx(2e-10, rel=1e-6)


@pytest.mark.parametrize("side", ["seller", "buyer"])
def test_crra_refuses_where_wealth_could_go_negative(side):
    with pytest.raises(InputError, match=r"can go negative.*Raise wealth"):
        price(replace(BOND, notional=1e10), EquivalentUtility(3, "crra", 1e8, side=side), SMALL)


@pytest.mark.parametrize(
    ("principle", "spread"), [(Capm(0.15, 0.05), 75), (ConsumptionCapm(10, -1.5e-5), -1.5)]
)
@pytest.mark.parametrize("claim", [BOND, QForward("male", 75, 10)])
def test_a_capm_premium_is_the_holders_spread(claim, principle, spread):
    valued = value(claim, principle, CERTAIN)

    assert valued.spread_bp == pytest.approx(spread)
    assert np.sign(valued.premium) == -np.sign(spread)


def test_a_spread_is_continuously_compounded():
    claim = ZeroCouponSurvivorBond("male", 65, 10)

    assert value(claim, Capm(1, 0.01), CERTAIN).loading == pytest.approx(np.exp(-0.1) - 1)


@pytest.mark.parametrize("taper", [1.0, 0.9])
def test_the_risk_margin_is_the_cost_of_each_years_stress_worked_out_by_hand(taper):
    dying = 1 - np.exp(-MortalityPaths.central(CERTAIN.process).cohort_rates("male", 65, 20)[0])

    def annuity(probabilities):
        return sum(
            np.prod(1 - probabilities[:n]) / 1.02**n for n in range(1, len(probabilities) + 1)
        )

    margin = 0.0
    for year in range(20):
        capital = np.prod(1 - dying[:year]) * (annuity(0.8 * dying[year:]) - annuity(dying[year:]))
        margin += 0.06 * max(taper**year, 0.5) * capital / 1.02 ** (year + 1)

    assert premium(BOND, CostOfCapital(taper=taper), CERTAIN) == pytest.approx(margin)


def test_the_seller_of_a_year_of_life_insurance_holds_capital_for_15_percent_more_deaths():
    insurance = TermInsurance("male", 65, 1)
    capital = 0.15 * CERTAIN.best_estimate(insurance)

    assert premium(insurance, CostOfCapital(), CERTAIN) == pytest.approx(0.06 * capital / 1.02)


def test_a_quote_implies_the_prices_of_risk_that_give_it():
    quote = 1.004 * SMALL.best_estimate(BOND)

    implied = implied_prices_of_risk(BOND, SMALL, quote)

    assert price(BOND, Wang(implied.lambda_), SMALL) == pytest.approx(quote, rel=1e-10)
    assert price(BOND, SharpeRatio(implied.sharpe_ratio), SMALL) == pytest.approx(quote, rel=1e-6)
    assert not implied.lambda_rests_on_few_paths
    assert implied_prices_of_risk(BOND, SMALL, 1.006 * quote).lambda_rests_on_few_paths


def test_a_price_beyond_every_path_implies_no_lambda_and_is_refused_by_calibration():
    quote = 1.1 * SMALL.best_estimate(BOND)

    assert np.isnan(implied_prices_of_risk(BOND, SMALL, quote).lambda_)
    with pytest.raises(InputError, match=r"No value of lambda.*life-table"):
        calibrate(Wang(0), BOND, SMALL, quote)


def test_no_risk_aversion_gives_a_price_below_best_estimate():
    with pytest.raises(InputError, match="No value of risk_aversion"):
        calibrate(EquivalentUtility(0), BOND, SMALL, 0.99 * SMALL.best_estimate(BOND))


def test_best_estimate_has_nothing_to_calibrate():
    with pytest.raises(InputError, match="no price of risk"):
        calibrate(BestEstimate(), BOND, SMALL, 15.0)


def test_a_misspelt_convention_is_refused_and_not_taken_for_another():
    with pytest.raises(InputError, match="Choose from: paths"):
        Wang(0.2, "life_table")
