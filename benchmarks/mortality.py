"""Workload A: a mortality model and its bootstrap refits, beside pystmomo."""

import warnings
from functools import partial

import numpy as np
import pystmomo

import scenarios
from benchmarks.harness import Result, Setting, beside_the_release, cpu_seconds

WINDOW = scenarios.Window(ages=(55, 89), years=(1961, 2011), clip_cohorts=3)
REFITS = 200


def _unconstrained(model):
    """The peer's identifying constraints alter the fitted rates of these models, so go without."""
    model.const_fun = None
    return model


# The peer's model, the ratio to reach, and how many refits the peer is timed on. It refits one by
# one, so a few refits give its time for all.
MODELS = {
    "lee-carter": (pystmomo.lc("log"), 50, 40),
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
_OUR_MODELS = {
    "lee-carter": scenarios.LeeCarter,
    "cbd": scenarios.Cbd,
    "apc": scenarios.Apc,
    "renshaw-haberman": scenarios.RenshawHaberman,
    "m6": scenarios.M6,
    "m7": scenarios.M7,
}
_DEVIANCE_TOLERANCE = 0.02


def _ours(name, data):
    projected = scenarios.MortalitySpec(_OUR_MODELS[name](), WINDOW).fit(data)
    return projected.fits["male"], scenarios.bootstrap(projected, REFITS, seed=1)


def our_seconds(setting: Setting) -> float:
    data = scenarios.read_mortality(setting.deaths, ("male",)).value
    return sum(cpu_seconds(partial(_ours, name, data))[0] for name in MODELS)


def run(setting: Setting) -> list[Result]:
    data = scenarios.read_mortality(setting.deaths, ("male",)).value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = [_beside_the_peer(name, data) for name in MODELS]
    return [*results, beside_the_release("A. All six", f"{__name__}:our_seconds", setting)]


def _beside_the_peer(name, data) -> Result:
    peer_model, target, timed = MODELS[name]
    seconds, (fit, refits) = cpu_seconds(partial(_ours, name, data), repeats=2)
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
    return Result(
        workload=f"A. `{name}` with {REFITS} bootstrap refits",
        against=f"pystmomo, timed on {timed}",
        measured=(first + again * REFITS / timed) / seconds,
        target=target,
        detail=agreement,
        agrees=max(gaps) < _DEVIANCE_TOLERANCE and len(refits) == REFITS,
    )


def _peer_fit(model, sample):
    weights = sample.weighted.astype(float)
    return model.fit(sample.deaths, sample.exposures, sample.ages, sample.years, wxt=weights)


def _deviance(sample, peer_fit) -> float:
    deaths, fitted = sample.deaths[sample.weighted], peer_fit.fitted_deaths[sample.weighted]
    return float(2 * np.sum(deaths * np.log(deaths / fitted) - deaths + fitted))
