"""Faults between a study's sections and its data, found without fitting or simulating."""

from collections import Counter
from collections.abc import Iterator

from alm.study.checks.idle import idle_keys
from alm.study.inputs.cash import with_cash_as_bills
from alm.study.inputs.data import Inputs
from alm.study.inputs.scope import (
    by_class,
    classification,
    has_paths,
    longevity_assets,
    market_assets,
)
from alm.study.keys.files import TableKeys
from alm.study.keys.limits import longest_horizon, past_memory
from alm.study.keys.study import Study
from scenarios.data.reading import Log, span_of
from scenarios.errors import InputError, suggest


def inconsistencies(study: Study, inputs: Inputs, *, complete: bool) -> list[str]:
    """Return every fault. `complete` says that all files were read."""
    log = Log(problems=list(idle_keys(study)))
    with log.gathering():
        log.problems.extend(_needs_of_classes(study, inputs))
    with log.gathering():
        study = with_cash_as_bills(study, inputs)
    for rule in (_missing_sections, _instruments, _quoted_prices, _mixes, _stored, _memory, _fits):
        log.problems.extend(rule(study, inputs))
    with log.gathering():
        _check_allocation(study, inputs)
    if study.backtest and complete and not log.problems:
        with log.gathering():
            _check_backtest(study, inputs)
    return log.problems


def _missing_sections(study: Study, inputs: Inputs) -> Iterator[str]:
    fund, views, paths = study.fund, study.assumptions, has_paths(study, inputs)
    kinds = {each.kind for each in study.instruments}
    if not (inputs.mortality_keys or paths or study.allocation):
        yield "There is nothing to run. Add [mortality], [markets], [fund] or [allocation]."
    if views and isinstance(views.inflation, TableKeys) and views.curve is None:
        yield "A curve of inflation goes with a nominal one. Under [assumptions], give `curve`."
    if study.policy and not (study.fund and study.fund.assets):
        yield "[policy] needs a [fund] with assets. Add that, or remove the section."
    if study.allocation and not (paths or (views and views.returns)):
        yield "[allocation] has no assets. Add [markets], or returns under [assumptions]."
    if study.stresses and not (fund and fund.mixes):
        yield "[[stresses]] have nothing to stress. Add a mix under [fund.mixes]."
    if "indemnity-swap" in kinds and not (fund and (fund.members or fund.average_age)):
        yield "An indemnity swap needs a [fund] with members, or with cash_flows and average_age."
    if "buy-in" in kinds and not (fund and fund.assets):
        yield "A buy-in needs a [fund] with assets."
    if kinds - {"annuity-linked"} and not paths and (views is None or views.curve is None):
        yield "Instruments need a yield curve. Under [assumptions], give curve = 0.04 or a file."
    if study.hedge:
        yield from study.hedge.problems(fund, study.instruments)


def _needs_of_classes(study: Study, inputs: Inputs) -> Iterator[str]:
    """Only the asset model "classes" has spreads that move, and returns over a horizon."""
    if (found := classification(study, inputs)) is None:
        return
    regressed = not by_class(study, inputs)
    if regressed and study.assumptions and "horizon" in study.assumptions.model_fields_set:
        yield 'assumptions.horizon has no use without asset_model = "classes". Remove it.'
    credit = [asset for asset, kind in found.classes.items() if kind == "credit"]
    remedy = 'Give it the class "credit" and a duration in the assumptions.'
    for name, basis in study.fund.bases.items() if study.fund else ():
        if basis.spread_follows and regressed:
            yield (
                f"fund.bases.{name}.spread_follows needs credit spreads that move. "
                'Under [assumptions], write asset_model = "classes".'
            )
        elif (asset := basis.spread_follows) and asset not in credit:
            yield (
                f'fund.bases.{name}.spread_follows: "{asset}" is no credit asset. '
                f"{suggest(asset, credit) if credit else remedy}"
            )


def _instruments(study: Study, inputs: Inputs) -> Iterator[str]:
    if not study.instruments or inputs.mortality_keys is None:
        return
    from alm.study.sections.instruments import instrument_problems, population_of

    yield from instrument_problems(study.instruments)
    assets = [] if inputs.scenarios else market_assets(study, inputs) or []
    keys = inputs.mortality_keys
    for name, count in Counter(each.name for each in study.instruments).items():
        if count > 1:
            yield f'Two instruments are named "{name}". Rename one.'
    for each in study.instruments:
        if each.name in assets and not each.prices:
            yield f'"{each.name}" names both an instrument and an asset. Rename one.'
        try:
            if not (each.is_on_own_benefits or each.kind == "buy-in"):
                population_of(each, [*keys.populations(study.fund is not None), *keys.others])
        except InputError as error:
            yield from error.at(f'instrument "{each.name}"').problems


def _quoted_prices(_: Study, inputs: Inputs) -> Iterator[str]:
    if inputs.markets is None:
        return
    first, last = inputs.markets.economy.index[[0, -1]]
    for name, prices in inputs.annuity_prices.items():
        if prices.index[0] >= first or prices.index[-1] < last:
            yield (
                f'instrument "{name}": its prices run from {span_of(prices.index)}, but returns in '
                f"the markets' years need {first - 1} to {last}. Narrow the years under [markets]."
            )


def _mixes(study: Study, inputs: Inputs) -> Iterator[str]:
    from alm.study.sections.fund import fund_problems

    assets = market_assets(study, inputs)
    return fund_problems(study, inputs, assets and assets + longevity_assets(study, inputs))


def _stored(study: Study, inputs: Inputs) -> Iterator[str]:
    if inputs.scenarios and (longest := longest_horizon(study)) > inputs.scenarios.years:
        yield (
            f"The study runs for {longest} years, but the stored scenarios for only "
            f"{inputs.scenarios.years}. Shorten years and the horizons."
        )


def _memory(study: Study, inputs: Inputs) -> Iterator[str]:
    return past_memory(study, len(market_assets(study, inputs) or []) + len(study.instruments))


def _fits(study: Study, inputs: Inputs) -> Iterator[str]:
    if inputs.mortality_keys or inputs.markets:
        from alm.study.checks.fit_problems import fit_problems

        yield from fit_problems(study, inputs)


def _check_allocation(study: Study, inputs: Inputs) -> None:
    if study.allocation and (assets := market_assets(study, inputs)):
        from alm.study.sections.allocation import check_allocation

        longevity = longevity_assets(study, inputs)
        every = list(dict.fromkeys(assets + longevity))
        check_allocation(study, every, longevity, has_paths(study, inputs))


def _check_backtest(study: Study, inputs: Inputs) -> None:
    from alm.study.backtest.plan import plan_backtest

    plan_backtest(study, inputs)
