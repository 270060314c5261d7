"""Which ages and years of the data are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.process import LAST_AGE
from scenarios.mortality.sample import Ints, Sample

USUAL_AGES = (50, 100)
USUAL_FIRST_YEAR = 1950
FEWEST_AGES = 3
FEWEST_YEARS = 5


@dataclass(frozen=True)
class Window:
    """Ages and years, both ends included. What is None follows from the data.

    `shock_years` are left out. The `clip_cohorts` oldest and youngest cohorts get no weight.
    `bands` pools single ages into bands that many years wide.
    """

    ages: tuple[int, int] | None = None
    years: tuple[int | None, int | None] = (None, None)
    shock_years: frozenset[int] = frozenset()
    clip_cohorts: int = 0
    bands: int | None = None

    def span(self, populations: Sequence[MortalityData]) -> tuple[int, int]:
        """Return the first and last year, which every population's data must cover."""
        earliest = max(int(data.rates.columns[0]) for data in populations)
        latest = min(int(data.rates.columns[-1]) for data in populations)
        first, last = self.years
        last = latest if last is None else last
        if first is None:
            first = max(earliest, USUAL_FIRST_YEAR if last >= USUAL_FIRST_YEAR + 20 else earliest)
        if first < earliest or last > latest:
            raise InputError(
                f"The years {first} to {last} are asked for, but the mortality data runs from "
                f"{earliest} to {latest}. Choose `years` within that."
            )
        return first, last

    def samples(self, populations: Sequence[MortalityData]) -> list[Sample]:
        """Return each population's cells in the ordinary years."""
        first, last = self.span(populations)
        years = np.setdiff1d(np.arange(first, last + 1), list(self.shock_years))
        if len(years) < FEWEST_YEARS:
            raise InputError(
                f"A trend needs at least {FEWEST_YEARS} ordinary years, but {first} to {last} has "
                f"{len(years)}. Widen `years`."
            )
        return [self._sample(data, years) for data in populations]

    def _sample(self, data: MortalityData, years: Ints) -> Sample:
        if data.exposures is not None and data.deaths is not None:
            lacking = data.exposures.isna().all() & data.deaths.notna().any()
            if missing := [str(year) for year in years if lacking.get(year)]:
                raise InputError(
                    f"The exposures of {data.population} are missing for {', '.join(missing[:8])}. "
                    "Add them, or set `years` to leave that out."
                )
        sample = Sample.of(data, *self._bands(data), years)
        if sample.deaths is None:
            sample.log_rates("Without deaths and exposures, a fit")
        _require_deaths(sample, "Narrow `ages` or `years`, or list such a year in `shock_years`.")
        if self.clip_cohorts and sample.widths.max() > 1:
            raise InputError("Age bands have no cohorts to clip. Remove `clip_cohorts`.")
        sample = sample.clipped(self.clip_cohorts)
        _require_deaths(sample, "Lower `clip_cohorts`.")
        return sample

    def _bands(self, data: MortalityData) -> tuple[Ints, Ints]:
        """Return the first age and the width of each fitted band."""
        starts = data.rates.index.to_numpy()
        widths: Ints = np.asarray(data.widths.reindex(starts))
        youngest, oldest = starts[0], min(starts[-1] + widths[-1], LAST_AGE) - 1
        held = starts[data.rates.notna().any(axis=1) & (starts >= USUAL_AGES[0])]
        low, high = self.ages or (held[0] if len(held) else USUAL_AGES[0], USUAL_AGES[1])
        if self.ages and (low < youngest or high > oldest):
            raise InputError(
                f"The ages {low} to {high} are asked for, but the data for {data.population} "
                f"serves ages {youngest} to {oldest}. Choose `ages` within that."
            )
        if self.ages and low not in starts:
            raise InputError(
                f"No age band of the data starts at {low}. "
                f"Start `ages` at {starts[starts < low][-1]}."
            )
        inside = (starts >= low) & (starts <= high)
        starts, widths = starts[inside], widths[inside]
        if self.bands and len(starts):
            starts, widths = self._pooled(starts, widths, self.bands)
        if len(starts) < FEWEST_AGES:
            raise InputError(
                f"A fit needs at least {FEWEST_AGES} ages or bands, but {data.population} has "
                f"{len(starts)} from {low} to {high}. Widen `ages`."
            )
        return starts, widths

    @staticmethod
    def _pooled(starts: Ints, widths: Ints, width: int) -> tuple[Ints, Ints]:
        """The last band takes in any ages that are left over."""
        end = starts[-1] + widths[-1]
        edges = np.arange(starts[0], end - width + 1, width)
        if not np.isin(edges, starts).all():
            raise InputError(
                f"The data's own age bands do not add up to bands of {width} years. Remove `bands`."
            )
        return edges, np.diff(edges, append=end)

    def between(self, first: int | None, last: int) -> "Window":
        """Return the window over other years; a `first` of None keeps the first year."""
        return replace(self, years=(self.years[0] if first is None else first, last))


def _require_deaths(sample: Sample, remedy: str) -> None:
    """Refuse an age or a year without deaths, whose fitted rates would be zero."""
    informative = sample.weighted & (sample.rates > 0)
    for axis, labels, words in ((1, sample.ages, "at age"), (0, sample.years, "in")):
        if len(empty := labels[~informative.any(axis=axis)]):
            raise InputError(
                f"The fitted cells of {sample.population} hold no deaths {words} "
                f"{', '.join(map(str, empty[:8]))}. {remedy}"
            )
