"""A study's instruments: their cash flows, their principles, and the prices that it trades at."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from alm.instruments.survivor import life_annuity
from alm.pricing.calibration import calibrate
from alm.pricing.claim import Claim
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from alm.pricing.principle import Principle
from alm.pricing.valuation import price
from alm.study.keys.instruments import AnnuityQuoteKeys, InstrumentKeys, PricingKeys
from alm.study.parts.instruments.claims import build_claim, population_of, quoted_price
from alm.study.parts.instruments.index import fitted_index_keys, needs_index_fit
from alm.study.parts.instruments.principles import build_principle
from scenarios.errors import InputError, suggest

if TYPE_CHECKING:
    from alm.study.run import Run

Built = TypeVar("Built")

MOST_INDEMNITY_PATHS = 10_000
"""A whole fund's benefits are slow to project, and so many mirrored paths fix their price well."""


@contextmanager
def about(name: str) -> Iterator[None]:
    """Name the instrument in any refusal that does not yet name one."""
    try:
        yield
    except InputError as error:
        if str(error).startswith("instrument "):
            raise
        raise error.at(f'instrument "{name}"') from error


def pricing_entries(keys: InstrumentKeys) -> list[PricingKeys]:
    """Return an instrument's principles: best estimate, if it has neither any nor a quote."""
    return keys.pricing or ([] if keys.quote else [PricingKeys(principle="best-estimate")])


@dataclass(frozen=True)
class Instruments:
    """Instruments in one market. Each part is built when first asked for, and kept.

    indemnity: gives the fund's own benefits, for an indemnity swap.
    index_keys: gives the fitted jump-diffusion of a survival call's index.
    """

    keys: Sequence[InstrumentKeys]
    market: Market
    indemnity: Callable[[], Claim] | None = None
    index_keys: Callable[[InstrumentKeys], Mapping[str, float]] | None = None
    _built: dict[tuple[object, ...], Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The instruments that have cash flows to price."""
        return tuple(each.name for each in self.keys if each.kind != "annuity-linked")

    def key(self, name: str) -> InstrumentKeys:
        if name not in self.names:
            raise InputError(f'No instrument "{name}" has a price. {suggest(name, self.names)}')
        return next(each for each in self.keys if each.name == name)

    def market_of(self, name: str) -> Market:
        """Return the market that an instrument is priced in."""
        return self._once(self._market, name)

    def claim(self, name: str) -> Claim:
        return self._once(self._claim, name)

    def quote(self, name: str) -> float | None:
        """Return the price that the instrument's quote stands for, if it has one."""
        return self._once(self._quote, name)

    def principle(self, name: str, position: int = 0) -> Principle:
        """Return one of the instrument's principles, calibrated if the study asks for that."""
        return self._once(self._principle, name, position)

    def contract(self, name: str) -> Contract:
        """Return the instrument struck at its quote, or else at its first principle's price."""
        return self._once(self._contract, name)

    def _once(self, build: Callable[..., Built], name: str, *more: int) -> Built:
        label, keys = (build.__name__, name, *more), self.key(name)
        if label not in self._built:
            with about(name):
                self._built[label] = build(keys, *more)
        built: Built = self._built[label]
        return built

    def _market(self, keys: InstrumentKeys) -> Market:
        if keys.kind != "indemnity-swap":
            return self.market
        return replace(self.market, paths=min(self.market.paths, MOST_INDEMNITY_PATHS))

    def _claim(self, keys: InstrumentKeys) -> Claim:
        if keys.kind != "indemnity-swap":
            return build_claim(keys, self.market)
        if self.indemnity is None:
            raise InputError("An indemnity swap pays a fund's own benefits. Add a [fund].")
        return self.indemnity()

    def _quote(self, keys: InstrumentKeys) -> float | None:
        if keys.quote is None:
            return None
        return quoted_price(keys.quote, self.claim(keys.name), self.market_of(keys.name))

    def _principle(self, keys: InstrumentKeys, position: int) -> Principle:
        entry = pricing_entries(keys)[position]
        fitted = self.index_keys(keys) if self.index_keys and needs_index_fit(keys, entry) else {}
        principle = build_principle(entry, self.claim, fitted)
        if isinstance(entry.calibrate, AnnuityQuoteKeys):
            annuity = self._annuity(keys, entry.calibrate)
            target = keys.notional * entry.calibrate.annuity_price
            return calibrate(principle, annuity, self.market, target)
        if entry.calibrate and (quote := self.quote(keys.name)) is not None:
            return calibrate(principle, self.claim(keys.name), self.market_of(keys.name), quote)
        return principle

    def _annuity(self, keys: InstrumentKeys, quote: AnnuityQuoteKeys) -> Claim:
        """The annuity is of the instrument's size, because a utility price depends on size."""
        age = keys.age if quote.age is None else quote.age
        if age is None:
            raise InputError("Give the annuitant's age beside annuity_price.")
        population = population_of(keys, self.market.process.fitted)
        return life_annuity(population, age, quote.term, keys.notional)

    def _contract(self, keys: InstrumentKeys) -> Contract:
        claim, agreed = self.claim(keys.name), self.quote(keys.name)
        market = self.market_of(keys.name)
        if agreed is None:
            agreed = price(claim, self.principle(keys.name), market)
        return Contract.at_price(claim, market, agreed)


def build_instruments(run: "Run") -> Instruments:
    """Return the study's instruments, priced on its curve and its national mortality."""
    from alm.study.parts.fund import indemnity_claim

    study = run.study
    # Without a process, run.mortality says what the study lacks.
    process = run.process or run.mortality.process
    return Instruments(
        study.instruments,
        Market(process, run.curve, study.paths, study.seed, run.workers),
        partial(indemnity_claim, run) if study.fund else None,
        partial(fitted_index_keys, run),
    )
