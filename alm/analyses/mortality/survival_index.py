"""The jump-diffusion model of a survival index."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.mortality.review import MOST_PATHS, percentiles, stacked
from scenarios.blocks import Block
from scenarios.mortality.models.jump_diffusion import JumpDiffusion, JumpDiffusionFit


def analyse_survival_index(
    name: str,
    model: JumpDiffusion,
    fits: Mapping[str, JumpDiffusionFit],
    years: int = 30,
    paths: int = MOST_PATHS,
    seed: int = 0,
) -> Findings:
    """Return the model's parameters, and the history and fan of its index, for each population."""
    block = Block(seed, "mortality fan", 0, min(paths, MOST_PATHS))
    summaries, fans, cautions = {}, {}, []
    for sex, fit in fits.items():
        simulated = fit.law.simulate(fit.index.iloc[-1], block, years)
        fan = pd.DataFrame(percentiles(simulated), fit.index.index[-1] + np.arange(years + 1))
        fans[name, sex] = fit.index.to_frame("observed").join(fan, how="outer")
        fans[name, sex] = fans[name, sex].reset_index(names="year")
        summary = {"age": model.age, "term": model.term} | fit.summary()
        summaries[name, sex] = pd.DataFrame([summary])
        about = {"model": name, "population": sex}
        if not fit.converged:
            cautions.append(Caution("index-not-converged", about))
        if fit.at_bound:
            cautions.append(Caution("index-at-bound", about | {"parameters": list(fit.at_bound)}))
        if len(beyond := fan.index[fan["p95"] > 1]):
            cautions.append(Caution("index-above-one", about | {"year": int(beyond[0])}))
    tables = {
        "survival_index_model": stacked(summaries, "model", "sex"),
        "survival_index": stacked(fans, "model", "sex"),
    }
    return Findings(tables, cautions, notes=[Note("survival-index")])
