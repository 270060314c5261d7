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
from .instruments.mortality import QForward
from .instruments.options import SurvivorCap, SurvivorFloor
from .instruments.survivor import SForward, SurvivorBond, SurvivorSwap
from .liabilities.conditions import Conditions
from .liabilities.indexation import Indexation
from .liabilities.liabilities import Liabilities
from .liabilities.revaluer import Revaluer
from .liabilities.scheme import Scheme, Spouse, Timing
from .pricing.calibration import calibrate, implied_prices_of_risk
from .pricing.claim import Claim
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
from .study.runner import run_study

__all__ = [
    "BestEstimate",
    "Capm",
    "Claim",
    "Conditions",
    "ConsumptionCapm",
    "CostOfCapital",
    "Cvar",
    "EquivalentUtility",
    "ExpectedReturns",
    "Indexation",
    "Liabilities",
    "Limit",
    "Mandate",
    "Market",
    "MaximumSharpe",
    "MinimumRisk",
    "Optimiser",
    "Price",
    "Principle",
    "QForward",
    "Results",
    "Revaluer",
    "RiskAversion",
    "SForward",
    "Scheme",
    "SharpeRatio",
    "Spouse",
    "Study",
    "SurvivorBond",
    "SurvivorCap",
    "SurvivorFloor",
    "SurvivorSwap",
    "TargetReturn",
    "TargetRisk",
    "Timing",
    "Turnover",
    "Variance",
    "Wang",
    "calibrate",
    "demo_study",
    "hedging_portfolios",
    "implied_prices_of_risk",
    "load_study",
    "minimum_variance",
    "run_study",
    "value",
]
