"""The public names. Each is imported when it is first used, so that commands start at once."""

from .allocation.hedging_portfolios import hedging_portfolios
from .allocation.limits import Limit, Mandate, Turnover
from .allocation.objectives import (
    MaximumSharpe,
    MinimumRisk,
    RiskAversion,
    TargetReturn,
    TargetRisk,
)
from .allocation.optimiser import Optimiser, minimum_variance
from .allocation.returns import ExpectedReturns
from .allocation.risks import Cvar, Variance
from .analyses.backtest.funding import backtest_fund
from .analyses.findings import Findings
from .analyses.frontiers.assets import asset_frontiers
from .analyses.frontiers.spec import FrontierSpec
from .analyses.frontiers.surplus import surplus_frontiers
from .analyses.hedge import design_hedge, weigh_swaps
from .analyses.hedge.markets import market_risk
from .analyses.longevity_risk import longevity_risk
from .analyses.policy import best_policy
from .analyses.risk_transfer import risk_transfer
from .backtest.published import History
from .backtest.spec import BacktestSpec
from .fund.amortisation import Amortisation
from .fund.fund import Fund
from .fund.holdings import BuyIn, Holding, IndemnitySwap
from .fund.open_plan import OpenPlan
from .fund.paths import FundPaths
from .fund.policy import Decision, FundState, Glide, Mix, Policy
from .fund.projection import Projection
from .fund.simulation import Simulation
from .fund.sponsor import Contributions, SurplusRelease, Target
from .hedging.basis import BasisRisk
from .hedging.exposure import LongevityExposure
from .hedging.optimisation import HedgeLimits
from .hedging.problem import HedgeProblem
from .hedging.strategies import HedgeBrief, KeyQDuration, MinCvar, MinVariance
from .instruments.mortality import QForward
from .instruments.options import SurvivorCap, SurvivorFloor
from .instruments.survivor import SForward, SurvivorBond, SurvivorSwap
from .liabilities.basis import ValuationBasis
from .liabilities.benefits import Benefits
from .liabilities.conditions import Conditions
from .liabilities.indexation import Indexation
from .liabilities.liabilities import Liabilities
from .liabilities.own_risks import OwnRisks
from .liabilities.revaluer import Revaluer
from .liabilities.scheme import Commutation, Scheme, Spouse, Timing, Tranche
from .pricing.calibration import calibrate, implied_prices_of_risk
from .pricing.claim import Claim
from .pricing.contract import Contract
from .pricing.market import Market
from .pricing.principle import Price, Principle
from .pricing.principles.best_estimate import BestEstimate
from .pricing.principles.capm import Capm, ConsumptionCapm
from .pricing.principles.cost_of_capital import CostOfCapital
from .pricing.principles.sharpe_ratio import SharpeRatio
from .pricing.principles.utility import EquivalentUtility
from .pricing.principles.wang import Wang
from .pricing.valuation import value
from .study.demo import demo_study
from .study.keys.study import Study
from .study.load import load_study
from .study.results import Results
from .study.runner import run_study, simulate

__all__ = [
    "Amortisation",
    "BacktestSpec",
    "BasisRisk",
    "Benefits",
    "BestEstimate",
    "BuyIn",
    "Capm",
    "Claim",
    "Commutation",
    "Conditions",
    "ConsumptionCapm",
    "Contract",
    "Contributions",
    "CostOfCapital",
    "Cvar",
    "Decision",
    "EquivalentUtility",
    "ExpectedReturns",
    "Findings",
    "FrontierSpec",
    "Fund",
    "FundPaths",
    "FundState",
    "Glide",
    "HedgeBrief",
    "HedgeLimits",
    "HedgeProblem",
    "History",
    "Holding",
    "IndemnitySwap",
    "Indexation",
    "KeyQDuration",
    "Liabilities",
    "Limit",
    "LongevityExposure",
    "Mandate",
    "Market",
    "MaximumSharpe",
    "MinCvar",
    "MinVariance",
    "MinimumRisk",
    "Mix",
    "OpenPlan",
    "Optimiser",
    "OwnRisks",
    "Policy",
    "Price",
    "Principle",
    "Projection",
    "QForward",
    "Results",
    "Revaluer",
    "RiskAversion",
    "SForward",
    "Scheme",
    "SharpeRatio",
    "Simulation",
    "Spouse",
    "Study",
    "SurplusRelease",
    "SurvivorBond",
    "SurvivorCap",
    "SurvivorFloor",
    "SurvivorSwap",
    "Target",
    "TargetReturn",
    "TargetRisk",
    "Timing",
    "Tranche",
    "Turnover",
    "ValuationBasis",
    "Variance",
    "Wang",
    "asset_frontiers",
    "backtest_fund",
    "best_policy",
    "calibrate",
    "demo_study",
    "design_hedge",
    "hedging_portfolios",
    "implied_prices_of_risk",
    "load_study",
    "longevity_risk",
    "market_risk",
    "minimum_variance",
    "risk_transfer",
    "run_study",
    "simulate",
    "surplus_frontiers",
    "value",
    "weigh_swaps",
]
