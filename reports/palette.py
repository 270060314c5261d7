"""Colours that the colour-blind can tell apart, from Okabe and Ito's and Paul Tol's sets."""

from collections.abc import Collection, Iterable
from itertools import chain, cycle

from reports.results import Results

INK = "#1c2733"
NAVY = "#1f3f66"
GREY = "#7b8794"
GRID = "#e6eaee"
ALERT = "#a8361f"

# The usual assets keep their colours from one run to the next, so that reports can be compared.
_USUAL_ASSETS = {"equity": "#0072b2", "bonds": "#e69f00", "bills": "#a6a6a6", "swap": "#cc79a7"}
_OTHER_ASSETS = (
    *("#009e73", "#56b4e9", "#d55e00", "#332288", "#e3d534", "#882255"),
    *("#222222", "#99ddcc", "#666633", "#ffccbb", "#bbccee", "#663333"),
)
# Mixes, strategies and models: darker than the assets, and told apart by their dashes too.
_SERIES = (
    *(NAVY, "#2a9d8f", "#b8860b", "#aa4499", "#bb5566", "#6699cc", "#555555"),
    *("#117733", "#cc5500", "#7755cc", "#999933", "#663333"),
)
# The tables that introduce the fund's mixes and its hedges, and so give them the first colours.
_INTRODUCTIONS = ("mixes", "funding", "hedge_verdict", "hedge")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_WEIGHT = "weight:"


def asset_colours(results: Results) -> dict[str, str]:
    """Return one colour for each asset and instrument that any table of the run names."""
    names: dict[str, None] = {}
    for _, table in sorted(results.tables.items()):
        names |= dict.fromkeys(weight_columns(table.columns))
        for column in {"asset"} & set(table.columns):
            names |= dict.fromkeys(table[column])
    names |= dict.fromkeys(item["name"] for item in results.setting("instruments") or [])
    return colours_of_assets(names)


def colours_of_assets(names: Collection[str]) -> dict[str, str]:
    others = [name for name in names if name not in _USUAL_ASSETS]
    spare = [colour for name, colour in _USUAL_ASSETS.items() if name not in names]
    return _USUAL_ASSETS | dict(zip(others, cycle([*_OTHER_ASSETS, *spare])))


def weight_columns(columns: Iterable[str]) -> dict[str, str]:
    """Return each asset's `weight:<asset>` column."""
    return {name.removeprefix(_WEIGHT): name for name in columns if name.startswith(_WEIGHT)}


def series_order(results: Results, column: str) -> list[str]:
    """Return every "mix" or "strategy" of the run, in the one order that gives them colours."""
    tables = (results.tables.get(name) for name in (*_INTRODUCTIONS, *sorted(results.tables)))
    columns = (table[column].unique() for table in tables if table is not None and column in table)
    return [name for name in dict.fromkeys(chain.from_iterable(columns)) if name]


def series_colours(names: Iterable[str]) -> dict[str, str]:
    """Return colours for things that are not assets, in order of first appearance."""
    return dict(zip(dict.fromkeys(names), cycle(_SERIES)))


def series_dashes(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(names), cycle(_DASHES)))


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
