"""The VAR that was fitted to history, and the risk that it gives at each horizon."""

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Check, Findings, Note
from scenarios.blocks import Block, Mapper, in_process
from scenarios.economy.anchored import AnchoredFit
from scenarios.economy.diagnostics import qk_predictability, var_tests, worst_years_ratio
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.model import MarketFit
from scenarios.economy.shocks import NormalShocks
from scenarios.economy.term_structure import term_structure
from scenarios.economy.var import NEAR_UNIT_ROOT, VarFit
from scenarios.market_spec import LEAST_OVERLAP
from scenarios.model import ScenarioModel

_SIGNIFICANCE = 0.05
_MOST_TAIL_RATIO = 1.25


def market_fit(
    model: ScenarioModel, years: int, resamples: int = 0, seed: int = 0, mapper: Mapper = in_process
) -> Findings:
    """Return the VAR's estimates and tests, and its term structure of risk up to `years`."""
    fit, economy = model.market_fit, model.closed_form
    assert fit is not None
    tests, roots = var_tests(fit), fit.dynamics.roots
    refits = economy.resample(resamples, Block(seed, "bands", 0, resamples).rng("refits"))
    tables = {
        "history": fit.history.reset_index(),
        "var_coefficients": fit.coefficients(),
        "var_roots": pd.DataFrame({"root": np.arange(len(roots)) + 1, "modulus": roots}),
        "var_shocks": _shocks(fit.dynamics),
        "var_tests": tests,
        "term_structure": term_structure(economy, years, refits, mapper),
        **_side_regressions(model, fit),
    }
    # The test fits a free VAR, which a history that serves the anchored one may be too short for.
    if QK in fit.history and (isinstance(fit, VarFit) or _bears_a_free_var(fit.history)):
        tables["qk_predictability"] = qk_predictability(fit)
    if isinstance(fit, AnchoredFit):
        return Findings(tables, _cautions(model, fit), notes=[_anchored(model, fit)])
    return Findings.joined([Findings(tables, _cautions(model, fit)), _free_var(model, fit, tests)])


def _bears_a_free_var(history: pd.DataFrame) -> bool:
    """The anchored VAR takes histories too short or too flat for the test of qk."""
    lagged = history.fillna(history.mean()).to_numpy()[:-1]
    years, count = history.shape
    return bool(years > 4 * count and np.linalg.matrix_rank(lagged - lagged[0], 1e-9) == count)


def _shocks(dynamics: VarDynamics) -> pd.DataFrame:
    names, covariance = list(dynamics.names), dynamics.covariance
    volatility = np.sqrt(np.diag(covariance))
    correlations = pd.DataFrame(covariance / np.outer(volatility, volatility), columns=names)
    leading = pd.DataFrame({"variable": names, "volatility": volatility})
    return leading.join(correlations.add_prefix("correlation:"))


def _side_regressions(model: ScenarioModel, fit: MarketFit) -> dict[str, pd.DataFrame]:
    implied = {name: returns.dropna() for name, returns in model.derived_history.items()}
    if not implied:
        return {}
    regressions, history = model.closed_form.side_regressions, fit.history
    fits = pd.DataFrame(
        {
            "asset": name,
            "mean_excess": returns.mean(),
            "volatility": returns.std(),
            "r_squared": regressions[name].r_squared,
            "residual_volatility": regressions[name].residual_volatility,
            "qk_correlation": returns.corr(history[QK]) if QK in history else np.nan,
        }
        for name, returns in implied.items()
    )
    by_year = pd.concat(implied, names=["asset", "year"]).rename("excess_log_return")
    return {"side_regressions": fits, "longevity_returns": by_year.reset_index()}


def _cautions(model: ScenarioModel, fit: MarketFit) -> list[Caution]:
    warnings = (*fit.warnings, *model.shock_fit.warnings)
    cautions = [Caution("market-fit", {"message": message}) for message in warnings]
    quoted = model.history.quoted if model.history else ()
    if fit.lags == 0 and (model.spec.reprice_bonds or model.derived or quoted):
        cautions.append(Caution("no-lags", decisive=True))
    if model.process is not None and QK not in fit.history:
        cautions.append(Caution("independent-longevity", {"years": LEAST_OVERLAP}))
    return cautions


def _failing(tests: pd.DataFrame, test: str) -> list[str]:
    """Return the equations that fail, allowing for the number tested (Bonferroni)."""
    rows = tests[tests["test"] == test]
    return list(rows.loc[rows["p_value"] < _SIGNIFICANCE / len(rows), "variable"])


def _anchored(model: ScenarioModel, fit: AnchoredFit) -> Note:
    figures = {
        "first": int(fit.history.index[0]),
        "last": int(fit.history.index[-1]),
        "shocks": model.shock_fit.shocks.describe(),
        "start": model.spec.start,
    }
    return Note("anchored-var", figures)


def _free_var(model: ScenarioModel, fit: VarFit, tests: pd.DataFrame) -> Findings:
    spec, shocks = model.spec, model.shock_fit.shocks
    checks = [
        Check("var-stable", fit.dynamics.largest_root, NEAR_UNIT_ROOT),
        Check("var-residuals", len(_failing(tests, "autocorrelation")), 0),
    ]
    figures = {
        "lags": fit.lags,
        "criterion": spec.lags if isinstance(spec.lags, str) else "",
        "first": int(fit.history.index[0]),
        "last": int(fit.history.index[-1]),
        "shocks": shocks.describe(),
        "start": spec.start,
    }
    notes = [Note("free-var", figures)]
    if isinstance(shocks, NormalShocks):
        checks.append(Check("normal-shocks", worst_years_ratio(fit), _MOST_TAIL_RATIO))
        if skewed := _failing(tests, "normality"):
            notes.append(Note("skewed-shocks", {"variables": skewed}))
    return Findings(checks=checks, notes=notes)
