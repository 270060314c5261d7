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
# Published scales' larger rates lie between 0.5% and 3%.
_PLAUSIBLE = (0.0004, 0.08)


def read_improvements(
    table: int | SourceLike, sex: str
) -> Read[ImprovementScale | ProjectionTable]:
    """Read an SOA scale by its number, or a table of ages by years. One by age holds in every year.

    Figures that are headed q or m, or that rise with age as death rates do, are a projection.
    """
    log = Log()
    records, name, credit = published_records(table, sex, None, "improvement", log)
    try:
        own = of_sex(records, sex, log).fillna({"year": 0}).astype({"age": int, "year": int})
        measure, *others = set(own["measure"])
        if others or measure in ("deaths", "exposure") or own["width"].median() > 1:
            raise InputError("give one figure for each single age and year: an improvement, or q.")
        grid = own.pivot(index="age", columns="year", values="value")
        found = _understood(grid, measure)
    except InputError as error:
        raise error.at(name) from None
    is_scale, last = isinstance(found, ImprovementScale), found.rates.iloc[:, -1]
    return log.read(
        found,
        f"{sex} improvements",
        name,
        rows=len(grid),
        span=f"{'every year' if 0 in grid else span_of(grid.columns)}, ages {span_of(grid.index)}",
        units="yearly rates of improvement" if is_scale else "projected death probabilities",
        totals={"last improvement at 65, percent": 100 * last[65]} if 65 in last else {},
        source=credit,
    )


def _understood(grid: pd.DataFrame, measure: str) -> ImprovementScale | ProjectionTable:
    old = grid.mean(axis=1).loc[50:].to_numpy()
    rises = len(old) > 9 and (old > 0).all() and np.mean(np.diff(old) >= 0) > 0.9
    if measure != "improvement" or (rises and old[-1] > old[0] * 1.03 ** (len(old) - 1)):
        return ProjectionTable(1 - (-grid).apply(np.exp) if measure == "m" else grid)
    large = np.quantile(grid.fillna(0).abs(), 0.9)
    if large and not _PLAUSIBLE[0] < large < _PLAUSIBLE[1]:
        units = "decimal" if large < 0.01 else "percent"
        raise InputError(
            f"its improvements read as about {100 * large:.3g}% a year. If they are yearly rates, "
            f'write units = "{units}"; if they are factors, give 1 less each year\'s factor.'
        )
    rates = pd.DataFrame(dict.fromkeys(_EVERY_YEAR, grid[0])) if 0 in grid else grid
    return ImprovementScale(rates)
