"""What a study covers, as its keys and files show before anything is fitted."""

from alm.study.inputs.data import Inputs
from alm.study.keys.mortality import MortalityKeys
from alm.study.keys.study import Study
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.window import Window


def has_paths(study: Study, inputs: Inputs) -> bool:
    """Whether there are paths of asset returns, generated or stored."""
    return bool(inputs.market_keys or (study.scenarios and study.scenarios.data))


def market_assets(study: Study, inputs: Inputs) -> list[str] | None:
    """Return the assets other than instruments, or None if their file could not be read."""
    if study.scenarios and study.scenarios.data:
        return list(inputs.scenarios.assets) if inputs.scenarios else None
    if study.assumptions and study.assumptions.returns:
        if inputs.assumptions is None:
            return None
        return list(dict.fromkeys(["bills"] * bool(inputs.market_keys) + inputs.assumptions.assets))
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
