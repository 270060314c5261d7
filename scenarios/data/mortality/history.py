"""A population's mortality by age and year."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from scenarios.data.mortality.files import read_records
from scenarios.data.mortality.labels import RateMeasure
from scenarios.data.mortality.records import IS_A_SCALE
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData

# From here on, an open age group is so nearly one year of age that it can stand for it.
_OLDEST_GROUP = 110
_FEW_SURVIVE = 100


def read_mortality(
    source: SourceLike, populations: Sequence[str] = ("total",), rates: RateMeasure | None = None
) -> Read[dict[str, MortalityData]]:
    """Read a Human Mortality Database folder, or a table in long or wide layout.

    `populations` are among "female", "male" and "total". `rates` says whether the table holds
    central rates (m) or probabilities (q), where it does not say so itself.
    """
    source, log = as_source(source), Log()
    name = source.file.name
    records, credit = read_records(source, rates, log)
    if records["year"].isna().any():
        raise InputError(f'{name}: no column holds "year". Add one, or put the years across.')
    if (last := records["year"][records["value"].notna()].max()) > date.today().year:
        raise InputError(
            f"{name}: its years run to {last:g}, so it is a projection, not history. Give observed "
            "years here; a projection belongs under improvements in [fund]."
        )
    try:
        if len(populations) > 1 and set(records["sex"].unique()) == {""}:
            raise InputError(
                "no sex is named, but women and men are both needed. Add a sex column, "
                'or fit one population, with sex = "male", "female" or "total" under [mortality].'
            )
        data = {sex: population_of(records, sex, credit, log) for sex in populations}
    except InputError as error:
        raise error.at(name) from None
    first = next(iter(data.values()))
    totals = {
        f"{sex} deaths": np.nansum(each.deaths)
        for sex, each in data.items()
        if each.deaths is not None
    }
    return log.read(
        data,
        "mortality",
        name,
        rows=len(records.drop_duplicates(["year", "age"])),
        span=f"{span_of(first.rates.columns)}, ages {span_of(first.rates.index)}, "
        + " and ".join(populations),
        units="deaths and central exposures" if totals else "death rates only",
        totals=totals,
        source=credit,
    )


def population_of(records: pd.DataFrame, sex: str, credit: str, log: Log) -> MortalityData:
    """Return one population's records as frames of ages by years."""
    own = _closed_groups(of_sex(records, sex, log), log)
    widths = _widths(own, log)
    years = pd.RangeIndex(int(own["year"].min()), int(own["year"].max()) + 1, name="year")
    frames = {
        str(measure): part.astype({"age": int, "year": int})
        .pivot(index="age", columns="year", values="value")
        .reindex(index=widths.index, columns=years)
        for measure, part in own.groupby("measure")
    }
    deaths, exposures = frames.get("deaths"), frames.get("exposure")
    if deaths is not None and exposures is not None:
        rates = deaths / exposures.where(exposures > 0)
    else:
        rates = _central_rates(frames, widths, log)
        if deaths is not None:
            exposures = deaths / rates.where(rates > 0)
            log.notes.append("Exposures are deaths divided by death rates.")
        elif exposures is not None:
            deaths = rates * exposures
            log.notes.append("Deaths are death rates times exposures.")
    _check_level(rates)
    if len(absent := years[rates.isna().all()]):
        log.notes.append(f"There are no figures for {listed(absent)}.")
    return MortalityData(sex, rates, widths, deaths, exposures, credit)


def of_sex(records: pd.DataFrame, sex: str, log: Log) -> pd.DataFrame:
    held = set(records["sex"].unique())
    if sex in held:
        return records[records["sex"] == sex]
    if held == {""}:
        log.notes.append(f"The table names no sex, and is taken as {sex}.")
        return records
    counts = records[records["measure"].isin(["deaths", "exposure"]) & (records["sex"] != "")]
    if sex == "total" and counts.groupby(["sex", "measure"]).ngroups == 4:
        log.notes.append("The total is the sum of women and men.")
        cells = counts.groupby(["measure", "year", "age", "width"])["value"]
        return cells.sum(min_count=2).reset_index()
    choices = " or ".join(f'"{name}"' for name in sorted(held - {""}))
    raise InputError(
        f"it has no {sex} figures. Add them; or, to fit another population, write sex = {choices} "
        "under [mortality]."
    )


