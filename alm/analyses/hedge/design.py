"""Each strategy's notionals, what they remove, and what they leave."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings
from alm.hedging.collateral import collateral, market_values
from alm.hedging.effectiveness import LossSpread, effectiveness
from alm.hedging.optimisation import Hedge
from alm.hedging.problem import HedgeProblem
from alm.hedging.review import residual_risk, risk_against_cost
from alm.hedging.trial import QUICK_PATHS, Trial, by_strategy

_HARM = 0.005
"""A rise in the variance that is worth a warning."""

_WASTE = 0.05
"""The same for the share of the variance that a smaller hedge would remove besides."""


def review(
    trial: Trial,
    chosen: Mapping[str, Hedge],
    past_limits: Collection[str],
    level: float,
    years: int,
) -> Findings:
    measured = by_strategy(trial.hedges, partial(_effectiveness, trial, level))
    of_value = measured[measured["risk"] == "value"].set_index("strategy")
    positions = by_strategy(trial.hedges, partial(_positions, trial.problem))
    positions["variance_reduction"] = positions["strategy"].map(of_value["variance_reduction"])
    tables = {
        "hedge": positions,
        "hedge_effectiveness": measured,
        "hedge_residual": by_strategy(trial.hedges, partial(residual_risk, trial.layers)),
    }
    cautions = choice_cautions(chosen.values())
    cautions += [
        Caution("hedge-adds-risk", {"strategy": name, "rise": -cut}, decisive=True)
        for name, cut in of_value["variance_reduction"].items()
        if cut < -_HARM
    ]
    cautions += [Caution("hedge-past-limits", {"strategy": name}) for name in past_limits]
    if trial.held:
        curve = partial(risk_against_cost, trial.problem, trial.value, level=level)
        tables["hedge_curve"] = by_strategy(trial.held, curve)
        tables["hedge_collateral"] = _collateral(trial, level, years)
        headline = of_value.loc[list(trial.held)].nlargest(1, "variance_reduction")
        tables["monte_carlo_error"] = _errors(headline, trial.paths)
        cautions += _over_hedging(tables["hedge_curve"])
    return Findings(tables, cautions)


def choice_cautions(hedges: Iterable[Hedge]) -> list[Caution]:
    """Return what the strategies met in choosing, each once."""
    doubts = dict.fromkeys(each for hedge in hedges for each in hedge.doubts.items())
    return [Caution(f"hedge-{code}", {"instruments": list(names)}) for code, names in doubts]


def _positions(problem: HedgeProblem, notionals: "pd.Series[float]") -> pd.DataFrame:
    columns = {
        "notional": notionals,
        "hedge_ratio": problem.hedge_ratios(notionals),
        "cost": notionals * problem.costs + 0.0,
    }
    offered = pd.Index(list(problem.offered), name="instrument")
    return pd.DataFrame(columns).reindex(offered, fill_value=0.0)


def _effectiveness(trial: Trial, level: float, notionals: "pd.Series[float]") -> pd.DataFrame:
    rows = {
        risk: {
            "hedge_ratio": trial.problem.hedge_ratios(notionals).sum(),
            "cost": trial.problem.cost(notionals),
            **asdict(LossSpread.of(outcomes.losses(notionals), level)),
            **asdict(effectiveness(outcomes.liabilities, outcomes.losses(notionals), level)),
        }
        for risk, outcomes in (("value", trial.value), ("cash-flows", trial.cash_flows))
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("risk")


def _collateral(trial: Trial, level: float, years: int) -> pd.DataFrame:
    problem = trial.problem
    last = max(len(contract.claim.times) for contract in problem.contracts.values())
    job = partial(market_values, problem, pd.DataFrame(trial.held), min(last, years))
    blocks = list(trial.mapper(job, trial.blocks(QUICK_PATHS)))
    tables = {
        name: collateral(np.concatenate([block[name] for block in blocks]), level)
        for name in trial.held
    }
    return pd.concat(tables, names=["strategy"]).reset_index()


def _errors(of_value: pd.DataFrame, paths: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "figure": [f'Variance reduction of the "{name}" hedge' for name in of_value.index],
            "value": of_value["variance_reduction"].to_numpy(),
            "std_error": of_value["variance_reduction_error"].to_numpy(),
            "unit": "share",
            "paths": paths,
        }
    )


def _over_hedging(curves: pd.DataFrame) -> Iterator[Caution]:
    """The optimisers size their hedges by risk, but key q-durations always hold a ratio of 1."""
    rows = curves[curves["strategy"] == "key-q-duration"]
    cuts = rows.set_index("hedge_ratio")["variance_reduction"]
    if len(cuts) and cuts.max() - cuts.iloc[-1] > _WASTE:
        figures = {"best_size": cuts.idxmax(), "best": cuts.max(), "whole": cuts.iloc[-1]}
        yield Caution("hedge-too-large", figures)
