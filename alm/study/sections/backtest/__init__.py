"""[backtest]: from its keys to walks through history."""

from collections.abc import Iterator

from alm.analyses.backtest.decisions import walk_decisions
from alm.analyses.findings import Caution, Findings
from alm.backtest.decisions import YearlyDecisions
from alm.study.inputs import Inputs
from alm.study.keys.study import Study
from alm.study.sections.backtest.past import Undated
from alm.study.sections.backtest.plan import Plan, plan_backtest, walked_instruments
from scenarios.blocks import Mapper, in_process
from scenarios.errors import InputError


def backtest_findings(study: Study, inputs: Inputs, mapper: Mapper = in_process) -> Findings:
    """Nothing that is fitted for today is used: it has seen the whole history."""
    plan = plan_backtest(study, inputs)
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
    terms = keys.model_dump(include={"trading_cost", "confidence", "resamples"})
    try:
        found = walk_decisions(decisions, plan.years, mapper=mapper, **terms)
    except InputError as error:
        raise error.at("[backtest]") from error
    return Findings.joined([found, Findings(cautions=list(_left_out(study, inputs, plan)))])


def _left_out(study: Study, inputs: Inputs, plan: Plan) -> Iterator[Caution]:
    """Say which of today's inputs the past does without, and which it has to assume."""
    walked = walked_instruments(study, plan.longevity_assets)
    if study.assumptions and inputs.markets:
        yield Caution("backtest-no-assumptions")
    if inputs.markets is None:
        yield Caution("backtest-todays-curve")
    if study.hedge and inputs.base_tables:
        yield Caution("backtest-no-base-table")
    if quoted := [each.name for each in walked if each.quote]:
        yield Caution("backtest-todays-quote", {"instruments": quoted})
    if any(each.prices for each in walked):
        yield Caution("backtest-model-prices")
    for name, mix in (study.fund.mixes if study.fund else {}).items():
        if name in plan.keys.mixes and set(mix.model_dump(exclude_defaults=True)) != {"weights"}:
            yield Caution("backtest-weights-only", {"mix": name})
