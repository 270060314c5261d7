"""Yield curves: today's, and one for every path and year.

Curves are held at whole years, with a constant forward rate inside each year.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scenarios.arrays import Floats

LONGEST_MATURITY = 125
MATURITIES = np.arange(LONGEST_MATURITY + 1, dtype=float)

NORMAL_PULL = 0.02

_DECAY_YEARS, _SHORT_MATURITY, _LONG_MATURITY = 2.5, 0.25, 20.0


def spread_loading(maturities: ArrayLike) -> Floats:
    """Return the share of the term spread in the zero yield: 0 at three months, 1 from 20 years."""

    def slope(years: ArrayLike) -> Floats:
        scaled = np.asarray(years, dtype=float) / _DECAY_YEARS
        mean_decay: Floats = -np.expm1(-scaled) / scaled
        return mean_decay

    bounded = np.clip(np.asarray(maturities, dtype=float), _SHORT_MATURITY, _LONG_MATURITY)
    short = slope(_SHORT_MATURITY)
    return (short - slope(bounded)) / (short - slope(_LONG_MATURITY))


def between_years(at_whole_years: Floats, maturities: ArrayLike) -> Floats:
    """Interpolate log discount factors on the last axis; the last forward rate runs on."""
    years = np.asarray(maturities, dtype=float)
    below = np.minimum(years.astype(int), at_whole_years.shape[-1] - 2)
    left, right = at_whole_years[..., below], at_whole_years[..., below + 1]
    interpolated: Floats = left + (years - below) * (right - left)
    return interpolated


@dataclass(frozen=True)
class YieldCurve:
    """One curve: log discount factors at 0, 1, 2, … years, shape (LONGEST_MATURITY + 1,)."""

    log_discounts: Floats

    @classmethod
    def flat(cls, rate: float) -> "YieldCurve":
        """Return the curve of one rate, compounded yearly."""
        return cls(-MATURITIES * np.log1p(rate))

    @classmethod
    def from_spot(cls, maturities: ArrayLike, rates: ArrayLike) -> "YieldCurve":
        """Return the curve through yearly compounded spot rates: linear between, level outside."""
        years, spot = np.asarray(maturities, dtype=float), np.asarray(rates, dtype=float)
        order = np.argsort(years)
        return cls(-MATURITIES * np.log1p(np.interp(MATURITIES, years[order], spot[order])))

    @classmethod
    def from_state(cls, short_yield: float, spread: float) -> "YieldCurve":
        """Return the curve that the VAR's log short yield and term spread stand for."""
        return cls(-MATURITIES * (short_yield + spread * spread_loading(MATURITIES)))

    def log_discount(self, maturities: ArrayLike) -> Floats:
        return between_years(self.log_discounts, maturities)

    def discount(self, maturities: ArrayLike) -> Floats:
        """Return the value today of 1 due at each maturity, in years."""
        return np.exp(self.log_discount(maturities))

    def spot(self, maturities: ArrayLike) -> Floats:
        """Return yearly compounded spot rates at positive maturities."""
        rates: Floats = np.expm1(-self.log_discount(maturities) / np.asarray(maturities))
        return rates

    def shifted(self, change: ArrayLike) -> "YieldCurve":
        """Add `change` to the spot rates: one number, or one for each of MATURITIES."""
        spot = self.spot(np.maximum(MATURITIES, 1)) + np.asarray(change, dtype=float)
        return YieldCurve(-MATURITIES * np.log1p(spot))

    def forward(self, years: float) -> "YieldCurve":
        """Return the curve that today's forward rates imply for `years` from now."""
        return YieldCurve(self.log_discount(years + MATURITIES) - self.log_discount(years))

    def forwards(self, years: int) -> Floats:
        """Return their log discount factors for 0, 1, … `years`, (years + 1, maturities)."""
        starts = np.arange(years + 1)[:, np.newaxis]
        return self.log_discount(starts + MATURITIES) - self.log_discount(starts)


@dataclass(frozen=True)
class CurvePaths:
    """A curve for each path and year: log discount = central + factors · loadings.

    central: (years + 1, maturities). factors: (paths, years + 1, k). loadings: (k, maturities).
    """

    central: Floats
    factors: Floats
    loadings: Floats

    @classmethod
    def certain(cls, curve: YieldCurve, years: int) -> "CurvePaths":
        """Return one path that follows today's forwards; it broadcasts against any number."""
        return cls(
            curve.forwards(years), np.zeros((1, years + 1, 0)), np.zeros((0, len(MATURITIES)))
        )

    @classmethod
    def from_states(cls, short_yield: Floats, spread: Floats) -> "CurvePaths":
        """Return the curves of log short yields and term spreads, each (paths, years + 1)."""
        return cls(
            np.zeros((short_yield.shape[1], len(MATURITIES))),
            np.stack([short_yield, spread], axis=-1),
            state_loadings(),
        )

    def log_discount(self, year: int, maturities: ArrayLike) -> Floats:
        """Return log discount factors at the end of `year`, shape (paths, maturities)."""
        # Rounding depends on the layout in memory, which a trip to a worker changes.
        moved = np.ascontiguousarray(self.factors[:, year]) @ between_years(
            self.loadings, maturities
        )
        moved += between_years(self.central[year], maturities)
        return moved

    def discount(self, year: int, maturities: ArrayLike) -> Floats:
        """Return discount factors at the end of `year`, shape (paths, maturities)."""
        return np.exp(self.log_discount(year, maturities))

    def log_yields(self, maturity: float) -> Floats:
        """Return the log zero yield at one maturity, shape (paths, years + 1)."""
        moved = self.factors @ between_years(self.loadings, maturity)
        return -(between_years(self.central, maturity) + moved) / maturity


def state_loadings() -> Floats:
    """Return how log discount factors move with the short yield and the spread, (2, maturities)."""
    return np.vstack([-MATURITIES, -MATURITIES * spread_loading(MATURITIES)])


def yield_floor(log_yields: Floats) -> float:
    """Return the lowest log yield allowed: −1%, or a point below the lowest given, if negative."""
    return min(float(np.min(log_yields)), 0.0) - 0.01


def towards_normal(log_discounts: Floats, normal_yield: float) -> Floats:
    """Pull the curves of years 0, 1, …, shape (years + 1, maturities), towards one flat yield.

    The gap in √(yield − floor) closes by NORMAL_PULL of itself a year.
    """
    yields, normal = -log_discounts[:, 1:] / MATURITIES[1:], np.log1p(normal_yield)
    floor = yield_floor(np.append(yields, normal))
    kept = (1 - NORMAL_PULL) ** np.arange(len(yields))[:, np.newaxis]
    pulled = (kept * np.sqrt(yields - floor) + (1 - kept) * np.sqrt(normal - floor)) ** 2 + floor
    return np.pad(-MATURITIES[1:] * pulled, ((0, 0), (1, 0)))
