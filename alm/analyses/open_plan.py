"""Where does an open plan stand today?"""

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.fund.fund import ONLY_BASIS
from alm.fund.open_plan import OpenPlan

_PLAUSIBLE_FUNDING = (0.2, 5.0)
_NEGLIGIBLE = 1e-4


def open_plan_position(plan: OpenPlan, assets: float) -> Findings:
    """Return today's funded ratios and the first year's cost, and the actuary's flows."""
    rule, today, ratio = plan.amortisation, np.array([assets]), assets / plan.liability
    smoothed = float(rule.smoothed(today, plan.opening_gains(1))[0])
    employer = float(plan.account(1).due(1, today, plan.liabilities[:1])[0])
    rows = [
        ("present_value", plan.liability, "money"),
        ("first_year_benefits", plan.flow("benefits")[0], "money"),
        ("assets", assets, "money"),
        ("surplus", assets - plan.liability, "money"),
        ("funding_ratio", ratio, "share"),
        ("discount_rate", plan.discount_rate, "share"),
        ("smoothed_ratio", smoothed / plan.liability, "share"),
        ("payroll", plan.flow("payroll")[0], "money"),
        ("employer_rate", employer / plan.flow("payroll")[0], "share"),
    ]
    basis = {"valuation_basis": ONLY_BASIS, "present_value": plan.liability, "funding_ratio": ratio}
    basis |= {"pv01": 0.0, "inflation_pv01": 0.0, "duration": np.nan}
    tables = {
        "liabilities": pd.DataFrame(rows, columns=["measure", "value", "unit"]),
        "valuation_bases": pd.DataFrame(
            [basis | {"surplus": assets - plan.liability, "leading": True}]
        ),
        "plan_projection": plan.flows.assign(liability=plan.liabilities[1:]).reset_index(
            names="year"
        ),
    }
    statutory = "employer_contributions" in plan.flows
    cautions = [Caution("plan-statutory")] if statutory else []
    if not _PLAUSIBLE_FUNDING[0] <= ratio <= _PLAUSIBLE_FUNDING[1]:
        cautions.append(Caution("implausible-funding", {"ratio": ratio}, decisive=True))
    amounts = {"past_gains": rule.past_gains, "layers": [each.balance for each in rule.layers]}
    for key, each in amounts.items():
        if 0 < np.abs(each).sum() < _NEGLIGIBLE * plan.liability:
            cautions.append(Caution("plan-negligible-amounts", {"key": key}, decisive=True))
    terms = {"years": rule.years, "growth": rule.growth, "smoothing": rule.smoothing_years}
    note = Note("open-plan", terms | {"rate": plan.discount_rate, "statutory": statutory})
    return Findings(tables, cautions, notes=[note])
