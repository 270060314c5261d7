"""From an entry of `pricing` to a principle, built-in or plug-in, and back to words."""

import json
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from typing import Any, get_args, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from alm.pricing.calibration import price_of_risk
from alm.pricing.claim import Claim
from alm.pricing.principle import Principle, principle_type
from alm.study.keys.instruments import PricingKeys
from scenarios.errors import InputError, suggest


def build_principle(
    entry: PricingKeys, claim_named: Callable[[str], Claim], defaults: Mapping[str, float]
) -> Principle:
    """Return the principle of an entry. If it is to be calibrated, its price of risk is 0.

    A field that holds a claim is given as an instrument's name. `defaults` stand in for keys that
    the entry leaves out.
    """
    kind = principle_type(entry.principle)
    # A key such as lambda is a Python keyword, so its field ends in an underscore.
    known = {field.name.rstrip("_"): field for field in fields(kind) if field.init}
    given, problems = {**defaults, **entry.parameters}, []
    if entry.calibrate is not None:
        solved = price_of_risk(kind).rstrip("_")
        if solved in entry.parameters:
            problems.append(f"calibrate solves for {solved}. Remove one of the two.")
        given[solved] = 0.0
    for key in given.keys() - known.keys():
        advice = suggest(key, known) if known else "It takes none."
        problems.append(f'"{key}" is not a key of {entry.principle}. {advice}')
    needed = [k for k, f in known.items() if f.default is f.default_factory is MISSING]
    if missing := [key for key in needed if key not in given]:
        problems.append(f"{entry.principle} needs {' and '.join(missing)}. Add it.")
    if problems:
        raise InputError(*sorted(problems))
    hints, names = get_type_hints(kind), {key: known[key].name for key in given}
    return kind(
        **{name: _read(key, given[key], hints[name], claim_named) for key, name in names.items()}
    )


def _read(key: str, value: object, hint: Any, claim_named: Callable[[str], Claim]) -> object:
    if Claim in (hint, *get_args(hint)):
        words = [word for choice in get_args(hint) for word in get_args(choice)]
        return value if value in words else claim_named(str(value))
    adapter = TypeAdapter(hint, config=ConfigDict(allow_inf_nan=False))
    written = json.dumps(value, default=str)
    try:
        return adapter.validate_json(written, strict=True)
    except ValidationError as error:
        raise InputError(f"{key} = {written}: {error.errors()[0]['msg']}.") from error


def conventions(principle: Principle, entry: PricingKeys) -> str:
    """Return every key of a principle as it was used, defaults and calibrated values included."""
    words = []
    for field in fields(principle):
        key, value = field.name.rstrip("_"), getattr(principle, field.name)
        if isinstance(value, float):
            words.append(f"{key} = {value:_.0f}" if abs(value) >= 1e6 else f"{key} = {value:.6g}")
        elif value is not None:
            shown = value if isinstance(value, str) else entry.parameters.get(key, value)
            words.append(f"{key} = {shown}")
    if entry.calibrate == "quote":
        words.append("calibrated to the quote")
    elif entry.calibrate is not None:
        words.append(f"calibrated to an annuity price of {entry.calibrate.annuity_price:g}")
    return ", ".join(words)
