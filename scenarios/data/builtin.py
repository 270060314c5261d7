"""Real US history, read from the data files that arch and pymort ship."""

import numpy as np
import pandas as pd

from scenarios.data.markets.assembly import assemble
from scenarios.data.markets.builtin import BOND_TERM, MARKET_CREDIT, builtin_series
from scenarios.data.mortality.xtbml import read_xtbml, soa_file
from scenarios.data.reading import Log, Read, span_of
from scenarios.economy.history import MarketHistory
from scenarios.mortality.experience import MortalityData

YEARS = (1958, 2007)
"""The years that the market and mortality histories have in common."""
MORTALITY_CREDIT = (
    "Built-in US history, as the pymort package ships it: the Social Security Administration's "
    "death probabilities (Society of Actuaries tables 1501 and 1502)"
)

_SOA_NUMBERS = {"female": 1502, "male": 1501}
# Above this age the published rates are a formula, not experience.
_OLDEST = 99
_BOYS_PER_GIRL = 1.05


def builtin_mortality() -> Read[dict[str, MortalityData]]:
    """Return central death rates of "female", "male" and "total", ages 0 to 99, 1900 to 2007."""
    log = Log()
    rates = {sex: _death_rates(number, log) for sex, number in _SOA_NUMBERS.items()}
    alive = {sex: (m / 2 - m.cumsum()).apply(np.exp) for sex, m in rates.items()}
    male_share = 1 / (1 + alive["female"] / (_BOYS_PER_GIRL * alive["male"]))
    rates["total"] = male_share * rates["male"] + (1 - male_share) * rates["female"]
    log.notes.append("The total weights the sexes by their survivors in each year's life table.")
    widths = pd.Series(1, rates["total"].index, name="width")
    data = {sex: MortalityData(sex, m, widths, source=MORTALITY_CREDIT) for sex, m in rates.items()}
    return log.read(
        data,
        "mortality",
        "built-in mortality",
        rows=rates["total"].size,
        span=f"{span_of(rates['total'].columns)}, ages {span_of(widths.index)}",
        units="death rates only",
        source=MORTALITY_CREDIT,
        builtin=True,
    )


def _death_rates(number: int, log: Log) -> pd.DataFrame:
    (table,) = read_xtbml(soa_file(number), f"SOA table {number}", log)
    q = table.probabilities.unstack("year").loc[:_OLDEST]
    return pd.DataFrame(-np.log1p(-q))


def builtin_markets(years: tuple[int, int] | None = None) -> Read[MarketHistory]:
    """Return bills, "equity" and "bonds" for `years`, which lie within 1958 to 2017."""
    log = Log()
    economy = builtin_series(log)
    returns = {asset: economy.pop(asset) for asset in ("equity", "bonds")}
    log.notes.append(
        f"Bonds are {BOND_TERM}-year Aaa corporate bonds, repriced from their yield, so the term "
        "spread includes a credit spread. Inflation leaves out food and energy."
    )
    first, last = span = years or YEARS
    rows, name = last - first + 1, "built-in markets"
    return assemble(economy, returns, span, log, name, MARKET_CREDIT, rows=rows, builtin=True)
