"""From `[[instruments]]` to claims, principles and contracts, built in or plugged in."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from math import exp
from typing import Any, get_args, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from alm.instruments import options, survivor
from alm.instruments.mortality import QForward, TermInsurance
from alm.instruments.offers import Offer, Pricing, Quote
from alm.pricing.calibration import calibrate, price_of_risk
from alm.pricing.claim import PLUGIN_GROUP, Claim
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from alm.pricing.principle import Principle, principle_type
from alm.pricing.principles.equilibrium import ONLY_CALLS
from alm.study.keys.instruments import AnnuityQuoteKeys, InstrumentKeys, PricingKeys
from alm.study.keys.mortality import MortalityKeys
from alm.study.sections.mortality import Populations, fit_survival_index
from scenarios.errors import InputError, suggest
from scenarios.plugins import load_plugin

MOST_INDEMNITY_PATHS = 10_000
"""A whole fund's benefits are slow to project, and so many mirrored paths fix their price well."""

INDEX_KEYS = ("index", "volatility", "jump_rate", "jump_mean", "jump_deviation")

_PLAIN: dict[str, Callable[[str, int, int, float], Claim]] = {
    "survivor-swap": survivor.SurvivorSwap,
    "zero-coupon-survivor-bond": survivor.ZeroCouponSurvivorBond,
    "s-forward": survivor.SForward,
    "q-forward": QForward,
}

ClaimNamed = Callable[[str], Claim]
IndexLaw = tuple[dict[str, float], float]
"""A survival index's `INDEX_KEYS` as of year 0, and its drift."""


