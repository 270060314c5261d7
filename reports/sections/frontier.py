"""What to hold: the efficient frontiers, of the assets alone or of the surplus."""

from reports.content import REVIEW_YEARS, Choices, Exhibit, Finding, KeyFigure, Section
from reports.formats import interval, percent, two_places
from reports.palette import asset_colours
from reports.results import Results, groups
from reports.sections import frontier_exhibits as exhibits
from reports.sections.frontier_view import FrontierView, evenly
from reports.wording import label, plural

_MOST_HORIZONS = 8
_RISK_NAMES = {"variance": "Volatility", "cvar": "Loss in the tail (CVaR)"}
_UNIVERSE_NAMES = {"with-longevity": "Allowed", "without-longevity": "Not allowed"}


def surplus_frontier(results: Results) -> Section | None:
    return _section(
        results,
        "surplus",
        "Best mixes",
        "Which mixes serve the fund best?",
        "The surplus is the assets less the liabilities. A mix is safe for the fund when it moves "
        "with the liabilities, not when its own value stands still. Mixes here are bought and "
        "held, with no contributions, so their figures differ from those of the funding "
        "projection. Growth and volatility are a year, as shares of today's assets, and are not "
        "discounted.",
    )


def asset_frontier(results: Results) -> Section | None:
    if results.setting("fund"):
        return _section(
            results,
            "assets",
            "Assets alone",
            "What would an investor with no liabilities hold?",
            "This view ignores the pensions that the fund must pay, so it can favour mixes that "
            "add to the fund's risk. It is here for comparison.",
        )
    return _section(results, "assets", "Frontier", "Which mixes earn most for their risk?", "")


def _section(
    results: Results, basis: str, name: str, question: str, introduction: str
) -> Section | None:
    if not (views := _views(results, basis)):
        return None
    if results.rows("frontier", basis=basis)["horizon"].nunique() > _MOST_HORIZONS:
        introduction += f" {_MOST_HORIZONS} of the horizons are shown; the tables hold them all."
    colours = asset_colours(results)
    leading = _nearest_review(views)
    shown = {_choices(view): _exhibits(view, colours) for view in views}
    picker = Choices(("Horizon", "Risk", "Longevity instruments"), shown, _choices(leading))
    leads = basis == "surplus" or results.rows("frontier", basis="surplus").empty
    findings = _findings(leading) if leads else []
    return Section(name, question, [picker], findings, _key_figures(leading), introduction.strip())


def leading_view(results: Results, basis: str) -> FrontierView | None:
    """Return the frontier that a report leads with, if the run has one."""
    views = _views(results, basis)
    return _nearest_review(views) if views else None


def _views(results: Results, basis: str) -> list[FrontierView]:
    rows = results.rows("frontier", basis=basis)
    horizons = [] if rows.empty else sorted(set(rows["horizon"]))
    return [
        FrontierView(results, basis, measure, horizons[place], universe)
        for place in evenly(len(horizons), _MOST_HORIZONS)
        for measure, part in groups(rows[rows["horizon"] == horizons[place]], "risk_measure")
        for universe in sorted(set(part["universe"]))
    ]


def _nearest_review(views: list[FrontierView]) -> FrontierView:
    return min(views, key=lambda view: abs(view.horizon - REVIEW_YEARS))


def _choices(view: FrontierView) -> tuple[str, ...]:
    return plural(view.horizon, "year"), _RISK_NAMES[view.measure], _UNIVERSE_NAMES[view.universe]


def _exhibits(view: FrontierView, colours: dict[str, str]) -> list[Exhibit]:
    candidates = (
        exhibits.explorer(view, colours),
        exhibits.weights_chart(view, colours),
        exhibits.portfolios_table(view, colours),
    )
    return [exhibit for exhibit in candidates if exhibit]


def _findings(view: FrontierView) -> list[Finding]:
    span = f"Over {plural(view.horizon, 'year')}"
    if gain := view.gain_on_current():
        measure = "Both are shares of today's assets, for a mix bought and held."
        sentence = f"{span}, {gain[1]}. {measure} {view.largest_moves()}".strip()
        return [Finding("Is there a better mix?", gain[0], sentence)]
    least, most = view.points[0], view.points[-1]
    measure = (
        "Both are shares of today's assets."
        if view.basis == "surplus"
        else f"Returns are {least['return_measure']}, and no better than the assumptions."
    )
    findings = [
        Finding(
            "Return for risk",
            f"{interval(least['expected_return'], most['expected_return'])} a year",
            f"{span}, {view.reach()}. {measure}",
        )
    ]
    if effect := view.longevity_effect():
        sentence = f"{span}, {effect[1]}. {view.longevity_caveat()}".strip()
        findings.append(Finding("What longevity assets add", effect[0], sentence))
    if best := view.portfolio("maximum-sharpe"):
        findings.append(
            Finding(
                "The best trade-off",
                f"{percent(best['expected_return'])} for {view.risk(best)} volatility",
                f"{span}, the mix with the highest Sharpe ratio, {two_places(best['sharpe'])}, "
                f"holds {view.holdings(best)}.",
            )
        )
    return findings


def _key_figures(view: FrontierView) -> list[KeyFigure]:
    figures = []
    span = f"{view.basis}, {plural(view.horizon, 'year')}"
    measure = f" ({view.points[0]['return_measure']})" if view.basis == "assets" else ""
    named = {"least risk": view.points[0], "highest return": view.points[-1]}
    if view.current:
        named["current mix"] = view.current
    for name, row in named.items():
        prefix = f"{label(name)} ({span})"
        figures += [
            KeyFigure(f"{prefix}: {view.return_name}{measure}", row["expected_return"], "share"),
            KeyFigure(f"{prefix}: {view.risk_name}", row["risk"], "share", view.risk_error(row)),
        ]
    return figures
