"""Figures worked out independently of this code, each met at its own tolerance.

CHECKS holds, by a record's id, how the library gives its figures.
"""

import json
import re
from dataclasses import astuple
from functools import cached_property

import numpy as np
import pytest

from alm.allocation.hedging_portfolios import hedging_portfolios
from alm.allocation.limits import Mandate
from alm.allocation.objectives import TargetReturn
from alm.allocation.optimiser import Optimiser, minimum_variance
from alm.allocation.returns import ExpectedReturns
from alm.instruments.survivor import life_annuity
from alm.papers import bisetti, bozikas, cui, lin_cox, xue
from alm.papers.data import USA
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.model import Economy
from scenarios.errors import InputError
from scenarios.mortality.models.jump_diffusion import JumpDiffusion
from scenarios.mortality.projection import MortalitySpec
from scenarios.mortality.window import Window

HORIZONS = (1, 5, 10, 20, 40)
NO_LIMITS = Mandate(long_only=False)


class Work:
    """The fits that several records share."""

    def __init__(self, data, reproduced, xue_output):
        self.data, self.figures, self.xue_output = data, reproduced["paper_figures"], xue_output
        self.bisetti, self.cui = bisetti.BisettiEstimates(data), cui.CuiEstimates(data)
        self.bozikas, self.lin_cox = bozikas.BozikasPrices(data), lin_cox.LinCoxEstimates(data)

    def table(self, paper, name, figure="ours"):
        """Return a table of `alm reproduce`, as the paper lays it out."""
        part = self.figures.query("paper.str.startswith(@paper) and table == @name")
        grid = part.pivot(index="row", columns="column", values=figure)
        return grid.loc[part["row"].unique(), part["column"].unique()]

    def moments(self, var):
        if var == "us":
            return [Economy.from_var(self.bisetti.plain).moments(h) for h in HORIZONS]
        return [bisetti.printed_economy(var.lower()).moments(h) for h in HORIZONS]

    def hedges(self):
        return [hedging_portfolios(moments) for moments in self.moments("D3")]

    @cached_property
    def us(self):
        spec = MortalitySpec(window=Window((65, 100), (1951, 2010)))
        return spec.fit(self.data.mortality(USA, "total"))


def least_variance(work, var):
    return [minimum_variance(moments.covariance, NO_LIMITS) for moments in work.moments(var)]


def earning_ten_percent(moments):
    returns = ExpectedReturns.from_moments(moments, "arithmetic", real=True)
    optimiser = Optimiser(moments.mean.index, NO_LIMITS)
    return optimiser.solve(TargetReturn(0.10), returns.variance, returns.mean).weights


def xue_volatilities(work, _):
    output = work.xue_output
    arrays = np.array(output["coefficients"]), np.array(output["residual_covariance"])
    dynamics = VarDynamics(tuple(output["assets"]), *arrays)
    return [np.sqrt(np.diag(dynamics.horizon_covariance(h))) for h in HORIZONS]


def xue_largest_gap(work, _):
    gaps = work.table("Xue", "Appendix Table 3") - work.table("Xue", "Appendix Table 3", "printed")
    return gaps.abs().to_numpy().max()


def eigenvalue_in_refusal(*_):
    with pytest.raises(InputError) as refusal:
        minimum_variance(xue.PRINTED["table3_covariance"])
    return float(re.search(r"least eigenvalue (\S+)\)", str(refusal.value))[1])


def us_index_changes(work, _):
    changes = np.diff(work.us.trend.values[0])
    deviation = np.sqrt(work.us.trend.covariance[0, 0])
    assert deviation == pytest.approx(changes.std(ddof=1))
    return [work.us.trend.drift[0], deviation]


def deviation_and_correlation(qk, other):
    return [qk.std(), qk.corr(other)]


def cui_table(number, figure):
    def check(work, record):
        names = [name.replace("alpha", "α").replace("gamma", "γ") for name in record["columns"]]
        return work.table("Cui", f"Table {number}", figure)[[n.replace(",", " ") for n in names]]

    return check


def credibility_fit(work, sex):
    lines = work.bozikas.fits["SPM"].fits[sex].lines
    at_65 = lines.coefficients[65 - 55]
    return np.hstack([lines.variance, lines.collective, *lines.between, *lines.credibility, at_65])


