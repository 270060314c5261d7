"""The formats of a study file. They share their keys, and differ only in what is left unsaid.

The key classes default to format 1, so a study of format 1 gives the figures that it always gave.
"""

from collections.abc import Mapping
from typing import Any

from alm.study.keys.base import tidied

FORMAT = 2

FUND_DEFAULTS: dict[str, object] = {
    "mortality.model": "local-trend",
    "mortality.trend": "stochastic",
    "markets.model": "anchored",
    "assumptions.asset_model": "classes",
    "fund.break_even_mixes": "rebalanced",
    "fund.collateral_buffer": 0.025,
    "fund.mortality_error": 0.05,
    "fund.sampling_risk": True,
    "fund.indexation_volatility": 0.015,
    "fund.cash_flow_years": "calendar",
}
"""What format 2 fills in, by dotted key, for a study with a fund."""


def with_defaults(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's keys with its format's defaults, in those sections that it has."""
    filled = dict(keys)
    if tidied(keys.get("format"), {FORMAT}) == FORMAT and "fund" in keys:
        for dotted, value in FUND_DEFAULTS.items():
            section, key = dotted.split(".")
            # An open plan's projection has no members, overlays or increases for them to act on.
            idle = (
                section == "fund"
                and isinstance(fund := keys["fund"], Mapping)
                and "projection" in fund
            )
            if isinstance(filled.get(section), Mapping) and not idle:
                filled[section] = {key: value, **filled[section]}
    return filled


def default(format_: int, has_fund: bool, section: str) -> dict[str, Any]:
    """Return the defaults of a section that the study leaves out, such as a built-in history."""
    keys = {"format": format_, section: {}} | ({"fund": {}} if has_fund else {})
    return dict(with_defaults(keys)[section])
