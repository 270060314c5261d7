"""The prices of a study's instruments, and what a reader must know of each."""

from collections.abc import Callable, Iterator
from math import exp
from typing import NoReturn

from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.prices import analyse_index_call, analyse_prices
from alm.instruments.offers import Pricing
from alm.instruments.options import SurvivalCall
from alm.pricing.principles.equilibrium import JumpEquilibrium
from alm.study.keys.instruments import InstrumentKeys, PricingKeys
from alm.study.keys.study import Study
from alm.study.sections.instruments import (
    IndexLaw,
    Instruments,
    about,
    build_principle,
    population_of,
)
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError
from scenarios.mortality.projection import ProjectedMortality

_SWAPS = ("survivor-swap", "indemnity-swap")


def price_findings(
    study: Study,
    instruments: Instruments | None,
    fitted: ProjectedMortality | None,
    has_paths: bool,
) -> Findings:
    """Price each instrument that has cash flows. `has_paths`: asset returns are simulated."""
    parts = []
    if instruments:
        for name in instruments.names:
            with about(name):
                parts.append(analyse_prices(instruments.offer(name)))
    cautions = [c for keys in study.instruments for c in _cautions(study, keys, fitted, has_paths)]
    held = {each.kind for each in study.instruments if has_paths}
    notes = [Note(f"held-{kind}") for kind in ("annuity-linked", "survivor-swap") if kind in held]
    return Findings.joined([*parts, Findings(cautions=cautions, notes=notes)])


def _cautions(
    study: Study, keys: InstrumentKeys, fitted: ProjectedMortality | None, has_paths: bool
) -> Iterator[Caution]:
    named: dict[str, object] = {"name": keys.name}
    if keys.kind == "annuity-linked" and not has_paths:
        yield Caution("annuity-linked-left-out", named)
    elif keys.kind == "survivor-swap" and study.allocation and not has_paths:
        yield Caution("swap-left-out-of-frontiers", named)
    elif keys.returns == "price-only":
        yield Caution("price-only-return", named, decisive=True)
    elif keys.kind in _SWAPS and study.allocation and not (keys.quote or keys.pricing):
        yield Caution("free-protection", named, decisive=True)
    if keys.age is not None and fitted:
        ages = fitted.fits[population_of(keys, list(fitted.fits))].sample.ages[[0, -1]].tolist()
        if not ages[0] <= keys.age <= ages[1]:
            figures = named | {"age": keys.age, "fitted": ages}
            yield Caution("instrument-outside-fitted-ages", figures, decisive=True)


def index_call_findings(
    study: Study, law_of: Callable[[InstrumentKeys], IndexLaw], curve: YieldCurve
) -> Findings:
    """Price the calls of a study whose mortality model is one survival index."""
    parts = []
    for keys in study.instruments:
        with about(keys.name):
            if keys.span is None or keys.age is None or keys.term is None or keys.quote:
                _refuse()
            law, drift = law_of(keys)
            strike = keys.strike_level or keys.strike * law["index"] * exp(drift * keys.term)
            terms = ("", keys.age, keys.term, keys.notional)
            call = SurvivalCall(*terms, span=keys.span, strike=strike)
            entries = keys.pricing or [PricingKeys(principle="best-estimate")]
            pricings = [_index_pricing(entry, law) for entry in entries]
            fitted = JumpEquilibrium(0.0, **law)
            parts.append(analyse_index_call(keys.name, call, fitted, drift, curve, pricings))
    return Findings.joined(parts)


def _index_pricing(entry: PricingKeys, law: dict[str, float]) -> Pricing:
    if entry.calibrate or entry.principle not in ("best-estimate", "jump-diffusion"):
        _refuse()
    defaults = law if entry.principle == "jump-diffusion" else {}
    return Pricing.of(entry.principle, build_principle(entry, _refuse, defaults))


def _refuse(*_: object) -> NoReturn:
    raise InputError(
        "The jump-diffusion model has no death rates by age. It serves only a survival-call, with "
        "no quote, under best-estimate or jump-diffusion. For anything else use lee-carter, "
        "local-trend, lee-carter-svd, cbd, apc, renshaw-haberman, m6, m7 or plat."
    )
