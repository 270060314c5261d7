"""How each mix differs from each other at the goal. They share paths, so errors are paired."""

from itertools import permutations

import numpy as np
import pandas as pd

from alm.analyses.funding.outlook import FundingOutlook, MixOutlook
from alm.fund.projection import ROUNDING
from alm.risk.tally import Estimate
from scenarios.arrays import Floats

_COLUMNS = ["mix", "against", "measure", "year", "value", "difference", "std_error"]


def mix_differences(outlook: FundingOutlook, has_target: bool) -> pd.DataFrame:
    """Return every ordered pair's differences, on the goal's basis and in its year.

    For estimates with errors a and b, that of their difference is √(a² + b² − 2ρab). ρ is the
    correlation over paths of the outcome; for a percentile, of being below it.
    """
    measures = {name: goal_measures(mix, outlook) for name, mix in outlook.mixes.items()}
    rows = []
    for name, against in permutations(measures, 2):
        for measure, (own, influence) in measures[name].items():
            if measure == "reached_probability" and not has_target:
                continue
            other, others = measures[against][measure]
            gaps = own.std_error * influence - other.std_error * others
            year = outlook.years if measure == "expected_contributions" else outlook.goal.years
            rows.append(
                (name, against, measure, year, own.value, own.value - other.value, gaps.std())
            )
    return pd.DataFrame(rows, columns=_COLUMNS)


def goal_measures(mix: MixOutlook, outlook: FundingOutlook) -> dict[str, tuple[Estimate, Floats]]:
    """Return each measure, and each path's influence on it, scaled to a deviation of 1."""
    goal, means = outlook.goal, mix.means
    ratio, reached, paid = np.hstack(mix.judged)
    ratios, gap = (
        mix.tallies[f"ratio:{goal.basis}"][goal.years],
        np.maximum(goal.ratio - ratio, 0.0),
    )

    def mean(name: str, square: str | None = None) -> Estimate:
        first, second = means[name][goal.years], means[square or name][goal.years]
        return Estimate(float(first), float(np.sqrt(max(second - first**2, 0.0) / outlook.paths)))

    low, median = ratios.percentile(0.05), ratios.percentile(0.5)
    measures = {
        "mean_shortfall": (mean("gap", "gap²"), gap),
        "squared_shortfall": (mean("gap²", "gap⁴"), gap**2),
        "reached_probability": (mean("reached"), reached),
        "shortfall_probability": (mean(f"shortfall:{goal.basis}"), ratio < 1 - ROUNDING),
        "p5": (low, ratio > low.value),
        "p50": (median, ratio > median.value),
        "expected_contributions": (mix.tallies["discounted"][0].mean(), paid),
    }
    return {name: (each, _standardised(outcome)) for name, (each, outcome) in measures.items()}


def _standardised(outcomes: np.ndarray) -> Floats:
    centred: Floats = outcomes - outcomes.mean()
    return centred / (centred.std() or 1.0)
