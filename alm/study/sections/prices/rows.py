"""The rows of `prices` and `price_parts`."""

from math import nan

import pandas as pd

from alm.pricing.valuation import Valuation
from alm.study.keys.instruments import InstrumentKeys


def price_row(
    keys: InstrumentKeys,
    principle: str,
    conventions: str,
    valued: Valuation,
    *,
    used: bool,
    unit_price: float | None = None,
) -> dict[str, object]:
    """Return one row of `prices`. `unit_price` is that of a forward with a fixed rate of 1."""
    return {
        "instrument": keys.name,
        "kind": keys.kind,
        "principle": principle,
        "conventions": conventions,
        "best_estimate": valued.best_estimate,
        "price": valued.price,
        "premium": valued.premium,
        "loading": valued.loading,
        "spread_bp": valued.spread_bp,
        "expected_rate": valued.best_estimate / unit_price if unit_price else nan,
        "fixed_rate": valued.price / unit_price if unit_price else nan,
        "std_error": valued.std_error,
        "paths": valued.paths,
        "effective_paths": valued.effective_paths,
        "used": used,
    }


def price_tables(row: dict[str, object], valued: Valuation) -> dict[str, pd.DataFrame]:
    """Return a row as a table, with the figures that its principle gives beside the price."""
    tables = {"prices": pd.DataFrame([row])}
    if valued.parts:
        labels = {column: row[column] for column in ("instrument", "principle", "conventions")}
        parts = [{**labels, "part": name, "value": value} for name, value in valued.parts.items()]
        tables["price_parts"] = pd.DataFrame(parts)
    return tables
