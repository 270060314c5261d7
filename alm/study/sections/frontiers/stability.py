"""The same frontiers, solved on models that the same history could have led to."""

from collections.abc import Mapping, Sequence

import pandas as pd

from alm.allocation.stability import resampled_weights, weight_bands
from alm.study.keys.allocation import AllocationKeys
from alm.study.outcome import Caution, Outcome
from alm.study.run import Run
from alm.study.sections.frontiers.case import Case, Place, stacked
from scenarios.blocks import Block
from scenarios.economy.model import Economy

_WIDE = 0.25


def refits(run: Run, economy: Economy, keys: AllocationKeys) -> list[Economy]:
    count = keys.stability_draws
    return economy.resample(count, Block(run.study.seed, "stability", 0, count).rng("refits"))


def stability(
    cases: Sequence[Case], draws: Sequence[Mapping[Place, pd.DataFrame]], resampled: bool
) -> Outcome:
    """Set each case beside its holdings in each of the `draws`."""
    if len(draws) < 2:
        message = "Too few re-estimates of the model were stable to show how far weights move."
        return Outcome(cautions=[Caution(f"{message} Raise `stability_draws`, or fit more years.")])
    bands, means = [], []
    for case in cases:
        own = pd.concat([draw[case.place] for draw in draws])
        bands.append(case.place.labelled(weight_bands(case.show(case.holdings), case.show(own))))
        if resampled:
            means.append(case.rows(resampled_weights(own)))
    tables = stacked({"weight_stability": bands, "resampled_frontier": means})
    return Outcome(tables, _instability(cases[0], bands[0]))


def _instability(case: Case, bands: pd.DataFrame) -> list[Caution]:
    middle = bands[(bands["point"] == case.points // 2) & bands["holding"].str.match("weight:")]
    widest = middle.iloc[int((middle["p95"] - middle["p5"]).argmax())]
    if widest["p95"] - widest["p5"] < _WIDE:
        return []
    return [
        Caution(
            f"Optimal weights are poorly pinned down. Half-way up the {case.place}, "
            f"{widest['holding'].removeprefix('weight:')} is {widest['estimate']:.0%}, but runs "
            f"from {widest['p5']:.0%} to {widest['p95']:.0%} in nine re-estimates out of ten. "
            "Read the weights as a direction. The resampled frontier (`resampled`) is steadier."
        )
    ]
