"""Basis risk estimated from a fund's own deaths and exposures.

Each year's log ratio of actual to expected deaths is the gap plus Poisson noise of known variance.
Fitting an autoregression to the ratios themselves would mistake that noise for basis risk, which
the simulation then counts a second time as sampling risk.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.hedging.basis import BasisRisk
from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest
from scenarios.mortality.experience import MortalityData

FEWEST_YEARS, FEWEST_DEATHS = 8, 10
_PERSISTENCES = np.linspace(0, 1, 51)
_VOLATILITIES = np.append(0.0, np.geomspace(1e-4, 0.5, 600))
_HALF_CHI_SQUARED_95 = 1.92


@dataclass(frozen=True)
class BasisFit:
    """The estimate, with the 95% profile-likelihood interval of its volatility.

    ratio: all the fund's deaths over those that national rates would have given.
    """

    risk: BasisRisk
    interval: tuple[float, float]
    ratio: float
    deaths: float
    years: tuple[int, int]


@dataclass(frozen=True)
class BasisModel:
    """A gap to be fitted at `ages` (first and last), with `persistence` stated or estimated.

    Deaths after `last_year` or in `shock_years` are left out.
    """

    ages: tuple[int, int] = (50, 100)
    persistence: float | None = None
    last_year: float = np.inf
    shock_years: tuple[int, ...] = ()

    def fit(
        self, own: Mapping[str, MortalityData], national: Mapping[str, MortalityData]
    ) -> BasisFit:
        """Fit by restricted maximum likelihood, on the years that both have, population by name."""
        cells = pd.concat([self._cells(name, data, national) for name, data in own.items()])
        yearly = _yearly_deaths(cells)
        years, expected = yearly.index.to_numpy(), yearly["expected"].to_numpy()
        log_ratio = np.log((yearly["deaths"].to_numpy() + 0.5) / expected)
        choices = _PERSISTENCES if self.persistence is None else np.array([self.persistence])
        surface = np.array([_likelihoods(years, log_ratio, 1 / expected, p) for p in choices])
        row, column = np.unravel_index(surface.argmax(), surface.shape)
        plausible = _VOLATILITIES[surface.max(axis=0) >= surface.max() - _HALF_CHI_SQUARED_95]
        return BasisFit(
            BasisRisk(float(_VOLATILITIES[column]), float(choices[row])),
            (float(plausible[0]), float(plausible[-1])),
            float(cells["deaths"].sum() / cells["expected"].sum()),
            float(yearly["deaths"].sum()),
            (int(years[0]), int(years[-1])),
        )

    def _cells(
        self, name: str, own: MortalityData, national: Mapping[str, MortalityData]
    ) -> pd.DataFrame:
        """Return actual deaths and those at national rates, with each cell's year and age band."""
        if own.deaths is None or own.exposures is None:
            raise InputError(
                "The fund's experience has only death rates, so chance cannot be told from basis "
                "risk. Give deaths and exposures, or state a volatility."
            )
        if name not in national:
            raise InputError(f'There are no national rates for "{name}". {suggest(name, national)}')
        first = own.deaths.index.to_numpy()
        middle = first + (own.widths.loc[first].to_numpy() - 1) // 2
        years = own.deaths.columns
        rates = national[name].rates.reindex(middle, method="ffill").reindex(columns=years)
        cells = pd.DataFrame(
            {
                "age": np.repeat(middle, len(years)),
                "year": np.tile(years, len(first)),
                "deaths": own.deaths.to_numpy().ravel(),
                "expected": (own.exposures.loc[first, years].to_numpy() * rates.to_numpy()).ravel(),
            }
        ).dropna()
        cells = cells[cells["age"].between(*self.ages) & (cells["expected"] > 0)]
        cells = cells[(cells["year"] <= self.last_year) & ~cells["year"].isin(self.shock_years)]
        return cells.assign(band=name + (cells["age"] // 10).astype(str))


def _yearly_deaths(cells: pd.DataFrame) -> pd.DataFrame:
    """Return actual and expected deaths by year, each sex and decade of age at its own level.

    A fund that is lighter than the nation only at some ages would otherwise show a trend merely
    by growing older.
    """
    deaths, expected = (
        cells.groupby(["band", "year"])[column].sum().unstack(fill_value=0)
        for column in ("deaths", "expected")
    )
    by_year, at_level = pd.Series(1.0, deaths.columns), pd.Series(0.0, deaths.columns)
    for _ in range(50 if len(cells) else 0):
        by_band = (deaths.sum(axis=1) / (expected @ by_year)).fillna(0.0)
        at_level = by_band @ expected
        by_year = (deaths.sum() / at_level).fillna(0.0)
    yearly = pd.DataFrame({"deaths": deaths.sum(), "expected": at_level})
    yearly = yearly[yearly["expected"] >= FEWEST_DEATHS]
    if len(yearly) < FEWEST_YEARS:
        raise InputError(
            f"Basis risk needs {FEWEST_YEARS} years with national rates and about {FEWEST_DEATHS} "
            f"deaths or more at the fitted ages; the fund's experience has {len(yearly)}. "
            "Give a longer history, or state a volatility."
        )
    return yearly


def _likelihoods(years: Floats, log_ratio: Floats, noise: Floats, persistence: float) -> Floats:
    """Return the log likelihood of the ratios' steps at each of the trial volatilities.

    Steps drop the unknown level, and stay well defined for a random walk.
    """
    lags = np.abs(years[:, None] - years).astype(int)
    # Half the variance of a change over `lag` years, for unit shocks.
    half = np.append(0.0, np.cumsum(persistence ** np.arange(lags.max()))) / (1 + persistence)
    steps = np.diff(np.eye(len(years)), axis=0)
    whiten = np.linalg.solve(np.linalg.cholesky((steps * noise) @ steps.T), steps)
    signal, rotation = np.linalg.eigh(-whiten @ half[lags] @ whiten.T)
    variances = 1 + _VOLATILITIES[:, None] ** 2 * signal
    surprises = rotation.T @ whiten @ log_ratio
    likelihoods: Floats = -0.5 * (np.log(variances) + surprises**2 / variances).sum(axis=1)
    return likelihoods