def _closed_groups(records: pd.DataFrame, log: Log) -> pd.DataFrame:
    too_wide = np.isinf(records["width"]) & (records["age"] < _OLDEST_GROUP)
    if too_wide.all():
        raise InputError("its only age group is an open one. Give single ages or closed bands.")
    if too_wide.any():
        age = records["age"][too_wide].min()
        text = (
            f"The open age group {age:g}+ is not used. Death rates from that age are extrapolated, "
            "which can move life expectancy by a year. Give older ages if you have them."
        )
        if age < _FEW_SURVIVE:
            log.warn("open-age-group", text)
        else:
            log.notes.append(text)
    kept: pd.DataFrame = records[~too_wide]
    return kept.assign(width=kept["width"].replace(np.inf, 1))


def _widths(records: pd.DataFrame, log: Log) -> "pd.Series[int]":
    """Return each band's width by its first age."""
    bands = records[["age", "width"]].drop_duplicates().astype(int).sort_values("age")
    widths = bands.set_index("age")["width"]
    steps = np.diff(widths.index)
    # Life tables write the year of age from 60 as 60-61.
    if len(steps) and (steps == widths.to_numpy()[:-1] - 1).all():
        widths = (widths - 1).clip(lower=1)
    if (steps < widths.to_numpy()[:-1]).any():
        age = widths.index[1:][steps < widths.to_numpy()[:-1]][0]
        raise InputError(f"two age groups overlap at {age}. Use the same groups throughout.")
    if (widths > 1).any():
        return widths
    if len(steps) > 1 and (steps[1:] > 1).all():
        log.warn("ages-in-steps", "Ages come in steps. Each is taken as the start of an age band.")
        return pd.Series([*steps, steps[-1]], widths.index, name="width")
    ages = pd.RangeIndex(widths.index[0], widths.index[-1] + 1, name="age")
    return widths.reindex(ages, fill_value=1)


def _central_rates(
    frames: dict[str, pd.DataFrame], widths: "pd.Series[int]", log: Log
) -> pd.DataFrame:
    if "m" in frames:
        return frames["m"]
    if "q" in frames:
        log.notes.append("Probabilities q are turned into central rates, m = −ln(1 − q).")
        # A probability of 1 only closes a table; no rate stands for it.
        return -(-frames["q"].where(frames["q"] < 1)).apply(np.log1p).div(widths, axis=0)
    if "rate" in frames:
        raise InputError(
            "it does not say whether its rates are central death rates or probabilities of death. "
            'Write rates = "m" or "q", or head the column so.'
        )
    raise InputError(
        f"it holds {' and '.join(frames)} alone. Give deaths with exposure, or rates; name "
        'your headings with columns = { exposure = "…" }. For the Human Mortality Database, '
        "name the folder."
    )


def _check_level(rates: pd.DataFrame) -> None:
    """Refuse rates that no population has: they are in other units than they seem."""
    if rates.isna().all(axis=None):
        raise InputError("it holds no death rate. Check the columns of figures.")
    typical = rates.dropna(how="all").median(axis=1)
    # Several times the highest rates that any national table shows.
    ceiling = np.clip(0.3 * np.exp(0.06 * (typical.index.to_numpy() - 65.0)), 0.15, None)
    too_high = typical[(typical > ceiling) & (typical.index >= 5)]
    if len(too_high) > len(typical) / 10:
        raise InputError(
            f"the death rate at age {too_high.index[0]} is about {too_high.iloc[0]:.3g}, which is "
            'far too high. If the rates are per 1,000, add "per 1000" to their heading; if they '
            'are percent, write units = "percent".'
        )
    old = typical.loc[50:]
    if len(old) > 20 and old.iloc[-10:].median() < old.iloc[:10].median() / 1.2:
        raise InputError(f"its rates fall with age. Perhaps {IS_A_SCALE}")
    too_low = typical[(typical > 0) & (typical < ceiling / 1000) & (typical.index >= 50)]
    if len(too_low) > (typical.index >= 50).sum() / 2:
        raise InputError(
            f"the death rate at age {too_low.index[0]} reads as {too_low.iloc[0]:.3g}, which is "
            'far too low. If they are plain decimals, take any "%" or "per 1000" off the labels.'
        )
