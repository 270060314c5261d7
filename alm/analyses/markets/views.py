"""The views that were asked for, beside what the paths deliver."""

from itertools import combinations

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Check, Findings, Note
from alm.analyses.markets.sample import MOST_ERRORS, PathSample, errors_apart, mean_and_error
from alm.risk.measures import deviation_and_error
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.model import Economy
from scenarios.model import ScenarioModel

_MOST_VOLATILITY_GAP = 0.005
_MOST_CORRELATION_GAP = 0.05
_NOTABLE_RETURN_GAP = _NOTABLE_VOLATILITY_GAP = 0.01
_SMALL_GAP, _SMALL_CORRELATION_GAP = 0.001, 0.02
_MOST_NAMED = 4
_CERTAIN = 1e-12


def delivered_views(model: ScenarioModel, sample: PathSample) -> Findings:
    asked, economy, classes = model.views.assumptions, model.economy, _classes(model)
    if asked is None or economy is None:
        return classes
    views, pairs = _views(asked, sample, model), _correlations(asked, sample, model)
    cash = views["asset"].isin(["bills", *model.aliases])
    cautions, notes = [], []
    if cash.any():
        bills, years = views[cash].iloc[0], model.views.horizon if economy.by_class else None
        figures = {
            "asked": bills["return_asked"],
            "delivered": bills["return_delivered"],
            "years": years,
        }
        notes.append(Note("bills", figures))
        if np.abs(figures["delivered"] - figures["asked"]) > _NOTABLE_RETURN_GAP:
            cautions.append(Caution("bills-view", figures, decisive=True))
    promised, promised_pairs, parts = views[~cash], pairs, [classes]
    if economy.by_class:
        priced = [a for a, kind in economy.classes.items() if kind in ("government", "linked")]
        parts.append(_giving_way(economy, asked, priced))
        promised = promised[~promised["asset"].isin(priced)]
        promised_pairs = pairs[~(pairs["asset"].isin(priced) & pairs["other"].isin(priced))]
    elif model.history and (
        unmatched := [a for a in model.history.returns if a not in model.assets]
    ):
        cautions.append(Caution("unused-history", {"assets": unmatched}))
    checks = _checks(promised, promised_pairs, len(sample.first_year))
    own = Findings({"views": views, "view_correlations": pairs}, cautions, checks, notes)
    return Findings.joined([*parts, own])


def _classes(model: ScenarioModel) -> Findings:
    by_class = model.economy.by_class if model.economy else None
    stated = model.views.assumptions.classes if model.economy and model.views.assumptions else {}
    names = {"bills": " or ".join(model.aliases)}
    table = pd.DataFrame(
        {
            "asset": asset,
            "class": kind,
            "inferred": not (asset in (*stated, "bills", *model.derived) or model.stored),
            "duration": model.durations.get(asset, np.nan),
            "illiquid": asset in model.illiquid,
            "also_called": names.get(asset, ""),
        }
        for asset, kind in model.classes.items()
    )
    doubts = by_class.classification.doubts if by_class else ()
    given = model.views.assumptions.durations if model.views.assumptions else {}
    durations = {
        "durations": dict(model.durations),
        "estimated": bool({*model.durations} - {*given}),
    }
    return Findings(
        {"asset_classes": table},
        [Caution("class-in-doubt", {"assets": list(doubts)}, decisive=True)] if doubts else [],
        notes=[Note("durations", durations)] if model.durations else [],
    )


