"""One instrument under each of its principles."""

from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd

from alm.pricing.principle import Principle
from alm.pricing.principles.equilibrium import JumpEquilibrium
from alm.pricing.principles.sharpe_ratio import SharpeRatio
from alm.pricing.principles.utility import EquivalentUtility
from alm.pricing.principles.wang import Wang
from alm.pricing.valuation import Valuation, price, value
from alm.study.keys.instruments import InstrumentKeys
from alm.study.outcome import Caution, Outcome
from alm.study.parts.instruments import Instruments, pricing_entries
from alm.study.parts.instruments.claims import price_of_unit_rate
from alm.study.parts.instruments.principles import conventions
from alm.study.sections.prices.index_calls import traded_index_caution
from alm.study.sections.prices.rows import price_row, price_tables
from scenarios.errors import InputError

_NOTES = {
    "prices": "Prices discount on today's curve, and count only the risk that the mortality model "
    "simulates: not the chance that the model or its fitted trend is wrong."
}
_Q_FORWARD_NOTE = {
    "q-forwards": "A q-forward's holder pays the realised death probability and receives a fixed "
    "one, so its best estimate and price are negative. It costs the gap between the expected rate "
    "and the lower fixed one."
}
_ONE_SIDE_NOTE = {
    "range of prices": "Where the study describes only a seller or only a buyer, the other is "
    "taken to have the same wealth and risk aversion. Such parties value a risk alike, so their "
    "range is about one point. For a true range, give an equivalent-utility entry for each side."
}


def compute(instruments: Instruments, keys: InstrumentKeys) -> Outcome:
    claim, market = instruments.claim(keys.name), instruments.market_of(keys.name)
    parts, utilities = [_cash_flows(instruments, keys)], []
    for position, entry in enumerate(pricing_entries(keys)):
        principle = instruments.principle(keys.name, position)
        valued, used = value(claim, principle, market), position == 0 and keys.quote is None
        row = price_row(
            keys,
            entry.principle,
            conventions(principle, entry),
            valued,
            used=used,
            unit_price=price_of_unit_rate(claim, market),
        )
        cautions = _few_paths(keys.name, entry.principle, valued, used)
        cautions += _doubts(keys, principle, used) if entry.calibrate is None else []
        if isinstance(principle, EquivalentUtility):
            utilities.append((principle, valued))
        tables = price_tables(row, valued) | (_error_table(keys.name, valued) if used else {})
        parts.append(Outcome(tables, cautions))
    if utilities:
        parts.append(_price_range(instruments, keys.name, utilities))
    return Outcome.joined(parts)


def _few_paths(name: str, principle: str, valued: Valuation, used: bool) -> list[Caution]:
    if not valued.rests_on_few_paths:
        return []
    message = (
        f'The {principle} price of "{name}" rests on about {valued.effective_paths:.0f} of '
        f"{valued.paths:,} paths, so it may be further off than its standard error says. Use more "
        "paths, a lower price of risk or, for an option, a nearer strike."
    )
    return [Caution(message, decisive=used)]


def _doubts(keys: InstrumentKeys, principle: Principle, used: bool) -> list[Caution]:
    """Return a warning where valid keys are unlikely to mean what their writer thinks."""
    match principle:
        case JumpEquilibrium():
            return [traded_index_caution(keys.name, used)]
        case Wang(lambda_=risk) | SharpeRatio(ratio=risk) if not 0 <= risk <= 2:
            message = (
                f'"{keys.name}" is priced at a price of risk of {risk:g}. Check its sign and its '
                "units: a positive one lengthens life, and 25% is written 0.25."
            )
        case EquivalentUtility(owes=None) if keys.kind == "principal-at-risk-bond":
            message = (
                f'The utility price of "{keys.name}" takes its buyer for the hedger, though such '
                'a bond hedges its seller. Give the buyer owes = "nothing", and the seller the '
                "name of the annuities or the layer that it owes."
            )
        case _:
            return []
    return [Caution(message, decisive=used)]


def _error_table(name: str, valued: Valuation) -> dict[str, pd.DataFrame]:
    row = {
        "figure": f'Price of "{name}"',
        "value": valued.price,
        "std_error": valued.std_error,
        "unit": "money",
        "paths": valued.paths,
    }
    return {"monte_carlo_error": pd.DataFrame([row])}


def _cash_flows(instruments: Instruments, keys: InstrumentKeys) -> Outcome:
    claim, market = instruments.claim(keys.name), instruments.market_of(keys.name)
    low, high = np.percentile(market.split()[0].cash_flows(claim), [5, 95], axis=0)
    table = pd.DataFrame(
        {
            "instrument": keys.name,
            "year": np.arange(1, len(low) + 1),
            "expected": market.expected_flows(claim),
            "p5": low,
            "p95": high,
        }
    )
    notes = _NOTES | (_Q_FORWARD_NOTE if keys.kind == "q-forward" else {})
    return Outcome({"instrument_cash_flows": table}, notes=notes)


def _price_range(
    instruments: Instruments, name: str, utilities: list[tuple[EquivalentUtility, Valuation]]
) -> Outcome:
    """A side that the study does not describe has the other's wealth and risk aversion."""
    prices = {
        side: [valued.price for principle, valued in utilities if principle.side == side]
        for side in ("seller", "buyer")
    }
    (first, valued), assumed = utilities[0], ""
    other = replace(first, side="buyer" if first.side == "seller" else "seller", owes=None)
    if not prices[other.side]:
        assumed = other.side
        try:
            prices[other.side] = [
                price(instruments.claim(name), other, instruments.market_of(name))
            ]
        except InputError:
            prices[other.side] = [nan]
    least, most, quote = min(prices["seller"]), max(prices["buyer"]), instruments.quote(name)
    row = {
        "instrument": name,
        "best_estimate": valued.best_estimate,
        "seller_minimum": least,
        "buyer_maximum": most,
        "room": most - least,
        "assumed": assumed,
        "quote": nan if quote is None else quote,
    }
    return Outcome({"price_ranges": pd.DataFrame([row])}, notes=_ONE_SIDE_NOTE if assumed else {})
