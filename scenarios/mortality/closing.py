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
_SHORTEST_FADE = 5
_SLOPE_AGES = 15
_RECENT_YEARS = 5
# Limits on the rise of log rates with each year of age, which a few noisy ages could exceed.
_SLOPE_RANGE = (0.05, 0.2)
_AGES = np.arange(LAST_AGE)


@dataclass(frozen=True)
class Closing:
    """log m at ages 0…LAST_AGE − 1 = offset + spread @ log m at the fitted ages.

    It is linear, so a shock to an index moves every age. Younger ages improve as the first fitted
    one does, and the improvement of older ages fades. `spread` is (LAST_AGE, fitted ages).
    `young_ratios` is each younger age's lately observed log ratio to the first fitted one, and
    `young_gaps` how many years it lies below any data; both are (LAST_AGE,).
    """

    method: Method
    centres: Floats
    spread: Floats
    young_ratios: Floats
    young_gaps: Floats

    @classmethod
    def of(cls, sample: Sample, data: MortalityData, method: Method) -> "Closing":
        """Return the closing for the ages of `sample`. Younger ones come from `data`."""
        centres, bands = sample.centres, np.eye(len(sample.ages))
        if method == "flat":
            spread = bands[np.maximum(np.searchsorted(sample.ages, _AGES, "right") - 1, 0)]
            young = sample.ages[0] > _AGES
        else:
            fade = max(AGE_OF_NO_IMPROVEMENT - centres[-1], _SHORTEST_FADE)
            spread = np.column_stack([np.interp(_AGES, centres, band) for band in bands])
            spread *= np.clip(1 - (_AGES[:, None] - centres[-1]) / fade, 0, 1)
            young = centres[0] > _AGES
        ages, ratios = _observed_ratios(sample, data)
        gaps = np.maximum(ages[0] - _AGES, 0)
        return cls(method, centres, spread, young * np.interp(_AGES, ages, ratios), young * gaps)

    def offset(self, log_rates: Floats) -> Floats:
        """Return the offset, (LAST_AGE,), that closes one year's rates, (fitted ages,)."""
        centres = self.centres
        youngest = centres <= max(centres[0] + _SLOPE_AGES, centres[1])
        gompertz = _slope(centres[youngest], log_rates[youngest])
        offset = self.young_ratios - gompertz * self.young_gaps
        if self.method == "smooth":
            old = centres[-1] < _AGES
            curve = _logistic(centres, log_rates, _AGES[old] - centres[-1])
            offset[old] = curve - self.spread[old] @ log_rates
        return offset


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


def _observed_ratios(sample: Sample, data: MortalityData) -> tuple[Floats, Floats]:
    """Return the ages up to the first fitted one with recent deaths, and their log ratios to it."""
    starts = data.rates.index.to_numpy()
    below = starts[starts < sample.ages[0]]
    ages = np.append(below, sample.ages[0])
    widths = np.append(data.widths.reindex(below).to_numpy(), sample.widths[0])
    recent = Sample.of(data, ages, widths, sample.years[-_RECENT_YEARS:])
    means = np.nansum(recent.rates, axis=1) / np.maximum(recent.weighted.sum(axis=1), 1)
    if means[-1] == 0:
        return sample.centres[:1], np.zeros(1)
    return recent.centres[means > 0], np.log(means[means > 0] / means[-1])
