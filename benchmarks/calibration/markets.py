"""Did the 90% ranges of each market model hold in history?

Each of the 16 countries of the Macrohistory Database that has equities is fitted at every second
year from 1951: to the years since 1950 from 1979 on, and before that to the last 50. The curve is
that year's short and long yields, and the view of inflation its mean over the last ten years.
A history needs 30 unbroken years. All models are scored on those that the free VAR accepts.
The interval score is the range's width plus 20 times any miss, in percent a year, so a range
cannot win by being wide.

    python -m benchmarks.calibration markets
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from benchmarks.calibration import DATA
from scenarios import InputError, MarketHistory, MarketSpec, ScenarioModel, Views, YieldCurve
from scenarios.arrays import Floats
from scenarios.economy.curves import LONGEST_MATURITY

FILE = DATA / "markets" / "JSTdatasetR6.xlsx"
HORIZONS = np.array([1, 5, 10, 20])
MODELS = {
    "free VAR": ("var", "forwards"),
    "anchored, about forwards": ("anchored", "forwards"),
    "anchored, to normal": ("anchored", "normal"),
}

_PATHS, _FEWEST_YEARS, _FADE = 2_000, 30, 0.7


def countries(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return each country's series, as decimals by year, with NaN where one is missing."""
    found = {}
    for name, rows in table.set_index("year").groupby("country"):
        if rows["eq_tr"].notna().any():
            found[str(name)] = pd.DataFrame(
                {
                    "inflation": rows["cpi"] / rows["cpi"].shift() - 1,
                    "bills": rows["bill_rate"],
                    "short_yield": rows["stir"] / 100,
                    "long_yield": rows["ltrate"] / 100,
                    "dividend_yield": rows["eq_dp"].where(rows["eq_dp"] > 0),
                    "equity": rows["eq_tr"],
                    "bonds": rows["bond_tr"],
                }
            )
    return found


def known_at(series: pd.DataFrame, origin: int) -> MarketHistory | None:
    """Return the unbroken years up to `origin`, with dividends if they are unbroken too."""
    window = series.loc[1950 if origin >= 1979 else origin - 49 : origin]
    holes = window.index[window.drop(columns="dividend_yield").isna().any(axis=1)]
    window = window.loc[holes.max() + 1 if len(holes) else None :].dropna(axis=1)
    if len(window) < _FEWEST_YEARS:
        return None
    return MarketHistory(window.drop(columns=["equity", "bonds"]), window[["equity", "bonds"]])


def views_at(history: MarketHistory, model: str, drift: str) -> Views:
    """For the anchored VAR, breakevens fade to the view from last year's inflation."""
    last, logs = history.variables().iloc[-1], np.log1p(history.economy["inflation"].to_numpy())
    curve, view = YieldCurve.from_state(last["short_yield"], last["spread"]), logs[-10:].mean()
    fading = (logs[-1] - view) * _FADE ** np.arange(1, LONGEST_MATURITY + 1)
    forwards = view + fading * (model == "anchored")
    return Views(None, curve, drift, YieldCurve(-np.cumsum(np.append(0.0, forwards))))


def quantities(long_yield: Floats, inflation: Floats, equity: Floats) -> dict[str, Floats]:
    """Return what is scored, in percent a year, from logs for years 1, 2, … on the last axis."""
    years = np.arange(1, inflation.shape[-1] + 1)
    return {
        "long yield": 100 * long_yield,
        "mean inflation": 100 * np.cumsum(inflation, axis=-1) / years,
        "real equity return": 100 * np.cumsum(equity - inflation, axis=-1) / years,
    }


