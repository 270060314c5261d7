"""The analyses that a study asks for, each with just the objects that it needs."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cache, partial

from alm.analyses.findings import Findings
from alm.analyses.funding import funding
from alm.analyses.funding.outlook import simulate_funding
from alm.analyses.open_plan import open_plan_position
from alm.fund.simulation import Simulation
from alm.study.backtest import backtest_findings
from alm.study.inputs import Inputs, scope
from alm.study.keys.study import Study
from alm.study.models import Models, build_simulation
from alm.study.sections import allocation, hedge, markets
from alm.study.sections.fund import held_members, stress_findings
from alm.study.sections.instruments import index_law
from alm.study.sections.liabilities import liability_findings
from alm.study.sections.mortality import mortality_findings
from alm.study.sections.prices import index_call_findings, price_findings
from scenarios.blocks import Mapper
from scenarios.errors import InputError, suggest


def agenda(study: Study, inputs: Inputs, only: Collection[str] | None = None) -> dict[str, str]:
    """Return the study's analyses in their order, or those in `only`, with what each does."""
    fund = study.fund
    projected = fund and (fund.mixes or study.policy)
    offered = [
        ("assumptions", "Recording the assumptions", study.assumptions),
        ("mortality", "Fitting mortality", inputs.mortality_keys),
        ("markets", "Fitting the markets", inputs.markets and not inputs.scenarios),
        ("economy", "Simulating the economy", scope.has_paths(study, inputs)),
        ("prices", "Pricing instruments", study.instruments),
        ("liabilities", "Valuing the liabilities", fund),
        ("policy", "Finding the best policy", study.policy),
        ("funding", "Projecting the fund", projected),
        ("model_dependence", "Trying other models", projected),
        ("stresses", "Stressing the fund", projected),
        ("allocation", "Solving the frontiers", study.allocation),
        ("longevity_risk", "Measuring longevity risk", fund and not fund.projection),
        ("hedge", "Designing the hedge", fund and hedge.offers_a_hedge(study)),
        ("backtest", "Walking through history", study.backtest),
    ]
    steps = {name: step for name, step, wanted in offered if wanted}
    chosen = steps if only is None else [only] if isinstance(only, str) else only
    for name in chosen:
        if name not in steps:
            raise InputError(f'This study has no analysis "{name}". {suggest(name, steps)}')
    return {name: step for name, step in steps.items() if name in chosen}


def analyse(
    study: Study,
    inputs: Inputs,
    models: Models,
    steps: dict[str, str],
    begin: Callable[[str], Mapper],
) -> Iterator[Findings]:
    """Yield what each of `steps` finds. `begin` announces a step, and returns its workers."""
    simulation = cache(
        lambda: build_simulation(study, inputs, models, begin("Revaluing the liabilities"))
    )
    best = cache(lambda: allocation.policy(study, simulation()))
    # The best policies stand beside the fund's own mixes, if they are asked for or all there is.
    mixes = cache(
        lambda: (
            dict(simulation().mixes)
            | (best().mixes if "policy" in steps or not simulation().mixes else {})
        )
    )
    outlook = cache(lambda: simulate_funding(simulation(), mixes()))
    fund, model = study.fund, models.scenarios
    analyses: dict[str, Callable[[Mapper], Findings]] = {
        "assumptions": lambda _: markets.assumptions(study, inputs),
        "mortality": partial(_mortality, study, inputs, models),
        "markets": partial(markets.markets, study, inputs, model),
        "economy": partial(markets.economy, study, model),
        "prices": lambda _: _prices(study, inputs, models),
        "liabilities": lambda _: _liabilities(study, inputs, models, simulation),
        "policy": lambda _: best().findings,
        "funding": lambda _: Findings.joined(
            [
                funding(simulation(), mixes(), outlook()),
                allocation.beyond_limits(study, simulation()),
            ]
        ),
        "model_dependence": lambda _: markets.other_models(study, simulation(), mixes(), outlook()),
        "stresses": lambda _: stress_findings(study, inputs, simulation(), mixes()),
        "allocation": lambda mapper: allocation.frontiers(
            study, model, mapper, simulation() if fund and fund.assets else None
        ),
        "longevity_risk": partial(_longevity_risk, study, inputs, models),
        "hedge": lambda mapper: _hedge(
            study, inputs, models, simulation() if fund and fund.mixes else None, mapper
        ),
        "backtest": partial(backtest_findings, study, inputs, simulation=simulation),
    }
    for name, step in steps.items():
        yield analyses[name](begin(step))


def _mortality(study: Study, inputs: Inputs, models: Models, mapper: Mapper) -> Findings:
    keys, model = inputs.mortality_keys, models.markets
    if keys is None or (inputs.scenarios and inputs.scenarios.mortality and not study.mortality):
        return Findings()
    return mortality_findings(
        study,
        keys,
        inputs.mortality,
        models.mortality,
        year=model.year,
        curve=model.curve if inputs.curve is not None or model.has_paths else None,
        source=model if model.economy else None,
        members=inputs.members,
        mapper=mapper,
    )


def _prices(study: Study, inputs: Inputs, models: Models) -> Findings:
    model = models.markets
    if model.process is None and (keys := inputs.mortality_keys):
        law = partial(index_law, keys, inputs.mortality, model.year)
        return index_call_findings(study, law, model.curve)
    return price_findings(study, models.instruments, models.mortality, model.has_paths)


def _liabilities(
    study: Study, inputs: Inputs, models: Models, simulation: Callable[[], Simulation]
) -> Findings:
    if models.book:
        book = replace(models.book, insured=tuple(held_members(study, inputs)))
        return liability_findings(study, inputs, book, models.markets)
    fund = simulation().fund
    assert fund.plan
    return open_plan_position(fund.plan, fund.assets)


def _longevity_risk(study: Study, inputs: Inputs, models: Models, mapper: Mapper) -> Findings:
    assert models.book
    return hedge.longevity_findings(study, inputs, models.book, mapper)


def _hedge(
    study: Study, inputs: Inputs, models: Models, simulation: Simulation | None, mapper: Mapper
) -> Findings:
    mortality, book, instruments = models.mortality, models.book, models.instruments
    if not (mortality and book and instruments):
        raise InputError("An open plan's projection has no members to hedge. Remove [hedge].")
    return hedge.hedge_findings(study, inputs, mortality, book, instruments, simulation, mapper)