@dataclass(frozen=True)
class Instruments:
    """A study's instruments in one market. Each is built when first asked for, and kept.

    indemnity: gives the fund's own benefits that an instrument covers.
    index_law: gives the fitted jump-diffusion of a survival call's index.
    """

    keys: Sequence[InstrumentKeys]
    market: Market
    indemnity: Callable[[InstrumentKeys], Claim] | None = None
    index_law: Callable[[InstrumentKeys], IndexLaw] | None = None
    _claims: dict[str, Claim] = field(default_factory=dict, init=False, repr=False)
    _offers: dict[str, Offer] = field(default_factory=dict, init=False, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The instruments that have cash flows to price."""
        return tuple(each.name for each in self.keys if each.is_priced)

    def key(self, name: str) -> InstrumentKeys:
        if name not in self.names:
            raise InputError(f'No instrument "{name}" has a price. {suggest(name, self.names)}')
        return next(each for each in self.keys if each.name == name)

    def claim(self, name: str) -> Claim:
        keys = self.key(name)
        if name not in self._claims:
            with about(name):
                self._claims[name] = self._claim(keys)
        return self._claims[name]

    def offer(self, name: str) -> Offer:
        """Return the instrument with its quote and its principles, calibrated where asked."""
        keys, market = self.key(name), self.market
        if name not in self._offers:
            if keys.is_on_own_benefits:
                market = replace(market, paths=min(market.paths, MOST_INDEMNITY_PATHS))
            stated = keys.quote.model_dump(exclude_none=True).popitem() if keys.quote else None
            quote = Quote(*stated) if stated else None  # type: ignore[arg-type]
            offer = Offer(name, self.claim(name), market, quote=quote, kind=keys.kind)
            with about(name):
                pricings = [self._pricing(keys, entry, offer) for entry in keys.pricing]
            self._offers[name] = replace(offer, pricings=pricings)
        return self._offers[name]

    def contract(self, name: str) -> Contract:
        """Return the instrument struck at its quote, or else at its first principle's price."""
        offer = self.offer(name)
        with about(name):
            return offer.contract

    def _claim(self, keys: InstrumentKeys) -> Claim:
        if not keys.is_on_own_benefits:
            return build_claim(keys, self.market)
        if self.indemnity is None:
            raise InputError("It pays a fund's own benefits. Add a [fund].")
        return self.indemnity(keys)

    def _pricing(self, keys: InstrumentKeys, entry: PricingKeys, offer: Offer) -> Pricing:
        fitted = self.index_law(keys)[0] if self.index_law and _needs_law(keys, entry) else {}
        principle, to = build_principle(entry, self.claim, fitted), ""
        if isinstance(quote := entry.calibrate, AnnuityQuoteKeys):
            if (age := keys.age if quote.age is None else quote.age) is None:
                raise InputError("Give the annuitant's age beside annuity_price.")
            # The annuity is of the instrument's size, because a utility price depends on size.
            population = population_of(keys, self.market.process.fitted)
            annuity = survivor.life_annuity(population, age, quote.term, keys.notional)
            target = keys.notional * quote.annuity_price
            principle = calibrate(principle, annuity, self.market, target)
            to = f"an annuity price of {quote.annuity_price:g}"
        elif entry.calibrate and offer.quoted_price is not None:
            principle = calibrate(principle, offer.claim, offer.market, offer.quoted_price)
            to = "the quote"
        return Pricing.of(entry.principle, principle, to, entry.parameters)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Name the instrument in any refusal that does not yet name one."""
    try:
        yield
    except InputError as error:
        if str(error).startswith("instrument "):
            raise
        raise error.at(f'instrument "{name}"') from error


def population_of(keys: InstrumentKeys, fitted: Sequence[str]) -> str:
    """Return the fitted population that an instrument follows."""
    if keys.sex is None and len(fitted) > 1:
        raise InputError(f"Mortality is fitted for {' and '.join(fitted)}. Choose one with sex.")
    if keys.sex is not None and keys.sex not in fitted:
        raise InputError(f'No mortality is fitted for "{keys.sex}". {suggest(keys.sex, fitted)}')
    return keys.sex or fitted[0]


def build_claim(keys: InstrumentKeys, market: Market) -> Claim:
    """Return an index instrument's cash flows. Strikes are fixed here, from today's market."""
    population = population_of(keys, market.process.fitted)
    if keys.is_plugin:
        claim = _plugged_in(keys, population)
        market.require_usable(claim)
        return claim
    assert keys.age is not None
    if keys.kind in ("life-annuity", "survivor-bond", "deferred-survivor-bond"):
        return survivor.life_annuity(population, keys.age, keys.term, keys.notional, keys.deferral)
    assert keys.term is not None
    terms = (population, keys.age, keys.term, keys.notional)
    if keys.kind in _PLAIN:
        return _PLAIN[keys.kind](*terms)
    if keys.kind == "term-insurance":
        return TermInsurance(*terms, keys.decreasing)
    if keys.span is not None:
        index = options.SurvivalIndex(*terms[:3], span=keys.span)
        strike = keys.strike_level or keys.strike * float(market.expected_flows(index)[-1])
        return options.SurvivalCall(*terms, span=keys.span, strike=strike)
    on = (survivor.SurvivorBond(*terms), market, keys.strike)
    if keys.kind in ("survivor-cap", "survivor-floor"):
        return (options.SurvivorCap if "cap" in keys.kind else options.SurvivorFloor).on(*on)
    layer: dict[str, Any] = {
        "width": keys.width or keys.coupon,
        "lives": keys.lives,
        "survivors": keys.survivors,
    }
    if keys.kind == "survivor-layer":
        return options.SurvivorLayer.on(*on, **layer)
    return options.PrincipalAtRiskBond.on(*on, coupon=keys.coupon, at_risk=keys.at_risk, **layer)


def _plugged_in(keys: InstrumentKeys, population: str) -> Claim:
    """Its fields take the instrument's population, age, term and notional, and then its `terms`."""
    kind = load_plugin(PLUGIN_GROUP, keys.kind, "instrument")
    given = keys.model_dump(include={"age", "term", "notional"}, exclude_defaults=True)
    usual = {"population": population, "notional": keys.notional}
    usual = {key: value for key, value in usual.items() if key in _fields(kind)}
    claim: Claim = _built(kind, keys.kind, usual | given | keys.terms, _no_other_claim)
    return claim


def _no_other_claim(name: str) -> Claim:
    raise InputError(f'An instrument cannot be built on another, such as "{name}".')


def build_principle(
    entry: PricingKeys, claim_named: ClaimNamed, defaults: Mapping[str, float]
) -> Principle:
    """Return the principle of an entry. If it is to be calibrated, its price of risk is 0.

    A field that holds a claim is given as an instrument's name. `defaults` stand in for keys that
    the entry leaves out.
    """
    kind, given = principle_type(entry.principle), {**defaults, **entry.parameters}
    if entry.calibrate is not None:
        if (solved := price_of_risk(kind).rstrip("_")) in entry.parameters:
            raise InputError(f"calibrate solves for {solved}. Remove one of the two.")
        given[solved] = 0.0
    principle: Principle = _built(kind, entry.principle, given, claim_named)
    return principle


def _fields(kind: Any) -> dict[str, Field[Any]]:
    # A key such as lambda is a Python keyword, so its field ends in an underscore.
    return {each.name.rstrip("_"): each for each in fields(kind) if each.init}


def _built(kind: Any, label: str, given: Mapping[str, object], claim_named: ClaimNamed) -> Any:
    """Return a dataclass from keys, each checked for its spelling and its type."""
    known, problems = _fields(kind), []
    for key in given.keys() - known.keys():
        advice = suggest(key, known) if known else "It takes none."
        problems.append(f'"{key}" is not a key of {label}. {advice}')
    needed = [key for key, own in known.items() if own.default is own.default_factory is MISSING]
    if missing := [key for key in needed if key not in given]:
        problems.append(f"{label} needs {' and '.join(missing)}. Add it.")
    if problems:
        raise InputError(*sorted(problems))
    hints, names = get_type_hints(kind), {key: known[key].name for key in given}
    return kind(
        **{name: _read(key, given[key], hints[name], claim_named) for key, name in names.items()}
    )


def _read(key: str, value: object, hint: Any, claim_named: ClaimNamed) -> object:
    if Claim in (hint, *get_args(hint)):
        words = [word for choice in get_args(hint) for word in get_args(choice)]
        return value if value in words else claim_named(str(value))
    adapter = TypeAdapter(hint, config=ConfigDict(allow_inf_nan=False))
    written = json.dumps(value, default=str)
    try:
        return adapter.validate_json(written, strict=True)
    except ValidationError as error:
        raise InputError(f"{key} = {written}: {error.errors()[0]['msg']}.") from error


def _needs_law(keys: InstrumentKeys, entry: PricingKeys) -> bool:
    """Whether an entry leaves some of the index's law to be fitted."""
    if entry.principle != "jump-diffusion":
        return False
    if keys.kind != "survival-call":
        raise InputError(ONLY_CALLS)
    return not entry.parameters.keys() >= set(INDEX_KEYS)


def index_law(
    mortality: MortalityKeys, data: Populations, year: int, keys: InstrumentKeys
) -> IndexLaw:
    """Fit the jump-diffusion to a survival call's own index, and carry it to the end of `year`."""
    fit = fit_survival_index(mortality, data[population_of(keys, list(data))], keys.age, keys.span)
    if not fit.converged:
        raise InputError(
            f"The fit of its index did not converge. Give {', '.join(INDEX_KEYS)} under pricing."
        )
    gap = max(year - int(fit.index.index[-1]), 0)
    law = {key: float(getattr(fit.law, key)) for key in INDEX_KEYS[1:]}
    return {"index": float(fit.index.iloc[-1]) * exp(fit.law.drift * gap), **law}, fit.law.drift


def instrument_problems(instruments: Sequence[InstrumentKeys]) -> Iterator[str]:
    """Yield each unknown, missing or impossible key of a principle or a plug-in, without a fit."""
    names = [each.name for each in instruments if each.is_priced]

    def stand_in(name: str) -> Claim:
        if name not in names:
            raise InputError(f'No instrument "{name}" has cash flows. {suggest(name, names)}')
        return survivor.SurvivorBond("total", 65, 1)

    for keys in instruments:
        try:
            if keys.is_plugin:
                _plugged_in(keys, keys.sex or "total")
        except InputError as error:
            yield from error.at(f'instrument "{keys.name}"').problems
        for entry in keys.pricing:
            try:
                fitted = dict.fromkeys(INDEX_KEYS, 0.1) if _needs_law(keys, entry) else {}
                build_principle(entry, stand_in, fitted)
            except InputError as error:
                yield from error.at(f'instrument "{keys.name}", pricing').problems
