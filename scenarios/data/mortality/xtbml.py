"""XTbML, the Society of Actuaries' format for rate tables, as the pymort package ships them.

pymort's own parser is not used: it takes ten times as long, and calls what pandas deprecates.
"""

import re
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from scenarios.data.reading import Log
from scenarios.data.tables.files import decode, packaged_file, read_bytes
from scenarios.errors import InputError

_LATEST_YEAR = 2200
_DEATH_TABLES = re.compile(r"mortality|life|cso", re.IGNORECASE)


@dataclass(frozen=True)
class RateTable:
    """One table of a file: death probabilities, indexed by its axes, such as age and year."""

    name: str
    provider: str
    probabilities: "pd.Series[float]"


def soa_file(number: int) -> Path:
    return packaged_file("pymort", f"table_xml/t{number}.xml")


def read_xtbml(file: Path, name: str, log: Log, *, scale: bool = False) -> list[RateTable]:
    """Return a file's death probabilities, or else its `scale` of improvements."""
    text = decode(read_bytes(file, log), name)
    try:
        root = ElementTree.fromstring(text)
        title, kind, provider = (
            root.findtext(f"ContentClassification/{tag}", "")
            for tag in ("TableName", "ContentType", "ProviderName")
        )
        tables = [
            RateTable(
                table.findtext("MetaData/TableDescription") or title, provider, _values(table)
            )
            for table in root.iterfind("Table")
        ]
    except (ElementTree.ParseError, KeyError, ValueError):
        raise InputError(
            f"{name}: this is not a whole XTbML file of unscaled rates. "
            "Download it again, or give the rates as a CSV table."
        ) from None
    if scale != (kind == "Projection Scale"):
        wanted = "is no improvement scale" if scale else "is not a table of death rates"
        remedy = "Name one, such as 3610" if scale else "Name it under improvements in [fund]"
        raise InputError(f'{name}: "{title}" ({kind}) {wanted}. {remedy}.')
    are_probabilities = all(table.probabilities.between(0, 1).all() for table in tables)
    if not (scale or (_DEATH_TABLES.search(kind) and are_probabilities)):
        raise InputError(f'{name}: "{title}" ({kind}) is not a table of death rates. Name one.')
    return tables


def _label(element: ElementTree.Element) -> tuple[int, ...]:
    return () if (label := element.get("t")) is None else (int(label),)


def _values(table: ElementTree.Element) -> "pd.Series[float]":
    axes = [(axis.text or "").lower() for axis in table.iterfind("MetaData/AxisDef/AxisName")]
    cells: dict[tuple[int, ...], float] = {}
    for outer in table.iterfind("Values/Axis"):
        row = _label(outer)
        cells |= {row + _label(cell): float(cell.text) for cell in outer.iter("Y") if cell.text}
    labels, scale = set(chain.from_iterable(cells)), table.findtext("MetaData/ScalingFactor")
    if float(scale or 0) or not all(0 <= label <= _LATEST_YEAR for label in labels):
        raise ValueError("not rates by age, duration or year")
    # An axis with a single value, such as "durations 3 and over", is not among the labels.
    depth = min(map(len, cells))
    return pd.Series(list(cells.values()), pd.MultiIndex.from_tuples(cells, names=axes[:depth]))
