"""Small invented funds whose keys are mixed at random. To run many of them:

python -m tests.random_studies 0 300
"""

import random
import sys
import traceback
from collections import Counter

import numpy as np
import pandas as pd

import alm
import reports
from reports.outline import outline
from scenarios.errors import InputError
from tests.alm.fund.test_open_plan import FLOWS

YEAR = 2007
ASSETS = ["Cash", "bonds", "Linkers", "Credit", "equity", "Property"]
VIEWS = pd.DataFrame(
    {
        "asset": ASSETS,
        "class": ["cash", "government", "linked", "credit", "equity", "other"],
        "liquidity": [None] * 5 + ["illiquid"],
        "return": [0.04, 0.042, 0.04, 0.05, 0.07, 0.06],
        "volatility": [0.005, 0.11, 0.10, 0.09, 0.16, 0.12],
        "duration": [None, 15, 15, 10, None, None],
        "Cash": [1, 0, 0, 0, 0, 0],
        "bonds": [0, 1, 0.8, 0.7, 0, 0],
        "Linkers": [0, 0.8, 1, 0.6, 0, 0],
        "Credit": [0, 0.7, 0.6, 1, 0.3, 0.1],
        "equity": [0, 0, 0, 0.3, 1, 0.4],
        "Property": [0, 0, 0, 0.1, 0.4, 1],
    }
)
RULES = [
    {},
    {"floor": 0.0, "cap": 0.05},
    {"floor": 0.03, "cap": 0.03},
    {"cap": 0.025, "cumulative": True},
    {"floor": 0.0, "wedge": 0.005},
]
RETIRED, OTHERS = {"status": "pensioner"}, {"status": "deferred"}


class Dice(random.Random):
    def pick(self, *choices):
        return self.choice(choices)

    def some(self, chance=0.35, /, **keys):
        return {key: value for key, value in keys.items() if self.random() < chance}


def study(seed):
    """Return a study's keys, as `Study.from_dict` takes them."""
    dice = Dice(seed)
    kind, years = dice.pick("members", "members", "members", "cash flows", "plan"), dice.pick(3, 6)
    keys = {
        "format": dice.pick(2, 2, 2, 1),
        "seed": seed,
        "paths": dice.pick(100, 250),
        "years": years,
        "markets": {"data": "builtin", "resamples": 0}
        | dice.some(0.15, model="var", shocks="normal"),
        "assumptions": {
            "returns": VIEWS,
            "curve": dice.pick(0.04, 0.04, 0.005, -0.004, 0.08),
            "inflation": dice.pick(0.025, 0.0, 0.06),
        }
        | dice.some(0.2, curve_drift=dice.pick("normal", "unchanged"), measure="arithmetic")
        | dice.some(0.1, rate_volatility=0.012, inflation_volatility=0.02),
    }
    if kind != "plan":
        model = dice.pick("local-trend", "local-trend", "lee-carter", "cbd", "m7")
        keys["mortality"] = {"data": "builtin", "years": [1960, YEAR], "resamples": 0}
        keys["mortality"] |= {"model": model} | dice.some(0.15, compare=["lee-carter-svd"])
    fund = {"members": _members, "cash flows": _cash_flows, "plan": _plan}[kind](dice)
    bases = [None, *fund.get("bases", {})]
    keys["instruments"] = _instruments(dice, kind, fund)
    fund["mixes"] = _mixes(dice, kind, keys["instruments"], bases)
    fund |= dice.some(fees=0.004, trading_cost=dice.pick(0.003, {"Property": 0.03}))
    fund |= dice.some(
        0.5,
        target={"ratio": dice.pick(0.9, 1.0, 1.3), "year": YEAR + dice.randint(1, years)}
        | dice.some(0.5 * (kind != "plan"), settle=True)
        | _basis(dice, bases),
    )
    release = {"above": 1.1, "share": 0.5} | _basis(dice, bases)
    fund |= dice.some(0.25 * (kind != "plan"), surplus_release=release)
    keys["fund"] = {"valuation_date": dice.pick(f"{YEAR}-12-31", f"{YEAR + 1}-03-31")} | fund
    keys |= dice.some(
        allocation={"horizons": dice.pick([1], [1, years]), "points": 4, "stability_draws": 0}
        | dice.some(0.3, risk="cvar", turnover=0.3, limits={"Property": {"max": 0.1}}),
        policy={"objective": dice.pick("shortfall", "squared-shortfall", "probability", "cost")}
        | dice.some(triggers=2, reversible=False),
    )
    keys |= dice.some(0.15, stresses=[{"name": "own", "rates": 0.02, "returns": {"equity": -0.2}}])
    if any("swap" in each["kind"] for each in keys["instruments"]):
        strategies = ["none", *dice.sample(["fixed", "min-variance", "min-cvar"], 2)]
        keys |= dice.some(0.3, hedge={"horizon": dice.pick(1, years), "strategies": strategies})
    if kind != "plan" and dice.random() < 0.12:
        fund["mixes"]["walked"] = {"weights": {"bonds": 0.5, "equity": 0.5}}
        grid = {"mix": "walked", "rate": [0.0, 1.0]}
        keys["backtest"] = {"years": [2000, 2002], "resamples": 100, "walk_years": 2}
        keys["backtest"] |= {"mixes": ["walked"], "hedge_ratios": grid}
    return keys


