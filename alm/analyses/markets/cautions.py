"""Where the markets, as they are modelled, would mislead a fund or an optimiser."""

from collections.abc import Iterator

import numpy as np

from alm.analyses.findings import Caution
from scenarios.economy.classes import infer_class
from scenarios.model import ScenarioModel

_WITH_EQUITIES, _AGAINST_EQUITIES = 0.3, -0.2


def fund_cautions(model: ScenarioModel, has_mixes: bool) -> Iterator[Caution]:
    if model.views.curve is None and not model.stored:
        yield Caution("no-curve", {"rate": float(model.curve.spot(20))}, decisive=True)
    if has_mixes and not model.durations:
        yield Caution("no-bonds", decisive=True)
    stated = model.views.assumptions.classes if model.views.assumptions else {}
    if has_mixes and (
        linked := [
            asset
            for asset, kind in model.classes.items()
            if kind != "linked" and (stated.get(asset) or infer_class(asset)) == "linked"
        ]
    ):
        yield Caution("linked-as-nominal", {"assets": linked})


def credit_cautions(model: ScenarioModel, optimised: bool) -> Iterator[Caution]:
    if assets := recovering_credit(model):
        figures = {"assets": assets, "years": model.views.horizon}
        yield Caution("credit-recovers", figures, decisive=optimised)


def recovering_credit(model: ScenarioModel) -> list[str]:
    """Return the credit that falls with equities in a year, yet moves against them over the years.

    A wider spread is earned back with no more defaults, so short credit ends up the better for it.
    """
    equity = next((asset for asset, kind in model.classes.items() if kind == "equity"), None)
    if model.economy is None or equity is None or not model.economy.spread_states:
        return []

    def correlation(asset: str, horizon: int) -> float:
        covariance = model.moments(horizon).excess_qk_covariance
        sizes = np.sqrt(covariance[asset][asset] * covariance[equity][equity])
        return float(covariance[asset][equity] / (sizes or 1.0))

    years = model.views.horizon
    return [
        asset
        for asset in model.economy.spread_states
        if correlation(asset, 1) > _WITH_EQUITIES and correlation(asset, years) < _AGAINST_EQUITIES
    ]
