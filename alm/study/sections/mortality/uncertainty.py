"""How far future shocks, and error in the parameters, could move a cohort's lifetime."""

import numpy as np
import pandas as pd

from alm.study.outcome import Caution, Outcome
from alm.study.sections.mortality.context import Context, percentiles, stacked
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.mortality.outlook import MEASURES, parameter_uncertainty

_TOLERATED_FAILURES = 0.05


def uncertainty_outcome(context: Context) -> tuple[Outcome, dict[str, "pd.Series[float]"]]:
    """Return the outcome, and the standard errors of each population's estimates."""
    run, cohort, count = context.run, context.cohort, context.keys.resamples
    rng = Block(run.study.seed, "mortality cohort", 0, context.paths).rng("mortality")
    draws = {"future shocks": cohort.simulated(context.chosen, rng, context.paths)}
    found, cautions, notes = None, [], {}
    if count and context.chosen.converged:
        mapper = run.mapper("Mortality bootstrap")
        found = parameter_uncertainty(context.chosen, cohort, count, run.study.seed, mapper)
        if (converged := len(found.central) if found else 0) < (1 - _TOLERATED_FAILURES) * count:
            cautions.append(_failed_refits(count, converged))
    if found:
        draws |= {"parameters": found.central, "both": found.simulated}
        notes["Mortality parameters"] = _note(context, draws, len(found.central))
    outcome = Outcome({"mortality_uncertainty": _table(context, draws)}, cautions, notes=notes)
    return outcome, found.std_errors if found else {}


def _table(context: Context, draws: dict[str, Floats]) -> pd.DataFrame:
    central, parts = context.cohort.central(context.chosen), {}
    for (row, column), value in np.ndenumerate(central):
        parts[context.process.populations[row], MEASURES[column]] = pd.DataFrame(
            {"age": context.cohort.age, "source": source, "central": value}
            | {"std": values[:, row, column].std(ddof=1)}
            | percentiles(values[:, row, column], (5, 50, 95))
            for source, values in draws.items()
        )
    return stacked(parts, "sex", "measure")


def _note(context: Context, draws: dict[str, Floats], refits: int) -> str:
    shocks, both = (draws[source][:, 0, 0].std(ddof=1) for source in ("future shocks", "both"))
    return (
        "Scenarios and prices take the fitted trend as known. Allowing for error in it "
        f"({refits} refits) takes the standard deviation of cohort life expectancy at "
        f"{context.cohort.age} from {shocks:.2f} to {both:.2f} years "
        f"({context.process.populations[0]})."
    )


def _failed_refits(count: int, converged: int) -> Caution:
    effect = (
        f"{count - converged} of {count} bootstrap refits of the mortality model failed, so its "
        "parameter uncertainty is understated"
        if converged
        else "Most bootstrap refits of the mortality model failed, so its parameter uncertainty "
        "is not shown"
    )
    return Caution(f"{effect}. Narrow `ages`, or choose a simpler model.")