def _members(dice):
    ages = {"pensioner": (55, 104), "deferred": (25, 66), "active": (25, 64)}
    statuses = ["pensioner", "deferred", *dice.choices(list(ages), k=dice.randint(0, 5))]
    members = pd.DataFrame(
        {
            "sex": dice.pick("female", "male"),
            "age": dice.randint(*ages[status]) + dice.pick(0, 0.5),
            "status": status,
            "count": dice.pick(1, 30, 400),
            "pension": dice.uniform(2e3, 3e4),
        }
        for status in statuses
    )
    worth = 13 * members["count"] @ members["pension"]
    fund = dice.some(
        spouse={"share": 0.5, "married": 0.7},
        commutation={"share": 0.25, "factor": 15},
        frequency="monthly",
        timing=dice.pick("start", "end"),
        mortality_scale=0.8,
        improvements={"long_term_rate": 0.015},
        mortality_error=dice.pick(0.0, 0.1, {"deaths": 300}),
        sampling_risk=dice.pick(True, False),
        pension_dispersion=1.0,
    )
    if "active" in statuses:
        fund |= dice.some(salary_growth=0.01, accrual=300)
    if dice.random() < 0.4:
        members = members.assign(Old=0.3 * members["pension"], New=0.7 * members["pension"])
        fund["tranches"] = {
            name: {"column": name}
            | dice.some(0.7, indexation=dice.choice(RULES), revaluation=dice.choice(RULES))
            for name in ("Old", "New")
        }
    else:
        fund |= dice.some(0.6, indexation=dice.choice(RULES), revaluation=dice.choice(RULES))
    return {"members": members} | fund | _closed(dice, worth)


def _cash_flows(dice):
    years = np.arange(YEAR + 1, YEAR + dice.pick(9, 50))
    amounts = np.linspace(1e6, 1e5, len(years))
    flows = pd.DataFrame({"year": years, "fixed": amounts})
    flows = flows.assign(**dice.some(0.5, inflation_linked=amounts / 2))
    fund = {"cash_flows": flows} | dice.some(0.6, average_age=68)
    return fund | _closed(dice, 0.7 * amounts.sum())


def _closed(dice, worth):
    fund = {"assets": worth * dice.pick(0.2, 0.8, 1.0, 1.0, 1.3, 3.0)}
    bases = {
        "funding": {"discount_spread": 0.005},
        "accounts": {"discount_spread": 0.009, "spread_follows": "Credit"},
        "fixed": {"discount_rate": 0.06},
        "buy-out": {"mortality_scale": 0.95, "commutation": False, "loading": 0.03},
    }
    fund |= dice.some(0.6, bases=dict(dice.sample(list(bases.items()), dice.randint(1, 3))))
    paid = dice.some(
        0.5, regular=worth / 100, deficit_years=5, schedule={str(YEAR + 2): worth / 50}
    )
    paid |= _basis(dice, [None, *fund.get("bases", {})]) if "deficit_years" in paid else {}
    return fund | dice.some(0.4, contributions=paid, overlay_cost=0.002, collateral_buffer=0.04)


