"""Numbers as people write them: 1,234.5, 1.234,5, (12), 4.5%, £1 200."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.data.tables.sheet import Cell, Cells
from scenarios.data.tables.units import CURRENCY_CODES

MISSING = frozenset({"", ".", "..", "...", ":", "-", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan"})

_PLAIN = re.compile(r"-?[0-9]{1,30}(\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_CURRENCY = re.compile(rf"(?:us|ca?|au?|nz)?\$|[£€¥₹]|{CURRENCY_CODES}|[kf]r\.?")
_NO_CENTS = re.compile(r"(?<=\d)([.,])-+$")
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "\u200b": None})
_PARTS = re.compile(
    r"(?P<before>[-+(]?) *(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:e(?P<power>[-+]?[0-9]{1,3}))?"
    r" *(?P<unit>[%‰]|bps?)? *(?P<after>[-)]?) *(?P<late_unit>%)?"
)
_SIGN_OF = {"": "", "+": "", "-": "-", "()": "-"}
_POWER_OF = {"": 0, "%": -2, "‰": -3, "bp": -4, "bps": -4}


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way: 12,34,567.
    gap = f"[{separator}' ]"
    grouped = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}"
    return re.compile(rf"(?=.*\d)(\d*|{grouped})(?:[{mark}](\d*))?")


_WITH_POINT, _WITH_COMMA = _grammar(".", ","), _grammar(",", ".")


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; NaN where impossible.

    `has_unit` says that a percent or basis-point sign has been applied.
    """

    with_point: float = nan
    with_comma: float = nan
    has_unit: bool = False
    currency: str = ""


def parse_number(cell: Cell) -> Number:
    if isinstance(cell, float):
        return Number(cell, cell) if isfinite(cell) else Number()
    if not isinstance(cell, str) or len(cell) > 60:
        return Number()
    if simple := _PLAIN.fullmatch(cell):
        return Number(float(cell), nan if simple[1] else float(cell))
    text = unicodedata.normalize("NFKC", cell).translate(_SIGNS).lower().strip("'=\"")
    currency = _CURRENCY.search(text)
    parts = _PARTS.fullmatch(_NO_CENTS.sub(r"\g<1>00", _CURRENCY.sub("", text, count=1).strip()))
    if not parts or (sign := _SIGN_OF.get(parts["before"] + parts["after"])) is None:
        return Number()
    unit = parts["unit"] or parts["late_unit"] or ""
    power = int(parts["power"] or 0) + _POWER_OF[unit]

    def value(grammar: re.Pattern[str]) -> float:
        if not (found := grammar.fullmatch(parts["digits"])):
            return nan
        whole = re.sub(r"\D", "", found[1])
        number = float(f"{sign}0{whole}.{found[2] or 0}e{power}")
        return number if isfinite(number) else nan

    # Dollars and pounds are never written to three decimals after a comma.
    with_comma = nan if re.fullmatch(r"[$£] ?\d+,\d{3}", text) else value(_WITH_COMMA)
    return Number(value(_WITH_POINT), with_comma, bool(unit), currency[0] if currency else "")


def readings(cells: Iterable[Cell]) -> Floats:
    """Return the cells' values if the decimal mark is a point, and if a comma: (2, cells)."""
    return np.array([parse_number(cell)[:2] for cell in cells]).reshape(-1, 2).T


def plain_numbers(cells: Cells) -> Floats | None:
    """Return cells of text that are all like 12 or -3.45, at once; or None if any needs judging."""
    if pd.api.types.infer_dtype(cells) != "string":
        return None
    text = "\n".join(cells)
    shows_mark = "." not in text or re.search(r"(?m)\.(\d\d?|\d{4,})$", text)
    is_plain = not re.search(r"(?ma)^(?!-?\d{1,30}(\.\d+)?$)", text)
    return (
        cells.astype(float) if shows_mark and is_plain and text.count("\n") < len(cells) else None
    )


def rough_number(cell: Cell) -> float:
    """Return a cell's smaller reading, for checks that do not turn on its decimal mark."""
    return float(np.fmin(*parse_number(cell)[:2]))


def is_number(cell: Cell) -> bool:
    number = parse_number(cell)
    return isfinite(number.with_point) or isfinite(number.with_comma)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or one of the usual marks for no value."""
    return isinstance(cell, str) and cell.lower() in MISSING
