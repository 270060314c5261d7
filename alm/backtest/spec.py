"""What a fund's backtest walks, over which years, and what each year's analyst may know."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Literal

from alm.backtest.markets import Universe, gaps
from alm.backtest.published import History
from alm.backtest.schedule import Schedule
from alm.backtest.vintages import MortalityRefit
from alm.fund.fund import Fund
from alm.fund.policy import HEDGES, Mix, Policy
from scenarios.errors import InputError, suggest
from scenarios.market_spec import MarketSpec
from scenarios.mortality.projection import MortalitySpec

USUAL_RATE_HEDGES = (0.0, 0.5, 0.8, 1.0)


@dataclass(frozen=True)
class Contender:
    """A policy that is walked under its own `name`. All but a named one are variants of `mix`."""

    name: str
    mix: str
    policy: Policy
    kind: Literal["named", "grid", "optimised"] = "named"
    on_grid: bool = False


@dataclass(frozen=True)
class BacktestSpec:
    """How `backtest_fund` walks a fund through history.

    years: the first and last at whose end a decision is taken; by default, all that can be.
    hedge_ratios: lists by "rate", "inflation" or "longevity". Every combination is walked on the
        weights of `mix`, by default the current one. By default, rates at 0, 50%, 80% and 100%.
    optimised: the (least, most) of each hedge ratio that the optimiser chooses; 0 to 1 unless
        given. None walks no optimiser.
    walk_years: the length of the walks that start in every year.
    funding_ratio: at the start of each walk; by default, today's.
    mortality, markets: the models, refitted each year to the latest `window` years or else to all,
        of which there must be `shortest_window`. Deaths are known `publication_lag` years late.
    durations: bonds' durations in place of today's, where those were estimated from later years.
    paths, fan_years: of the fan that the first year's model gives.
    """

    years: tuple[int, int] | None = None
    hedge_ratios: Mapping[str, Sequence[float]] | None = None
    mix: str | None = None
    optimised: Mapping[str, tuple[float, float]] | None = field(default_factory=dict)
    walk_years: int = 10
    funding_ratio: float | None = None
    mortality: MortalitySpec | MortalityRefit = field(default_factory=MortalitySpec)
    markets: MarketSpec = field(default_factory=MarketSpec)
    window: int | None = None
    shortest_window: int = 20
    publication_lag: int = 2
    durations: Mapping[str, float] = field(default_factory=dict)
    paths: int = 2_000
    fan_years: int = 20
    confidence: float = 0.95
    resamples: int = 2_000
    seed: int = 1

    def __post_init__(self) -> None:
        for hedge in (*(self.hedge_ratios or ()), *(self.optimised or ())):
            if hedge not in HEDGES:
                raise InputError(f'There is no hedge "{hedge}". {suggest(hedge, HEDGES)}')
        for hedge, ratios in (self.hedge_ratios or {}).items():
            if not (len(ratios) and all(0 <= ratio <= 1.5 for ratio in ratios)):
                raise InputError(f"Give {hedge} hedge ratios from 0 to 1.5. Write 80% as 0.8.")
        if min(self.walk_years, self.fan_years, self.paths, self.resamples) < 1:
            raise InputError("walk_years, fan_years, paths and resamples are at least 1.")
        if self.funding_ratio is not None and not 0 < self.funding_ratio <= 10:
            raise InputError("That funding ratio is a slip. Write 90% as 0.9.")

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.publication_lag, self.window, self.shortest_window)

    def decision_years(self, history: History, universe: Universe) -> range:
        """Return the years of the decisions, or say what history lacks for them."""
        if history.markets is None:
            raise InputError("A fund's backtest needs a history of the markets.")
        years = self.schedule.decision_years(history, self.years)
        for curves in (history.curves, history.breakevens) if self.years is None else ():
            years = (
                range(max(years.start, min(curves)), min(years.stop, max(curves)))
                if curves
                else years
            )
        if not years:
            raise InputError("The histories of curves and of markets share no year to walk.")
        if problems := list(gaps(history, universe, years.start, years.stop)):
            raise InputError(*problems)
        return years

    def base(self, mixes: Mapping[str, Policy]) -> str | None:
        """Return the name of the mix that the grid and the optimiser vary, if there is one."""
        named = [name for name, policy in mixes.items() if isinstance(policy, Mix)]
        if self.mix is not None and self.mix not in named:
            raise InputError(f'There is no mix "{self.mix}". {suggest(self.mix, named)}')
        if self.hedge_ratios and not named:
            raise InputError("A grid of hedge ratios needs a mix to lay them on. Give one.")
        return self.mix or ("current" if "current" in named else next(iter(named), None))

    def contenders(self, fund: Fund, mixes: Mapping[str, Policy]) -> list[Contender]:
        """Return the named mixes, the grid and the optimiser. A mix on the grid is there once."""
        found = [Contender(name, name, _without_idle(each)) for name, each in mixes.items()]
        if (name := self.base(mixes)) is None:
            return found
        place = list(mixes).index(name)
        base = found[place].policy
        assert isinstance(base, Mix)
        for ratios in self._grid(fund, base):
            if (varied := _hedged(base, ratios)) == base:
                found[place] = replace(found[place], on_grid=True)
            else:
                label = ", ".join([name, *(f"{h} {100 * r:g}%" for h, r in ratios.items())])
                found.append(Contender(label, name, varied, "grid", on_grid=True))
        if ranges := self.ranges(fund, base):
            chosen = _hedged(base, {"longevity": float("longevity" in ranges)})
            found.append(Contender(f"{name}, optimised", name, chosen, "optimised"))
        names = [each.name for each in found]
        if twice := [each for each in names if names.count(each) > 1]:
            raise InputError(f'The backtest has its own use for the name "{twice[0]}". Rename it.')
        return found

    def ranges(self, fund: Fund, base: Mix) -> dict[str, tuple[float, float]]:
        """Return the range of each hedge ratio that the optimiser may choose."""
        if self.optimised is None:
            return {}
        ranges = {hedge: self.optimised.get(hedge, (0.0, 1.0)) for hedge in fund.hedges}
        try:
            fund.cover(_hedged(base, {"longevity": 1.0}))
        except InputError:  # The mix's buy-ins cover the swap's members.
            ranges.pop("longevity", None)
        return ranges

    def _grid(self, fund: Fund, base: Mix) -> Iterator[dict[str, float]]:
        usual = {"rate": USUAL_RATE_HEDGES} if fund.follows_rates(base.hedge_basis) else {}
        given = usual if self.hedge_ratios is None else self.hedge_ratios
        axes = {hedge: sorted(set(given[hedge])) for hedge in HEDGES if hedge in given}
        if any(axes.get("longevity", ())) and "longevity" not in fund.hedges:
            raise InputError("The fund has no longevity swap that it can use. Remove those ratios.")
        for point in product(*axes.values()) if axes else ():
            yield dict(zip(axes, map(float, point), strict=True))


def unwalkable(mixes: Mapping[str, Policy], universe: Universe, years: range) -> Iterator[str]:
    """Name each asset of the mixes that history has no returns for."""
    holders: dict[str, list[str]] = {}
    for name, mix in mixes.items():
        for asset in universe.lacking(mix) if isinstance(mix, Mix) else ():
            holders.setdefault(asset, []).append(f'"{name}"')
    for asset, (first, *others) in holders.items():
        also = f" (as {'do' if others[1:] else 'does'} {', '.join(others)})" * bool(others)
        yield (
            f'The mix {first} holds "{asset}"{also}, which has no returns for {years.start + 1} to '
            f"{years.stop}. Name its column of the market history, as in [markets] assets = "
            f'{{ "{asset}" = "heading" }}, or walk only mixes that do not hold it.'
        )


def _hedged(mix: Mix, ratios: Mapping[str, float]) -> Mix:
    """Return the mix with these ratios at every step of its glide path."""
    rate, inflation, longevity = (
        dict(zip(HEDGES, mix.hedges, strict=True)) | dict(ratios)
    ).values()
    glide = mix.glide and replace(mix.glide, to=_hedged(mix.glide.to, ratios))
    return replace(
        mix, rate_hedge=rate, inflation_hedge=inflation, longevity_hedge=longevity, glide=glide
    )


def _without_idle(policy: Policy) -> Policy:
    """Drop weights of 0, whose assets need no history."""
    if not isinstance(policy, Mix):
        return policy
    weights = {asset: share for asset, share in policy.weights.items() if share}
    to = _without_idle(policy.glide.to) if policy.glide else None
    glide = replace(policy.glide, to=to) if policy.glide and isinstance(to, Mix) else None
    return replace(policy, weights=weights, glide=glide)
