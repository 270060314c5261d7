"""One instrument of each kind, on the invented population of `toy_mortality`."""

from alm.pricing.market import Market
from alm.study.keys.instruments import InstrumentKeys
from alm.study.sections.instruments import Instruments
from scenarios.economy.curves import YieldCurve
from tests.toy_mortality import toy_process

KINDS = {
    "survivor-bond": {},
    "zero-coupon-survivor-bond": {},
    "deferred-survivor-bond": {"deferral": 4},
    "survivor-swap": {},
    "s-forward": {},
    "q-forward": {},
    "survivor-cap": {},
    "survivor-floor": {},
    "survivor-layer": {"width": 0.02, "lives": 5000},
    "principal-at-risk-bond": {"coupon": 0.04},
    "survival-call": {"span": 3},
    "life-annuity": {"age": 105, "term": None},
    "term-insurance": {"decreasing": True},
}


def toy_market(paths=400, seed=1, rate=0.02, **process):
    return Market(toy_process(("male",), **process), YieldCurve.flat(rate), paths, seed)


def toy_keys(kind, name="it", **more):
    keys = {"age": 75, "term": 8, "notional": 100.0, **KINDS[kind], **more}
    return InstrumentKeys(name=name, kind=kind, **keys)


def toy_claim(kind, market, **more):
    return Instruments([toy_keys(kind, **more)], market).claim("it")
