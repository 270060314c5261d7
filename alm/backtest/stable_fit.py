"""Falling back on an earlier year's model when this year's VAR is explosive."""

from collections.abc import Callable

from alm.backtest.published import Published
from scenarios.economy.model import MarketFit
from scenarios.economy.var import ExplosiveError
from scenarios.errors import InputError


def last_stable_fit(published: Published, fit: Callable[[Published], MarketFit]) -> MarketFit:
    """Return `fit` of what is known now or, if that explodes, of the last year when it did not.

    Earlier years are fitted afresh, so no decision depends on which others are walked.
    """
    try:
        return fit(published)
    except ExplosiveError as error:
        explosion = error
    earlier = published
    while len(earlier.known.market_years) > 1:
        earlier = earlier.year_before()
        try:
            return fit(earlier)
        except ExplosiveError:
            continue
        except InputError:  # The history has grown too short to fit.
            break
    raise InputError(f"{explosion} No earlier year has a stable fit to keep. Start later.")
