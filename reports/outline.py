"""The order of a report: which sections a run has, and what opens it."""

from dataclasses import dataclass, field
from datetime import date

from reports.board.paper import board_paper
from reports.content import Chart, Finding, KeyFigure, Section
from reports.formats import percent
from reports.results import Results, columns_required, records
from reports.sections.frontier import asset_frontier, surplus_frontier
from reports.sections.funding import funding
from reports.sections.funding_backtest import funding_backtest
from reports.sections.glossary import glossary
from reports.sections.hedge import hedge
from reports.sections.hedge_backtest import hedge_backtest
from reports.sections.hedge_exposure import longevity_risk
from reports.sections.hedge_transfer import risk_transfer
from reports.sections.hedging_portfolios import hedging_portfolios
from reports.sections.markets import markets
from reports.sections.mix_backtest import mix_backtest
from reports.sections.model_dependence import model_dependence
from reports.sections.mortality import mortality
from reports.sections.mortality_models import mortality_models
from reports.sections.papers import papers
from reports.sections.plan_frontier import plan_frontier
from reports.sections.policy import policy
from reports.sections.position import position
from reports.sections.prices import prices
from reports.sections.record import basis, run_record
from reports.sections.risks import risks
from reports.sections.validation import failed_checks, validation
from reports.wording import listing, plural, quoted

# A fund reads decisions first, and then the background to them. Other studies build up to theirs.
_FUND = (
    position,
    risks,
    funding,
    model_dependence,
    policy,
    plan_frontier,
    surplus_frontier,
    longevity_risk,
    hedge,
    risk_transfer,
    funding_backtest,
    hedge_backtest,
    mix_backtest,
)
_BACKGROUND = (mortality, mortality_models, markets, papers)
_INVESTOR = (asset_frontier, hedging_portfolios, prices)
# What opens the report of a fund with no mixes, and so no board paper.
_FUND_OPENING = (position, hedge, surplus_frontier, hedge_backtest, mix_backtest, mortality_models)
_OTHER_OPENING = (
    *(mix_backtest, asset_frontier, markets, hedging_portfolios, prices),
    *(mortality, mortality_models, papers),
)
_OPENING_PLACES = 6
_MOST_CHECKS_NAMED = 3
# With this many paths, an event that none shows has a chance under 1%, at 95% confidence.
_PATHS_FOR_ONE_PERCENT = 299


@dataclass(frozen=True)
class Outline:
    """Everything that a report says.

    `opening` pairs each finding of the first screen with its section. `cautions` are the
    warnings that bear on a decision. A fund with mixes has a board `paper`, to which `sections`
    are the appendix.
    """

    subtitle: str
    opening: list[tuple[Finding, Section]]
    cautions: list[str]
    sections: list[Section]
    paper: list[Section] = field(default_factory=list)

    @property
    def quoted(self) -> list[Finding]:
        """The findings that stand before `sections`, and are not repeated there."""
        return [*self.findings, *(each for section in self.paper for each in section.quotes)]

    @property
    def charts(self) -> list[Chart]:
        leaves = (leaf for section in (*self.paper, *self.sections) for leaf in section.leaves())
        first = (finding.chart for finding in self.findings)
        return [chart for chart in (*first, *leaves) if isinstance(chart, Chart)]

    @property
    def findings(self) -> list[Finding]:
        return [finding for finding, _ in self.opening]

    @property
    def key_figures(self) -> list[KeyFigure]:
        return [figure for section in self.sections for figure in section.key_figures]


def outline(results: Results) -> Outline:
    """Return the report of a run, with a section for each question that its tables answer."""
    has_fund = "liabilities" in results or bool(results.setting("fund"))
    order = (*_FUND, *_INVESTOR, *_BACKGROUND) if has_fund else (*_BACKGROUND, *_INVESTOR, *_FUND)
    leading = _FUND_OPENING if has_fund else _OTHER_OPENING
    with columns_required(results):
        built = {build: section for build in order if (section := build(results))}
        sections = [*built.values(), validation(results), basis(results)]
        if "funding" in results:
            found = {build.__name__: each.findings for build, each in built.items()}
            opening, paper = board_paper(results, found)
        else:
            chosen = [built[build] for build in leading if build in built]
            opening, paper = _opening(chosen or list(built.values())), []
    closing = [glossary([*paper, *sections], opening), run_record(results)]
    return Outline(_subtitle(results), opening, _cautions(results), [*sections, *closing], paper)


def _opening(sections: list[Section]) -> list[tuple[Finding, Section]]:
    """Return as many findings as fit one screen: every section's first before any second."""
    candidates = [(finding, section) for section in sections for finding in section.findings]
    chosen, free = [], _OPENING_PLACES
    for finding, _ in sorted(candidates, key=lambda pair: pair[1].findings.index(pair[0])):
        free -= 2 if finding.columns else 1
        if free >= 0:
            chosen.append(finding)
    return [pair for pair in candidates if pair[0] in chosen]


def _cautions(results: Results) -> list[str]:
    cautions = list(results.manifest["decisive_warnings"])
    if "funding" in results and (paths := results.manifest["paths"]) < _PATHS_FOR_ONE_PERCENT:
        cautions.append(
            f"With only {paths} paths, something that never happened in them could still have a "
            f"chance of {percent(1 - 0.05 ** (1 / paths))}. Raise `paths`."
        )
    failed = records(failed_checks(results))
    if len(failed) > _MOST_CHECKS_NAMED:
        return [
            *cautions,
            f"The run failed {len(failed)} of its own checks: see Validation, in the report.",
        ]
    ask = ": ask the analyst whether that matters here" * ("funding" in results)
    return cautions + [
        f"The run failed its check {quoted(row['check'])}{ask}. {row['remedy']}" for row in failed
    ]


def _subtitle(results: Results) -> str:
    manifest, parts = results.manifest, []
    if valued := results.setting("fund", "valuation_date"):
        parts.append(f"Valued at {day(valued)}")
    elif manifest.get("valuation_year"):
        parts.append(f"As at the end of {manifest['valuation_year']}")
    if currency := results.setting("fund", "currency"):
        parts.append(f"Amounts in {currency}")
    if any(name in results for name in ("monte_carlo_error", "economy_fan", "mortality_fan")):
        parts.append(plural(manifest["paths"], "simulated future"))
    if built_in := [each["role"] for each in manifest["readings"] if each["builtin"]]:
        parts.append(f"Built-in US history for {listing(dict.fromkeys(built_in))}")
    return " · ".join([*parts, f"Run on {day(manifest['created'])}"])


def day(when: date | str) -> str:
    when = date.fromisoformat(str(when)[:10])
    return f"{when.day} {when:%B %Y}"
