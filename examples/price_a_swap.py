"""Is a dealer's quote for a survivor swap fair? The quote is invented; the mortality is real."""

import alm
import scenarios

men = scenarios.builtin_mortality().value["male"]
window = scenarios.Window(ages=(65, 99), years=(1957, 2007))
mortality = scenarios.MortalitySpec(scenarios.LeeCarterSvd(), window).fit(men)
print(mortality.summary())

market = alm.Market(mortality.process, scenarios.YieldCurve.flat(0.04), paths=10_000, seed=1)
swap = alm.SurvivorSwap("male", age=65, term=30, notional=10_000_000)
for principle in (alm.Wang(0.2), alm.SharpeRatio(0.25), alm.CostOfCapital()):
    print(type(principle).__name__, alm.value(swap, principle, market).summary())

quote = 1.01 * market.best_estimate(swap)
print(alm.implied_prices_of_risk(swap, market, quote))
