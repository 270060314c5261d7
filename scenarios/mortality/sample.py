"""The cells that a mortality model is fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData

Ints = NDArray[np.int_]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Sample:
    """One population's cells, as arrays of shape (ages, years). The years may have gaps.

    `ages` are the first ages of bands that are `widths` long. `rates` are NaN where nothing was
    observed, and `deaths` and `exposures` are then zero; both are None if the source has only
    rates. A fit counts the cells where `weighted` is true.
    """

    population: str
    ages: Ints
    widths: Ints
    years: Ints
    rates: Floats
    weighted: Flags
    deaths: Floats | None = None
    exposures: Floats | None = None

    @classmethod
    def of(cls, data: MortalityData, ages: Ints, widths: Ints, years: Ints) -> "Sample":
        """Return `data` on these bands and years. What it does not cover gets no weight."""
        members = _band_members(data, ages, widths)

        def pooled(frame: pd.DataFrame) -> Floats:
            values = frame.reindex(index=data.rates.index, columns=years).to_numpy(float)
            missing = (members @ np.isnan(values)) | ~members.any(axis=1, keepdims=True)
            return np.where(missing, np.nan, members @ np.nan_to_num(values))

        if data.deaths is None or data.exposures is None:
            if members.sum(axis=1).max() > 1:
                raise InputError(
                    f"Ages cannot be pooled into bands for {data.population}, whose data has "
                    "rates but no exposures. Remove `bands`, or give deaths and exposures."
                )
            rates = pooled(data.rates)
            return cls(data.population, ages, widths, years, rates, np.isfinite(rates))
        deaths, exposures = pooled(data.deaths), pooled(data.exposures)
        seen = np.isfinite(deaths) & (exposures > 0)
        deaths, exposures = np.where(seen, deaths, 0.0), np.where(seen, exposures, 0.0)
        rates = deaths / np.where(seen, exposures, np.nan)
        return cls(data.population, ages, widths, years, rates, seen, deaths, exposures)

    @property
    def centres(self) -> Floats:
        """The middle age of each band, which is the age itself for single ages."""
        return self.ages + (self.widths - 1) / 2

    @property
    def age_range(self) -> range:
        """Every age that the bands cover."""
        return range(self.ages[0], self.ages[-1] + self.widths[-1])

    @property
    def cohorts(self) -> Ints:
        """Calendar year less age, (ages, years)."""
        return self.years - self.ages[:, None]

    def clipped(self, count: int) -> "Sample":
        """Return the sample with no weight on its `count` oldest and youngest cohorts."""
        born = self.cohorts
        kept = (born >= born.min() + count) & (born <= born.max() - count)
        return replace(self, weighted=self.weighted & kept)

    def log_rates(self, purpose: str = "A fit to log rates") -> Floats:
        """Return the log of every rate, or refuse, naming the cells that are zero or missing."""
        rows, columns = np.nonzero(~(self.rates > 0))
        if len(rows):
            cells = [
                f"age {self.ages[x]} in {self.years[t]}" for x, t in zip(rows, columns, strict=True)
            ]
            more = f" and {len(cells) - 5} more" if len(cells) > 5 else ""
            remedy = "Narrow `ages` or `years`."
            if self.deaths is not None:
                remedy = (
                    'The Poisson fit (model = "lee-carter", with the default `start` and `qk`) '
                    "takes such cells. Or narrow `ages`, or pool them with `bands`."
                )
            raise InputError(
                f"{purpose} needs a rate above zero in every cell, but {self.population} has none "
                f"at {', '.join(cells[:5])}{more}. {remedy}"
            )
        return np.log(self.rates)


def _band_members(data: MortalityData, ages: Ints, widths: Ints) -> Flags:
    """Return which of the data's rows make up each band, (bands, rows); none if some are absent."""
    starts = data.rates.index.to_numpy()
    own_widths = data.widths.reindex(starts).to_numpy()
    members: Flags = (starts >= ages[:, None]) & (starts + own_widths <= (ages + widths)[:, None])
    members &= (members @ own_widths == widths)[:, None]
    return members