def _plan(dice):
    rule = dice.some(0.6, years=dice.pick(1, 15), growth=0.03, smoothing_years=5, floor=0.05)
    rule |= dice.some(corridor=0.2) if "smoothing_years" in rule else {}
    return {
        "assets": dice.pick(300, 800, 1400),
        "projection": FLOWS.set_axis(range(YEAR + 1, YEAR + 1 + len(FLOWS))).reset_index(
            names="year"
        ),
        "reported_liability": 1000,
        "discount_rate": 0.07,
        "contributions": {"amortisation": rule},
    }


def _basis(dice, bases):
    return {"basis": name} if (name := dice.choice(bases)) else {}


def _instruments(dice, kind, fund):
    if kind == "plan" or (kind == "cash flows" and "average_age" not in fund):
        return []
    swap = {"name": "swap", "kind": "indemnity-swap", "quote": {"premium": dice.pick(0.0, 0.03)}}
    index = {"name": "index", "kind": "survivor-swap", "sex": "male", "age": 65, "term": 15}
    index["pricing"] = {"principle": "sharpe-ratio", "ratio": 0.25}
    offered = dice.some(0.55, swap=swap) | dice.some(0.15, index=index)
    if kind == "members":
        swap |= dice.some(0.5, members=RETIRED)
        bought = {"name": "buy-in", "kind": "buy-in", "members": OTHERS}
        bought |= dice.pick({"held": True}, {"quote": {"spread_bp": 20}})
        offered |= dice.some(0.4, bought=bought)
    return list(offered.values())


def _mixes(dice, kind, instruments, bases):
    def mix():
        held = dice.sample(ASSETS, dice.randint(1, 4))
        keys = {"weights": dict.fromkeys(held, 1 / len(held))}
        if kind != "plan":
            keys |= dice.some(0.5, rate_hedge=dice.pick(0.5, 1.0), inflation_hedge=0.8)
        if any("swap" in each["kind"] for each in instruments):
            keys |= dice.some(longevity_hedge=dice.pick(0.5, 1.0))
        return keys

    mixes = {"current": mix()} | dice.some(0.7, other=mix())
    if "other" in mixes:
        glide = {"to": "other", "from_funding": 0.9, "to_funding": dice.pick(0.9, 1.2)}
        glide |= dice.some(reversible=True) | _basis(dice, bases)
        mixes |= dice.some(0.5, gliding={"like": "current", "glide": glide})
    if any(each["kind"] == "buy-in" and "quote" in each for each in instruments):
        mixes |= dice.some(0.7, insured={"weights": mix()["weights"], "buy_in": "buy-in"})
    return mixes


def check(seed):
    """Run a study, hold its results to what must be true of any, and return a refusal if any."""
    try:
        results = alm.run_study(alm.Study.from_dict(study(seed)))
    except InputError as error:
        return str(error)
    for name, table in results.tables.items():
        numbers = table.select_dtypes("number").astype(float)
        assert not np.isinf(numbers).any(axis=None), f"{name} holds an infinity"
        chances = numbers.filter(regex="probability$").fillna(0)
        assert ((chances >= 0) & (chances <= 1 + 1e-12)).all(axis=None), f"{name}: not a chance"
    fans = results["funding_by_basis"]
    percentiles = fans[["p5", "p25", "p50", "p75", "p95"]].dropna().to_numpy()
    assert (np.diff(percentiles) >= 0).all()
    today = results["valuation_bases"].set_index("valuation_basis")["funding_ratio"]
    opening = fans.query("mix == 'current' and year == 0").set_index("valuation_basis")["p50"]
    np.testing.assert_allclose(opening[today.index], today, rtol=1e-6)
    report, checks = outline(results), results["checks"]
    said = " ".join([*report.cautions, *reports.headlines(results)])
    assert " nan" not in said.lower(), said
    for failed in checks["check"][~checks["passed"]]:
        assert failed.lower() in said.lower(), f'"{failed}" failed without a word'
    return None


if __name__ == "__main__":
    ends = Counter()
    for number in range(*map(int, sys.argv[1:])):
        try:
            refusal = check(number)
        except Exception:
            ends["faults"] += 1
            print(number, "FAULT", traceback.format_exc(-3), flush=True)
        else:
            ends["refused" if refusal else "ran"] += 1
            print(number, refusal or "ran", flush=True)
    print(dict(ends))
    sys.exit(ends["faults"] > 0)
