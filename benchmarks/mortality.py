"""Workload A: a mortality model and its bootstrap refits, beside pystmomo."""

import warnings
from functools import partial

import numpy as np
import pystmomo

from benchmarks.harness import DATA, Result, cpu_seconds
from scenarios.data.mortality.history import read_mortality
from scenarios.mortality.bootstrap import bootstrap
from scenarios.mortality.fit import PLUGIN_GROUP
from scenarios.mortality.projection import MortalitySpec
from scenarios.mortality.window import Window
from scenarios.plugins import load_plugin

WINDOW = Window(ages=(55, 89), years=(1961, 2011), clip_cohorts=3)
REFITS = 200


def _unconstrained(model):
    """The peer's identifying constraints alter the fitted rates of these models, so go without."""
    model.const_fun = None
    return model


# The peer's model, the ratio to reach, and how many refits the peer is timed on. It refits one by
# one, so for its slowest models a few refits give its time for all.
MODELS = {
    "lee-carter": (pystmomo.lc("log"), 50, REFITS),
    "cbd": (pystmomo.cbd("log"), 10, 10),
    "apc": (_unconstrained(pystmomo.apc("log")), 10, 5),
    # The peer's own `rh` also estimates an age pattern for the cohort effect, so it is not ours.
    "renshaw-haberman": (
        pystmomo.StMoMo(
            link="log",
            static_age_fun=True,
            period_age_fun=(pystmomo.NonParametricAgeFun(),),
            cohort_age_fun=pystmomo.ConstantAgeFun(),
        ),
        10,
        2,
    ),
    "m6": (pystmomo.m6("log"), 10, 10),
    "m7": (_unconstrained(pystmomo.m7("log")), 10, 10),
}
_DEVIANCE_TOLERANCE = 0.02


def run() -> list[Result]:
    data = read_mortality(DATA / "stmomo" / "ew_male.csv", ("male",)).value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [_beside_the_peer(name, data) for name in MODELS]


def _beside_the_peer(name, data) -> Result:
    peer_model, target, timed = MODELS[name]
    spec = MortalitySpec(load_plugin(PLUGIN_GROUP, name, "mortality model")(), WINDOW)

    def ours():
        projected = spec.fit(data)
        return projected.fits["male"], bootstrap(projected, REFITS, seed=1)

    # Ours is over so soon that one reading is noisy: the middle one of several is taken.
    timings = sorted((cpu_seconds(ours) for _ in range(5)), key=lambda timing: timing[0])
    seconds, (fit, refits) = timings[2]
    peer = partial(_peer_fit, peer_model)
    first, peer_fit = cpu_seconds(partial(peer, fit.sample))
    again, _ = cpu_seconds(partial(pystmomo.semiparametric_bootstrap, peer_fit, timed, seed=1))

    # Given the very same deaths, our deviance must be as low as the peer's.
    refit = refits[0]["male"]
    pairs = [(fit, peer_fit), (refit, peer(refit.sample))]
    gaps = [own.deviance - _deviance(own.sample, theirs) for own, theirs in pairs]
    agreement = f"deviance within {np.abs(gaps).max():.0e}"
    if max(gaps) < -_DEVIANCE_TOLERANCE:
        agreement = f"the peer misses the optimum, by a deviance of {-gaps[0]:.2g}"
    scaled = "" if timed == REFITS else f", timed on {timed} refits"
    return Result(
        workload=f"A. {name} with {REFITS} bootstrap refits",
        against=f"pystmomo{scaled}",
        ratio=(first + again * REFITS / timed) / seconds,
        target=target,
        agreement=agreement,
        agrees=max(gaps) < _DEVIANCE_TOLERANCE and len(refits) == REFITS,
    )


def _peer_fit(model, sample):
    weights = sample.weighted.astype(float)
    return model.fit(sample.deaths, sample.exposures, sample.ages, sample.years, wxt=weights)


def _deviance(sample, peer_fit) -> float:
    deaths, fitted = sample.deaths[sample.weighted], peer_fit.fitted_deaths[sample.weighted]
    return float(2 * np.sum(deaths * np.log(deaths / fitted) - deaths + fitted))
