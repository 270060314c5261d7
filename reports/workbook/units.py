"""What the numbers in each column of the result tables measure, for the workbook's formats."""

import re

import pandas as pd

# The first rule whose patterns match the whole of a table's and a column's name gives the unit.
_RULES = (
    (r".*", r"(\w+_)?year|\w+_(from|to)|horizon|age|point|lag|label|root|maturity|term", "plain"),
    (
        r".*",
        r"(\w+_)?(paths|windows)|paths_to_halve|members|parameters|observations|cells|draws",
        "count",
    ),
    (r".*", r"(weight|hedge):.*|\w+_(probability|reduction(_\w+)?|hedge|overlay)", "share"),
    (r".*", r"spread_bp", "bp"),
    (
        r".*",
        r"(\w+_)?sharpe(_ratio)?|implied_lambda|p_value|statistic|(\w+_)?correlation.*",
        "number",
    ),
    (r".*", r"(\w+_)?duration|life_expectancy|annuity(_\w+)?", "years"),
    (
        r".*",
        r"(hedge|funding|fixed)_ratio\w*|(break_even_)?(fee|error)|share|shift|loading",
        "share",
    ),
    (r"hedge_\w+|risk_transfer", r"break_even_(as_fitted|low|high)|\w+_(fee|share)", "share"),
    (r"hedge_verdict", r"models", "count"),
    (r"longevity_risk", r"(loss|volatility).*", "share"),
    (r"risk_transfer", r"\w+_(change|error|ratio)|mean_shortfall", "share"),
    (r"risk_transfer", r"headroom_bp", "bp"),
    (r"risk_transfer|longevity_risk", r".*", "money"),
    (r"policy\w*", r"step", "plain"),
    (r"policy\w*", r"sponsor_cost", "money"),
    (r"policy\w*", r"from_funding|growth_share|target|mean_shortfall|funding_p5", "share"),
    (r"funding", r"mean_\w+|contributions_p95", "money"),
    (
        r"backtest_\w+",
        r"notional|assets|liabilities|benefits|contributions|released|unpaid|hedge_(gains|cost)"
        r"|collateral(_call)?|largest_call",
        "money",
    ),
    (r"backtest_\w+", r"breaches", "count"),
    (r"backtest_\w+", r"real_wealth|largest_root|estimate|low|high", "number"),
    (r"prices", r"(expected|fixed)_rate", "rate"),
    (r"(mortality|liability_death)_rates|life_tables", r"rate|observed|q|survivors", "rate"),
    (
        r"mortality_(models|holdout)",
        r"rmse|mape|bias|\w*coverage|improvement|qk_volatility",
        "share",
    ),
    (r"mortality_models", r"log_likelihood|deviance|aic|bic", "bp"),
    (r"hedge|hedge_\w+|prices|price_ranges|quotes|instrument_cash_flows", r".*", "money"),
    (r"stresses|risk_decomposition|liability_\w+|key_\w+_durations", r".*", "money"),
    (
        r"\w*frontier\w*|\w*hedging_portfolios|weight_stability|term_structure|backtest_\w+",
        r".*",
        "share",
    ),
    (
        r"assumptions|funding|mixes|views|yield_curve|economy_fan|simulated_moments|side_regressions",
        r".*",
        "share",
    ),
    (r"longevity_returns|mortality_qk|survival_index", r".*", "share"),
    (r"checks|price_parts", r".*", "plain"),
)


def column_units(name: str, table: pd.DataFrame, column: str) -> list[str]:
    """Return the unit of each cell of a column. A table's own `unit` column has the last word."""
    if "unit" in table and column in ("value", "std_error"):
        return list(table["unit"])
    for tables, columns, unit in _RULES:
        if re.fullmatch(tables, name) and re.fullmatch(columns, column, re.DOTALL):
            return [unit] * len(table)
    return ["number"] * len(table)
