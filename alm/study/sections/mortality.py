"""From the `[mortality]` keys to fitted models, and to the analysis of them."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from alm.analyses.findings import Findings
from alm.analyses.mortality import analyse_mortality
from alm.analyses.mortality.doubts import closing_cautions
from alm.analyses.mortality.review import USUAL_AGE, USUAL_ANNUITY_RATE, MortalityReview
from alm.analyses.mortality.survival_index import analyse_survival_index
from alm.study.keys.mortality import MortalityKeys
from alm.study.keys.study import Study
from scenarios.blocks import Mapper, in_process
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError, suggest
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.fit import PLUGIN_GROUP, MortalityModel
from scenarios.mortality.li_lee import can_be_coherent
from scenarios.mortality.models.jump_diffusion import (
    JumpDiffusion,
    JumpDiffusionFit,
    survival_index,
)
from scenarios.mortality.pandemics import Pandemics
from scenarios.mortality.plausibility import ABSURD_TREND_BREAK, fit_with_fallback, trend_break
from scenarios.mortality.projection import MortalitySpec, ProjectedMortality
from scenarios.mortality.window import Window
from scenarios.plugins import load_plugin, plugin_names
from scenarios.scenario_set import ScenarioSource

SECTION = "[mortality]"

Populations = Mapping[str, MortalityData]


def mortality_findings(
    study: Study,
    keys: MortalityKeys,
    data: Populations,
    fitted: ProjectedMortality | None,
    *,
    year: int = 0,
    curve: YieldCurve | None = None,
    source: ScenarioSource | None = None,
    members: pd.DataFrame | None = None,
    mapper: Mapper = in_process,
) -> Findings:
    """Review the study's own model, `fitted` if it has death rates, beside those of `compare`."""
    by_age = [name for name in model_names(keys) if has_death_rates(keys, name)]
    parts = []
    if by_age:
        models = {keys.model: fitted} if fitted else {}
        others = [name for name in by_age if name not in models]
        models |= zip(others, mapper(partial(fit_mortality, keys, data), others), strict=True)
        stated = keys.annuity_rate
        review = MortalityReview(
            models,
            valuation_year=year,
            years=study.years,
            paths=study.paths,
            seed=study.seed,
            report_age=keys.report_age,
            discount=(curve or USUAL_ANNUITY_RATE) if stated is None else stated,
            resamples=keys.resamples,
            holdout_years=keys.holdout_years,
            qk=keys.qk,
            real_time_from=keys.real_time_from,
            drives=keys.model in by_age,
            fell_back=[n for n, own in models.items() if own.spec.model != build_model(keys, n)],
        )
        parts.append(analyse_mortality(review, source, mapper))
    if fitted and curve and study.fund and members is not None:
        pensions = _national_pensions(study, members, fitted.process.fitted)
        parts.append(Findings(cautions=closing_cautions(fitted, year, pensions, curve)))
    for name in (name for name in model_names(keys) if name not in by_age):
        fits = {sex: fit_survival_index(keys, own, model=name) for sex, own in data.items()}
        model = build_model(keys, name)
        parts.append(
            analyse_survival_index(name, model, fits, study.years, study.paths, study.seed)
        )
    return Findings.joined(parts)


def _national_pensions(
    study: Study, members: pd.DataFrame, populations: tuple[str, ...]
) -> pd.DataFrame:
    """Return the members' own pensions, for the sexes that have no base table."""
    assert study.fund is not None
    tabled = [sex for sex in ("female", "male") if getattr(study.fund.base_table, sex, None)]
    own = members[~members["sex"].isin(tabled)]
    return pd.DataFrame(
        {
            "population": [sex if sex in populations else populations[0] for sex in own["sex"]],
            "age": own["age"].astype(int),
            "first_age": np.where(own["status"] == "pensioner", 0, study.fund.retirement_age),
            "amount": own["count"] * own["pension"],
        }
    )


def model_names(keys: MortalityKeys) -> list[str]:
    """Return the model that drives the study, then those that it is compared with."""
    return list(dict.fromkeys([keys.model, *keys.compare]))


def build_model(keys: MortalityKeys, name: str) -> Any:
    """Return the plug-in, or the variant, called `name`, with its options."""
    options = dict(keys.options.get(name, {}))
    try:
        kind = load_plugin(PLUGIN_GROUP, str(options.pop("model", name)), "mortality model")
    except InputError as error:
        raise error.at(SECTION) from error
    place = f"[mortality.options.{name}]"
    known = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    if unknown := sorted(set(options) - set(known)):
        remedy = suggest(unknown[0], known) if known else "It has none: remove it."
        raise InputError(f'{place}: the model has no option "{unknown[0]}". {remedy}')
    try:
        return TypeAdapter(kind).validate_python(options) if known else kind()
    except ValidationError as error:
        problems = [
            " ".join([*map(str, found["loc"]), found["msg"].removeprefix("Value error, ")])
            for found in error.errors()
        ]
        raise InputError(*problems).at(place) from error


