"""What a study covers, as its keys and files show before anything is fitted."""

from collections.abc import Mapping

from alm.study.inputs.data import Inputs
from alm.study.keys.mortality import MortalityKeys
from alm.study.keys.study import Study
from scenarios.economy.class_returns import history_assumptions
from scenarios.economy.durations import Classification
from scenarios.economy.views import Views
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.window import Window


def has_paths(study: Study, inputs: Inputs) -> bool:
    """Whether there are paths of asset returns, generated or stored."""
    return bool(inputs.market_keys or (study.scenarios and study.scenarios.data))


def stated_views(study: Study, inputs: Inputs) -> Views:
    if (keys := study.assumptions) is None:
        return Views(inputs.assumptions, inputs.curve)
    has_classes = inputs.assumptions and inputs.assumptions.classes
    return Views(
        inputs.assumptions,
        inputs.curve,
        inflation=keys.inflation if isinstance(keys.inflation, float) else inputs.breakevens,
        asset_model=keys.asset_model or ("classes" if has_classes else "regression"),
        **keys.model_dump(
            include={
                "curve_drift",
                "normal_yield",
                "horizon",
                "rate_volatility",
                "inflation_volatility",
            }
        ),
    )


def by_class(study: Study, inputs: Inputs) -> bool:
    """Whether generated paths price each asset by its class, and not by a regression."""
    keys = inputs.market_keys
    return keys is not None and stated_views(study, inputs).by_class(keys.model == "anchored")


def classification(study: Study, inputs: Inputs) -> Classification | None:
    """Return the class of each asset on generated paths, as far as it shows before a fit."""
    if inputs.markets is None or inputs.market_keys is None or inputs.scenarios:
        return None
    if study.assumptions and study.assumptions.returns and inputs.assumptions is None:
        return None
    variables = inputs.markets.variables()
    assumptions = inputs.assumptions or history_assumptions(variables, inputs.markets)
    if not by_class(study, inputs):
        return Classification.nominal(assumptions, variables if study.fund else None)
    try:
        return Classification.of(assumptions, variables)
    except InputError as error:
        raise error.at("[assumptions] returns") from None


def cash_names(study: Study, inputs: Inputs) -> Mapping[str, str]:
    """Return the other names that bills answer to."""
    if inputs.scenarios:
        return inputs.scenarios.aliases
    if inputs.assumptions is None:
        return {}
    return inputs.assumptions.cash_names if by_class(study, inputs) else inputs.assumptions.aliases


def market_assets(study: Study, inputs: Inputs) -> list[str] | None:
    """Return the assets other than instruments, or None if their file could not be read."""
    if study.scenarios and study.scenarios.data:
        return list(inputs.scenarios.assets) if inputs.scenarios else None
    if study.assumptions and study.assumptions.returns:
        if inputs.assumptions is None:
            return None
        own = [name for name in inputs.assumptions.assets if name not in cash_names(study, inputs)]
        return list(dict.fromkeys(["bills"] * bool(inputs.market_keys) + own))
    return ["bills", *inputs.markets.returns] if inputs.markets else None


def longevity_assets(study: Study, inputs: Inputs) -> list[str]:
    """Return the instruments that a portfolio may hold."""
    held = ("annuity-linked", "survivor-swap") if has_paths(study, inputs) else ()
    return [each.name for each in study.instruments if each.kind in held]


def year_zero(study: Study, inputs: Inputs, last_mortality_year: int | None) -> int:
    """Return the calendar year whose end is year 0; or 0, where nothing in the study has a date."""
    if study.fund and study.fund.valuation_year is not None:
        return study.fund.valuation_year
    if inputs.scenarios and inputs.scenarios.year:
        return inputs.scenarios.year
    ends = [last_mortality_year] if last_mortality_year else []
    if inputs.markets is not None and not (study.fund and ends):
        ends.append(int(inputs.markets.economy.index[-1]))
    return max(ends, default=0)


def up_to_valuation(
    study: Study, keys: MortalityKeys | None, data: dict[str, MortalityData]
) -> MortalityKeys | None:
    """Return the keys with mortality `years` that, if left out, end by the fund's valuation."""
    year = study.fund.valuation_year if study.fund else None
    if not (keys and data and year) or keys.years or study.backtest:
        return keys
    if not all(year in own.rates.columns[1:-1] for own in data.values()):
        return keys
    return keys.model_copy(update={"years": Window(years=(None, year)).span(list(data.values()))})
