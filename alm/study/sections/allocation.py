"""[allocation] and [policy]: from their keys to frontiers and the best policy."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from alm.allocation.limits import Limit, Mandate, Turnover
from alm.analyses.findings import Caution, Findings
from alm.analyses.frontiers.assets import asset_frontiers
from alm.analyses.frontiers.spec import FrontierSpec
from alm.analyses.frontiers.surplus import surplus_frontiers
from alm.analyses.policy import BestPolicy, best_policy
from alm.fund.opening import Opening
from alm.fund.policy import HEDGES, Mix
from alm.fund.simulation import Simulation
from alm.study.keys.allocation import AllocationKeys, Hedge, LimitKeys, PolicyKeys
from alm.study.keys.study import Study
from scenarios.blocks import Mapper
from scenarios.errors import InputError, suggest
from scenarios.model import ScenarioModel

_HELD_AS_ASSETS = ("annuity-linked", "survivor-swap")
_OF_STABILITY = ("unsteady-weights", "few-stable-draws")
_UNSEEN = 0.005  # hedge ratios are shown in whole percentages


def frontiers(
    study: Study, model: ScenarioModel, mapper: Mapper, simulation: Simulation | None = None
) -> Findings:
    """Return the frontiers of the assets and, given the fund's `simulation`, of its surplus."""
    spec, mixes, reestimates = frontier_spec(study, model), named_mixes(study), None
    if simulation and simulation.mixes:
        mixes = {
            name: Opening(simulation.fund, simulation.mixes[name]).held.weights for name in mixes
        }
    if model.economy and spec.stability_draws and model.closed_form is model.economy:
        reestimates = spec.reestimates(model.economy, study.seed)
    try:
        alone = asset_frontiers(
            model,
            spec,
            mixes,
            paths=study.paths,
            seed=study.seed,
            mapper=mapper,
            reestimates=reestimates,
        )
        if simulation is None:
            return alone
        drawn = simulation.mixes or {name: Mix(held) for name, held in mixes.items()}
        surplus = surplus_frontiers(simulation, spec, drawn, reestimates)
    except InputError as error:
        raise error.at("[allocation]") from error
    # A fund goes by its surplus frontier, which has these cautions of its own.
    cautions = [caution for caution in alone.cautions if caution.code not in _OF_STABILITY]
    return Findings.joined([replace(alone, cautions=cautions), surplus])


def policy(study: Study, simulation: Simulation) -> BestPolicy:
    """Return the best policies, with the text that names each as a mix of the study's own."""
    keys, spec = study.policy or PolicyKeys(), frontier_spec(study, simulation.model)
    try:
        best = best_policy(simulation, mandate=spec.mandate, hedges=spec.hedges, **dict(keys))
    except InputError as error:
        raise error.at("[policy]") from error
    pasted = [
        (name, as_toml(name.replace("best", "chosen"), mix)) for name, mix in best.mixes.items()
    ]
    table = Findings({"policy_toml": pd.DataFrame(pasted, columns=["mix", "toml"])})
    return replace(best, findings=Findings.joined([best.findings, table]))


def beyond_limits(study: Study, simulation: Simulation) -> Findings:
    """Name the limits of [allocation] that each of the study's other mixes breaks, at any step."""
    fund, mandate, cautions = simulation.fund, build_mandate(study), []
    later = Mandate([each for each in mandate.limits if isinstance(each, Limit)])
    ranges = study.allocation.hedges if study.allocation else {}
    for name, mix in simulation.mixes.items():
        if name == simulation.current or not study.allocation:
            continue
        opening, broken = Opening(fund, mix), []
        for limits, step in [(mandate, opening.held), *((later, each) for each in mix.stages)]:
            weights = opening.paths.weights(step.weights)[:, 0]
            broken += limits.broken_by(dict(zip(fund.central.assets, weights, strict=True)))
            alone = replace(step, glide=None, buy_ins=mix.buy_ins, hedge_basis=mix.hedge_basis)
            broken += _ranges_broken(Opening(fund, alone), ranges)
        if broken:
            cautions.append(
                Caution("beyond-limits", {"mix": name, "limits": [*dict.fromkeys(broken)]})
            )
    return Findings(cautions=cautions)


def _ranges_broken(opening: Opening, ranges: Mapping[Hedge, LimitKeys]) -> Iterator[str]:
    """As on the frontier, a ratio counts the bonds, and a most of 0 forbids only the overlay."""
    for hedge, limit in ranges.items():
        ratio = (opening.overlays if limit.max == 0 else opening.hedge_ratios)[hedge]
        if limit.max is not None and ratio > limit.max + _UNSEEN:
            yield f"the {hedge} hedge at most {limit.max:.0%}, on today's assets"
        insured = opening.mix.buy_ins if hedge == "longevity" else not opening.is_exposed(hedge)
        if limit.min and ratio < limit.min - _UNSEEN and not insured:
            yield f"the {hedge} hedge at least {limit.min:.0%}, on today's assets"


