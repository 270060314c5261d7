"""A claim's price under a principle, with its Monte Carlo error."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from math import floor, log10

import numpy as np

from alm.pricing.claim import Claim, Option
from alm.pricing.market import Market
from alm.pricing.principle import Price, Principle, effective_paths
from alm.pricing.spreads import SpreadBasis
from scenarios.errors import InputError

FEW_PATHS = 100
"""A price that rests on fewer effective paths moves with the seed and with the number of paths."""


def loading(price: float, best_estimate: float) -> float:
    """Return the premium as a share of the best estimate's size; NaN if that is zero."""
    return (price - best_estimate) / abs(best_estimate) if best_estimate else float("nan")


@dataclass(frozen=True)
class Valuation:
    """Present values for the claim's whole notional. `std_error` is that of `price`."""

    best_estimate: float
    price: float
    std_error: float
    spread_bp: float
    paths: int
    effective_paths: float
    parts: Mapping[str, float]

    @property
    def premium(self) -> float:
        return self.price - self.best_estimate

    @property
    def loading(self) -> float:
        return loading(self.price, self.best_estimate)

    @property
    def rests_on_few_paths(self) -> bool:
        return self.effective_paths < FEW_PATHS

    def summary(self) -> str:
        """Return the figures in a sentence, with a warning if few paths set them."""
        # Two digits of the error, but no more than nine of the price.
        finest = max(self.std_error, 1e-7 * abs(self.price)) or 1.0
        money = f",.{max(1 - floor(log10(finest)), 0)}f"
        text = (
            f"Price {self.price:{money}} ± {self.std_error:{money}}, against a best estimate of "
            f"{self.best_estimate:{money}}: a loading of {self.loading:.3%}, and a spread of "
            f"{self.spread_bp:.1f} bp a year."
        )
        if self.rests_on_few_paths:
            text += f" Unreliable: it rests on about {self.effective_paths:.0f} paths."
        return text


def price(claim: Claim, principle: Principle, market: Market) -> float:
    """Return the price alone. A large market is priced in samples, and their prices averaged."""
    return _pooled(claim, principle, market).value


def value(claim: Claim, principle: Principle, market: Market) -> Valuation:
    """Return the price with its best estimate, spread and standard error.

    The error comes from pricing each block alone, so it serves any principle.
    """
    pooled, best_estimate = _pooled(claim, principle, market), market.best_estimate(claim)
    by_block = np.concatenate(market.by_sample(partial(_block_prices, claim, principle)))
    return Valuation(
        best_estimate=best_estimate,
        price=pooled.value,
        std_error=float(np.std(by_block - by_block[0], ddof=1) / np.sqrt(len(by_block))),
        spread_bp=SpreadBasis.of(claim, market).spread_bp(pooled.value - best_estimate),
        paths=market.size,
        effective_paths=min(pooled.effective_paths, _paying_paths(claim, market)),
        parts=pooled.parts,
    )


def _pooled(claim: Claim, principle: Principle, market: Market) -> Price:
    prices = market.by_sample(partial(principle.price, claim))
    shares = np.array([sample.size for sample in market.split()]) / market.size
    if not np.isfinite([each.value for each in prices]).all():
        raise InputError("The principle gives no finite price. Check the size of its parameters.")
    effective = [each.effective_paths for each in prices]
    return Price(
        float(shares @ [each.value for each in prices]),
        # Averaging does not cure the bias of samples that are each set by their few worst paths.
        min(effective) if min(effective) < FEW_PATHS else sum(effective),
        {name: float(shares @ [each.parts[name] for each in prices]) for name in prices[0].parts},
    )


def _block_prices(claim: Claim, principle: Principle, sample: Market) -> list[float]:
    return [principle.price(claim, block).value for block in sample.by_block()]


def _paying_paths(claim: Claim, market: Market) -> float:
    """Return the effective number of paths on which an option pays: few, far from its strike."""
    if not isinstance(claim, Option):
        return market.size
    sample = market.split()[0]
    values = sample.present_values(claim)
    return effective_paths(values) * market.size / sample.size if values.any() else 0.0