def _giving_way(economy: Economy, asked: Assumptions, priced: list[str]) -> Findings:
    """Say which views cannot hold beside one curve. The gaps owe nothing to chance."""
    assert economy.by_class is not None
    assets, horizon = list(economy.by_class.assets), economy.views.horizon
    returns, volatilities = economy.mean_returns(asked.measure), economy.first_year_volatilities()
    covariance = economy.moments(1).nominal_covariance.loc[assets, assets].to_numpy()
    sizes = np.sqrt(np.diag(covariance))
    correlations, wanted = (
        covariance / np.maximum(np.outer(sizes, sizes), 1e-18),
        economy.by_class.correlations,
    )
    rows = [("return", a, "", asked.returns[a], returns[a], _SMALL_GAP) for a in priced]
    rows += [
        ("volatility", a, "", asked.volatilities[a], volatilities[a], _SMALL_GAP) for a in assets
    ]
    rows += [
        (
            "correlation",
            assets[i],
            assets[j],
            wanted[i, j],
            correlations[i, j],
            _SMALL_CORRELATION_GAP,
        )
        for i, j in combinations(np.flatnonzero(sizes > _CERTAIN), 2)
    ]
    gaps = pd.DataFrame(
        [row[:-1] for row in rows if abs(row[4] - row[3]) > row[-1]],
        columns=["view", "asset", "other", "asked", "delivered"],
    )
    notable = {
        "return": _NOTABLE_RETURN_GAP,
        "volatility": _NOTABLE_VOLATILITY_GAP,
        "correlation": _MOST_CORRELATION_GAP,
    }
    size = (gaps["delivered"] - gaps["asked"]).abs() / gaps["view"].map(notable)
    worst = gaps.loc[size[size > 1].sort_values(ascending=False).index]
    figures = {
        "gaps": worst.head(_MOST_NAMED).to_dict("records"),
        "more": max(len(worst) - _MOST_NAMED, 0),
    }
    return Findings(
        {"view_gaps": gaps},
        [Caution("views-gave-way", figures)] if len(worst) else [],
        notes=[Note("level-premia", {"years": horizon, "priced": priced})],
    )


def _views(asked: Assumptions, sample: PathSample, model: ScenarioModel) -> pd.DataFrame:
    rows, by_class = [], model.economy and model.economy.by_class
    for asset in asked.assets:
        name = model.aliases.get(asset, asset)
        if asked.measure == "geometric":
            log_mean, error = mean_and_error(sample.mean_log[name])
            mean, error = np.expm1(log_mean), np.exp(log_mean) * error
        else:
            mean, error = mean_and_error(sample.mean_simple[name])
        volatility, volatility_error = deviation_and_error(sample.first_year[name])
        rows.append(
            {
                "asset": asset,
                "measure": asked.measure,
                "return_asked": asked.returns[asset],
                "return_delivered": mean,
                "return_std_error": error,
                "volatility_asked": asked.volatilities[asset],
                "volatility_delivered": volatility,
                "volatility_std_error": volatility_error,
                "duration": model.durations.get(asset, np.nan),
                "years": model.views.horizon if by_class else max(sample.horizons),
            }
        )
    return pd.DataFrame(rows)


def _correlations(asked: Assumptions, sample: PathSample, model: ScenarioModel) -> pd.DataFrame:
    """Bills, whose first year's return is known today, have no correlations to deliver."""
    named = [asset for asset in asked.assets if asset not in model.aliases]
    risky = [asset for asset in named if sample.first_year[asset].std() > _CERTAIN]
    delivered = sample.first_year[risky].corr()
    rows = [
        (one, other, asked.correlations[one][other], delivered[one][other])
        for one, other in combinations(risky, 2)
    ]
    return pd.DataFrame(rows, columns=["asset", "other", "asked", "delivered"])


def _checks(views: pd.DataFrame, pairs: pd.DataFrame, paths: int) -> list[Check]:
    def beyond_chance(gaps: "pd.Series[float]", errors: "pd.Series[float]") -> float:
        return float(np.max((gaps.abs() - MOST_ERRORS * errors).to_numpy(), initial=0.0))

    returns = errors_apart(
        views["return_delivered"] - views["return_asked"], views["return_std_error"]
    )
    volatilities = beyond_chance(
        views["volatility_delivered"] - views["volatility_asked"], views["volatility_std_error"]
    )
    correlations = beyond_chance(
        pairs["delivered"] - pairs["asked"], (1 - pairs["asked"] ** 2) / np.sqrt(paths)
    )
    return [
        Check("return-views", returns, MOST_ERRORS),
        Check("volatility-views", volatilities, _MOST_VOLATILITY_GAP),
        Check("correlation-views", correlations, _MOST_CORRELATION_GAP),
    ]
