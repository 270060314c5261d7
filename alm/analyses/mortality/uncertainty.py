"""How far future shocks, and error in the parameters, could move a cohort's lifetime."""

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.mortality.review import MortalityReview, percentiles, stacked
from scenarios.arrays import Floats
from scenarios.blocks import Block, Mapper
from scenarios.mortality.outlook import MEASURES, parameter_uncertainty

_TOLERATED_FAILURES = 0.05


def uncertainty(
    review: MortalityReview, mapper: Mapper
) -> tuple[Findings, dict[str, "pd.Series[float]"]]:
    """Return the findings, and the standard errors of each population's estimates."""
    cohort, count = review.cohort, review.resamples
    rng = Block(review.seed, "mortality cohort", 0, review.fan_paths).rng("mortality")
    draws = {"future shocks": cohort.simulated(review.chosen, rng, review.fan_paths)}
    found, cautions, notes = None, [], []
    if count and review.chosen.converged:
        found = parameter_uncertainty(review.chosen, cohort, count, review.seed, mapper)
        if (converged := len(found.central) if found else 0) < (1 - _TOLERATED_FAILURES) * count:
            cautions.append(Caution("failed-refits", {"count": count, "converged": converged}))
    if found:
        draws |= {"parameters": found.central, "both": found.simulated}
        figures = {
            "stochastic": review.chosen.spec.is_stochastic,
            "refits": len(found.central),
            "age": cohort.age,
            "population": review.process.populations[0],
            "shocks": float(draws["future shocks"][:, 0, 0].std(ddof=1)),
            "both": float(draws["both"][:, 0, 0].std(ddof=1)),
        }
        notes.append(Note("mortality-parameters", figures))
    findings = Findings({"mortality_uncertainty": _table(review, draws)}, cautions, notes=notes)
    return findings, found.std_errors if found else {}


def _table(review: MortalityReview, draws: dict[str, Floats]) -> pd.DataFrame:
    central, parts = review.cohort.central(review.chosen), {}
    for (row, column), value in np.ndenumerate(central):
        parts[review.process.populations[row], MEASURES[column]] = pd.DataFrame(
            {"age": review.cohort.age, "source": source, "central": value}
            | {"std": values[:, row, column].std(ddof=1)}
            | percentiles(values[:, row, column], (5, 50, 95))
            for source, values in draws.items()
        )
    return stacked(parts, "sex", "measure")
