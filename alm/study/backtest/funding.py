"""From [backtest] to the walk of the fund's own funding ratio."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from alm.analyses.backtest.funding import backtest_fund
from alm.analyses.findings import Caution, Findings
from alm.backtest.markets import Universe
from alm.backtest.published import History, Published
from alm.backtest.spec import BacktestSpec, unwalkable
from alm.fund.policy import Mix
from alm.fund.simulation import Simulation
from alm.study.backtest.past import Undated
from alm.study.inputs import Inputs, scope
from alm.study.keys.backtest import BacktestKeys
from alm.study.keys.study import Study
from alm.study.sections.fund import SWAPS, build_mixes
from alm.study.sections.markets import market_spec
from scenarios.blocks import BLOCK_SIZE, Mapper
from scenarios.errors import InputError
from scenarios.mortality.projection import ProjectedMortality


def funding_findings(
    study: Study,
    inputs: Inputs,
    history: History,
    simulation: Callable[[], Simulation],
    asked: bool,
    mapper: Mapper,
) -> Findings:
    """Walk the fund's mixes. Unless the study `asked` for that, what cannot be is only left out."""
    try:
        spec, mixes, cautions = plan_funding(study, inputs, history, asked)
        found = backtest_fund(simulation().fund, history, mixes, spec, mapper) if mixes else None
    except InputError as error:
        if asked:
            raise error.at("[backtest]") from error
        return Findings(cautions=[Caution("backtest-fund-left-out", {"reason": str(error)})])
    return Findings.joined([found or Findings(), Findings(cautions=cautions)])


def plan_funding(
    study: Study, inputs: Inputs, history: History, asked: bool
) -> tuple[BacktestSpec, dict[str, Mix], list[Caution]]:
    """Return how to walk and which mixes, or raise what would stop it. Nothing is fitted."""
    keys, fund = study.backtest or BacktestKeys(), study.fund
    if not (fund and fund.mixes and history.markets):
        raise InputError("The funding ratio needs [markets], and a mix under [fund.mixes].")
    grid, every = keys.hedge_ratios, build_mixes(fund)
    limits = study.allocation.hedges if study.allocation else {}
    ranges = {
        h: (each.min or 0.0, 1.0 if each.max is None else each.max) for h, each in limits.items()
    }
    spec = BacktestSpec(
        hedge_ratios=(grid.model_dump(exclude={"mix"}, exclude_none=True) or None)
        if grid
        else None,
        mix=grid.mix if grid else None,
        optimised=dict(ranges.items()) if keys.optimise else None,
        mortality=partial(_mortality, Undated.of(study, inputs, ())),
        markets=replace(market_spec(study, inputs), real_time_from=None),
        window=None if keys.window == "expanding" else keys.window,
        paths=min(study.paths, BLOCK_SIZE),
        fan_years=study.years,
        seed=study.seed,
        **keys.model_dump(include=_SHARED),
    )
    base = spec.base(every)
    named = {*keys.mixes, base if grid else None} if set(keys.mixes) & set(every) else set(every)
    mixes = {name: mix for name, mix in every.items() if name in named}
    if grid and any(grid.longevity or ()) and not any(e.kind in SWAPS for e in study.instruments):
        raise InputError("Longevity hedge ratios need a swap. Add one under [[instruments]].")

    if not (fund.members or fund.average_age):
        history = replace(history, mortality={})
    history = replace(history, experience={})
    followed = tuple(each.spread_follows for each in fund.all_bases.values() if each.spread_follows)
    today = inputs.scenarios or scope.classification(study, inputs)
    assert today is not None
    universe = Universe({"bills": "cash", **today.classes}, today.durations, followed).within(
        history
    )
    if keys.years and not asked:
        able = replace(spec, years=None).decision_years(history, universe)
        first, last = max(keys.years[0], able[0]), min(keys.years[1], able[-1])
        spec = replace(spec, years=(first, last) if first <= last else keys.years)
    years = spec.decision_years(history, universe)
    if asked and (problems := list(unwalkable(mixes, universe, years))):
        raise InputError(*problems)
    lacking = {name: assets for name, mix in mixes.items() if (assets := universe.lacking(mix))}
    cautions = [
        Caution("backtest-mix-left-out", {"mix": n, "assets": a}) for n, a in lacking.items()
    ]
    known = spec.schedule.as_of(history, years.start).sample.markets
    then = scope.classification(study, replace(inputs, markets=known))
    spec = replace(spec, durations=then.durations if then else {})
    return spec, {name: mix for name, mix in mixes.items() if name not in lacking}, cautions


_SHARED = {
    *("years", "walk_years", "funding_ratio", "shortest_window", "publication_lag"),
    *("confidence", "resamples"),
}


def _mortality(undated: Undated, published: Published) -> ProjectedMortality | None:
    return undated.as_of(published).mortality
