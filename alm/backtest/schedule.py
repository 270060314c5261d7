"""Which years a decision can be taken in, and why not in others."""

from dataclasses import dataclass

from alm.backtest.published import History, Published
from alm.hedging.experience import FEWEST_YEARS
from scenarios.errors import InputError


@dataclass(frozen=True)
class Schedule:
    """When data becomes known, and how much of it a decision needs.

    window: the years that are fitted. None is all of them, of which there must be `shortest`.
    deaths_ahead, markets_ahead: the years of each, after a decision, that it is judged on.
    overlap: the years that a VAR needs of markets and, if there is mortality, of qk with them.
    qk_delay, shock_years: how many of the first years of mortality have no qk, and which others.
    """

    publication_lag: int = 0
    window: int | None = None
    shortest: int = 20
    deaths_ahead: int = 1
    markets_ahead: int = 1
    overlap: int = 0
    qk_delay: int = 1
    shock_years: frozenset[int] = frozenset()

    def as_of(self, record: History, year: int) -> Published:
        return Published.as_of(record, year, self.publication_lag, self.window)

    def decision_years(self, record: History, wanted: tuple[int, int] | None = None) -> range:
        """Return the years `wanted`, by default all that can be, or name the nearest that can."""
        sources = _sources(record)
        ends = {name: years.stop - 1 - self._ahead(name) for name, years in sources.items()}
        limiting = min(ends, key=ends.__getitem__)
        last, earliest = ends[limiting], min(years.start for years in sources.values())
        first = next((y for y in range(earliest, last + 1) if not self.lack(record, y)), None)
        if first is None:
            raise InputError(
                f"No year would work. The last whose outcome is known is {last}, but "
                f"{self.lack(record, last)}. Give more history, or change the window."
            )
        start, end = wanted or (first, last)
        problems = []
        if start < first:
            problems.append(
                f"There is too little history for a decision in {start}: "
                f"{self.lack(record, start)}. The first year that would work is {first}."
            )
        if end > last:
            problems.append(
                f"A decision in {end} needs {limiting} data up to {end + self._ahead(limiting)}, "
                f"but it ends in {sources[limiting].stop - 1}. "
                f"The last year that would work is {last}."
            )
        if problems:
            raise InputError(*problems)
        return range(start, end + 1)

    def lack(self, record: History, year: int) -> str:
        """Say what a decision at the end of `year` would lack; nothing, if it has all it needs."""
        fitted = {}
        for name, years in _sources(record).items():
            needed = FEWEST_YEARS if name == "experience" else self.window or self.shortest
            lag = 0 if name == "market" else self.publication_lag
            known = range(years.start, min(years.stop, year + 1 - lag))
            if len(known) < needed:
                return (
                    f"it needs {needed} years of {name} data, which starts in {years.start}, "
                    f"and {len(known)} had been published by then"
                )
            fitted[name] = known[-self.window :] if self.window else known
        if "market" not in fitted:
            return ""
        shared = set(fitted["market"])
        if "mortality" in fitted:
            # qk is a change, so the year after a shock has none either.
            shocked = self.shock_years | {shock + 1 for shock in self.shock_years}
            shared &= set(fitted["mortality"][self.qk_delay :]) - shocked
        if len(shared) < self.overlap:
            return (
                f"the VAR needs {self.overlap} years with all its variables, "
                f"and the window then held {len(shared)}"
            )
        return ""

    def _ahead(self, source: str) -> int:
        return self.markets_ahead if source == "market" else self.deaths_ahead


def _sources(record: History) -> dict[str, range]:
    sources = [
        ("mortality", record.mortality, record.mortality_years),
        ("experience", record.experience, record.experience_years),
        ("market", record.markets, record.market_years),
    ]
    if present := {name: years for name, data, years in sources if data}:
        return present
    raise InputError("A backtest needs a history. Give mortality data, market data or both.")
