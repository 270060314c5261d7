"""From the keys of [backtest] to its data, years and rules. Nothing is fitted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from alm.allocation.hedging_portfolios import equity_and_bonds
from alm.backtest.mix_rules import FixedMix, HedgingMixes, MinimumVarianceMix, MixRule
from alm.backtest.published import History
from alm.backtest.schedule import Schedule
from alm.study.backtest.funding import plan_funding
from alm.study.inputs import Inputs
from alm.study.keys.backtest import BacktestKeys
from alm.study.keys.instruments import AnnuityQuoteKeys, InstrumentKeys
from alm.study.keys.study import Study
from alm.study.sections.allocation import build_mandate, named_mixes
from alm.study.sections.mortality import has_death_rates, mortality_spec
from scenarios.economy.classes import infer_class
from scenarios.errors import InputError, suggest
from scenarios.market_spec import LEAST_OVERLAP
from scenarios.mortality.projection import FEWEST_REAL_TIME_YEARS

_STANDARD_MIXES = ("min-variance", "hedging", "60-40", "equal-weight")


@dataclass(frozen=True)
class BacktestPlan:
    """`record` is the whole history. `longevity_assets` are those that some mix may hold.

    funding: whether the study asks for the walk of the funding ratio, which must then be possible.
    """

    keys: BacktestKeys
    record: History
    schedule: Schedule
    years: range
    rules: tuple[MixRule, ...]
    longevity_assets: tuple[str, ...]
    funding: bool


def plan_backtest(study: Study, inputs: Inputs) -> BacktestPlan:
    """Return what the study's backtest will do, or raise all that would stop it."""
    keys = study.backtest or BacktestKeys()
    record, held = _record(inputs), _longevity_assets(study, keys)
    if problems := [*_missing(study, keys, record), *_dated_prices(study, held)]:
        raise InputError(*problems)
    schedule = _schedule(study, inputs, keys, needs_qk=bool(held) or "hedging" in keys.mixes)
    markets, rules = ["bills", *record.markets.returns] if record.markets else [], []
    for name in keys.mixes:
        try:
            rules += _rules(name, study, markets, held)
        except InputError as error:
            problems += error.at("backtest.mixes").problems
    years, decides = range(0), bool(study.hedge or rules)
    try:
        years = schedule.decision_years(record, keys.years) if decides else years
    except InputError as error:
        problems += error.at("backtest.years").problems
    unruled = set(keys.mixes) & set(named_mixes(study)) - {getattr(r, "name", "") for r in rules}
    funding = bool(keys.of_the_funding_ratio or unruled or not (decides or problems))
    try:
        if funding:
            plan_funding(study, inputs, record, asked=True)
    except InputError as error:
        problems += error.at("[backtest]").problems
    if problems:
        raise InputError(*problems)
    return BacktestPlan(keys, record, schedule, years, tuple(rules), held, funding)


def walked_instruments(study: Study, longevity_assets: tuple[str, ...]) -> list[InstrumentKeys]:
    """Return the instruments that a hedge or a mix of the backtest may hold."""
    offered = [each.name for each in study.instruments if each.kind != "annuity-linked"]
    names = {*longevity_assets, *((study.hedge.instruments or offered) if study.hedge else ())}
    return [each for each in study.instruments if each.name in names]


def _record(inputs: Inputs) -> History:
    keys = inputs.mortality_keys
    history = History({}, inputs.markets, {}, inputs.curve_history, inputs.breakeven_history)
    if keys is None or not has_death_rates(keys):
        return history
    span = mortality_spec(keys).window.span(list(inputs.mortality.values()))
    return replace(history, mortality=inputs.mortality, experience=inputs.experience).between(span)


def _missing(study: Study, keys: BacktestKeys, record: History) -> Iterator[str]:
    if not (study.hedge or keys.mixes or (study.fund and study.fund.mixes)):
        yield (
            "[backtest] has nothing to walk. Add a mix under [fund.mixes] or a [hedge] section, "
            "or give `mixes`."
        )
    if keys.mixes and record.markets is None:
        yield 'backtest.mixes needs market history. Add [markets], with data = "builtin".'
    if (study.hedge or "hedging" in keys.mixes) and not record.mortality:
        yield "[backtest]: hedging needs death rates by age. Add [mortality], with lee-carter."
    for key, user, need in [
        ("experience", study.hedge, "a [hedge] section"),
        ("ratios", study.hedge, "a [hedge] section"),
        ("mix_horizon", {"min-variance", "hedging"} & set(keys.mixes), "a mix that is fitted"),
    ]:
        if key in keys.model_dump(exclude_defaults=True) and not user:
            yield f"backtest.{key} needs {need}. Add that, or remove the key."


