"""[backtest]: from its keys to walks through history."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from alm.analyses.backtest.decisions import walk_decisions
from alm.analyses.findings import Caution, Findings
from alm.backtest.decisions import YearlyDecisions
from alm.fund.simulation import Simulation
from alm.study.backtest.funding import funding_findings
from alm.study.backtest.past import Undated
from alm.study.backtest.plan import BacktestPlan, plan_backtest, walked_instruments
from alm.study.inputs import Inputs
from alm.study.keys.study import Study
from alm.study.models import build_simulation, fit_models
from reports.results import records
from reports.sections.backtest_verdicts import verdict
from scenarios.blocks import Mapper, in_process
from scenarios.errors import InputError


def backtest_findings(
    study: Study,
    inputs: Inputs,
    mapper: Mapper = in_process,
    simulation: Callable[[], Simulation] | None = None,
) -> Findings:
    """Of today's `simulation`, only the fund is used: its models have seen the whole history."""
    plan, parts = plan_backtest(study, inputs), []
    if study.hedge or plan.rules:
        parts.append(_decisions(study, inputs, plan, mapper))
    if study.fund and study.fund.mixes:
        today = simulation or (lambda: build_simulation(study, inputs, fit_models(study, inputs)))
        parts.append(funding_findings(study, inputs, plan.record, today, plan.funding, mapper))
    found = Findings.joined(parts)
    if (pairs := found.tables.get("backtest_comparisons")) is not None:
        texts = [verdict(row, plan.keys.confidence) for row in records(pairs)]
        found.tables["backtest_comparisons"] = pairs.assign(verdict=texts)
    return replace(found, cautions=[*found.cautions, *_left_out(study, inputs, plan, found)])


def _decisions(study: Study, inputs: Inputs, plan: BacktestPlan, mapper: Mapper) -> Findings:
    keys, undated = plan.keys, Undated.of(study, inputs, plan.longevity_assets)
    decisions = YearlyDecisions(
        plan.record,
        plan.schedule,
        undated.as_of,
        plan.rules,
        keys.mix_horizon,
        keys.ratios,
        study.paths,
        study.seed,
    )
    hedged = [
        name
        for name, mix in (study.fund.mixes if study.fund else {}).items()
        if mix.rate_hedge or mix.inflation_hedge or mix.longevity_hedge or mix.glide or mix.buy_in
    ]
    terms = keys.model_dump(include={"trading_cost", "confidence", "resamples"})
    try:
        return walk_decisions(decisions, plan.years, weights_only=hedged, mapper=mapper, **terms)
    except InputError as error:
        raise error.at("[backtest]") from error


def _left_out(
    study: Study, inputs: Inputs, plan: BacktestPlan, found: Findings
) -> Iterator[Caution]:
    """Say which of today's inputs the past does without, and which it has to assume."""
    walked = walked_instruments(study, plan.longevity_assets)
    if "backtest_funding" in found.tables:
        walked += [
            each for each in study.instruments if each.is_on_own_benefits or each.kind == "buy-in"
        ]
    if study.assumptions and inputs.markets:
        yield Caution("backtest-no-assumptions")
    if inputs.markets is None and not inputs.curve_history:
        yield Caution("backtest-todays-curve")
    if study.hedge and inputs.base_tables:
        yield Caution("backtest-no-base-table")
    if quoted := list({each.name: 0 for each in walked if each.quote}):
        yield Caution("backtest-todays-quote", {"instruments": quoted})
    if any(each.prices for each in walked):
        yield Caution("backtest-model-prices")
