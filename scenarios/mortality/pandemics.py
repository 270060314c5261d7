"""Jumps on a period index."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.process import Jumps, MortalityProcess

PANDEMIC = "pandemic"


@dataclass(frozen=True)
class Pandemics:
    """With `probability` a year, log death rates jump by a normal amount on average over the
    fitted ages, in the age pattern of the first index. `persistence` is the share of a jump that
    is left a year later. What is None is estimated from the shock years.
    """

    probability: float | None = None
    mean: float | None = None
    deviation: float | None = None
    persistence: float = 0.0

    def added_to(
        self, process: MortalityProcess, pattern: Floats, past: Floats, years: int
    ) -> MortalityProcess:
        """Return `process` with one more factor, which only jumps move.

        `pattern`, (populations, LAST_AGE), is that factor's loading. `past` holds the size of each
        jump that was seen in `years` years of history.
        """
        if not len(past) and None in (self.probability, self.mean):
            raise InputError(
                "Jumps are estimated from the shock years, and none lies within the fitted years. "
                "Name `shock_years`, or give the jumps' `probability` and `mean`."
            )
        spread = float(past.std(ddof=1)) if len(past) > 1 else 0.0
        jumps = Jumps(
            probability=len(past) / years if self.probability is None else self.probability,
            mean=float(past.mean()) if self.mean is None else self.mean,
            deviation=spread if self.deviation is None else self.deviation,
            direction=np.append(np.zeros(len(process.factors)), 1.0),
        )
        return replace(
            process,
            factors=(*process.factors, PANDEMIC),
            loadings=np.dstack([process.loadings, pattern]),
            persistence=np.append(process.persistence, self.persistence),
            covariance=np.pad(process.covariance, (0, 1)),
            qk_loadings=np.pad(process.qk_loadings, ((0, 0), (0, 1))),
            jumps=jumps,
        )