def has_death_rates(keys: MortalityKeys, model: str | None = None) -> bool:
    """Return whether a model, by default the study's own, gives death rates by age."""
    return isinstance(build_model(keys, model or keys.model), MortalityModel)


def mortality_spec(keys: MortalityKeys, model: str | None = None) -> MortalitySpec:
    """Return the specification of the study's own model, or of one that it is compared with."""
    name = model or keys.model
    built = build_model(keys, name)
    if not isinstance(built, MortalityModel):
        able = [other for other in plugin_names(PLUGIN_GROUP) if other != "jump-diffusion"]
        raise InputError(
            f'{SECTION}: the model "{name}" gives no death rates by age, so it cannot drive '
            f"scenarios, qk, instruments or a fund. These can: {', '.join(able)}. "
            f'"{name}" may stand in `compare`.'
        )
    dummies = dict.fromkeys(("female", "male", "total"), keys.dummies)
    return MortalitySpec(
        model=built,
        window=_window(keys),
        start=keys.start,
        closing=keys.closing,
        coupling=keys.coupling if name == keys.model or can_be_coherent(built) else "correlated",
        dummies=dummies | {other: own.dummies for other, own in keys.others.items()},
        jumps=Pandemics(**keys.jumps.model_dump()) if keys.jumps else None,
        others=tuple(keys.others),
        trend=keys.trend,
    )


def fit_mortality(
    keys: MortalityKeys, data: Populations, model: str | None = None
) -> ProjectedMortality:
    """Fit the study's own model, or one that it is compared with, to each population."""
    name, spec = model or keys.model, mortality_spec(keys, model)
    try:
        stated = "cohort_trend" in keys.options.get(name, {})
        projected = spec.fit(data) if stated else fit_with_fallback(spec, data)
        _ = projected.process  # Built now, so that any refusal names its model.
    except InputError as error:
        raise error.at(f'{SECTION} model "{name}"') from error
    return projected


def fit_driving_model(study: Study, keys: MortalityKeys, data: Populations) -> ProjectedMortality:
    """Fit the study's own model. An absurd forecast may be shown, but no money is valued on it."""
    projected = fit_mortality(keys, data)
    if (study.fund or study.instruments) and trend_break(projected) > ABSURD_TREND_BREAK:
        cohort = MortalityReview({keys.model: projected}, report_age=USUAL_AGE).cohort
        remedy = "Try a simpler model, or other `ages` or `years`."
        if getattr(projected.spec.model, "cohort_trend", False):
            remedy = f"Under [mortality.options.{keys.model}], write cohort_trend = false."
        raise InputError(
            f"{SECTION}: {keys.model} fits the past, but its forecast is too unlike the past to "
            f"value money on: life expectancy at {USUAL_AGE} is "
            f"{cohort.central(projected)[0, 0]:.0f} years. {remedy}"
        )
    return projected


def fit_survival_index(
    keys: MortalityKeys,
    data: MortalityData,
    age: int | None = None,
    term: int | None = None,
    model: str = "jump-diffusion",
) -> JumpDiffusionFit:
    """Fit the jump-diffusion over the study's ordinary years, by default to its own index."""
    built: JumpDiffusion = build_model(keys, model)
    try:
        built = replace(built, age=built.age if age is None else age, term=term or built.term)
        first, last = _window(keys).span([data])
        index = survival_index(data, built.age, built.term).loc[first:last]
        return built.fit_index(index[~index.index.isin(keys.shock_years)])
    except InputError as error:
        raise error.at(f'{SECTION} model "{model}"') from error


def check_mortality(keys: MortalityKeys, data: Populations) -> None:
    """Raise every problem with the models and the window that shows without a fit."""
    problems: list[str] = []
    for name in dict.fromkeys([*model_names(keys), *keys.options]):
        try:
            build_model(keys, name)
        except InputError as error:
            problems += error.problems
    try:
        samples = _window(keys).samples(list(data.values())) if data else []
    except InputError as error:
        raise InputError(*problems, *error.at(SECTION).problems) from error
    if samples:
        years, age = samples[0].years, keys.report_age
        if age is not None and any(age not in sample.age_range for sample in samples):
            problems.append(f"{SECTION}: report_age {age} is not fitted. Choose one within `ages`.")
        every = [keys.dummies, *(other.dummies for other in keys.others.values())]
        problems += [
            f'{SECTION}: the dummy "{name}" has no year after {years[0]} and up to {years[-1]}, '
            "so it cannot be estimated. Remove it, or widen `years`."
            for dummies in every
            for name, pattern in dummies.items()
            if not any(size and years[0] < year <= years[-1] for year, size in pattern.items())
        ]
    if problems:
        raise InputError(*problems)


def _window(keys: MortalityKeys) -> Window:
    shock_years = frozenset(keys.shock_years)
    return Window(keys.ages, keys.years or (None, None), shock_years, keys.clip_cohorts, keys.bands)
