"""The data behind the papers, which cannot be shipped, in a folder that the user fills."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from scenarios.data.annuity_prices import read_annuity_prices
from scenarios.data.markets.history import read_markets
from scenarios.data.mortality.history import read_mortality
from scenarios.data.reading import Reading
from scenarios.data.source import Source
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData


@dataclass(frozen=True)
class Dataset:
    """`patterns` say where in the folder it may lie, and `advice` how to get it."""

    name: str
    patterns: tuple[str, ...]
    advice: str


def _country(code: str, name: str) -> Dataset:
    advice = (
        f"Deaths_1x1.txt and Exposures_1x1.txt for {name}, from the Human Mortality Database "
        "(mortality.org)"
    )
    return Dataset(f"{code}/", (code, f"hmd/{code}"), advice)


ENGLAND = _country("GBRTENW", "England and Wales, total population")
GREECE = _country("GRC", "Greece")
NETHERLANDS = _country("NLD", "the Netherlands")
USA = _country("USA", "the United States")
MARKETS = Dataset(
    "Data2024.xlsx",
    tuple(f"{folder}{start}Data20??.xlsx" for folder in ("", "markets/") for start in ("", "*_")),
    "the workbook of US returns and predictors by Goyal, Welch and Zafirov, from Amit Goyal's "
    "web page",
)
ANNUITIES = Dataset(
    "annuity-prices.csv",
    ("annuity-prices.csv", "markets/annuity-prices.csv"),
    "the columns year and price, for 1 a year for life to US men of 65, 1952 to 2010. Bisetti et "
    "al. averaged the quotes in Spectator's Handy Guide, Best's Flitcraft Compend and Annuity "
    "Shopper; we know of no public copy",
)
DATASETS = (ENGLAND, GREECE, NETHERLANDS, USA, MARKETS, ANNUITIES)


@dataclass(frozen=True)
class Data:
    """Where each dataset lies. `readings` gathers what is read, for the record of the run."""

    paths: dict[Dataset, Path] = field(default_factory=dict)
    readings: dict[Dataset, Reading] = field(default_factory=dict)

    @classmethod
    def found_in(cls, folder: Path) -> "Data":
        """Search a folder, and the one above it if it is called hmd."""
        root = folder.expanduser().absolute()
        if not root.is_dir():
            raise InputError(f"{folder} is not a folder. Give --data the one that holds the data.")
        roots = [root, root.parent] if root.name == "hmd" else [root]
        paths = {}
        for dataset in DATASETS:
            found = (path for at in roots for p in dataset.patterns for path in sorted(at.glob(p)))
            if path := next(found, None):
                paths[dataset] = path
        if not paths:
            raise InputError(
                f"{folder} holds none of the papers' data. Put any of these in it:",
                *(f"  {dataset.name}: {dataset.advice}" for dataset in DATASETS),
            )
        return cls(paths)

    def mortality(self, country: Dataset, *sexes: str) -> dict[str, MortalityData]:
        read = read_mortality(self.paths[country], sexes)
        self.readings[country] = read.reading
        return read.value

    def markets(self, years: tuple[int, int]) -> MarketHistory:
        read = read_markets(Source(self.paths[MARKETS], sheet="Annual"), years=years)
        self.readings[MARKETS] = read.reading
        return read.value

    def annuity_prices(self) -> "pd.Series[float]":
        read = read_annuity_prices(self.paths[ANNUITIES])
        self.readings[ANNUITIES] = read.reading
        return read.value
