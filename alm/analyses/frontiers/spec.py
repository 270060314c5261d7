"""Which frontiers are wanted, and within what limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from alm.allocation.limits import Mandate
from alm.allocation.returns import ExpectedReturns
from scenarios.blocks import Block
from scenarios.economy.assumptions import Measure
from scenarios.economy.classes import infer_class
from scenarios.economy.model import Economy
from scenarios.economy.moments import HorizonMoments
from scenarios.model import ScenarioModel

WITH_LONGEVITY, WITHOUT_LONGEVITY = "with-longevity", "without-longevity"

_MOST_JUDGING_PATHS = 50_000
_MOST_KEPT = 1_000_000  # paths × horizons held in memory


@dataclass(frozen=True)
class FrontierSpec:
    """A frontier of `points` portfolios for each horizon and measure of `risk`.

    ```python
    mandate = alm.Mandate([alm.Limit.on("equity", max=0.4)])
    spec = alm.FrontierSpec(horizons=[1, 10], mandate=mandate)
    alm.asset_frontiers(model, spec)["frontier"]
    ```

    measure, real_returns: how expected returns are shown, and how `target_return` is read.
    longevity_assets: left out of a second frontier, for comparison. `annuities` are those of them
        that are annuity-linked securities.
    hedges: the (least, most) of a hedge ratio on the surplus frontier. An end of None is 0 or 1.
    liability_weight: the share of the liabilities that counts, Sharpe and Tint's k.
    fitting_paths: choose the weights, where paths are needed. Other paths judge them.
    stability_draws: re-estimates of the model. With `resampled`, their mean is a frontier too.
    """

    horizons: Sequence[int] = (1,)
    points: int = 20
    risk: Sequence[Literal["variance", "cvar"]] = ("variance",)
    cvar_level: float = 0.95
    measure: Measure = "geometric"
    real_returns: bool = False
    mandate: Mandate = field(default_factory=Mandate)
    longevity_assets: Sequence[str] = ()
    annuities: Sequence[str] = ()
    target_return: float | None = None
    target_volatility: float | None = None
    risk_aversion: float | None = None
    hedges: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    liability_weight: float = 1.0
    fitting_paths: int = 4_000
    stability_draws: int = 0
    resampled: bool = False

    def returns(self, moments: HorizonMoments) -> ExpectedReturns:
        return ExpectedReturns.from_moments(moments, self.measure, self.real_returns)

    def markets(self, assets: Sequence[str]) -> list[str]:
        return [name for name in assets if name not in self.longevity_assets]

    def judging_paths(self, paths: int) -> int:
        return min(paths, _MOST_JUDGING_PATHS, _MOST_KEPT // len(self.horizons))

    def reestimates(self, economy: Economy, seed: int) -> list[Economy]:
        """Return economies that the same history could have led to."""
        count = self.stability_draws
        return economy.resample(count, Block(seed, "stability", 0, count).rng("refits"))


def stated_classes(model: ScenarioModel, assets: Sequence[str]) -> dict[str, str]:
    """Return the assets' classes. A bond is one here even where no curve prices it."""
    stated = model.views.assumptions.classes if model.views.assumptions else {}
    on_paths = model.classes if model.has_paths else {}
    known = {name: kind for name, kind in on_paths.items() if kind != "other"} | stated
    return {name: known.get(name) or infer_class(name) or "other" for name in assets}
