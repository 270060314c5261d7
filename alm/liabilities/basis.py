"""A valuation basis: the curve, spread, life table and loading that turn benefits into a value."""

from dataclasses import dataclass, replace

import numpy as np

from alm.liabilities.conditions import Conditions
from alm.liabilities.life_basis import LifeBasis
from scenarios.arrays import Floats
from scenarios.errors import InputError


@dataclass(frozen=True)
class ValuationBasis:
    """How benefits are valued. It changes nothing that is really paid.

    The default is the best estimate on the bare curve.

    discount_spread: added to the curve's yearly compounded spot rates.
    discount_rate: a fixed rate, in place of the curve.
    spread_follows: a credit asset, whose spread's moves are added to `discount_spread`.
    life_basis, mortality_scale: the death rates assumed in place of the fund's, and a multiplier.
    commutation: whether those who have yet to retire are assumed to commute.
    loading: the share added to the value.

    ```python
    buy_out = alm.ValuationBasis(mortality_scale=0.97, commutation=False, loading=0.02)
    accounting = alm.ValuationBasis(discount_spread=0.009, spread_follows="Long Credit")
    ```
    """

    discount_spread: float = 0.0
    discount_rate: float | None = None
    spread_follows: str | None = None
    mortality_scale: float = 1.0
    life_basis: LifeBasis | None = None
    commutation: bool = True
    loading: float = 0.0

    def __post_init__(self) -> None:
        if self.discount_rate is not None and (self.discount_spread or self.spread_follows):
            raise InputError("A fixed discount_rate takes no spread. Give one or the other.")
        if not -0.3 < self.discount_spread + (self.discount_rate or 0.0) < 0.75:
            raise InputError("That discount rate or spread is a slip. Write 0.5% as 0.005.")
        if not (self.mortality_scale > 0 and -1 < self.loading <= 1):
            raise InputError("mortality_scale is positive, and a loading of 2% is written 0.02.")

    @property
    def follows_curve(self) -> bool:
        return self.discount_rate is None

    def widened(self, spread: float) -> "ValuationBasis":
        """Return the basis with `spread` added to every rate at which it discounts."""
        if self.discount_rate is None:
            return replace(self, discount_spread=self.discount_spread + spread)
        return replace(self, discount_rate=self.discount_rate + spread)

    def assumed(self, real: LifeBasis) -> LifeBasis:
        """Return the death rates that this basis assumes for a fund whose own are `real`."""
        table = self.life_basis or real
        return table if self.mortality_scale == 1 else table.scaled(self.mortality_scale)

    def spread(self, conditions: Conditions, year: int) -> Floats:
        """Return what is added to the curve, or else the fixed rate, shape (paths,) or (1,).

        Moves in credit take a spread no lower than zero.
        """
        stated = self.discount_spread if self.discount_rate is None else self.discount_rate
        if self.spread_follows is None:
            return np.array([stated])
        moves = conditions.spread_moves(self.spread_follows, year)
        return np.maximum(stated + moves, min(stated, 0.0))

    def log_discounts(self, conditions: Conditions, year: int, term: int) -> Floats:
        """Return log discount factors at `year` for 0…term years, shape (term + 1, paths).

        log D(n) = −n × log(1 + spot(n) + spread)
        """
        spread, maturities = self.spread(conditions, year), np.arange(term + 1.0)[:, None]
        logs = conditions.log_discounts(year, term) if self.follows_curve else 0 * maturities
        if not spread.any():
            return logs
        widened: Floats = -maturities * np.log(np.exp(-logs / np.maximum(maturities, 1)) + spread)
        return widened
