"""Does the choice of mortality model matter, and how well does each fit?"""

import pandas as pd

from reports.content import (
    Chart,
    Choices,
    Exhibit,
    Finding,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    figures_column,
    text_column,
)
from reports.formats import fixed, interval, percent, two_places, whole_percent
from reports.marks import dots, lines_by
from reports.palette import INK
from reports.plotting import Axis, heat_map, plot
from reports.results import Results, Row, groups, records, row_with_least
from reports.sections.mortality import people
from reports.wording import label, words

_SHOWN_AGE = 75
_STREAKY = 0.3


def mortality_models(results: Results) -> Section | None:
    if "mortality_models" not in results or "mortality_rates" not in results:
        return None
    populations = groups(results["mortality_models"], "sex")
    views: ViewMap = {
        (label(people(sex)),): _exhibits(results, sex, rows) for sex, rows in populations
    }
    sex, models = populations[0]
    several = len(models) > 1
    return Section(
        "Mortality models" if several else "Mortality model",
        "Does the choice of mortality model matter?"
        if several
        else "Does the mortality model fit?",
        [Choices(("Population",), views)],
        _findings(results, sex, models) if several else [],
        [
            KeyFigure(
                f"Yearly fall in death rates, {people(row['sex'])}", row["improvement"], "share"
            )
            for row in records(results.rows("mortality_models", chosen=True))
        ],
    )


def _best_fit(models: pd.DataFrame) -> str:
    """Return the model with the least BIC, or with the least error if there is no likelihood."""
    score = models["bic" if models["bic"].notna().all() else "rmse"]
    return str(row_with_least(models, score)["model"])


def _findings(results: Results, sex: str, models: pd.DataFrame) -> list[Finding]:
    lives, annuities = models["life_expectancy"], models["annuity"]
    findings = [
        Finding(
            "Model risk",
            f"{fixed(lives.max() - lives.min())} years between models",
            f"Across {len(models)} models, life expectancy for {people(sex)} runs from "
            f"{interval(lives.min(), lives.max(), fixed)} years, and the dearest annuity costs "
            f"{percent(annuities.max() / annuities.min() - 1)} more than the cheapest.",
        )
    ]
    if not (scores := results.rows("mortality_holdout", sex=sex)).empty:
        best = row_with_least(scores, scores["rmse"])
        sentence = (
            f"{label(_best_fit(models))} fits the past best. With {best['first_year']}–"
            f"{best['last_year']} held back, {words(best['model'])} forecast those years best, "
            f"with a mean error of {percent(best['mape'])}. That is one test on one period."
        )
        findings.append(Finding("Which model?", f"{label(best['model'])} forecast best", sentence))
    return findings


def _exhibits(results: Results, sex: str, models: pd.DataFrame) -> list[Exhibit]:
    residuals: ViewMap = {
        (label(model),): [_residual_chart(sex, model, rows)]
        for model, rows in groups(results.rows("mortality_residuals", sex=sex), "model")
    }
    candidates = (
        _fit_table(models),
        _holdout_table(results.rows("mortality_holdout", sex=sex)),
        _forecast_chart(sex, results.rows("mortality_rates", sex=sex)) if len(models) > 1 else None,
        Choices(("Model",), residuals) if residuals else None,
    )
    return [exhibit for exhibit in candidates if exhibit]


def _model_name(row: Row) -> str:
    return label(row["model"]) + ("" if row["converged"] else " (did not converge)")


def _whole(value: float) -> str:
    return fixed(value, 0)


def _fit_table(models: pd.DataFrame) -> Table:
    several = len(models) > 1
    names = [_model_name(row) + " (used)" * (several and row["chosen"]) for row in records(models)]
    columns = [
        text_column("Model", names),
        figures_column("Parameters", _whole, models["parameters"]),
        *(
            figures_column(label(score), _whole, models[score])
            for score in ("aic", "bic")
            if models[score].notna().any()
        ),
        figures_column("Typical miss", percent, models["rmse"]),
        figures_column("Fall in death rates a year", percent, models["improvement"]),
        figures_column("Life expectancy (years)", fixed, models["life_expectancy"]),
        figures_column("Value of 1 a year", two_places, models["annuity"]),
    ]
    only = records(models)[0]
    return Table(
        f"{label(_best_fit(models))} fits the past best"
        if several
        else f"{label(only['model'])} typically misses a past rate by {percent(only['rmse'])}",
        "Lower AIC and BIC are better: they reward fit and penalise parameters. " * several
        + "The last three columns look ahead. A close fit does not promise a good forecast.",
        columns,
        "mortality_models",
    )


def _holdout_table(scores: pd.DataFrame) -> Table | None:
    if scores.empty:
        return None
    best = row_with_least(scores, scores["rmse"])
    columns = [
        text_column("Model", map(_model_name, records(scores))),
        figures_column("Mean error", percent, scores["mape"]),
        figures_column("Root mean square error", percent, scores["rmse"]),
        figures_column("Bias", percent, scores["bias"]),
        figures_column("Rates inside the forecast range", whole_percent, scores["coverage"]),
    ]
    return Table(
        f"{label(best['model'])} would have forecast {best['first_year']}–{best['last_year']} "
        + ("best" if len(scores) > 1 else f"with a mean error of {percent(best['mape'])}"),
        "Each model was fitted without those years. A positive bias means that it expected too "
        f"many deaths. An honest range would hold {whole_percent(best['nominal_coverage'])} of "
        "the rates.",
        columns,
        "mortality_holdout",
    )


def _forecast_chart(sex: str, rates: pd.DataFrame) -> Chart:
    age = row_with_least(rates, (rates["age"] - _SHOWN_AGE).abs())["age"]
    rates = rates[rates["age"] == age]
    end = rates[rates["year"] == rates["year"].max()]
    seen = rates[rates["observed"] > 0].drop_duplicates("year")
    return Chart(
        f"mortality-models/{sex}",
        f"By {end['year'].iloc[0]}, the models put the death rate at {age} anywhere from "
        f"{interval(end['rate'].min(), end['rate'].max())}",
        "Each line is a model's fit, then its central forecast.",
        plot(
            [
                *lines_by(rates, "model", "year", "rate"),
                dots("Observed", seen["year"], seen["observed"], INK, size=4),
            ],
            Axis("Year", "year"),
            Axis(f"Death rate at {age} (log scale)", "share", log=True),
        ),
        "mortality_rates",
    )


def _residual_chart(sex: str, model: str, rows: pd.DataFrame) -> Chart:
    grid = rows.pivot_table(index="age", columns="year", values="residual")
    carry = grid.melt()["value"].corr(grid.shift(axis="columns").melt()["value"])
    pattern = "come in streaks" if carry > _STREAKY else "carry over little"
    return Chart(
        f"residuals/{model}/{sex}",
        f"The misses of {words(model)} {pattern}: one year's correlate {two_places(carry)} with "
        "the next's",
        "Red is more deaths than fitted, and blue fewer. A good fit looks like noise; diagonal "
        "stripes are generations that the model misses.",
        heat_map(grid, Axis("Year", "year"), Axis("Age", "year"), "Residual", limit=3),
        "mortality_residuals",
    )
