"""When a study falls back on the built-in US history, and with what keys."""

import pandas as pd

from alm.study.keys.formats import default
from alm.study.keys.fund import FundKeys
from alm.study.keys.markets import MarketKeys
from alm.study.keys.mortality import MortalityKeys
from alm.study.keys.study import Study
from scenarios.data.builtin import YEARS
from scenarios.data.source import BUILTIN

# The built-in history has no deaths or exposures, so there is no likelihood to fit by.
_MODEL = "lee-carter-svd"


def mortality_keys(study: Study) -> MortalityKeys | None:
    """Return the keys in force: the study's own, or the built-in ones where it needs some."""
    keys = study.mortality
    if keys is None and ((study.fund and not study.fund.projection) or study.instruments):
        # The first market year's longevity shock needs the year before it.
        keys = MortalityKeys.model_validate(
            _unsaid(study, "mortality") | {"data": BUILTIN, "years": (YEARS[0] - 1, YEARS[1])}
        )
    sexes = {instrument.sex for instrument in study.instruments}
    if keys and not (keys.sex or study.fund) and sexes and sexes <= {"female", "male"}:
        keys = keys.model_copy(update={"sex": "both" if len(sexes) > 1 else sexes.pop()})
    if keys and keys.data.builtin and "model" not in keys.model_fields_set:
        return keys.model_copy(update={"model": _MODEL})
    return keys


def market_keys(study: Study, cash_flows: pd.DataFrame | None) -> MarketKeys | None:
    """Return the keys in force: the study's own, or the built-in ones where it needs some."""
    if study.markets or (study.scenarios and study.scenarios.data):
        return study.markets
    exports = study.scenarios and study.scenarios.export
    walks_mixes = study.backtest and study.backtest.mixes
    if exports or walks_mixes or (study.fund and _needs_markets(study, study.fund, cash_flows)):
        return MarketKeys.model_validate(
            _unsaid(study, "markets") | {"data": BUILTIN, "years": YEARS}
        )
    return None


def _needs_markets(study: Study, fund: FundKeys, cash_flows: pd.DataFrame | None) -> bool:
    views = study.assumptions
    if fund.assets or views is None or views.curve is None:
        return True
    rules = [rule for rule in (fund.indexation, fund.revaluation) if rule]
    varying = [rule for rule in rules if rule.cap is None or rule.cap != rule.floor]
    # A cap or floor is valued at the expected increase, which depends on inflation's volatility.
    if any(rule.cap is not None or rule.floor is not None for rule in varying):
        return True
    linked = cash_flows is not None and cash_flows["inflation_linked"].any()
    return views.inflation is None and bool(varying or linked or fund.salary_growth is not None)


def _unsaid(study: Study, section: str) -> dict[str, object]:
    return default(study.format, study.fund is not None, section)
