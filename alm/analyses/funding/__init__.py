"""Where is the fund heading under each mix? All are projected on the same paths."""

from collections.abc import Iterator, Mapping

import pandas as pd

from alm.analyses.findings import Caution, Check, Findings, Note
from alm.analyses.funding import tables
from alm.analyses.funding.differences import mix_differences
from alm.analyses.funding.end_game import collateral_findings, target_findings
from alm.analyses.funding.mixes import mix_findings
from alm.analyses.funding.outlook import FundingOutlook, simulate_funding
from alm.fund.fund import Fund
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.simulation import Simulation
from alm.liabilities.valuer import TOLERANCE, Valuer
from alm.risk.tally import BIN_WIDTH, EXACT_PATHS
from scenarios.blocks import BLOCK_SIZE

_NOTABLE_RUIN = 0.01
_NOTABLE_SURPLUS = 1.5

_HEADLINES = {
    "shortfall_probability": "Chance of a shortfall",
    "surplus_var": "Surplus value at risk",
    "surplus_cvar": "Surplus conditional value at risk",
    "contributions_at_risk": "Contributions at risk",
}


def funding(
    simulation: Simulation,
    mixes: Mapping[str, Mix] | None = None,
    outlook: FundingOutlook | None = None,
) -> Findings:
    """Return the fans, risks, target and collateral of `mixes`, by default the simulation's."""
    mixes = simulation.mixes if mixes is None else mixes
    found = outlook_findings(simulation, mixes, outlook or simulate_funding(simulation, mixes))
    return Findings.joined([found, Findings(checks=list(revaluation_checks(simulation)))])


def outlook_findings(
    simulation: Simulation, mixes: Mapping[str, Mix], outlook: FundingOutlook
) -> Findings:
    """Return all of `funding` that depends on the mixes, from their `outlook`."""
    fund = simulation.fund
    openings = {name: Opening(fund, mix) for name, mix in mixes.items()}
    by_basis, summary = tables.funding_by_basis(outlook, fund), tables.summary_table(outlook, fund)
    leading = by_basis[by_basis["valuation_basis"] == fund.basis].drop(columns="valuation_basis")
    found = {
        "funding": leading,
        "funding_by_basis": by_basis,
        "funding_summary": summary,
        "one_year_loss": tables.one_year_losses(outlook),
        "risk_decomposition": tables.risk_decomposition(outlook, fund.value()),
        "mix_differences": mix_differences(outlook, fund.target is not None),
        "monte_carlo_error": _errors(summary[summary["mix"] == simulation.current], outlook.paths),
    }
    if fund.plan:
        found["funding_policy"] = tables.funding_policy(outlook, fund)
    notes = [Note("projection", {"released": fund.release is not None})]
    if outlook.paths > EXACT_PATHS:
        notes.append(Note("binned-percentiles", {"paths": EXACT_PATHS, "width": BIN_WIDTH}))
    cautions = [*_ruin(summary), *_idle_surplus(leading, fund)]
    return Findings.joined(
        [
            Findings(found, cautions, notes=notes),
            mix_findings(simulation, openings),
            collateral_findings(outlook, fund, openings),
            *([target_findings(outlook, fund)] if fund.target else []),
        ]
    )


def _errors(summary: pd.DataFrame, paths: int) -> pd.DataFrame:
    """Return the current mix's headline figures, at the first horizon of each."""
    rows = summary[summary["measure"].isin(_HEADLINES)].drop_duplicates("measure")
    figures = [
        f'{_HEADLINES[measure]} of the mix "{mix}", year {year}'
        for mix, measure, year in zip(rows["mix"], rows["measure"], rows["horizon"], strict=True)
    ]
    columns = ["figure", "value", "std_error", "unit", "paths"]
    return rows.assign(figure=figures, paths=paths)[columns]


def _ruin(summary: pd.DataFrame) -> Iterator[Caution]:
    ruin = summary[(summary["measure"] == "ruin_probability") & (summary["value"] >= _NOTABLE_RUIN)]
    if len(ruin):
        chances = dict(zip(ruin["mix"], ruin["value"], strict=True))
        yield Caution("ruin", {"years": int(ruin["horizon"].iloc[0]), "chances": chances}, True)


def _idle_surplus(fans: pd.DataFrame, fund: Fund) -> Iterator[Caution]:
    """No trustee would let such a surplus build up, so the fan's top is not a forecast."""
    if fund.target and fund.target.settle:
        return
    peak = fans.loc[[fans["p75"].idxmax()]].to_dict("records")[0]
    if peak["p75"] > _NOTABLE_SURPLUS and peak["year"] > 0:
        figures = {"mix": peak["mix"], "year": peak["calendar_year"], "ratio": peak["p75"]}
        figures |= {"released": fund.release is not None, "is_open": fund.plan is not None}
        yield Caution("large-surplus", figures)


def revaluation_checks(simulation: Simulation) -> Iterator[Check]:
    if simulation.fund.plan is None:
        first_block = simulation.map(_largest_error, paths=min(simulation.paths, BLOCK_SIZE))
        yield Check("revaluation", next(first_block), TOLERANCE)


def _largest_error(paths: FundPaths) -> float:
    valuer = paths.fund.valuer
    return valuer.largest_error(paths.scenarios) if isinstance(valuer, Valuer) else 0.0
