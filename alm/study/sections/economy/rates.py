"""Yields and inflation: today's curve, and the range of what follows."""

import numpy as np
import pandas as pd

from alm.study.outcome import Caution, Check, Outcome
from alm.study.run import Run
from alm.study.sections.economy.sample import SHOWN_MATURITIES, PathSample

_PERCENTILES = (5, 25, 50, 75, 95)
_SAME_RATE = 1e-5
_NOTABLY_NEGATIVE = 0.15


def compute(run: Run, sample: PathSample) -> Outcome:
    curve = run.inputs.curve
    asked = curve.spot(SHOWN_MATURITIES) if curve else np.full(len(SHOWN_MATURITIES), np.nan)
    today = pd.DataFrame(
        {"maturity": SHOWN_MATURITIES, "asked": asked, "delivered": sample.spot.mean().to_numpy()}
    )
    checks = []
    if curve:
        checks.append(
            Check(
                "Today's curve is met",
                float(np.abs(sample.spot.to_numpy() - asked).max()),
                _SAME_RATE,
                "The largest gap, on any path, between the curve given and that of year 0.",
                "Stored scenarios bring their own curve. Use a set that was made for this one.",
            )
        )
    negative = float((sample.rates["one_year_rate"].to_numpy()[:, 1:] < 0).mean())
    floor = f"Yields have no floor: {negative:.0%} of simulated one-year rates are negative."
    cautions = _no_curve(run)
    if negative > _NOTABLY_NEGATIVE:
        cautions.append(Caution(f"{floor} That may overstate the risk of falling rates."))
    tables = {"yield_curve": today, "economy_fan": _fan(sample.rates, run.year)}
    return Outcome(tables, cautions, checks, {"Yields": f"{_centre(run)} {floor}"})


def _fan(rates: pd.DataFrame, first_year: int) -> pd.DataFrame:
    percentiles = np.percentile(rates.to_numpy(), _PERCENTILES, axis=0).T
    rows = rates.columns.set_names(["variable", "year"])
    fan = pd.DataFrame(percentiles, rows, [f"p{each}" for each in _PERCENTILES]).reset_index()
    return fan.assign(year=fan["year"] + first_year)


def _centre(run: Run) -> str:
    stated = run.study.assumptions
    if run.stored:
        return "Yields are those of the stored scenarios."
    if run.inputs.curve is None or stated is None:
        return "With no curve given, yields centre on history's."
    drift = "forward rates" if stated.curve_drift == "forwards" else "curve, unchanged"
    return f"Yields centre on today's {drift}."


def _no_curve(run: Run) -> list[Caution]:
    if run.study.fund is None or run.inputs.curve is not None or run.stored:
        return []
    message = (
        f"No yield curve was given, so today's liabilities are discounted on one from history, "
        f"{float(run.curve.spot(20)):.1%} at 20 years. Give today's `curve` under [assumptions]."
    )
    return [Caution(message, decisive=True)]