def _dated_prices(study: Study, longevity_assets: tuple[str, ...]) -> Iterator[str]:
    for each in walked_instruments(study, longevity_assets):
        quote = each.quote.model_dump(exclude_none=True) if each.quote else {}
        dated: list[str] = [key for key in ("price", "fixed_rate") if key in quote]
        if any(isinstance(entry.calibrate, AnnuityQuoteKeys) for entry in each.pricing[:1]):
            dated += [] if quote else ["annuity_price"]
        if dated:
            yield (
                f'instrument "{each.name}": its {dated[0]} holds for one date, and a backtest '
                "trades in every year. Quote a premium or a spread_bp, or price it by a principle."
            )


def _schedule(study: Study, inputs: Inputs, keys: BacktestKeys, needs_qk: bool) -> Schedule:
    overlap, mortality, lag = 0, inputs.mortality_keys, keys.publication_lag
    if keys.mixes and inputs.markets and inputs.market_keys:
        lags = inputs.market_keys.lags if isinstance(inputs.market_keys.lags, int) else 1
        variables = inputs.markets.variables().shape[1] + (mortality is not None)
        overlap = max((lags + 1) * (variables + 1), LEAST_OVERLAP * needs_qk)
    return Schedule(
        publication_lag=lag,
        window=None if keys.window == "expanding" else keys.window,
        shortest=keys.shortest_window,
        deaths_ahead=study.hedge.horizon if study.hedge else 1 if needs_qk else -lag,
        markets_ahead=1 if keys.mixes else 0,
        overlap=overlap,
        qk_delay=FEWEST_REAL_TIME_YEARS if mortality and mortality.qk == "real-time" else 1,
        shock_years=frozenset(mortality.shock_years if mortality else ()),
    )


def _longevity_assets(study: Study, keys: BacktestKeys) -> tuple[str, ...]:
    """Fitted mixes may hold annuity-linked securities, as in the paper; named ones, swaps too."""
    named = {asset for mix in keys.mixes for asset in named_mixes(study).get(mix, ())}
    fitted = {"min-variance", "hedging"} & set(keys.mixes)
    return tuple(
        each.name
        for each in study.instruments
        if each.name in named or (fitted and each.kind == "annuity-linked")
    )


def _rules(name: str, study: Study, markets: list[str], held: tuple[str, ...]) -> list[MixRule]:
    classes = {asset: infer_class(asset) or "other" for asset in markets[1:]}
    named, (equity, bonds) = named_mixes(study), equity_and_bonds(classes)
    annuities = [e.name for e in study.instruments if e.name in held and e.kind == "annuity-linked"]
    if name in named:
        if unknown := [
            a for a, weight in named[name].items() if weight and a not in (*markets, *held)
        ]:
            if study.fund and name in study.fund.mixes:
                return []  # The walk of the funding ratio prices bonds, and refuses other assets.
            raise InputError(
                f'"{name}" holds "{unknown[0]}", which has no history to be walked through. '
                "Add its returns under markets.assets, or leave this mix out."
            )
        return [FixedMix(name, named[name])]
    if name == "equal-weight":
        return [FixedMix(name, dict.fromkeys(markets, 1 / len(markets)))]
    if name == "60-40":
        if not (equity and bonds):
            raise InputError(
                '"60-40" needs assets called "equity" and "bonds", and the history has '
                f"{', '.join(markets)}. Rename them under markets.assets."
            )
        return [FixedMix(name, dict.fromkeys(equity, 0.6 / len(equity)) | {bonds: 0.4})]
    if name == "hedging":
        swaps = tuple(asset for asset in held if asset not in annuities)
        return [HedgingMixes(tuple(equity), bonds, next(iter(annuities), None), swaps)]
    if name == "min-variance":
        # A limit on turnover is measured from today's weights, which the past did not have.
        limits = study.allocation and study.allocation.model_copy(update={"turnover": None})
        untied = study.model_copy(update={"allocation": limits})
        universes = {name: markets}
        if annuities:
            universes[f"{name} with {', '.join(annuities)}"] = markets + annuities
        return [
            MinimumVarianceMix(label, tuple(assets), build_mandate(untied).among(assets))
            for label, assets in universes.items()
        ]
    raise InputError(f'There is no mix "{name}". {suggest(name, [*_STANDARD_MIXES, *named])}')
