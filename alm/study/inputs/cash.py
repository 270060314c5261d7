"""Cash is bills, and answers to its own name too, so a study never has two."""

from collections.abc import Mapping
from typing import Any

from alm.study.inputs.data import Inputs
from alm.study.inputs.scope import cash_names
from alm.study.keys.base import Keys
from alm.study.keys.markets import MarketKeys
from alm.study.keys.study import Study
from scenarios.errors import InputError

_WEIGHTS = ("weights", "current")
_BY_ASSET = (*_WEIGHTS, "returns", "limits", "trading_cost")


def with_cash_as_bills(study: Study, inputs: Inputs) -> Study:
    """Return the study with every key that names cash naming bills. Two weights of it add up."""
    aliases = cash_names(study, inputs)
    return _renamed(study, aliases) if aliases else study


def _renamed(value: Any, aliases: Mapping[str, str], key: str = "") -> Any:
    if isinstance(value, Keys) and not isinstance(value, MarketKeys):
        changed = {name: _renamed(each, aliases, name) for name, each in value}
        return value.model_copy(update={n: changed[n] for n, each in value if changed[n] != each})
    if isinstance(value, list) and key == "assets":
        return list(dict.fromkeys(aliases.get(name, name) for name in value))
    if isinstance(value, list):
        return [_renamed(each, aliases) for each in value]
    if isinstance(value, dict) and key in _BY_ASSET:
        renamed: dict[str, Any] = {}
        for given, each in value.items():
            if (name := aliases.get(given, given)) in renamed and key not in _WEIGHTS:
                raise InputError(f'{key}: "{given}" and "{name}" are both cash. Name it once.')
            renamed[name] = renamed[name] + each if name in renamed else each
        return renamed
    if isinstance(value, dict):
        return {name: _renamed(each, aliases) for name, each in value.items()}
    return value
