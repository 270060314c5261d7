"""Which years a decision can be taken in, and why not in others."""

from dataclasses import dataclass

from alm.backtest.published import Published, Record
from scenarios.errors import InputError


@dataclass(frozen=True)
class Schedule:
    """When data becomes known, and how much of it a decision needs.

    window: the years that are fitted. None is all of them, of which there must be `shortest`.
    horizon: the years for which each decision is followed.
    overlap: the years that a VAR needs of markets and, if there is mortality, of qk with them.
    shock_years: years that have no qk.
    """

    horizon: int = 1
    publication_lag: int = 0
    window: int | None = None
    shortest: int = 20
    overlap: int = 0
    shock_years: frozenset[int] = frozenset()

    def as_of(self, record: Record, year: int) -> Published:
        return Published.as_of(record, year, self.publication_lag, self.window)

    def decision_years(self, record: Record, wanted: tuple[int, int] | None = None) -> range:
        """Return the years `wanted`, by default all that can be, or name the nearest that can."""
        sources = _sources(record)
        last = min(years.stop for years in sources.values()) - 1 - self.horizon
        earliest = min(years.start for years in sources.values())
        workable = (year for year in range(earliest, last + 1) if not self.lack(record, year))
        first = next(workable, None)
        if first is None:
            raise InputError(
                f"No year would work. The last that could be followed for {_years(self.horizon)} "
                f"is {last}, but {self.lack(record, last)}. "
                "Give more history, or change the window."
            )
        start, end = wanted or (first, last)
        problems = []
        if start < first:
            problems.append(
                f"There is too little history for a decision in {start}: "
                f"{self.lack(record, start)}. The first year that would work is {first}."
            )
        if end > last:
            name = min(sources, key=lambda name: sources[name].stop)
            problems.append(
                f"A decision in {end} is followed to {end + self.horizon}, but the {name} data "
                f"ends in {last + self.horizon}. The last year that would work is {last}."
            )
        if problems:
            raise InputError(*problems)
        return range(start, end + 1)

    def lack(self, record: Record, year: int) -> str:
        """Say what a decision at the end of `year` would lack; nothing, if it has all it needs."""
        needed = self.window or self.shortest
        fitted = {}
        for name, years in _sources(record).items():
            stop = min(years.stop, year + 1 - (0 if name == "market" else self.publication_lag))
            known = range(years.start, stop)
            if len(known) < needed:
                return (
                    f"only {_years(len(known))} of {name} data had been published by then "
                    f"(it starts in {years.start}), and the window needs {needed}"
                )
            fitted[name] = known[-self.window :] if self.window else known
        if "market" not in fitted:
            return ""
        shared = set(fitted["market"])
        if "mortality" in fitted:
            # qk is a change, so the first year has none, nor has the year after a shock.
            shocked = self.shock_years | {shock + 1 for shock in self.shock_years}
            shared &= set(fitted["mortality"][1:]) - shocked
        if len(shared) < self.overlap:
            return (
                f"the VAR needs {self.overlap} years with all its variables, "
                f"and the window then held {len(shared)}"
            )
        return ""


def _sources(record: Record) -> dict[str, range]:
    sources = {
        "mortality": record.mortality and record.mortality_years,
        "experience": record.experience and record.experience_years,
        "market": record.markets and record.market_years,
    }
    if present := {name: years for name, years in sources.items() if isinstance(years, range)}:
        return present
    raise InputError("A backtest needs a history. Give mortality data, market data or both.")


def _years(count: int) -> str:
    return f"{count} year{'s' * (count != 1)}"
