"""Small invented funds and hedging problems."""

import pandas as pd

from alm.fund.holdings import IndemnityClaim
from alm.hedging.exposure import LongevityExposure
from alm.hedging.problem import HedgeProblem
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.own_risks import OwnRisks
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
    level=0.0,
    groups=None,
    insured=None,
):
    """`indemnity` is the premium of a swap on each of `groups`, or of "swap" on everyone."""
    members, process = pensioners() if members is None else members, process or toy_process()
    exposure = LongevityExposure.of(
        Benefits.from_members(members, scheme),
        process,
        Conditions.certain(CURVE),
        risks=OwnRisks(level, sampling),
        groups=groups,
        insured=insured,
        basis=basis,
    )
    market = Market(process, CURVE, paths=400)
    contracts = {name: Contract.at_loading(each, market, loading) for name, each in claims.items()}
    for name in (groups or ["swap"]) if indemnity is not None else ():
        claim = IndemnityClaim(exposure.liabilities(name), exposure.today)
        contracts[name] = Contract.at_loading(claim, market, indemnity)
    return HedgeProblem(exposure, contracts, horizon)


def fitting(paths=2_000):
    return Block(1, "fitting", 0, paths)


def fresh(paths=2_000):
    return Block(1, "main", 0, paths)
