"""Scenarios as one table: a row for each path and year, from year 0."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet

RETURN, SPOT = "return:", "spot:"
CURVE_STATE, INFLATION_STATE, MORTALITY_STATE = "curve:", "inflation_outlook:", "mortality:"
SPREAD_STATE = "spread_move:"
STATES = (CURVE_STATE, INFLATION_STATE, MORTALITY_STATE, SPREAD_STATE)
SHOWN_MATURITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50)


def to_table(scenarios: ScenarioSet, first_path: int = 1) -> pd.DataFrame:
    """Return simple returns, inflation and spot rates for any reader, then the model's states."""

    def during(log_growth: Floats) -> Floats:
        return np.pad(np.expm1(log_growth), ((0, 0), (1, 0)), constant_values=np.nan)

    def states(prefix: str, values: Floats) -> dict[str, Floats]:
        return {f"{prefix}{i + 1}": values[:, :, i] for i in range(values.shape[2])}

    columns = {RETURN + asset: during(scenarios.log_return(asset)) for asset in scenarios.assets}
    columns["inflation"] = during(scenarios.log_inflation)
    columns |= {f"{SPOT}{n}": np.expm1(scenarios.curves.log_yields(n)) for n in SHOWN_MATURITIES}
    columns |= {SPREAD_STATE + asset: moves for asset, moves in scenarios.spreads.items()}
    columns |= states(CURVE_STATE, scenarios.curves.factors)
    columns |= states(INFLATION_STATE, scenarios.inflation_outlook.factors)
    if mortality := scenarios.mortality:
        for i, label in enumerate(mortality.process.labels):
            columns[MORTALITY_STATE + label] = mortality.states[:, :, i]
    shape = scenarios.paths, scenarios.years + 1
    path, year = np.indices(shape)
    flat = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    return pd.DataFrame({"path": path.ravel() + first_path, "year": year.ravel(), **flat})


@dataclass(frozen=True)
class PathTable:
    """A table that has every year of every path, once, in order."""

    table: pd.DataFrame
    paths: int
    first_year: int

    @classmethod
    def of(cls, table: pd.DataFrame) -> "PathTable":
        if table.columns.has_duplicates:
            twice = table.columns[table.columns.duplicated()][0]
            raise InputError(f'Two columns are headed "{twice}". Keep one.')
        for name in ("path", "year"):
            if name not in table or table[name].isna().any():
                raise InputError(f'Every row needs a "{name}". Add that column, or fill it in.')
        ordered = table.sort_values(["path", "year"])
        if len(repeated := ordered[ordered.duplicated(["path", "year"])]):
            raise InputError(f"{_place(repeated)} appears twice. Keep one row.")
        years = np.unique(ordered["year"].to_numpy(dtype=float))
        if len(years) < 2 or (years % 1).any() or (np.diff(years) != 1).any():
            raise InputError(
                "Years must be whole and follow on, such as 0, 1, 2. Use yearly steps."
            )
        counts = ordered.groupby("path").size()
        if (counts != len(years)).any():
            raise InputError(
                f"Path {counts.idxmin()} has {counts.min()} rows, and others {len(years)}. "
                "Give every path every year."
            )
        return cls(ordered, len(counts), int(years[0]))

    def named(self, prefix: str) -> list[str]:
        return [name for name in self.table.columns if name.startswith(prefix)]

    def at_year_ends(self, names: list[str]) -> Floats:
        """Return columns that hold from year 0 on, shape (paths, years + 1, columns)."""
        return self._numbers(names, self.table)

    def log_growth(self, names: list[str]) -> Floats:
        """Return the log of 1 plus what is earned in years 1, 2, …, (paths, years, columns)."""
        return np.log1p(self._numbers(names, self.table[self.table["year"] > self.first_year], -1))

    def _numbers(self, names: list[str], rows: pd.DataFrame, above: float = -np.inf) -> Floats:
        values = np.empty((len(rows), len(names)))
        for position, name in enumerate(names):
            if name not in rows:
                raise InputError(f'There is no column "{name}". Add it.')
            values[:, position] = pd.to_numeric(rows[name], errors="coerce")
            usable = np.isfinite(values[:, position]) & (values[:, position] > above)
            if not usable.all():
                bound = " above −100%" if np.isfinite(above) else ""
                raise InputError(f'{_place(rows[~usable])}, column "{name}": give a number{bound}.')
        return values.reshape(self.paths, len(rows) // self.paths, len(names))


def _place(rows: pd.DataFrame) -> str:
    return f"Path {rows['path'].iloc[0]}, year {rows['year'].iloc[0]:g}"
