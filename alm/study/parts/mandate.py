"""The limits of [allocation], for whichever assets a frontier may hold."""

import re
from collections.abc import Collection, Mapping, Sequence

from alm.allocation.limits import Limit, Mandate, Turnover
from alm.study.keys.study import Study
from scenarios.errors import InputError, suggest

WITH_LONGEVITY, WITHOUT_LONGEVITY = "with-longevity", "without-longevity"


def equity_and_bonds(assets: Sequence[str]) -> tuple[list[str], str | None]:
    """Return the assets whose names say that they are equity, and the first that says bonds."""
    equity = [name for name in assets if re.search("equit|stock|share", name.lower())]
    bonds = [name for name in assets if re.search("bond|gilt|treasur", name.lower())]
    return equity, next(iter(bonds), None)


def named_mixes(study: Study) -> dict[str, Mapping[str, float]]:
    """Return the weights of each mix that the study names, today's first."""
    mixes: dict[str, Mapping[str, float]] = {}
    if study.fund:
        mixes = {name: mix.weights for name, mix in study.fund.mixes.items()}
    if not mixes and study.allocation and study.allocation.current:
        mixes = {"current": study.allocation.current}
    return dict(sorted(mixes.items(), key=lambda item: item[0] != "current"))


def build_mandate(study: Study, assets: Collection[str]) -> Mandate:
    """Return the study's limits on `assets`. Any other asset is not held, and has no limits."""
    if (keys := study.allocation) is None:
        return Mandate()
    limits: list[Limit | Turnover] = [
        Limit.on(name, each.min, each.max) for name, each in keys.limits.items() if name in assets
    ]
    for group in keys.groups:
        if members := [name for name in group.assets if name in assets]:
            limits.append(Limit.group(group.name, members, group.min, group.max))
    if keys.turnover is not None:
        current = keys.current or next(iter(named_mixes(study).values()), {})
        kept = {name: weight for name, weight in current.items() if name in assets}
        limits.append(Turnover(kept, keys.turnover))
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
            build_mandate(study, held).region(held)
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
