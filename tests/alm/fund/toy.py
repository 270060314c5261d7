"""The invented fund, ready to project."""

from dataclasses import replace
from functools import cache

from alm.fund.fund import Fund
from alm.fund.holdings import BuyIn, IndemnitySwap
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.projection import project
from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from scenarios.model import ScenarioModel
from tests.toy_fund import SCHEME, toy_members, toy_source

YEARS = 30
BILLS = Mix({"bills": 1.0})
GROWTH = Mix({"bonds": 0.3, "credit": 0.2, "equity": 0.5})
MATCHED = Mix({"bills": 1.0}, 1.0, 1.0, 1.0)

RETIRED = (toy_members()["status"] == "pensioner").to_numpy()
OLDEST = (toy_members()["age"] > 72).to_numpy()


@cache
def model():
    source = toy_source()
    return ScenarioModel(source.economy.year, source.mortality, economy=source.economy)


@cache
def scenarios():
    return model().simulate(300, YEARS, seed=7)


def funded(fund, ratio, **rules):
    return replace(fund, assets=ratio * fund.value(), **rules)


@cache
def fund(scheme=SCHEME, funding=1.0, premium=0.0, scale=1.0):
    members = toy_members().assign(pension=lambda table: scale * table["pension"])
    benefits, swap = Benefits.from_members(members, scheme), IndemnitySwap(premium)
    return funded(Fund.of(benefits, model(), 1.0, years=YEARS, insurance={"swap": swap}), funding)


@cache
def insurable():
    """Two bases, and contracts on several groups, of which none is held."""
    bases = {"best": ValuationBasis(), "buy-out": ValuationBasis(mortality_scale=0.9, loading=0.02)}
    insurance = {
        "retired swap": IndemnitySwap(0.03, RETIRED),
        "young swap": IndemnitySwap(0.03, ~RETIRED),
        "everyone": BuyIn(),
        "retired": BuyIn(RETIRED, spread=-0.002),
        "oldest": BuyIn(OLDEST, premium=0.05),
    }
    benefits = Benefits.from_members(toy_members(), SCHEME)
    return funded(Fund.of(benefits, model(), 1.0, years=YEARS, bases=bases, insurance=insurance), 1)


_REVALUED = {}


def paths(fund, own=None):
    """Return the fund on the usual paths, which are revalued once for each set of benefits."""
    if own is not None:
        return FundPaths.of(fund, own)
    if id(fund.valuer) not in _REVALUED:
        _REVALUED[id(fund.valuer)] = fund.valuer, fund.revalue(scenarios())
    return FundPaths(fund, scenarios(), _REVALUED[id(fund.valuer)][1])


def run(fund, policy, own=None):
    return project(paths(fund, own), policy)
