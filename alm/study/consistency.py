"""Faults between a study's sections and its data, found without fitting or simulating."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from alm.study.keys.markets import MarketKeys
from alm.study.keys.study import Study
from alm.study.limits import longest_horizon
from scenarios.data.reading import Log
from scenarios.errors import suggest

if TYPE_CHECKING:
    from alm.study.inputs import Inputs

_CURVE_KEYS = ("curve_kind", "curve_compounding", "curve_coupons", "curve_date", "curve_column")
_SWAPS = ("indemnity-swap", "survivor-swap")


def inconsistencies(study: Study, inputs: "Inputs", *, complete: bool) -> list[str]:
    """Return every fault. `complete` says that all files were read."""
    log = Log()
    for rule in (_missing_sections, _idle_keys, _instruments, _mixes, _stored):
        log.problems.extend(rule(study, inputs))
    with log.gathering():
        _check_mortality(inputs)
    with log.gathering():
        _check_allocation(study, inputs)
    if study.backtest and complete and not log.problems:
        with log.gathering():
            _check_backtest(study, inputs)
    return log.problems


def market_assets(study: Study, inputs: "Inputs") -> list[str] | None:
    """Return the assets other than instruments, or None if their file could not be read."""
    if study.scenarios and study.scenarios.data:
        return list(inputs.scenarios.assets) if inputs.scenarios else None
    if study.assumptions and study.assumptions.returns:
        if inputs.assumptions is None:
            return None
        return list(dict.fromkeys(["bills"] * bool(inputs.market_keys) + inputs.assumptions.assets))
    return ["bills", *inputs.markets.returns] if inputs.markets else None


def _has_paths(study: Study, inputs: "Inputs") -> bool:
    return bool(inputs.market_keys or (study.scenarios and study.scenarios.data))


def _longevity_assets(study: Study, inputs: "Inputs") -> list[str]:
    held = ("annuity-linked", "survivor-swap") if _has_paths(study, inputs) else ()
    return [each.name for each in study.instruments if each.kind in held]


def _missing_sections(study: Study, inputs: "Inputs") -> Iterator[str]:
    fund, views, has_paths = study.fund, study.assumptions, _has_paths(study, inputs)
    kinds = {each.kind for each in study.instruments}
    if not (inputs.mortality_keys or has_paths or study.allocation):
        yield "There is nothing to run. Add [mortality], [markets], [fund] or [allocation]."
    for what, unmet, need in (
        (
            "[allocation]",
            study.allocation and not (has_paths or (views and views.returns)),
            "[markets], or returns under [assumptions]",
        ),
        ("[hedge]", study.hedge and not fund, "a [fund]"),
        (
            "[hedge]",
            study.hedge and not kinds - {"annuity-linked"},
            "[[instruments]] to hedge with",
        ),
        ("[[stresses]]", study.stresses and not (fund and fund.mixes), "a mix under [fund.mixes]"),
        ("An indemnity swap", "indemnity-swap" in kinds and not fund, "a [fund]"),
        (
            "Hedging longevity",
            ("indemnity-swap" in kinds or study.hedge)
            and fund
            and fund.cash_flows
            and not fund.average_age,
            "average_age beside the fund's cash_flows",
        ),
        ("An annuity-linked security", "annuity-linked" in kinds and not has_paths, "[markets]"),
        (
            "Pricing an instrument",
            kinds and not has_paths and (views is None or views.curve is None),
            "a curve under [assumptions], such as curve = 0.04",
        ),
    ):
        if unmet:
            yield f"{what} needs {need}. Add that."


def _idle_keys(study: Study, _: "Inputs") -> Iterator[str]:
    """Yield the keys that would have no effect."""
    idle: list[tuple[str, object, str]] = []
    if views := study.assumptions:
        is_flat = views.curve is None or isinstance(views.curve, float)
        idle += [
            (f"assumptions.{key}", is_flat and getattr(views, key), "a curve file")
            for key in _CURVE_KEYS
        ]
        idle.append(
            ("assumptions.correlations", views.correlations and not views.returns, "returns")
        )
    if markets := study.markets:
        idle += _idle_market_keys(markets)
    for key, is_idle, need in idle:
        if is_idle:
            yield f"{key} has no use without {need}. Remove it."


def _idle_market_keys(keys: MarketKeys) -> list[tuple[str, object, str]]:
    of_file = {
        key: getattr(keys, key) for key in ("sheet", "country", "assets", "units", "supplement")
    }
    of_file["columns"] = keys.columns.model_dump(exclude_none=True)
    return [
        *(
            (f"markets.{key}", keys.data.builtin and value, "a file")
            for key, value in of_file.items()
        ),
        (
            "markets.degrees_of_freedom",
            keys.degrees_of_freedom and keys.shocks != "student-t",
            'shocks = "student-t"',
        ),
        (
            "markets.block_length",
            keys.block_length and keys.shocks != "bootstrap",
            'shocks = "bootstrap"',
        ),
    ]


def _instruments(study: Study, inputs: "Inputs") -> Iterator[str]:
    if not study.instruments or inputs.mortality_keys is None:
        return
    from alm.study.instruments_check import instrument_problems

    yield from instrument_problems(study)
    names = [each.name for each in study.instruments]
    assets = [] if inputs.scenarios else market_assets(study, inputs) or []
    keys = inputs.mortality_keys
    populations = [*keys.populations(study.fund is not None), *keys.others]
    for name, count in Counter(names).items():
        if count > 1:
            yield f'Two instruments are named "{name}". Rename one.'
    for each in study.instruments:
        if each.name in assets and not each.prices:
            yield f'"{each.name}" names both an instrument and an asset. Rename one.'
        if each.sex is not None and each.sex not in populations:
            hint = suggest(each.sex, populations)
            yield f'instrument "{each.name}": no population "{each.sex}" is fitted. {hint}'
    if hedge := study.hedge:
        for name in [*(hedge.instruments or []), *hedge.max_notional]:
            if name not in names:
                yield f'[hedge]: there is no instrument "{name}". {suggest(name, names)}'


def _mixes(study: Study, inputs: "Inputs") -> Iterator[str]:
    mixes = study.fund.mixes if study.fund else {}
    if not any(each.kind in _SWAPS for each in study.instruments):
        yield from (
            f"fund.mixes.{name}: longevity_hedge needs a swap and its price. Add [[instruments]] "
            'with kind = "indemnity-swap" and quote = { premium = 0.03 }.'
            for name, mix in mixes.items()
            if mix.longevity_hedge
        )
    if (assets := market_assets(study, inputs)) is None:
        return
    assets += _longevity_assets(study, inputs)
    named = {f"fund.mixes.{name}": mix.weights for name, mix in mixes.items()}
    named |= {f'stress "{stress.name}"': stress.returns for stress in study.stresses}
    for place, names in named.items():
        for name in names:
            if name not in assets:
                yield f'{place}: there is no asset "{name}". {suggest(name, assets)}'


def _stored(study: Study, inputs: "Inputs") -> Iterator[str]:
    if inputs.scenarios and (longest := longest_horizon(study)) > inputs.scenarios.years:
        yield (
            f"The study runs for {longest} years, but the stored scenarios for only "
            f"{inputs.scenarios.years}. Shorten years and the horizons."
        )


def _check_mortality(inputs: "Inputs") -> None:
    if inputs.mortality_keys:
        from alm.study.mortality import check_mortality

        check_mortality(inputs.mortality_keys, inputs.mortality)


def _check_allocation(study: Study, inputs: "Inputs") -> None:
    if study.allocation and (assets := market_assets(study, inputs)):
        from alm.study.mandate import check_allocation

        longevity = _longevity_assets(study, inputs)
        every = list(dict.fromkeys(assets + longevity))
        check_allocation(study, every, longevity, _has_paths(study, inputs))


def _check_backtest(study: Study, inputs: "Inputs") -> None:
    from alm.study.backtest_plan import plan_backtest

    plan_backtest(study, inputs)