def greek_survival(work, method):
    market = work.bozikas.market(method)
    return [market.expected_flows(life_annuity(sex, 65, 20))[[0, 9, 19]] for sex in bozikas.SEXES]


def straight_bonds(work, _):
    """The bond at risk and the layer that its holder sold make up the straight bond."""
    lambdas, values = bozikas.table2_lambdas().iloc[:1, :1], work.bozikas.bond_values
    return [sum(values(k, lambdas, rate) for k in bozikas.KINDS.values()) for rate in (0.02, 0.04)]


def premia(work, figure, rows, columns):
    return [work.table("Lin", f"Table {n}", figure).loc[rows, columns] for n in (2, 3, 4)]


def pricing_measure(*_):
    investor = lin_cox.investor()
    return [*investor.tilt(), *investor.jumps(investor.risk_aversion, *investor.tilt())]


def without_jumps(work, span):
    return JumpDiffusion(jump_rate=0).fit_index(work.lin_cox.indices[span])


def likelihoods(work, _):
    changes = np.diff(np.log(work.lin_cox.indices[15]))
    return [lin_cox.printed_law(15).log_likelihood(changes), without_jumps(work, 15).log_likelihood]


def fixed_jump_fit(work, _):
    fit = work.lin_cox.fit(15)
    return [fit.law.drift, fit.law.volatility, fit.log_likelihood]


def shown(paper, table, figure="ours"):
    return lambda work, _: work.table(paper, table, figure)


def var_checks(var):
    return {
        f"{var}_volatility": lambda w, r: [m.volatility[r["assets"]] for m in w.moments(var)],
        f"{var}_gmv_weights": lambda w, r: [p.weights[r["assets"]] for p in least_variance(w, var)],
    }


def printed_var_checks(var):
    return var_checks(var) | {
        f"{var}_gmv_volatility": lambda w, _: [each.risk for each in least_variance(w, var)],
        f"{var}_largest_root": lambda *_: bisetti.printed_economy(var.lower()).dynamics.roots[0],
    }


def hedge_weights(name):
    return lambda work, record: [each[name].weights[record["assets"]] for each in work.hedges()]


def hedge_figures(name):
    return lambda w, r: [[getattr(each[p], name) for p in r["portfolios"]] for each in w.hedges()]


