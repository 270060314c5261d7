"""Any layout of a mortality table, turned into one record for each number in it."""

import re
from dataclasses import dataclass, replace
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.data.mortality.labels import (
    MEASURES,
    POPULATIONS,
    Wanted,
    age_band,
    describe_heading,
    measure_in,
    population_in,
    year_in,
)
from scenarios.data.reading import listed
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.headings import key_of
from scenarios.data.tables.quantities import counts, fractions
from scenarios.data.tables.search import Sought
from scenarios.data.tables.sheet import plain
from scenarios.data.tables.table import Column, Table
from scenarios.data.tables.units import PERCENT, multiple, parts
from scenarios.errors import InputError

LAYOUT = Sought(
    {
        "year": "calendaryear period timeperiod yr time jahr jaar annee yearage",
        "age": "x ages agex agegroup ageband attainedage exactage agelastbirthday singleyearages "
        "alter leeftijd ageyear",
        "sex": "gender geschlecht geslacht sexe",
        "measure": "variable indicator series",
        "value": "values obsvalue",
        **MEASURES,
    },
    needs=({"age", "year"},),
)
CELL = ["sex", "measure", "year", "age"]

IS_A_SCALE = "these are rates of improvement, not of death. Name them under improvements in [fund]."

_LIKE_RATES = re.compile(r"^q[xy]?(?![a-z])|\b(q[xy]?|(fe)?males?)\b")
_PLACES = ("country", "countrycode", "iso", "geo", "region", "state", "popname", "location")
_COUNTS = ("deaths", "exposure")


@dataclass(frozen=True)
class _Series:
    """A column of figures, with what its heading says of them."""

    position: int
    sex: str = ""
    measure: str = ""
    year: float = nan
    band: tuple[float, float] | None = None

    def labels(self, sheet_measure: object) -> dict[str, Any]:
        """Return what the heading says. "Rate" says less than a title's "central rates"."""
        said: dict[str, Any] = {"sex": self.sex} if self.sex else {}
        if self.measure and not (self.measure == "rate" and str(sheet_measure) in ("m", "q")):
            said["measure"] = self.measure
        if not isnan(self.year):
            said["year"] = self.year
        if self.band:
            said["age"], said["width"] = self.band
        return said


def records_of(table: Table, rates: Wanted) -> pd.DataFrame:
    """Return columns sex ("" if not said), measure, year (NaN if not said), age, width, value."""
    series = _years_across(table) or _ages_across(table) or _measures_across(table)
    if not series and rates and len(others := table.others()) == 1:
        series = [_Series(others[0].position)]
    if not series:
        raise table.error(
            f"no column holds deaths and exposure, m or q. The headings are {table.quoted()}. "
            'Rename them, or name yours with columns = { q = "…" }.'
        )
    if "age" not in table and not isnan(series[0].year):
        roles = {role: at for role, at in table.roles.items() if role != "year"}
        table = replace(table, roles=roles | {"age": [0]})
    key = "year" if series[0].band else "age"
    table = _beside_its_labels(table, key, [each.position for each in series])
    table = data_rows(table, table[key], *([table["year"]] if "year" in table else []))
    for column in table.others():
        if key_of(column.heading) in _PLACES and len(places := column.distinct[1]) > 1:
            raise table.error(f"it holds several populations: {listed(places)}. Keep one's rows.")
    by_row = _row_labels(table, series[0])
    says_scale = re.search("improvement (scale|rate)", table.remarks) and not series[0].measure
    # "Improvements in qx" are not qx.
    if rates == "improvement" and "improvement" in table.remarks and "measure" not in table:
        by_row["measure"] = "rate"
    frames = [_records(Column(table, each.position), each, by_row, rates) for each in series]
    records = pd.concat(frames, ignore_index=True)
    is_rate = records["measure"].isin(["rate", "m", "q"]) & (rates != "improvement")
    if is_rate.any() and (says_scale or (records["value"] < 0).sum() > 2 + len(records) / 20):
        raise InputError(f"{table.sheet.label}: {IS_A_SCALE}")
    table.log.raise_problems()
    repeated = records.duplicated(CELL).to_numpy().reshape(len(series), len(table))
    remedy = "Keep one." if "sex" in table else "Keep one, or add a column for the sex."
    table[key].reject(
        np.logical_or.reduce(repeated), f"this sex, year and age have a figure already. {remedy}"
    )
    return records


def _beside_its_labels(table: Table, key: str, figures: list[int]) -> Table:
    """Of tables side by side, each with its own ages, return the one that has these `figures`."""
    labels = table.roles.get(key, [])
    own = {max((at for at in labels if at < each), default=-1) for each in figures}
    if len(own) > 1 or -1 in own or len({table.headings[at] for at in labels}) > 1:
        return table
    filled = np.logical_or.reduce(table.cells[:, [*own, *figures]] != "", axis=1)
    return replace(table.where(filled), roles=table.roles | {key: list(own)})


def _years_across(table: Table) -> list[_Series]:
    found = [_Series(c.position, year=year_in(c.heading)) for c in table.others()]
    return [each for each in found if not isnan(each.year)]


