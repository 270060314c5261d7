"""The public names. Each is imported when it is first used, so that commands start at once."""

from .blocks import plan_blocks
from .data.assumptions import read_assumptions
from .data.builtin import builtin_markets, builtin_mortality
from .data.curves import read_curve
from .data.markets.history import read_markets
from .data.mortality.history import read_mortality
from .data.source import Source
from .economy.assumptions import Assumptions
from .economy.curves import YieldCurve
from .economy.history import MarketHistory
from .economy.model import Economy
from .economy.shock_fitting import fit_shocks
from .economy.term_structure import term_structure
from .economy.var import Var
from .economy.views import Views
from .errors import InputError
from .generator import ScenarioGenerator
from .market_spec import MarketSpec
from .model import ScenarioModel
from .mortality.bootstrap import bootstrap
from .mortality.experience import MortalityData
from .mortality.fit import ModelFit, MortalityModel
from .mortality.improvements import ImprovementScale, LongTermRate, ProjectionTable
from .mortality.life_table import life_expectancy
from .mortality.models.credibility import Credibility
from .mortality.models.lee_carter import LeeCarter
from .mortality.models.lee_carter_svd import LeeCarterSvd
from .mortality.models.local_trend import LocalTrend
from .mortality.models.renshaw_haberman import RenshawHaberman
from .mortality.models.standard import M6, M7, Apc, Cbd, Plat
from .mortality.paths import MortalityPaths
from .mortality.plausibility import fit_with_fallback
from .mortality.projection import MortalitySpec
from .mortality.sample import Sample
from .mortality.window import Window
from .scenario_set import ScenarioSet
from .stored.reading import load_scenarios
from .stored.writing import save_scenarios

__all__ = [
    "M6",
    "M7",
    "Apc",
    "Assumptions",
    "Cbd",
    "Credibility",
    "Economy",
    "ImprovementScale",
    "InputError",
    "LeeCarter",
    "LeeCarterSvd",
    "LocalTrend",
    "LongTermRate",
    "MarketHistory",
    "MarketSpec",
    "ModelFit",
    "MortalityData",
    "MortalityModel",
    "MortalityPaths",
    "MortalitySpec",
    "Plat",
    "ProjectionTable",
    "RenshawHaberman",
    "Sample",
    "ScenarioGenerator",
    "ScenarioModel",
    "ScenarioSet",
    "Source",
    "Var",
    "Views",
    "Window",
    "YieldCurve",
    "bootstrap",
    "builtin_markets",
    "builtin_mortality",
    "fit_shocks",
    "fit_with_fallback",
    "life_expectancy",
    "load_scenarios",
    "plan_blocks",
    "read_assumptions",
    "read_curve",
    "read_markets",
    "read_mortality",
    "save_scenarios",
    "term_structure",
]
