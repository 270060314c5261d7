"""From rates at the fitted ages to rates at every age from 0 to the end of life."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.process import LAST_AGE
from scenarios.mortality.sample import Sample

Method = Literal["smooth", "flat"]

AGE_OF_NO_IMPROVEMENT = 110
_SLOPE_AGES = 15
_RECENT_YEARS = 5
# Every national table lies well inside these; a few noisy ages at an edge may not.
_SLOPE_RANGE = (0.05, 0.2)
_AGES = np.arange(LAST_AGE)


@dataclass(frozen=True)
class Closing:
    """log m at ages 0…LAST_AGE − 1 = offset + spread @ log m at the fitted ages.

    It is linear, so a shock to an index moves every age. `spread` is (LAST_AGE, fitted ages).
    """

    offset: Floats
    spread: Floats

    @classmethod
    def around(
        cls, log_rates: Floats, sample: Sample, data: MortalityData, method: Method
    ) -> "Closing":
        """Return the closing of one year's `log_rates`, shape (fitted ages,).

        Younger ages keep their lately observed ratio to the first fitted age, and improve as it
        does. Older ages follow a logistic curve, and their improvement fades with age.
        """
        centres, bands = sample.centres, np.eye(len(sample.ages))
        if method == "flat":
            spread = bands[np.maximum(np.searchsorted(sample.ages, _AGES, "right") - 1, 0)]
            level, young = spread @ log_rates, sample.ages[0] > _AGES
        else:
            spread = np.column_stack([np.interp(_AGES, centres, band) for band in bands])
            level, young, old = spread @ log_rates, centres[0] > _AGES, centres[-1] < _AGES
            level[old] = _logistic(centres, log_rates, _AGES[old] - centres[-1])
            fading = max(AGE_OF_NO_IMPROVEMENT - centres[-1], 5)
            spread[old] *= np.maximum(1 - (_AGES[old, None] - centres[-1]) / fading, 0)
        level[young] += _younger(sample, data, log_rates)[young]
        return cls(level - spread @ log_rates, spread)

    def __call__(self, log_rates: Floats) -> Floats:
        """Return (LAST_AGE, years) from (fitted ages, years)."""
        return self.offset[:, None] + self.spread @ log_rates


def _slope(ages: Floats, values: Floats) -> float:
    centred = ages - ages.mean()
    return float(np.clip(centred @ values / (centred @ centred), *_SLOPE_RANGE))


def _logistic(centres: Floats, log_rates: Floats, beyond: Floats) -> Floats:
    """Kannisto's curve through the last fitted rate, with the slope of the oldest ages."""
    oldest = centres >= min(centres[-1] - _SLOPE_AGES, centres[-2])
    rates = np.exp(log_rates[oldest])
    plateau = max(1.0, 1.1 * rates.max())
    logits = np.log(rates / (plateau - rates))
    line = logits[-1] + _slope(centres[oldest], logits) * beyond
    curve: Floats = np.log(plateau) - np.logaddexp(0, -line)
    return curve


def _younger(sample: Sample, data: MortalityData, log_rates: Floats) -> Floats:
    """Return log m at each age less that of the first fitted band; Gompertz below any data."""
    starts = data.rates.index.to_numpy()
    below = starts[starts < sample.ages[0]]
    ages = np.append(below, sample.ages[0])
    widths = np.append(data.widths.reindex(below).to_numpy(), sample.widths[0])
    recent = Sample.of(data, ages, widths, sample.years[-_RECENT_YEARS:])
    means = np.nansum(recent.rates, axis=1) / np.maximum(recent.weighted.sum(axis=1), 1)
    known, ratios = sample.centres[:1], np.zeros(1)
    if means[-1] > 0:
        known, ratios = recent.centres[means > 0], np.log(means[means > 0] / means[-1])
    youngest = sample.centres <= max(sample.centres[0] + _SLOPE_AGES, sample.centres[1])
    slope = _slope(sample.centres[youngest], log_rates[youngest])
    shape: Floats = np.interp(_AGES, known, ratios) + slope * np.minimum(_AGES - known[0], 0)
    return shape