def _ages_across(table: Table) -> list[_Series]:
    bands = {column.position: age_band(column.heading) for column in table.others()}
    found = [_Series(at, band=band) for at, band in bands.items() if not isnan(band[0])]
    return [] if "age" in table else found


def _measures_across(table: Table) -> list[_Series]:
    """Return the columns headed by a measure or a sex, under any heading that spans several."""
    role_at = {at: role for role, positions in table.roles.items() for at in positions}
    # On the Continent, x is a man's age and y a woman's.
    sexed = {"qx": "male qx", "qy": "female qx"} if "qy" in map(key_of, table.headings) else {}
    if "f" in map(key_of, table.headings):
        sexed["m"] = "male"
    named = table.source.columns.keys() & {"value", *MEASURES}
    found, rivals, above = [], [], ""
    for at, heading in enumerate(table.headings):
        above = table.groups[at] or above
        group = describe_heading(above) or ("", "")
        said = describe_heading(sexed.get(key_of(heading), heading))
        role = role_at.get(at, "")
        if role in named or (role and not said):
            sex = (said and said[0]) or population_in(heading) or population_in(above * bool(at))
            said = {"value": (sex, ""), **{name: (sex, name) for name in MEASURES}}.get(role)
        elif named - set(_COUNTS) and not (said and (said[1] or group[1]) in _COUNTS):
            continue
        # In an actuarial table, a capital M(x) is a commutation function.
        if said and not (heading == "M(x)" and "N(x)" in table.headings):
            found.append(_Series(at, said[0] or group[0], said[1] or group[1]))
        elif not role and _LIKE_RATES.search(plain(heading)) and Column(table, at).has_numbers:
            rivals.append(at)
    if rivals and not any((each.measure or measure_in(table.title)) in _COUNTS for each in found):
        raise table.doubt("q", sorted([*rivals, *(each.position for each in found)]))
    return found


def _row_labels(table: Table, series: _Series) -> dict[str, Any]:
    """Return what each row says of itself, or else what the sheet says of all rows."""
    labels: dict[str, Any] = {"year": year_in(table.sheet.name)}
    names = (table.sheet.name, table.title, table.source.file.stem)
    labels["sex"] = next(filter(None, map(population_in, names)), "")
    labels["measure"] = next(filter(None, map(measure_in, names)), "rate")
    if labels["measure"] == "head counts" and not (series.measure or "measure" in table):
        raise table.error(
            "it holds head counts on one day, not exposures to risk over the year. Give exposures: "
            "for the Human Mortality Database, add Exposures_1x1.txt to the folder."
        )
    if "sex" in table:
        labels["sex"] = table["sex"].words(POPULATIONS)
    if "measure" in table:
        labels["measure"] = table["measure"].words(MEASURES)
    if "year" in table and isnan(series.year):
        labels["year"] = table["year"].map(year_in, float)
        table["year"].reject(np.isnan(labels["year"]), "{} is not a calendar year. Write one.")
    if not series.band:
        labels["age"], labels["width"] = table["age"].map(age_band, (float, 2)).T
        table["age"].reject(np.isnan(labels["age"]), "{} is not an age. Write 65, 65-69 or 110+.")
    return labels


def _records(
    column: Column, series: _Series, by_row: dict[str, Any], rates: Wanted
) -> pd.DataFrame:
    labels = by_row | series.labels(sheet_measure=by_row["measure"])
    measure = np.full(len(column.table), labels["measure"], dtype=object)
    measure[(measure == "rate") | (measure == "head counts")] = rates or "rate"
    is_count = np.isin(measure, _COUNTS)
    if is_count.all():
        values = _counts(column)
    else:
        lives = parts(column.caption) or parts(column.table.title, prose=True) or 1
        if (units := column.table.source.units) == "percent" or (units and lives == PERCENT):
            lives = PERCENT if units == "percent" else 1
        values = fractions(column, np.where(is_count, 1, lives), large=bool(is_count.any()))
    # A full stop is the Human Mortality Database's own mark for a cell with nobody in it.
    if (np.isnan(values) & (column.cells != ".")).any():
        column.table.warn("empty-cells", "it has empty cells, which get no weight in a fit.")
    column.reject((values < 0) & (measure != "improvement"), "{} is negative. Correct it.")
    column.reject(
        (measure == "q") & (values > 1),
        '{} is above 1, so it is no probability. If it is one in 1,000, add "per 1000" to the '
        'heading; if it is percent, write units = "percent".',
    )
    return pd.DataFrame(labels | {"measure": measure, "value": values})


def _counts(column: Column) -> Floats:
    table = column.table
    if "initial" in plain(column.caption):
        raise table.error(
            f'"{column.heading}" is not central exposure. Take half the deaths off it.'
        )
    if multiple(table.remarks, people=True) and not multiple(column.caption, people=True):
        table.warn(
            "unit-in-a-title",
            "a title or note gives a unit, but deaths and exposures are read in ones unless their "
            'headings say otherwise, as in "deaths (thousands)".',
        )
    return counts(column, optional=True)
