"""From the `[mortality]` keys to fitted models."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from alm.study.keys.mortality import MortalityKeys
from scenarios.errors import InputError, suggest
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.fit import PLUGIN_GROUP, MortalityModel
from scenarios.mortality.li_lee import can_be_coherent
from scenarios.mortality.models.jump_diffusion import (
    JumpDiffusion,
    JumpDiffusionFit,
    survival_index,
)
from scenarios.mortality.models.renshaw_haberman import RenshawHaberman
from scenarios.mortality.pandemics import Pandemics
from scenarios.mortality.plausibility import is_plausible
from scenarios.mortality.projection import MortalitySpec, ProjectedMortality
from scenarios.mortality.window import Window
from scenarios.plugins import load_plugin, plugin_names

SECTION = "[mortality]"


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


def cohort_trend_is_open(keys: MortalityKeys, name: str) -> bool:
    """Return whether this is Renshaw-Haberman, with no `cohort_trend` among its options."""
    stated = "cohort_trend" in keys.options.get(name, {})
    return not stated and type(build_model(keys, name)) is RenshawHaberman


def fit_mortality(
    keys: MortalityKeys, data: Mapping[str, MortalityData], model: str | None = None
) -> ProjectedMortality:
    """Fit the study's own model, or one that it is compared with, to each population.

    Unless the study decides, Renshaw-Haberman loses its cohort trend where that spoils it.
    """
    spec = mortality_spec(keys, model)
    try:
        projected = spec.fit(data)
        if cohort_trend_is_open(keys, model or keys.model) and not is_plausible(projected):
            projected = replace(spec, model=RenshawHaberman(cohort_trend=False)).fit(data)
        _ = projected.process  # Built now, so that any refusal names its model.
    except InputError as error:
        raise error.at(f'{SECTION} model "{model or keys.model}"') from error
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


def check_mortality(keys: MortalityKeys, data: Mapping[str, MortalityData]) -> None:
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
