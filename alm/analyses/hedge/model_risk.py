"""The same contracts, judged where another model makes the paths and values them."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from alm.analyses.findings import Caution, Findings
from alm.hedging.effectiveness import jackknife
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.trial import Trial, by_strategy
from scenarios.arrays import Floats

_MATERIAL_LOSS = 0.10
"""A fall in variance reduction under another model that a trustee should hear of."""


def model_risk(trial: Trial, model: str) -> Findings:
    """Return the variance that each hedge removes, and the shift in cost that it leaves."""
    worlds = {model: trial.value, **trial.under_rivals}
    table = by_strategy(trial.hedges, partial(_under_models, worlds, trial.value))
    cautions = list(_cautions(table, trial.problem.present_value))
    return Findings({"hedge_model_risk": table}, cautions)


def _under_models(
    worlds: Mapping[str, HedgeOutcomes], own: HedgeOutcomes, notionals: "pd.Series[float]"
) -> pd.DataFrame:
    rows = {}
    for model, world in worlds.items():
        hedged = world.losses(notionals)
        cut, error = jackknife(_variance_reduction, world.liabilities, hedged)
        rows[model] = {
            "variance_reduction": float(cut),
            "variance_reduction_error": float(error),
            "unhedged_volatility": world.liabilities.std(ddof=1),
            "volatility": hedged.std(ddof=1),
            "liability_shift": world.liabilities.mean() - own.liabilities.mean(),
            "hedged_shift": hedged.mean() - own.losses(notionals).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def _variance_reduction(before: Floats, after: Floats) -> float:
    return float(1 - after.var() / before.var())


def _cautions(table: pd.DataFrame, present_value: float) -> Iterator[Caution]:
    own = table["model"].iloc[0]
    for strategy, rows in table.groupby("strategy", sort=False):
        cuts = rows.set_index("model")["variance_reduction"]
        if cuts[own] - cuts.min() > _MATERIAL_LOSS:
            names = {"strategy": strategy, "own": own, "rival": cuts.idxmin()}
            figures = names | {"removed": cuts[own], "least": cuts.min()}
            yield Caution("hedge-rests-on-model", figures, decisive=True)
    models = table.drop_duplicates("model").set_index("model")
    shifts = models["liability_shift"] / present_value
    volatility = models["unhedged_volatility"].iloc[0] / present_value
    rival = str(shifts.abs().idxmax())
    if abs(shifts[rival]) > volatility:
        figures = {"own": own, "rival": rival, "shift": shifts[rival], "volatility": volatility}
        yield Caution("model-outweighs-risk", figures, decisive=True)
