"""What was observed of one population's mortality."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class MortalityData:
    """Frames with ages down and calendar years across, both ascending integers; NaN is missing.

    An age labels the first year of its band, and `widths` gives each band's length (1 for single
    ages). `rates` are central death rates. `deaths` and `exposures` are None where the source
    has only rates.
    """

    population: str
    rates: pd.DataFrame
    widths: "pd.Series[int]"
    deaths: pd.DataFrame | None = None
    exposures: pd.DataFrame | None = None
    source: str = ""
