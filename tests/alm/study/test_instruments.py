from dataclasses import dataclass, replace

import numpy as np
import pytest

from alm.instruments.survivor import life_annuity
from alm.pricing.valuation import price
from alm.study.keys.instruments import InstrumentKeys
from alm.study.sections.instruments import Instruments, instrument_problems
from scenarios.errors import InputError
from tests.toy_instruments import toy_keys, toy_market
from tests.toy_mortality import toy_process

MARKET = toy_market()


def built(kind="survivor-swap", market=MARKET, **keys):
    return Instruments([toy_keys(kind, **keys)], market)


@pytest.mark.parametrize(("kind", "sign"), [("s-forward", 1), ("q-forward", -1)])
def test_the_four_forms_of_a_quote_give_one_price(kind, sign):
    plain = built(kind).contract("it")
    rate = abs(plain.expected[-1]) / 100 * (1 + sign * 0.01)
    quotes = [
        {"premium": 0.01},
        {"fixed_rate": rate},
        {"price": sign * 100 * rate / 1.02**8},
        {"spread_bp": -sign * 1e4 * np.log1p(sign * 0.01) / 8},
    ]

    contracts = [built(kind, quote=quote).contract("it") for quote in quotes]

    assert plain.premium == pytest.approx(0, abs=1e-12)
    assert [each.loading for each in contracts] == pytest.approx([0.01] * 4)
    assert [each.fixed_leg[-1] for each in contracts] == pytest.approx([sign * 100 * rate] * 4)


@pytest.mark.parametrize(
    "kind", ["survivor-cap", "survivor-floor", "survivor-layer", "principal-at-risk-bond"]
)
def test_a_strike_is_a_multiple_of_best_estimate_survival(kind):
    survival = MARKET.expected_flows(life_annuity("male", 75, 8))

    assert built(kind, strike=0.98).claim("it").strikes == pytest.approx(0.98 * survival)


def test_a_study_trades_at_the_quote_or_else_at_the_first_principle():
    pricing = [{"principle": "wang", "lambda": 0.2}, {"principle": "best-estimate"}]
    unquoted = built(pricing=pricing)

    first = price(unquoted.claim("it"), unquoted.offer("it").principles[0].principle, MARKET)

    assert unquoted.contract("it").price == first > unquoted.contract("it").best_estimate
    assert built(pricing=pricing, quote={"price": 600}).contract("it").price == 600


def test_a_principle_is_calibrated_to_an_annuity_price():
    quote = {"annuity_price": 13.0, "age": 65, "term": 20}
    instruments = built(pricing={"principle": "wang", "distorts": "life-table", "calibrate": quote})

    (pricing,) = instruments.offer("it").pricings
    wang = pricing.principle

    assert price(life_annuity("male", 65, 20), wang, MARKET) == pytest.approx(13.0)
    assert pricing.conventions == (
        f"lambda = {wang.lambda_:.6g}, distorts = life-table, calibrated to an annuity price of 13"
    )


def test_what_a_party_owes_is_named_as_another_instrument():
    seller = {"principle": "equivalent-utility", "risk_aversion": 1, "owes": "cover"}
    keys = [toy_keys("survivor-bond", pricing=seller), toy_keys("term-insurance", "cover")]
    instruments = Instruments(keys, MARKET)

    (pricing,) = instruments.offer("it").pricings

    assert pricing.principle.owes is instruments.claim("cover")
    assert pricing.conventions.endswith("owes = cover")


@pytest.mark.parametrize(
    ("pricing", "message"),
    [
        ({"principle": "wong"}, 'Did you mean "wang"'),
        ({"principle": "wang", "lamda": 0.2}, 'Did you mean "lambda"'),
        ({"principle": "wang"}, "wang needs lambda"),
        ({"principle": "wang", "lambda": "0.2"}, "valid number"),
        ({"principle": "wang", "lambda": True}, "valid number"),
        ({"principle": "wang", "lambda": float("nan")}, "finite"),
        ({"principle": "wang", "lambda": 0.2, "distorts": "table"}, "'life-table'"),
        ({"principle": "wang", "lambda": 0.2, "calibrate": "quote"}, "Remove one of the two"),
        ({"principle": "best-estimate", "ratio": 1}, "It takes none"),
        ({"principle": "best-estimate", "calibrate": "quote"}, "no price of risk"),
        ({"principle": "cost-of-capital", "rate": 6}, "write 0.06"),
        ({"principle": "capm", "beta": 0.1, "market_premium": 5}, "write 0.05"),
        (
            {"principle": "equivalent-utility", "risk_aversion": 2, "utility": "crra"},
            "needs wealth",
        ),
        ({"principle": "equivalent-utility", "risk_aversion": 2, "owes": "its"}, 'mean "it"'),
        ({"principle": "jump-diffusion", "risk_aversion": 2}, "only a survival-call"),
    ],
)
def test_bad_pricing_keys_are_found_without_a_fit(pricing, message):
    keys = toy_keys("survivor-swap", pricing=pricing, quote={"premium": 0.01})

    problems = list(instrument_problems([keys]))

    assert all(problem.startswith('instrument "it", pricing: ') for problem in problems)
    assert any(message in problem for problem in problems)


@pytest.mark.parametrize(
    ("instruments", "message"),
    [
        (built(market=replace(MARKET, process=toy_process())), "female and male. Choose one"),
        (built(sex="female"), 'No mortality is fitted for "female"'),
        (built("q-forward", quote={"price": 3.0}), "quote its fixed_rate"),
    ],
)
def test_a_refusal_names_the_instrument_once(instruments, message):
    with pytest.raises(InputError, match=message) as refusal:
        instruments.contract("it")

    assert str(refusal.value).count('instrument "it"') == 1


@dataclass(frozen=True)
class Lump:
    population: str
    term: int
    columns: int = 8
    swapped = False

    @property
    def times(self):
        return np.arange(1.0, self.term + 1)

    def cash_flows(self, rates):
        return np.exp(-rates.cohort_rates(self.population, 70, self.columns))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"term": 8, "terms": {"colums": 8}}, 'Did you mean "columns"'),
        ({"term": 8, "terms": {"columns": "8"}}, "valid integer"),
        ({"term": 8, "age": 70}, '"age" is not a key of lump'),
        ({"term": 8, "notional": 5.0}, '"notional" is not a key of lump'),
        ({}, "lump needs term"),
        ({"term": 9}, r"shape \(paths, term\)"),
    ],
)
def test_a_plugged_in_instrument_that_cannot_work_is_refused(monkeypatch, keys, message):
    monkeypatch.setattr("alm.study.keys.instruments.plugin_names", lambda _: ["lump"])
    monkeypatch.setattr("alm.study.sections.instruments.load_plugin", lambda *_: Lump)

    with pytest.raises(InputError, match=message):
        Instruments([InstrumentKeys(name="it", kind="lump", **keys)], MARKET).contract("it")