DOUBTS = ["φ=10", "φ=20", "φ=30"]
CHECKS = {
    **printed_var_checks("D2"),
    **printed_var_checks("D3"),
    **{f"D3_hedge_{n}": hedge_weights(n) for n in ("unconstrained", "no_equity", "bonds_only")},
    "D3_hedge_sharpe": hedge_figures("sharpe"),
    "D3_hedge_r2": hedge_figures("r_squared"),
    "D3_als_sign_change": shown("Bisetti", "Section 4"),
    "D3_implied_std": shown("Bisetti", "Table D.1"),
    "D3_target_10_percent": lambda w, _: [earning_ten_percent(m) for m in w.moments("D3")],
    "D4_is_twice_the_regression": shown("Bisetti", "Table D.4", "mimicked"),
    "xue_var3_volatility": xue_volatilities,
    "xue_premium": shown("Xue", "Section 4.2"),
    "xue_first_swap_return": shown("Xue", "Table 2"),
    "xue_sample_moments": lambda w, _: w.table("Xue", "Table 1").loc[["bills", "sp500"]],
    "xue_forecast_rates": xue_largest_gap,
    "xue_table_3_is_refused": eigenvalue_in_refusal,
    **var_checks("us"),
    "us_means": lambda w, r: w.bisetti.plain.means[r["variables"]],
    "us_std": lambda w, r: w.bisetti.plain.history.std()[r["variables"]],
    "us_var_coefficients": shown("Bisetti", "Table D.2, coefficients"),
    "us_residual_std": shown("Bisetti", "Table D.2, shocks"),
    "us_lee_carter": us_index_changes,
    "us_qk_index": lambda w, _: deviation_and_correlation(w.us.qk(), w.us.qk().shift()),
    "us_qk_paper": lambda w, _: deviation_and_correlation(w.bisetti.qk, w.bisetti.qk.shift()),
    "us_qk_real_time": lambda w, _: deviation_and_correlation(
        w.us.qk("real-time", 1933), w.us.qk()
    ),
    "cui_fit_ew": shown("Cui", "Equation 42"),
    "cui_fit_nl": shown("Cui", "Equation 43"),
    "cui_correlation": shown("Cui", "Correlation"),
    "cui_residual_correlation": lambda w, _: np.corrcoef(w.cui.fit.trend.surprises)[0, 1],
    "cui_beta_ew": lambda w, _: w.cui.market(lagged=False).process.loadings[0, :100:5, 0],
    "cui_beta_nl": lambda w, _: w.cui.market(lagged=False).process.loadings[1, :100:5, 1],
    "cui_capm": shown("Cui", "Section 3"),
    "cui_moments": shown("Cui", "Section 2.1", "mimicked"),
    "cui_moments_plain": shown("Cui", "Section 2.1"),
    "cui_best_estimates": shown("Cui", "Table 5, best estimates"),
    **{f"cui_table{n}": cui_table(n, "mimicked") for n in (1, 2, 3, 4, 5, 6, 7, 9, 10)},
    **{f"cui_plain_{n}": cui_table(n, "ours") for n in (2, 4, 6, 7, 8, 9, 10)},
    **{f"bozikas_fit_{s}": lambda w, _, s=s: credibility_fit(w, s) for s in bozikas.SEXES},
    **{f"bozikas_survival_{m}": lambda w, _, m=m: greek_survival(w, m) for m in bozikas.METHODS},
    "bozikas_annuities": lambda w, _: [w.bozikas.annuities(rate) for rate in bozikas.RATES],
    "bozikas_table1_MPM": shown("Bozikas", "Table 1, MPM"),
    "bozikas_table1_EPM": shown("Bozikas", "Table 1, EPM"),
    "bozikas_table3_lambda": shown("Bozikas", "Table 3, λ", "mimicked"),
    "bozikas_lambda_svd": shown("Bozikas", "Table 3, λ"),
    "bozikas_layer_premium": shown("Bozikas", "Table 2, premium"),
    "bozikas_straight_bond": straight_bonds,
    "lin_cox_diffusion_jump": lambda w, _: premia(w, "ours", "φ=0", ["diffusion", "jump"]),
    "lin_cox_rare_as_printed": lambda w, _: premia(w, "mimicked", DOUBTS, "rare event"),
    "lin_cox_rare_correct": lambda w, _: premia(w, "ours", DOUBTS, "rare event"),
    "lin_cox_measure_correct": pricing_measure,
    "lin_cox_calls_as_printed": lambda w, _: w.table("Lin", "Calls", "mimicked").iloc[:2],
    "lin_cox_calls_correct": lambda *_: [lin_cox.calls(*a) for a in ((3, 30), (3, 0), (2, 0))],
    "lin_cox_index": shown("Lin", "Index"),
    "lin_cox_no_jump_fit": lambda w, _: [
        astuple(without_jumps(w, k).law)[:2] for k in (15, 10, 20)
    ],
    "lin_cox_log_likelihood": likelihoods,
    "lin_cox_fixed_jump_fit": fixed_jump_fit,
}


@pytest.fixture(scope="module")
def references(shared):
    files = (shared / "reference" / f"{name}.json" for name in ("allocation", "pricing"))
    return [json.loads(file.read_text("utf-8")) for file in files]


@pytest.fixture(scope="module")
def records(references):
    return {record["id"]: record for each in references for record in each["computed"]}


@pytest.fixture(scope="module")
def work(data, reproduced, references):
    return Work(data, reproduced, references[0]["printed"]["xue"]["output_1_1"])


def test_every_record_has_a_check(records):
    assert set(CHECKS) == set(records)


@pytest.mark.parametrize("name", CHECKS)
def test_the_library_meets_the_record(name, records, work):
    record = records[name]
    target, stated = np.array(record["target"], float), np.array(record["tolerance"], float)
    tolerance = stated * np.abs(target) if record.get("relative") else stated
    tolerance = tolerance + record.get("relative_tolerance", 0.0) * np.abs(target)

    found = np.array(CHECKS[name](work, record), float).reshape(target.shape)

    assert (np.abs(found - target) <= tolerance).all(), f"{found} is not {target}"
