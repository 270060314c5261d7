"""From history to joint scenarios and a ten-year frontier, with no study file."""

import alm
import scenarios

men = scenarios.builtin_mortality().value["male"]
window = scenarios.Window(ages=(65, 99), years=(1957, 2007))
mortality = scenarios.MortalitySpec(scenarios.LeeCarterSvd(), window).fit(men)

markets = scenarios.builtin_markets().value
variables = markets.variables().join(mortality.qk())
var = scenarios.Var(lags=1).fit(variables, mortality.process.qk_volatility())
print(var.summary())

economy = scenarios.Economy.from_var(var, history=markets)
paths = scenarios.ScenarioGenerator(economy, mortality.process).simulate(2_000, years=10, seed=1)
print(paths.summary())
scenarios.save_scenarios(paths, "scenarios.parquet")

returns = alm.ExpectedReturns.from_moments(economy.moments(horizon=10))
optimiser = alm.Optimiser(economy.assets, alm.Mandate([alm.Limit.on("equity", max=0.6)]))
print(optimiser.frontier(returns.variance, returns.mean, points=5).summary())
