"""Small invented funds and hedging problems."""

import pandas as pd

from alm.fund.holdings import IndemnityClaim
from alm.hedging.own_deaths import OwnDeaths
from alm.hedging.problem import HedgeProblem
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.scheme import Scheme, Timing
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from scenarios.blocks import Block
from scenarios.economy.curves import YieldCurve
from tests.toy_mortality import toy_process

RATE = 0.03
CURVE = YieldCurve.flat(RATE)
YEAR_END = Scheme(Timing.of("end"), retirement_age=60)


def pensioners(count=1_000, age=65, pension=1.0, sex="male"):
    columns = {"sex": sex, "age": age, "status": "pensioner", "count": count, "pension": pension}
    return pd.DataFrame(columns, index=None if isinstance(count, list) else [0])


def toy_problem(
    claims,
    members=None,
    *,
    process=None,
    scheme=YEAR_END,
    horizon=10,
    loading=0.0,
    indemnity=None,
    basis=None,
    sampling=False,
    dispersion=0.0,
):
    """`indemnity` is the premium of a swap on the fund's own benefits, which is named "swap"."""
    members = pensioners() if members is None else members
    process, conditions = process or toy_process(), Conditions.certain(CURVE)
    liabilities, market = (
        Liabilities.from_members(members, scheme),
        Market(process, CURVE, paths=1_000),
    )
    contracts = {name: Contract.at_loading(each, market, loading) for name, each in claims.items()}
    if indemnity is not None:
        claim = IndemnityClaim(liabilities, conditions)
        contracts["swap"] = Contract.at_loading(claim, market, indemnity)
    return HedgeProblem(
        liabilities,
        conditions,
        process,
        contracts,
        horizon,
        basis=basis,
        deaths=OwnDeaths.of(members, liabilities, conditions, dispersion) if sampling else None,
    )


def fitting(paths=2_000):
    return Block(1, "fitting", 0, paths)


def fresh(paths=2_000):
    return Block(1, "main", 0, paths)
