"""What each mix holds today, and what a reader must know of its hedges."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.fund.fund import Fund
from alm.fund.holdings import BuyIn, IndemnitySwap, IndexSwap
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.fund.policy import HEDGES, Mix
from alm.fund.simulation import Simulation
from alm.liabilities.valuer import Valuer
from scenarios.arrays import Floats

_RETURN_YEARS = 10
_RETURN_PATHS = 10_000
_LARGE_PREMIUM = 0.005
_NOTABLE_MOVE = 0.01
_MISMATCH = 0.2  # a swap that is this far out leaves 4% of the variance of longevity
_GROWTH_CLASSES = ("equity", "other")


def mix_findings(simulation: Simulation, openings: Mapping[str, Opening]) -> Findings:
    """Return `mixes`, which is what each holds today, and `mix_terms`, which adds its contracts.

    `expected_return` is the arithmetic mean yearly return of the weights over ten years.
    """
    fund, assets = simulation.fund, simulation.fund.central.assets
    sums = simulation.map(_mean_gains, paths=min(simulation.paths, _RETURN_PATHS))
    gains = np.hstack(list(sums))
    *returns, premium = gains.mean(axis=1)
    growth = np.array([fund.central.classes[asset] in _GROWTH_CLASSES for asset in assets])
    mixes = {name: opening.mix for name, opening in openings.items()}
    held, terms = [], []
    for name, opening in openings.items():
        glide, cover, overlays = opening.mix.glide, fund.cover(opening.mix), opening.overlays
        bought = [each for each in cover.buy_ins if not fund.insurance[each].held]
        held.append(
            {
                "mix": name,
                "current": name == simulation.current,
                **{f"weight:{asset}": w for asset, w in zip(assets, opening.weights, strict=True)},
                "rate_hedge": opening.hedge_ratios["rate"],
                "rate_overlay": overlays["rate"],
                "inflation_hedge": opening.hedge_ratios["inflation"],
                "longevity_hedge": overlays["longevity"],
                "glides_to": _name_of(glide.to, mixes) if glide else "",
                "inflation_overlay": overlays["inflation"],
            }
        )
        terms.append(
            held[-1]
            | {
                "swap": ", ".join(each for each in cover.swaps if not fund.insurance[each].held),
                "buy_in": ", ".join(bought),
                "buy_in_premium": fund.assets - opening.invested,
                "illiquid_sale": opening.illiquid_sale,
                "glide_from": glide.from_funding if glide else np.nan,
                "glide_to": glide.to_funding if glide else np.nan,
                "glide_basis": fund.named_basis(glide.basis) if glide else "",
                "hedge_basis": "" if cover.basis == fund.basis else cover.basis,
                "expected_return": opening.weights @ returns,
                "growth_share": opening.weights @ growth,
            }
        )
    tables = {"mixes": pd.DataFrame(held), "mix_terms": pd.DataFrame(terms)}
    cautions = [each for name in openings for each in _cautions(name, openings[name])]
    swaps = dict.fromkeys(name for mix in mixes.values() for name in fund.cover(mix).swaps)
    for name in swaps:
        if isinstance(swap := fund.insurance[name], IndemnitySwap) and swap.premium == 0:
            cautions.append(Caution("free-swap", {"swap": name}))
        elif isinstance(swap, IndexSwap):
            figures = {
                "swap": name,
                "units": swap.units,
                "cost": swap.units * swap.contract.premium,
            }
            cautions.append(Caution("index-swap-size", figures, decisive=True))
        if isinstance(swap, IndemnitySwap):
            cautions += _cover_on_other_bases(fund, name, mixes)
    if (current := simulation.current or "") in openings:
        cautions += _overdue_glide(current, openings[current])
    noise = 3 * gains[-1].std() / np.sqrt(gains.shape[1])
    if abs(premium) > _LARGE_PREMIUM + noise and tables["mixes"]["rate_hedge"].any():
        cautions.append(Caution("overlay-premium", {"premium": float(premium)}, decisive=True))
    return Findings(tables, cautions, notes=list(_notes(fund, list(swaps), float(premium))))


def _cover_on_other_bases(fund: Fund, swap: str, mixes: Mapping[str, Mix]) -> Iterator[Caution]:
    """A swap is settled on the leading basis, and another may value longer lives quite apart."""

    def loss(basis: str) -> float:
        assert isinstance(fund.valuer, Valuer)
        group = fund.group(swap)
        return fund.valuer.value(fund.today, basis, group, 0.9) - fund.value(basis, group)

    judged = {fund.target and fund.target.basis, *(mix.hedge_basis for mix in mixes.values())}
    for basis in fund.bases[1:]:
        if abs((cover := loss(fund.basis) / loss(basis)) - 1) > _MISMATCH:
            figures = {"swap": swap, "leading": fund.basis, "basis": basis, "cover": cover}
            yield Caution("swap-on-another-basis", figures, decisive=basis in judged)


def _mean_gains(paths: FundPaths) -> Floats:
    """Return each asset's mean return, then a rate overlay's over bills, (assets + 1, paths)."""
    position, years = paths.position(), min(_RETURN_YEARS, paths.fund.last_open_year + 1)
    covered = position.uninsured.values[:-1][:years].sum(axis=0)
    gains = position.gains["rate"][:years].sum(axis=0)
    premium = gains / (covered.mean() or 1.0)
    return np.vstack([paths.growth[:_RETURN_YEARS].mean(axis=0) - 1, premium])


def _name_of(mix: Mix, mixes: Mapping[str, Mix]) -> str:
    same = [name for name, each in mixes.items() if each is mix]
    return next(iter(same + [name for name, each in mixes.items() if each == mix]), "")


def _cautions(name: str, opening: Opening) -> Iterator[Caution]:
    stated, held = opening.mix, opening.held
    for risk, asked, wanted in zip(HEDGES[:2], stated.hedges, held.hedges, strict=False):
        cover = opening.bond_cover[risk]
        figures = {"mix": name, "risk": risk, "ratio": wanted or asked, "cover": cover}
        if (asked or wanted) and not opening.is_exposed(risk):
            fund = opening.fund
            judged = fund.named_basis(fund.target.basis if fund.target else None)
            others = [b for b in (judged, *fund.bases) if risk == "rate" and fund.follows_rates(b)]
            yield Caution("idle-hedge", figures | {"basis": next(iter(others), "")}, bool(others))
        elif asked and wanted < cover - 5e-3:
            yield Caution("bonds-overhedge", figures)
    if opening.invested < opening.fund.assets and (sale := opening.illiquid_sale) > 0:
        yield Caution("illiquid-sale", {"mix": name, "sale": sale})


def _overdue_glide(name: str, opening: Opening) -> Iterator[Caution]:
    """Today's mix is projected with the part of its glide path that funding has already earned."""
    stated = opening.paths.weights(opening.mix.weights)[:, 0]
    if (moved := float(np.abs(opening.weights - stated).sum()) / 2) >= _NOTABLE_MOVE:
        yield Caution("overdue-glide", {"mix": name, "moved": moved}, decisive=True)


def _notes(fund: Fund, swaps: list[str], premium: float) -> Iterator[Note]:
    yield Note("rate-hedge", {"durations": dict(fund.central.durations)})
    if "rate" in fund.hedges:
        yield Note("overlays", {"cost": fund.overlay_cost, "premium": premium})
    if swaps:
        yield Note("longevity-swaps", {"swaps": swaps})
    if buy_ins := [name for name, each in fund.insurance.items() if isinstance(each, BuyIn)]:
        yield Note("buy-ins", {"buy_ins": buy_ins})
