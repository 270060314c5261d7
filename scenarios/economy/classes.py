"""Each asset's class: as stated, or else by the one rule that reads a name."""

import re
from collections.abc import Iterable, Mapping
from typing import Literal, get_args

AssetClass = Literal["cash", "government", "linked", "credit", "equity", "other"]

ASSET_CLASSES: tuple[AssetClass, ...] = get_args(AssetClass)
BONDS: tuple[AssetClass, ...] = ("government", "linked", "credit")
GROWTH: tuple[AssetClass, ...] = ("equity", "other")

_EQUITY = "equit|(?<!live)stock|shares"
_DEBT = "bond|gilt|loan|debt|credit|treasur"
_NAMES: list[tuple[AssetClass | None, str]] = [
    (None, f"^(?=.*({_EQUITY}))(?=.*({_DEBT}))"),
    ("equity", _EQUITY),
    ("other", r"private|real estate|propert|infrastructure|hedge fund|commodit|\bgold\b|timber"),
    (None, r"convertible|catastrophe|\bcat\b|longevity|emerging|\bem\b|absolute|cash ?(plus|\+)"),
    ("cash", r"\bcash\b(?!.?flow)|\bbills?\b|money market"),
    ("linked", r"linker|\btips\b|(index|inflation).?(linked|protected|indexed)"),
    ("credit", r"credit|corporate|high.?yield|investment.?grade|loan|aggregate|buy and maintain"),
    ("credit", r"\bcore[ -](plus|bond|fixed)"),
    ("government", r"gilt|treasur|government|sovereign|\bbunds?\b|^(long |short )?bonds?$"),
]
"""The first pattern that a name matches decides. None is a doubt."""


def infer_class(name: str) -> AssetClass | None:
    """Return the class that an asset's name implies, or None where it leaves a doubt."""
    words = name.lower().replace("_", " ")
    return next((kind for kind, pattern in _NAMES if re.search(pattern, words)), None)


def first_equity(assets: Iterable[str], stated: Mapping[str, AssetClass]) -> str | None:
    return next((a for a in assets if (stated.get(a) or infer_class(a)) == "equity"), None)


def nominal_class(name: str, has_duration: bool, stated: AssetClass | None = None) -> AssetClass:
    """Return an asset's class on paths that tie no bond to the real curve.

    A linked bond there hedges no inflation, and a bond with no duration hedges nothing at all.
    """
    kind = stated or infer_class(name) or "other"
    if kind in BONDS and not has_duration:
        return "other"
    return "government" if kind == "linked" else kind