def forecasts(series: pd.DataFrame, models: Mapping[str, tuple[str, str]]) -> Iterator[dict]:
    """Yield whether each range held, and its score; or that a model refused the history."""
    for origin in range(1951, series.index[-1], 2):
        if (history := known_at(series, origin)) is None:
            continue
        later = np.log1p(series.reindex(range(origin + 1, origin + 1 + HORIZONS[-1])))
        happened = quantities(*later[["long_yield", "inflation", "equity"]].to_numpy().T)
        for name, (model, drift) in models.items():
            labels = {"model": name, "origin": origin}
            try:
                spec = MarketSpec(model, reprice_bonds=False)
                fitted = ScenarioModel.fit(history, views_at(history, model, drift), spec=spec)
            except InputError:
                yield labels | {"refused": True}
                continue
            paths = fitted.simulate(_PATHS, HORIZONS[-1], seed=origin)
            simulated = quantities(
                paths.curves.log_yields(20)[:, 1:], paths.log_inflation, paths.log_return("equity")
            )
            for quantity, values in simulated.items():
                lows, highs = np.percentile(values[:, HORIZONS - 1], [5, 95], axis=0)
                outcomes = happened[quantity][HORIZONS - 1]
                for horizon, low, high, outcome in zip(
                    HORIZONS, lows, highs, outcomes, strict=True
                ):
                    if np.isfinite(outcome):
                        yield labels | {
                            "quantity": quantity,
                            "horizon": horizon,
                            "refused": False,
                            "covered": float(low <= outcome <= high),
                            "below": float(outcome < low),
                            "score": high - low + 20 * max(low - outcome, outcome - high, 0.0),
                        }


def outcomes(
    panel: Mapping[str, pd.DataFrame], models: Mapping[str, tuple[str, str]] = MODELS
) -> pd.DataFrame:
    """Return a row for each country, model, origin, quantity and horizon."""
    return pd.DataFrame(
        {"country": name} | row
        for name, series in panel.items()
        for row in forecasts(series, models)
    )


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the share covered at each horizon, and the score at the last."""
    scored, labels = rows[~rows["refused"]], ["quantity", "model", "countries"]
    table = scored.pivot_table("covered", labels, "horizon").rename(columns="covered_{:.0f}".format)
    last = scored[scored["horizon"] == HORIZONS[-1]].groupby(labels)["score"].mean()
    return table.assign(score_20=last).rename_axis(columns=None)


def misses(table: pd.DataFrame) -> Iterator[str]:
    """Yield each target that the anchored VAR misses on all the countries."""
    whole = table.xs("all", level="countries")
    for quantity, row in whole.xs("anchored, to normal", level="model").iterrows():
        for years, least, most in [(1, 0.8, 0.97), (5, 0.8, 0.97), (10, 0.8, 0.97), (20, 0.72, 1)]:
            if not least <= (covered := row[f"covered_{years}"]) <= most:
                yield f"{quantity}: {covered:.1%} covered at {years} years"
    for model, least, most in [("to normal", 0.72, 18), ("about forwards", 0.66, 23)]:
        covered, score = whole.loc["long yield", f"anchored, {model}"][["covered_20", "score_20"]]
        if covered < least or score > most:
            yield f"long yield, {model}: {covered:.1%} covered at 20 years, scoring {score:.1f}"


def main() -> int:
    """Print the table. Return 1 if the anchored VAR refuses a history or misses a target."""
    if not FILE.is_file():
        print(f"Markets are not scored: that needs the Macrohistory Database's {FILE}.")
        return 0
    panel = countries(pd.read_excel(FILE, engine="calamine"))
    rows, tuning = outcomes(panel), sorted(panel)[::2]
    shared = rows[~rows.groupby(["country", "origin"])["refused"].transform("any")]
    half = np.where(shared["country"].isin(tuning), "tuning", "held out")
    parts = [shared.assign(countries=half), shared.assign(countries="all")]
    anchored = rows[rows["model"] != "free VAR"].assign(countries="all, every history")
    table = summary(pd.concat([*parts, anchored]))
    formats = dict.fromkeys(table, "{:.0%}".format) | {"score_20": "{:.1f}".format}
    print(table.to_string(formatters=formats))
    print(f"Tuning countries: {', '.join(tuning)}.")
    refused = rows.groupby(["model", "country", "origin"])["refused"].any().groupby("model")
    for model, each in refused:
        print(f"{model}: refused {each.sum()} of {len(each)} histories.")
    missed = [*misses(table), *["a refusal"] * bool(refused.any().drop("free VAR").any())]
    for miss in missed:
        print(f"MISSED by the anchored VAR, {miss}")
    return int(bool(missed))
