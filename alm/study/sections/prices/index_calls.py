"""Prices in a study whose mortality model is one survival index, with no death rates by age."""

from math import exp, nan
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from alm.instruments.options import SurvivalCall
from alm.pricing.principle import Price
from alm.pricing.principles.equilibrium import JumpEquilibrium
from alm.pricing.spreads import SpreadBasis
from alm.pricing.valuation import Valuation
from alm.study.keys.instruments import InstrumentKeys, PricingKeys
from alm.study.outcome import Caution, Outcome
from alm.study.parts.instruments import about, pricing_entries
from alm.study.parts.instruments.index import fit_index
from alm.study.parts.instruments.principles import build_principle, conventions
from alm.study.sections.prices.rows import price_row, price_tables
from scenarios.errors import InputError

if TYPE_CHECKING:
    from alm.study.run import Run


def traded_index_caution(name: str, used: bool) -> Caution:
    """Return the warning that goes with every jump-diffusion price."""
    return Caution(
        f'The jump-diffusion price of "{name}" takes its index for a traded asset that grows at '
        "the rate of interest, not at its own trend. So it can lie far from the best estimate, "
        "and the gap is not a charge for risk.",
        decisive=used,
    )


def compute(run: "Run") -> Outcome:
    parts = []
    for keys in run.study.instruments:
        with about(keys.name):
            if keys.kind != "survival-call" or keys.quote:
                _refuse()
            law, drift = fit_index(run, keys)
            parts += [_priced(run, keys, entry, law, drift) for entry in pricing_entries(keys)]
    return Outcome.joined(parts)


def _priced(
    run: "Run", keys: InstrumentKeys, entry: PricingKeys, law: dict[str, float], drift: float
) -> Outcome:
    assert keys.age is not None
    assert keys.term is not None
    assert keys.span is not None
    if entry.calibrate or entry.principle not in ("best-estimate", "jump-diffusion"):
        _refuse()
    principle = build_principle(entry, _refuse, law if entry.principle == "jump-diffusion" else {})
    fitted, discount = JumpEquilibrium(0.0, **law), float(run.curve.discount(keys.term))
    expected_index = fitted.index * exp(drift * keys.term)
    strike = keys.strike_level or keys.strike * expected_index
    best_estimate = keys.notional * discount * fitted.expected_payoff(strike, keys.term, drift)
    priced, used = Price(best_estimate), entry is pricing_entries(keys)[0] or not keys.pricing
    cautions = []
    if isinstance(principle, JumpEquilibrium):
        call = SurvivalCall("", keys.age, keys.term, keys.notional, span=keys.span, strike=strike)
        priced, cautions = (
            principle.on_curve(call, run.curve),
            [traded_index_caution(keys.name, used)],
        )
    basis = SpreadBasis(
        np.array([keys.notional * discount * expected_index]), np.array([keys.term])
    )
    spread = basis.spread_bp(priced.value - best_estimate)
    valued = Valuation(best_estimate, priced.value, 0.0, spread, 0, nan, priced.parts)
    row = price_row(keys, entry.principle, conventions(principle, entry), valued, used=used)
    return Outcome(price_tables(row, valued), cautions)


def _refuse(*_: object) -> NoReturn:
    raise InputError(
        "The jump-diffusion model has no death rates by age. It serves only a survival-call, with "
        "no quote, under best-estimate or jump-diffusion. For anything else use lee-carter, "
        "lee-carter-svd, cbd, apc, renshaw-haberman, m6, m7 or plat."
    )
