"""Numbers as a reader should see them: no more digits than they can bear."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

Unit = Literal["share", "money", "years", "bp", "count", "number"]

_ROUNDING = 1e-12

BLANK = "–"
Z_95 = 1.96
_SCALES = ((1e12, " tn"), (1e9, " bn"), (1e6, " m"), (1e3, " k"), (1.0, ""))
_SYMBOLS = {"GBP": "£", "USD": "$", "EUR": "€", "JPY": "¥", "CAD": "C$", "AUD": "A$"}


def fixed(value: float, decimals: int = 1, error: float = 0.0) -> str:
    """Return `value` to at most `decimals` places, and no finer than its standard `error`.

    The last digit shown is that of the first digit of the 95% margin.
    """
    if not math.isfinite(value):
        return BLANK if math.isnan(value) else "−∞" if value < 0 else "∞"
    if 0 < error < math.inf:
        decimals = min(decimals, max(-_magnitude(_width(error)), min(-_magnitude(value), 0)))
    rounded = round(float(value), decimals) + 0.0  # Adding 0 turns −0 into 0.
    return f"{rounded:,.{max(decimals, 0)}f}".replace("-", "−")


def number(value: float, error: float = 0.0, digits: int = 3) -> str:
    """Return `value` to `digits` significant digits; the whole part is never cut short."""
    if value == 0:
        return "0"
    if abs(value) < 1e-8:
        return f"{value:.1e}".replace("-", "−")
    return fixed(value, max(_decimals(value, digits), 0), error)


def tally(value: float) -> str:
    """Return a total from an input file: whole if it is whole or large, else to two places."""
    return fixed(value, 0 if value % 1 == 0 or abs(value) > 1000 else 2)


def percent(value: float, decimals: int = 1, error: float = 0.0) -> str:
    """Return a decimal as a percentage: 0.0425 is 4.2%."""
    return _with_suffix(fixed(100 * value, decimals, 100 * error), "%")


def fine_percent(value: float, error: float = 0.0) -> str:
    """Return a fee or a premium to two places, with its 95% margin if it has one."""
    return with_margin(percent(value, 2, error), error, "share")


def two_places(value: float) -> str:
    return fixed(value, 2)


def whole_percent(value: float, error: float = 0.0) -> str:
    return percent(value, 0, error)


def chance(value: float, error: float = 0.0) -> str:
    """Return a simulated probability, which is never shown as impossible or as certain."""
    if value <= 0.005:
        return "under 1%"
    return "over 99%" if value >= 0.995 else percent(value, 0, error)


def money(value: float, error: float = 0.0, digits: int = 3) -> str:
    """Return an amount to three digits, or fewer if its error asks: 1.25 bn, 540 m."""
    if abs(value) < 1e-6:
        return "0"
    scale, suffix = money_scale(float(f"{value:.{digits}g}"))
    scaled = value / scale
    return _with_suffix(fixed(scaled, _decimals(scaled, digits), error / scale), suffix)


def rough_money(value: float) -> str:
    """Return a simulated amount whose error is not known, to the two digits that it can bear."""
    return money(value, digits=2)


class _HasSettings(Protocol):
    def setting(self, *keys: str) -> Any: ...


@dataclass(frozen=True)
class Money:
    """Writes amounts with their currency: `Money("GBP")(-1.2e6)` is −£1.20 m."""

    currency: str = ""

    @classmethod
    def of(cls, results: _HasSettings) -> "Money":
        return cls(results.setting("fund", "currency") or "")

    def __call__(self, value: float, error: float = 0.0, digits: int = 3) -> str:
        amount = money(value, error, digits)
        if amount == BLANK:
            return amount
        symbol = _SYMBOLS.get(self.currency.upper(), self.currency)
        gap = "\N{NO-BREAK SPACE}" * symbol[-1:].isalpha()
        return "−" * amount.startswith("−") + symbol + gap + amount.removeprefix("−")

    def rough(self, value: float) -> str:
        """Return a simulated amount whose error is not known, to two digits."""
        return self(value, digits=2)


def money_scale(largest: float) -> tuple[float, str]:
    """Return the divisor and the suffix that suit amounts up to `largest`."""
    return next((pair for pair in _SCALES if abs(largest) >= pair[0]), _SCALES[-1])


def show(value: float, unit: str, error: float = 0.0) -> str:
    """Return a figure in the usual form for its `Unit`."""
    match unit:
        case "share":
            return percent(value, 2 if 0 < abs(value) < 0.01 else 1, error)
        case "money":
            return money(value, error)
        case "years":
            return _with_suffix(fixed(value, 1, error), " years")
        case "bp":
            return _with_suffix(fixed(value, 1, error), " bp")
        case "count":
            return fixed(value, 0)
    return number(value, error)


def margin(error: float, unit: str) -> str:
    """Return the 95% margin of a standard error, to one digit; nothing if there is none."""
    if not _ROUNDING < error < math.inf:
        return ""
    width = _width(error)
    if unit == "money":
        scale, suffix = money_scale(width)
        return f"±{number(width / scale, digits=1)}{suffix}"
    if unit == "share":
        return f"±{number(100 * width, digits=1)} pt"
    return f"±{number(width, digits=1)}"


def with_margin(shown: str, error: float, unit: str) -> str:
    """Return a figure, as `shown`, followed by its 95% margin if it has one."""
    width = margin(error, unit)
    return f"{shown} ({width})" if width else shown


def estimate(value: float, unit: str, error: float) -> str:
    """Return a figure with its 95% margin, unless rounding hides that: 12.3% (±0.4 pt)."""
    shown = show(value, unit, error)
    return shown if Z_95 * error < abs(value) / 2000 else with_margin(shown, error, unit)


def interval(low: float, high: float, form: Callable[[float], str] = percent) -> str:
    if math.isnan(low) or math.isnan(high):
        return BLANK
    return " to ".join(dict.fromkeys([form(low), form(high)]))


def between(low: float, high: float, form: Callable[[float], str] = percent) -> str:
    return f"between {form(low)} and {form(high)}"


def _width(error: float) -> float:
    return float(f"{Z_95 * error:.1g}")


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def _decimals(value: float, digits: int) -> int:
    # Rounding first keeps 9.999 from becoming 10.00.
    return digits - 1 - _magnitude(float(f"{value:.{digits}g}"))


def _with_suffix(text: str, suffix: str) -> str:
    return text if text == BLANK else text + suffix
