"""What a pricing principle must do, and how one is found and described."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, ClassVar, Protocol

import numpy as np

from alm.pricing.claim import Claim
from alm.pricing.market import Market
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.plugins import load_plugin

PLUGIN_GROUP = "longevity_alm.pricing_principles"


@dataclass(frozen=True)
class Price:
    """A principle's answer.

    effective_paths: how many equally weighted paths it rests on, if it weights them.
    parts: figures worth showing beside it, each named with its unit.
    """

    value: float
    effective_paths: float = inf
    parts: Mapping[str, float] = field(default_factory=dict)


class Principle(Protocol):
    """A frozen dataclass whose fields are its keys in a study.

    One that can be calibrated names the field to solve for in a class attribute `price_of_risk`.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def price(self, claim: Claim, market: Market) -> Price:
        """Return the value today of the claim's floating cash flows."""


def principle_type(name: str) -> type[Principle]:
    """Return the class that is registered as `name`."""
    found: type[Principle] = load_plugin(PLUGIN_GROUP, name, "pricing principle")
    return found


def effective_paths(weights: Floats) -> float:
    """Return Kish's effective sample size of weights, shape (paths,), not all zero."""
    scaled = weights / np.abs(weights).max()
    return float(np.abs(scaled).sum() ** 2 / (scaled @ scaled))


def require(holds: bool, problem: str) -> None:
    """Refuse a parameter that is out of range."""
    if not holds:
        raise InputError(problem)


def require_choice(key: str, value: str, *choices: str) -> None:
    """Refuse an unknown convention, which would otherwise pass for another."""
    require(value in choices, f'{key} cannot be "{value}". Choose from: {", ".join(choices)}.')
