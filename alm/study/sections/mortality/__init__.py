"""How fast has mortality fallen, what comes next, and how sure is that?"""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from alm.study.outcome import Outcome
from alm.study.parts.mortality import fit_mortality, has_death_rates, model_names
from alm.study.sections.mortality import cautions, checks, fan, life_tables, models, notes
from alm.study.sections.mortality.context import Context
from alm.study.sections.mortality.survival_index import survival_index_outcome
from alm.study.sections.mortality.uncertainty import uncertainty_outcome

if TYPE_CHECKING:
    from alm.study.run import Run


def compute(run: "Run") -> Outcome:
    keys = run.inputs.mortality_keys
    stored = run.stored and run.stored.scenarios.mortality
    if keys is None or (stored and run.study.mortality is None):
        return Outcome()
    names = [name for name in model_names(keys) if has_death_rates(keys, name)]
    parts = [
        survival_index_outcome(run, keys, name) for name in model_names(keys) if name not in names
    ]
    if names:
        others = [name for name in names if name != keys.model]
        fitted = {keys.model: run.mortality} if keys.model in names else {}
        job = partial(fit_mortality, keys, run.inputs.mortality)
        fitted |= dict(zip(others, run.map("Mortality models", job, others), strict=True))
        parts.insert(0, _death_rates(Context(run, keys, fitted)))
    return Outcome.joined(parts)


def _death_rates(context: Context) -> Outcome:
    cautions.refuse_absurd_forecast(context)
    uncertainty, std_errors = uncertainty_outcome(context)
    tables: dict[str, pd.DataFrame] = models.model_tables(context, std_errors)
    tables |= {"mortality_fan": fan.fan_table(context)} | life_tables.life_tables(context)
    own = Outcome(
        tables,
        cautions.cautions(context, tables.get("mortality_holdout")),
        checks.checks(context),
        notes.notes(context),
    )
    return Outcome.joined([own, uncertainty])