def as_toml(name: str, mix: Mix) -> str:
    """Return a mix's weights, hedge ratios and glide path as tables of [fund.mixes]."""

    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    def inline(keys: Mapping[str, object], quoted: bool = False) -> str:
        pairs = (
            f"{text(k) if quoted else k} = {text(v)}" for k, v in keys.items() if v is not None
        )
        return f"{{ {', '.join(pairs)} }}"

    names, tables = [name, *(f"{name}, step {n}" for n in range(1, len(mix.stages))), ""], []
    for own, later, stage in zip(names, names[1:], mix.stages, strict=False):
        lines = [f"[fund.mixes.{text(own)}]", f"weights = {inline(stage.weights, quoted=True)}"]
        lines += [f"{h}_hedge = {r}" for h, r in zip(HEDGES, stage.hedges, strict=True) if r]
        if stage.glide:
            lines.append(f"glide = {inline(vars(stage.glide) | {'to': later})}")
        tables.append("\n".join(lines))
    return "\n\n".join(tables)


def frontier_spec(study: Study, model: ScenarioModel) -> FrontierSpec:
    keys = study.allocation or AllocationKeys()
    held = [each for each in study.instruments if each.kind in _HELD_AS_ASSETS and model.has_paths]
    special = {"measure", "long_only", "limits", "groups", "turnover", "current", "hedges"}
    return FrontierSpec(
        **keys.model_dump(exclude=special),
        measure=keys.measure or (study.assumptions.measure if study.assumptions else "geometric"),
        mandate=build_mandate(study),
        longevity_assets=[each.name for each in held],
        annuities=[each.name for each in held if each.kind == "annuity-linked"],
        hedges={hedge: (limit.min, limit.max) for hedge, limit in keys.hedges.items()},
    )


def named_mixes(study: Study) -> dict[str, Mapping[str, float]]:
    """Return the weights of each mix that the study names, today's first."""
    mixes: dict[str, Mapping[str, float]] = {}
    if study.fund:
        mixes = {name: mix.weights for name, mix in study.fund.mixes.items()}
    if not mixes and study.allocation and study.allocation.current:
        mixes = {"current": study.allocation.current}
    return dict(sorted(mixes.items(), key=lambda item: item[0] != "current"))


def build_mandate(study: Study) -> Mandate:
    if (keys := study.allocation) is None:
        return Mandate()
    limits: list[Limit | Turnover] = [
        *(Limit.on(name, each.min, each.max) for name, each in keys.limits.items()),
        *(Limit.group(each.name, each.assets, each.min, each.max) for each in keys.groups),
    ]
    if keys.turnover is not None:
        current = keys.current or next(iter(named_mixes(study).values()), {})
        limits.append(Turnover(current, keys.turnover))
    return Mandate(limits, keys.long_only)


def check_allocation(
    study: Study, assets: Sequence[str], longevity_assets: Collection[str], has_paths: bool
) -> None:
    """Refuse keys of [allocation] that cannot apply, and limits that clash. Nothing is fitted."""
    if problems := _unknown_assets(study, assets) + _idle_keys(study, has_paths):
        raise InputError(*problems)
    markets = [asset for asset in assets if asset not in longevity_assets]
    for held, place in [(assets, ""), (markets, ", without the longevity assets")]:
        try:
            build_mandate(study).among(held).region(held)
        except InputError as error:
            raise error.at(f"[allocation]{place}") from error


def _unknown_assets(study: Study, assets: Sequence[str]) -> list[str]:
    if (keys := study.allocation) is None:
        return []
    named: list[tuple[str, Collection[str]]] = [
        ("limits", keys.limits),
        ("current", keys.current or {}),
        *((f'groups, "{group.name}"', group.assets) for group in keys.groups),
    ]
    return [
        f'allocation.{key}: there is no asset "{name}". {suggest(name, assets)}'
        for key, names in named
        for name in names
        if name not in assets
    ]


def _idle_keys(study: Study, has_paths: bool) -> list[str]:
    if (keys := study.allocation) is None:
        return []
    funded = bool(study.fund and study.fund.assets)
    no_var = not has_paths or bool(study.scenarios and study.scenarios.data)
    changed = keys.model_dump(exclude_defaults=True)
    needs = [
        ("real_returns", keys.real_returns and not has_paths, "a history of inflation: [markets]"),
        ("resampled", keys.resampled and no_var, "a VAR fitted to [markets]"),
        ("stability_draws", changed.get("stability_draws") and no_var, "a VAR fitted to [markets]"),
        ("cvar_level", "cvar_level" in changed and "cvar" not in keys.risk, 'risk = "cvar"'),
        (
            "fitting_paths",
            "fitting_paths" in changed and "cvar" not in keys.risk and not funded,
            'risk = "cvar", or a [fund] with assets',
        ),
        ("hedges", keys.hedges and not funded, "a [fund] with assets"),
        ("liability_weight", keys.liability_weight < 1 and not funded, "a [fund] with assets"),
        (
            "turnover",
            keys.turnover is not None and not named_mixes(study),
            "weights to start from: `current`, or a mix under [fund.mixes]",
        ),
        (
            "current",
            keys.current and keys.turnover is None and study.fund and study.fund.mixes,
            "`turnover`, as the fund's own mix is the one drawn on the frontier",
        ),
    ]
    return [
        f"allocation.{key} needs {need}. Add that, or remove the key."
        for key, idle, need in needs
        if idle
    ]
