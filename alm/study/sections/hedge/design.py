"""Each strategy's notionals, what they remove, and what they leave."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import pandas as pd

from alm.hedging.collateral import collateral, market_values
from alm.hedging.effectiveness import Risk, effectiveness
from alm.hedging.outcomes import Outcomes
from alm.hedging.problem import HedgeProblem
from alm.hedging.review import residual_risk, risk_against_cost
from alm.study.outcome import Caution, Outcome
from alm.study.parts.hedge import build_strategies, fitting_job, hedge_keys
from alm.study.run import Run
from alm.study.sections.hedge.trial import FITTING_PATHS, QUICK_PATHS, Trial, by_strategy
from alm.study.sections.mortality import fit_mortality, has_death_rates
from scenarios.blocks import plan_blocks

_MATERIAL_LOSS = 0.10
"""A fall in variance reduction under another model that a trustee should hear of."""

_WASTE = 0.05
"""The same for a hedge that would do better if it were smaller."""


def choose(run: Run, problem: HedgeProblem) -> tuple[Trial, Outcome]:
    """Choose notionals on paths of their own."""
    keys = hedge_keys(run.study)
    blocks = plan_blocks(min(run.study.paths, FITTING_PATHS), run.study.seed, "fitting")
    sample = Outcomes.join(run.map("Choosing the hedge", fitting_job(keys, problem), blocks))
    strategies = build_strategies(keys, problem)
    hedges = {name: each.choose(problem, sample) for name, each in strategies.items()}
    warnings = dict.fromkeys(warning for hedge in hedges.values() for warning in hedge.warnings)
    trial = Trial(run, problem, {name: hedge.notionals for name, hedge in hedges.items()})
    return trial, Outcome(cautions=[Caution(warning) for warning in warnings])


def judge(trial: Trial) -> Outcome:
    measured = by_strategy(trial.hedges, partial(_effectiveness, trial))
    of_value = measured[measured["risk"] == "value"].set_index("strategy")
    positions = by_strategy(trial.hedges, partial(_positions, trial))
    positions["variance_reduction"] = positions["strategy"].map(of_value["variance_reduction"])
    tables = {
        "hedge": positions,
        "hedge_effectiveness": measured,
        "hedge_residual": by_strategy(trial.hedges, partial(residual_risk, trial.layers)),
    }
    cautions = [
        Caution(f'The "{name}" hedge adds to the risk: it raises the variance by {-cut:.0%}.', True)
        for name, cut in of_value["variance_reduction"].items()
        if cut < -0.005
    ]
    if trial.held:
        curve = partial(risk_against_cost, trial.problem, trial.value, level=trial.keys.level)
        tables["hedge_curve"] = by_strategy(trial.held, curve)
        tables["hedge_collateral"] = _collateral(trial)
        headline = of_value.loc[list(trial.held)].nlargest(1, "variance_reduction")
        tables["monte_carlo_error"] = _errors(headline, trial.paths)
        cautions += _over_hedging(tables["hedge_curve"])
    return Outcome.joined([Outcome(tables, cautions), _model_risk(trial)])


def _positions(trial: Trial, notionals: "pd.Series[float]") -> pd.DataFrame:
    columns = {
        "notional": notionals,
        "hedge_ratio": trial.problem.hedge_ratios(notionals),
        "cost": notionals * trial.problem.costs + 0.0,
    }
    offered = pd.Index(trial.keys.instruments or trial.run.instruments.names, name="instrument")
    return pd.DataFrame(columns).reindex(offered, fill_value=0.0)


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
        yield Caution(
            f'The "key-q-duration" hedge is too large: {cuts.idxmax():.0%} of it would remove '
            f"{cuts.max():.0%} of the variance, and all of it removes {cuts.iloc[-1]:.0%}. Its "
            "instruments move more than the fund's death rates. Add some at older ages."
        )


def _effectiveness(trial: Trial, notionals: "pd.Series[float]") -> pd.DataFrame:
    level, problem = trial.keys.level, trial.problem
    rows = {
        risk: {
            "hedge_ratio": problem.hedge_ratios(notionals).sum(),
            "cost": problem.cost(notionals),
            **asdict(Risk.of(outcomes.losses(notionals), level)),
            **asdict(effectiveness(outcomes.liabilities, outcomes.losses(notionals), level)),
        }
        for risk, outcomes in (("value", trial.value), ("cash-flows", trial.cash_flows))
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("risk")


def _collateral(trial: Trial) -> pd.DataFrame:
    problem, run = trial.problem, trial.run
    last = max(len(contract.claim.times) for contract in problem.contracts.values())
    job = partial(market_values, problem, pd.DataFrame(trial.held), min(last, run.study.years))
    blocks = list(run.map("Marking the hedge to market", job, trial.blocks(QUICK_PATHS)))
    tables = {
        name: collateral(np.concatenate([block[name] for block in blocks]), trial.keys.level)
        for name in trial.held
    }
    return pd.concat(tables, names=["strategy"]).reset_index()


def _model_risk(trial: Trial) -> Outcome:
    """Judge the same contracts where another model makes the paths and values them."""
    run, keys = trial.run, trial.run.inputs.mortality_keys
    if keys is None:
        return Outcome()
    worlds = {keys.model: trial.value}
    for model in keys.compare:
        if model == keys.model or not has_death_rates(keys.model_copy(update={"model": model})):
            continue
        process = fit_mortality(keys, run.inputs.mortality, model).process.advanced(run.year)
        job = replace(trial.problem, process=process, deaths=None).simulate
        world = Outcomes.join(run.map(f"Judging it under {model}", job, trial.blocks()))
        # The luck in the fund's deaths is slow to draw and hardly depends on the model.
        *_, expected, drawn = trial.layers
        worlds[model] = Outcomes(
            world.liabilities + (drawn.liabilities - expected.liabilities),
            world.gains + (drawn.gains - expected.gains),
        )
    table = by_strategy(trial.hedges, partial(_under_models, worlds, trial.value))
    return Outcome({"hedge_model_risk": table}, list(_model_cautions(table, trial.problem)))


def _model_cautions(table: pd.DataFrame, problem: HedgeProblem) -> Iterator[Caution]:
    for strategy, rows in table.groupby("strategy", sort=False):
        cuts = rows.set_index("model")["variance_reduction"]
        if cuts.iloc[0] - cuts.min() > _MATERIAL_LOSS:
            yield Caution(
                f'The "{strategy}" hedge removes {cuts.iloc[0]:.0%} of the variance under '
                f"{cuts.index[0]}, but {cuts.min():.0%} if {cuts.idxmin()} is the truer model.",
                decisive=True,
            )
    models = table.drop_duplicates("model").set_index("model")
    shifts = models["liability_shift"] / problem.present_value
    volatility = models["unhedged_volatility"].iloc[0] / problem.present_value
    model = str(shifts.abs().idxmax())
    if abs(shift := shifts[model]) > volatility:
        yield Caution(
            f"The choice of mortality model matters more than the risk within it: under {model} "
            f"the liabilities cost {abs(shift):.1%} {'more' if shift > 0 else 'less'} than under "
            f"{shifts.index[0]}, whose own standard deviation is {volatility:.1%}. The verdict on "
            "the hedge's fee does not count this.",
            decisive=True,
        )


def _under_models(
    worlds: dict[str, Outcomes], own: Outcomes, notionals: "pd.Series[float]"
) -> pd.DataFrame:
    rows = {}
    for model, world in worlds.items():
        hedged = world.losses(notionals)
        measured = effectiveness(world.liabilities, hedged)
        rows[model] = {
            "variance_reduction": measured.variance_reduction,
            "variance_reduction_error": measured.variance_reduction_error,
            "unhedged_volatility": world.liabilities.std(ddof=1),
            "volatility": hedged.std(ddof=1),
            "liability_shift": world.liabilities.mean() - own.liabilities.mean(),
            "hedged_shift": hedged.mean() - own.losses(notionals).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
