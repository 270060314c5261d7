"""Spot rates from par yields."""

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError


def spot_from_par(maturities: Floats, yields: Floats, coupons: int) -> tuple[Floats, Floats]:
    """Return whole-year maturities and yearly compounded spot rates at which par bonds cost 1.

    Par yields are linear between the ascending `maturities`, and paid in `coupons` parts a year.
    The forward rate is constant within each year, as on a YieldCurve.
    """
    years = np.arange(1.0, max(np.ceil(maturities[-1]), 1) + 1)
    discount, annuity, discounts = 1.0, 0.0, []
    for year, coupon in zip(years, np.interp(years, maturities, yields) / coupons, strict=True):
        # With v for one coupon period: coupon (annuity + discount Σ v^k) + discount v^n = 1.
        powers = [discount * (1 + coupon), *[discount * coupon] * (coupons - 1)]
        roots = np.roots([*powers, coupon * annuity - 1])
        positive = roots.real[np.isreal(roots) & (roots.real > 0)]
        if not positive.size:
            raise InputError(
                f"no positive discount factor gives the par yield at {year:g} years. "
                "Check the yields there."
            )
        steps = discount * positive.max() ** np.arange(1, coupons + 1)
        discount, annuity = steps[-1], annuity + steps.sum()
        discounts.append(discount)
    return years, np.array(discounts) ** (-1 / years) - 1
