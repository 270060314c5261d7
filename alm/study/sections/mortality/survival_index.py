"""The jump-diffusion model of a survival index."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from alm.study.keys.mortality import MortalityKeys
from alm.study.outcome import Caution, Outcome
from alm.study.parts.mortality import build_model, fit_survival_index
from alm.study.sections.mortality.context import MOST_PATHS, percentiles, stacked
from scenarios.blocks import Block
from scenarios.mortality.models.jump_diffusion import JumpDiffusionFit

if TYPE_CHECKING:
    from alm.study.run import Run


def survival_index_outcome(run: "Run", keys: MortalityKeys, name: str) -> Outcome:
    model, study = build_model(keys, name), run.study
    block = Block(study.seed, "mortality fan", 0, min(study.paths, MOST_PATHS))
    summaries, fans, cautions = {}, {}, []
    for sex, data in run.inputs.mortality.items():
        fit = fit_survival_index(keys, data, model=name)
        paths = fit.law.simulate(fit.index.iloc[-1], block, study.years)
        fan = pd.DataFrame(percentiles(paths), fit.index.index[-1] + np.arange(study.years + 1))
        history = fit.index.to_frame("observed")
        fans[name, sex] = history.join(fan, how="outer").reset_index(names="year")
        summaries[name, sex] = pd.DataFrame(
            [{"age": model.age, "term": model.term} | fit.summary()]
        )
        cautions += [Caution(f"{name} ({sex}): {doubt}") for doubt in _doubts(fit, fan)]
    tables = {
        "survival_index_model": stacked(summaries, "model", "sex"),
        "survival_index": stacked(fans, "model", "sex"),
    }
    note = (
        "The jump-diffusion models one survival index, not death rates by age. Its likelihood "
        "cannot be compared with other models', and it has no holdout score or bootstrap."
    )
    return Outcome(tables, cautions, notes={"Survival index": note})


def _doubts(fit: JumpDiffusionFit, fan: pd.DataFrame) -> list[str]:
    doubts = [] if fit.converged else ["the fit did not converge. Fix its jump parameters."]
    if fit.at_bound:
        doubts.append(
            f"the fit ended at the limit of {' and '.join(fit.at_bound)}, so the data does not pin "
            "down the jumps. Fix the jump parameters in its `options`."
        )
    if len(beyond := fan.index[fan["p95"] > 1]):
        doubts.append(
            f"from {beyond[0]}, survival exceeds 1 on more than 5% of paths. Do not use it that "
            "far ahead."
        )
    return doubts
