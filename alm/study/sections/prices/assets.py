"""The past returns of the longevity assets, and what a reader must know of each instrument."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from alm.study.keys.instruments import InstrumentKeys
from alm.study.outcome import Caution, Outcome
from alm.study.parts.instruments.claims import population_of
from alm.study.parts.longevity_assets import implied_history, quoted_returns

if TYPE_CHECKING:
    from alm.study.run import Run

_NOTES = {
    "annuity-linked": (
        "annuity-linked security",
        "The annuity-linked security is hypothetical: nobody trades it. It is mostly a long bond.",
    ),
    "survivor-swap": (
        "survivor swap as an asset",
        "As an asset, a survivor swap is renewed each year, and its weight is the value of its "
        "fixed leg, held in bills, over wealth. Its return counts cash and change in value.",
    ),
}


def compute(run: "Run") -> Outcome:
    held = [keys for keys in run.study.instruments if keys.name in run.longevity_assets]
    return Outcome(
        {"longevity_returns": _returns(run)} if held and run.has_history else {},
        [caution for keys in run.study.instruments for caution in _cautions(run, keys)],
        notes=dict(_NOTES[keys.kind] for keys in held),
    )


def _returns(run: "Run") -> pd.DataFrame:
    assert run.inputs.markets is not None
    log_bills = run.inputs.markets.economy["bills"].apply(np.log1p)
    quoted = {name: each.apply(np.log1p) - log_bills for name, each in quoted_returns(run).items()}
    tables = [
        series.dropna()
        .rename_axis("year")
        .reset_index(name="excess_log_return")
        .assign(instrument=str(name), source=source)
        for source, history in (("quoted", quoted), ("model", implied_history(run)))
        for name, series in history.items()
    ]
    return pd.concat(tables)[["instrument", "year", "excess_log_return", "source"]]


def _cautions(run: "Run", keys: InstrumentKeys) -> Iterator[Caution]:
    if keys.kind == "annuity-linked" and not run.has_paths:
        yield Caution(
            f'"{keys.name}" is left out: an annuity-linked security has returns only with market '
            'history. Add [markets], or price a "life-annuity".'
        )
    elif keys.returns == "price-only":
        yield Caution(
            f'The return of "{keys.name}" leaves out the annuity\'s payments, so selling it short '
            'looks like nearly free borrowing. For a decision, use returns = "total".',
            decisive=True,
        )
    if keys.age is not None and run.has_mortality:
        ages = run.mortality.fits[population_of(keys, list(run.mortality.fits))].sample.ages
        if not ages[0] <= keys.age <= ages[-1]:
            yield Caution(
                f'"{keys.name}" depends on death rates at age {keys.age}, outside the fitted ages '
                f"{ages[0]} to {ages[-1]}, so they are extrapolated. Widen the ages under "
                "[mortality].",
                decisive=True,
            )
