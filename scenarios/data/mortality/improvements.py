"""Prescribed improvements: a scale of yearly rates, or a table of projected death probabilities."""

import numpy as np
import pandas as pd

from scenarios.data.mortality.base_tables import published_records
from scenarios.data.mortality.history import of_sex
from scenarios.data.reading import Log, Read, span_of
from scenarios.data.source import SourceLike
from scenarios.errors import InputError
from scenarios.mortality.improvements import ImprovementScale, ProjectionTable

_EVERY_YEAR = range(1900, 2201)


def read_improvements(
    table: int | SourceLike, sex: str
) -> Read[ImprovementScale | ProjectionTable]:
    """Read an SOA scale by its number, or a table of ages by years. One by age holds in every year.

    Figures that are headed q or m, or that rise with age as death rates do, are a projection.
    """
    log = Log()
    records, name, credit = published_records(table, sex, None, "improvement", log)
    try:
        own = (
            of_sex(records, sex, log).astype({"age": int}).fillna({"year": 0}).astype({"year": int})
        )
        measures = set(own["measure"])
        if (
            len(measures) > 1
            or measures & {"deaths", "exposure"}
            or (own["width"] > 1).sum() > len(own) / 2
        ):
            raise InputError("give one figure for each single age and year: an improvement, or q.")
        grid = own.pivot(index="age", columns="year", values="value")
        by_age = grid.mean(axis=1).loc[50:]
        rises = (by_age > 0).all() and len(by_age) > 1 and (by_age.diff()[1:] >= 0).mean() > 0.9
        found: ImprovementScale | ProjectionTable
        if measures != {"improvement"} or (
            rises and by_age.iloc[-1] > by_age.iloc[0] * 1.03 ** len(by_age)
        ):
            found, units = (
                ProjectionTable(-np.expm1(-grid) if "m" in measures else grid),
                "projected death probabilities",
            )  # type: ignore[arg-type]
        else:
            every = pd.DataFrame(dict.fromkeys(_EVERY_YEAR, grid[0])) if 0 in grid else grid
            found, units = ImprovementScale(every), "yearly rates of improvement"
    except InputError as error:
        raise error.at(name) from None
    years = "every year" if 0 in grid else span_of(grid.columns)
    at_65 = (
        {"last rate at 65, percent": 100 * found.rates.iloc[:, -1][65]} if 65 in grid.index else {}
    )
    span = f"{years}, ages {span_of(grid.index)}"
    return log.read(
        found,
        f"{sex} improvements",
        name,
        at_65,
        rows=len(grid),
        span=span,
        units=units,
        source=credit,
    )
