"""The `[markets]` section: market history, and the VAR that is fitted to it."""

from typing import Annotated, Literal

from pydantic import Field, FieldSerializationInfo, field_serializer

from alm.study.keys.base import Keys, Resamples, Span
from alm.study.keys.files import TableFile


class MarketColumns(Keys):
    """Which column of the file holds what. Usual headings are found without being named."""

    year: str | None = None
    """The year, month, quarter or date of each row."""
    inflation: str | None = None
    """Inflation over each row's period."""
    cpi: str | None = None
    """A price index at each period's end, in place of `inflation`."""
    bills: str | None = None
    """The return on bills over each period. Left out, they earn its opening short yield."""
    short_yield: str | None = None
    """The yearly yield on bills at each period's end."""
    long_yield: str | None = None
    """The yearly yield on long bonds at each period's end."""
    dividend: str | None = None
    """Dividends over the past twelve months. Optional, and goes with `price`."""
    price: str | None = None
    """The share price index at each period's end. Optional, and goes with `dividend`."""
    dividend_yield: str | None = None
    """Twelve months' dividends over the price, in place of `dividend` and `price`."""


class MarketKeys(Keys):
    """Market history, and the VAR that is fitted to it."""

    data: TableFile
    """A yearly, quarterly or monthly table, or "builtin" for US history from 1958 to 2007."""
    sheet: str | None = None
    """The sheet of a workbook."""
    country: str | None = None
    """The country, in a file that holds several."""
    years: Span | None = None
    """The first and last year that are fitted. By default, all the years that are complete."""
    columns: MarketColumns = Field(default_factory=MarketColumns)
    """Which column of the file holds what."""
    assets: dict[str, str] | None = None
    """Each asset's name, and its column of simple, nominal total returns. Bills are always there.
    By default, the publisher's equity and bonds, or else every other column of numbers."""
    units: Literal["percent", "decimal"] | dict[str, Literal["percent", "decimal"]] | None = None
    """Whether bare numbers are percent or decimals: for the whole file, or by column heading."""
    supplement: TableFile | None = None
    """A second table, for the columns that `data` lacks. "builtin" gives US bills and yields."""
    spreads: dict[str, str] | None = None
    """Credit assets' columns of closing yields. Less the long yield, a backtest's spreads."""
    model: Literal["var", "anchored"] = "var"
    """The "anchored" VAR fixes its slow roots by many countries' history, and is the default for a
    fund of format 2. "var" estimates every coefficient from this history, as the papers do."""
    lags: Annotated[int, Field(ge=0)] | Literal["aic", "bic"] = 1
    """The free VAR's number of lags, or the criterion that chooses it."""
    shocks: Literal["normal", "student-t", "bootstrap", "garch"] = "normal"
    """How the VAR's shocks are drawn. The anchored VAR's are "student-t" if this is left out."""
    degrees_of_freedom: Annotated[float, Field(gt=2)] | None = None
    """For "student-t" shocks. By default, 5 under the anchored VAR, or else estimated."""
    block_length: Annotated[int, Field(ge=1, le=100)] | None = None
    """For "bootstrap" shocks, the years in a block. By default, estimated from the residuals."""
    start: Literal["mean", "last"] = "mean"
    """Whether paths centre on the sample means, or on the VAR's forecast from the last year."""
    resamples: Resamples = 200
    """Bootstrap refits behind the bands for parameter uncertainty. 0 turns them off. The anchored
    VAR, which estimates little, has 40 if this is left out."""

    @field_serializer("shocks", "resamples")
    def _as_run(self, _: object, key: FieldSerializationInfo) -> str | int:
        """The record of a run holds the defaults that the model took."""
        return self.shock_kind if key.field_name == "shocks" else self.refits

    @property
    def refits(self) -> int:
        unsaid = self.model == "anchored" and "resamples" not in self.model_fields_set
        return 40 if unsaid else self.resamples

    @property
    def shock_kind(self) -> Literal["normal", "student-t", "bootstrap", "garch"]:
        unsaid = self.model == "anchored" and "shocks" not in self.model_fields_set
        return "student-t" if unsaid else self.shocks
