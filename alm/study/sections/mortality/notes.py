"""The choices and conventions behind the mortality figures, in sentences."""

import numpy as np

from alm.study.sections.mortality.cautions import listed
from alm.study.sections.mortality.context import Context
from scenarios.mortality.closing import AGE_OF_NO_IMPROVEMENT
from scenarios.mortality.process import LAST_AGE

_QK = {
    "index": "the surprise in the fitted index",
    "real-time": "the surprise to a model fitted only to earlier years",
    "paper": "the surprise in observed rates, as Bisetti et al. define it",
}


def notes(context: Context) -> dict[str, str]:
    projected, keys, rate = context.chosen, context.keys, context.annuity_rate
    found = {
        "Mortality model": _model(context),
        "Other ages": _other_ages(context),
        "Longevity shock": f"qk is {_QK[keys.qk]}. Positive means longer lives.",
        "Annuity values": (
            "Annuity values in the mortality tables are for level payments, discounted "
            + ("on today's curve." if rate is None else f"at {rate:.2%} a year.")
        ),
        "Mortality fan": f"The fan is drawn from {context.paths:,} paths.",
    }
    if len(projected.shock_years):
        found["Shock years"] = (
            f"The fit, the trend and qk leave out {listed(projected.shock_years)}. The index "
            "crosses a gap in one step."
        )
    if (last := projected.trend.years[-1]) < context.year:
        found["Mortality gap"] = (
            f"The last year of mortality data fitted is {last}, and the valuation is at the end of "
            f"{context.year}. Death rates follow the central forecast across the gap."
        )
    if empty := sum(int(np.isnan(fit.sample.rates).sum()) for fit in projected.fits.values()):
        found["Empty cells"] = f"Cells without exposure or data get no weight: {empty} in all."
    if jumps := context.process.jumps:
        found["Pandemics"] = (
            f"With a chance of {jumps.probability:.1%} a year, simulated death rates jump by about "
            f"{np.expm1(jumps.mean):.0%}. The central forecast has no jumps."
        )
    if len(projected.fits) > 1:
        found["Populations"] = _populations(context)
    return found


def _model(context: Context) -> str:
    projected = context.chosen
    sample = next(iter(projected.fits.values())).sample
    sentence = (
        f"{context.name} is fitted to {listed(projected.fits)}, ages {sample.ages[0]} to "
        f"{sample.age_range[-1]}, {projected.first_year} to "
        f"{projected.last_year}. Forecasts start from the {context.keys.start} rates of "
        f"{projected.trend.years[-1]}."
    )
    if sample.deaths is None:
        sentence += (
            " The data has rates but no deaths, so the fit is by least squares on log rates and "
            "has no likelihood."
        )
    return sentence


def _other_ages(context: Context) -> str:
    older = (
        "take the last fitted rate"
        if context.keys.closing == "flat"
        else f"follow a logistic curve, with improvement fading out near {AGE_OF_NO_IMPROVEMENT}"
    )
    return (
        f"Ages above those fitted {older}; nobody outlives {LAST_AGE}. Younger ages keep their "
        "recent ratio to the first fitted age, or follow Gompertz's law where the data has none."
    )


def _populations(context: Context) -> str:
    if context.keys.coupling == "correlated":
        return "Each population has its own trend, and their yearly shocks are correlated."
    coherent = [name for name, each in context.fitted.items() if each.spec.coupling == "li-lee"]
    return (
        f"Under {listed(coherent)}, the populations share one trend, and their departures from it "
        "fade (Li-Lee). Any other model gives each its own trend."
    )
