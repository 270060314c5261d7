"""The VAR that was fitted to history, and the risk that it gives at each horizon."""

import numpy as np
import pandas as pd

from alm.study.inputs.scope import LEAST_OVERLAP
from alm.study.outcome import Caution, Check, Outcome
from alm.study.parts import longevity_assets
from alm.study.parts.economy import market_inputs
from alm.study.run import Run
from scenarios.blocks import Block
from scenarios.economy.diagnostics import qk_predictability, var_tests, worst_years_ratio
from scenarios.economy.dynamics import QK
from scenarios.economy.term_structure import term_structure
from scenarios.economy.var import NEAR_UNIT_ROOT, VarFit

_SIGNIFICANCE = 0.05
_MOST_TAIL_RATIO = 1.25


def compute(run: Run) -> Outcome:
    fit, tests = run.var_fit, var_tests(run.var_fit)
    tables = {
        "history": fit.history.reset_index(),
        "var_coefficients": fit.coefficients(),
        "var_roots": _roots(fit),
        "var_shocks": _shocks(fit),
        "var_tests": tests,
        "term_structure": _term_structure(run),
        **_side_regressions(run),
    }
    if QK in fit.history:
        tables["qk_predictability"] = qk_predictability(fit)
    return Outcome(tables, _cautions(run), _checks(run, tests), _notes(run, tests))


def _roots(fit: VarFit) -> pd.DataFrame:
    roots = fit.dynamics.roots
    return pd.DataFrame({"root": np.arange(len(roots)) + 1, "modulus": roots})


def _shocks(fit: VarFit) -> pd.DataFrame:
    names, covariance = list(fit.dynamics.names), fit.dynamics.covariance
    volatility = np.sqrt(np.diag(covariance))
    correlations = pd.DataFrame(covariance / np.outer(volatility, volatility), columns=names)
    leading = pd.DataFrame({"variable": names, "volatility": volatility})
    return leading.join(correlations.add_prefix("correlation:"))


def _term_structure(run: Run) -> pd.DataFrame:
    study, economy = run.study, run.economy_with_longevity
    longest = max([study.years, *(study.allocation.horizons if study.allocation else ())])
    count = market_inputs(run.inputs)[1].resamples
    refits = economy.resample(count, Block(study.seed, "bands", 0, count).rng("refits"))
    return term_structure(economy, longest, refits, run.mapper("Bands of market risk"))


def _side_regressions(run: Run) -> dict[str, pd.DataFrame]:
    regressions, history = run.economy_with_longevity.side_regressions, run.var_fit.history
    implied = {
        name: returns.dropna() for name, returns in longevity_assets.implied_history(run).items()
    }
    if not implied:
        return {}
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


def _cautions(run: Run) -> list[Caution]:
    fit = run.var_fit
    cautions = [Caution(message) for message in (*fit.warnings, *run.shock_fit.warnings)]
    if fit.lags == 0 and (run.study.fund or run.longevity_assets):
        cautions.append(
            Caution(
                "With no lags, yields are drawn afresh each year over their whole historical "
                "range, so the risk of whatever is valued on them is far overstated at short "
                "horizons. Under [markets], write lags = 1.",
                decisive=True,
            )
        )
    if run.process is not None and QK not in fit.history:
        cautions.append(
            Caution(
                f"Mortality and the markets share fewer than {LEAST_OVERLAP} ordinary years, so "
                "longevity is simulated as independent of the markets. Widen the `years` of both."
            )
        )
    return cautions


def _failing(tests: pd.DataFrame, test: str) -> "pd.Series[str]":
    """Return the equations that fail, allowing for the number tested (Bonferroni)."""
    rows = tests[tests["test"] == test]
    return rows.loc[rows["p_value"] < _SIGNIFICANCE / len(rows), "variable"]


def _checks(run: Run, tests: pd.DataFrame) -> list[Check]:
    checks = [
        Check(
            "The VAR is stable",
            run.var_fit.dynamics.largest_root,
            NEAR_UNIT_ROOT,
            "Its largest root. Near 1, shocks hardly fade, and long-run risk is poorly known.",
            "Fit more years or fewer lags, and lean on the shorter horizons.",
        ),
        Check(
            "The VAR's residuals have no pattern",
            _failing(tests, "autocorrelation").size,
            0,
            "The number of equations whose errors can be forecast from their own past.",
            'Try lags = 2 or lags = "aic" under [markets], and see whether the findings hold.',
        ),
    ]
    if market_inputs(run.inputs)[1].shocks == "normal":
        checks.append(
            Check(
                "Normal shocks suit the history",
                worst_years_ratio(run.var_fit),
                _MOST_TAIL_RATIO,
                "An asset's mean loss in its worst 5% of years, over what normal shocks give.",
                'Run again with shocks = "bootstrap" under [markets] before relying on tail risks.',
            )
        )
    return checks


def _notes(run: Run, tests: pd.DataFrame) -> dict[str, str]:
    fit, keys = run.var_fit, market_inputs(run.inputs)[1]
    chosen = f", chosen by {keys.lags.upper()}" if isinstance(keys.lags, str) else ""
    levels = "its sample means" if keys.start == "mean" else "its forecast from the last year"
    notes = {
        "Market model": (
            f"A VAR with {fit.lags} lag{'s' * (fit.lags != 1)}{chosen}, fitted to "
            f"{fit.history.index[0]}-{fit.history.index[-1]}. "
            f"Its shocks are {run.shock_fit.shocks.describe()}. "
            f"Whatever the study gives no view of centres on {levels}."
        )
    }
    if keys.shocks == "normal" and len(skewed := _failing(tests, "normality")):
        notes["Market shocks"] = (
            f"History's shocks to {', '.join(skewed)} were more skewed or fat-tailed than the "
            'normal ones that are simulated. shocks = "bootstrap" draws history\'s own.'
        )
    return notes
