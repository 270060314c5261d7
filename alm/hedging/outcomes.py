"""What the liabilities cost, and what each instrument gains, on the same paths."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest


@dataclass(frozen=True)
class HedgeOutcomes:
    """Present values at year 0.

    liabilities: shape (paths,).
    gains: paths down, instruments across; for a notional of 1, net of the price.
    """

    liabilities: Floats
    gains: pd.DataFrame

    @classmethod
    def join(cls, blocks: Iterable["HedgeOutcomes"]) -> "HedgeOutcomes":
        """Return blocks of paths as one set."""
        parts = list(blocks)
        return cls(
            np.concatenate([part.liabilities for part in parts]),
            pd.concat([part.gains for part in parts], ignore_index=True),
        )

    def gain(self, notionals: "pd.Series[float]") -> Floats:
        """Return a hedge's gain net of its price, (paths,). Instruments not named are not held."""
        return weighted(self.gains, notionals)

    def losses(self, notionals: "pd.Series[float]") -> Floats:
        """Return what the liabilities cost with a hedge in place, shape (paths,)."""
        return self.liabilities - self.gain(notionals)


def weighted(per_unit: pd.DataFrame, notionals: "pd.Series[float]") -> Floats:
    """Return the sum of each instrument's column times its notional."""
    names = list(per_unit.columns)
    for name in (name for name in notionals.index if name not in names):
        raise InputError(f'There is no instrument "{name}". {suggest(name, names)}')
    held = per_unit.to_numpy(float)[:, [names.index(name) for name in notionals.index]]
    total: Floats = held @ notionals.to_numpy(float)
    return total
