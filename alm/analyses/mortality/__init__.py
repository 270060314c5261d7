"""How fast has mortality fallen, what comes next, and how sure is that?"""

from alm.analyses.findings import Findings
from alm.analyses.mortality import doubts, tables
from alm.analyses.mortality.review import MortalityReview
from alm.analyses.mortality.uncertainty import uncertainty
from scenarios.blocks import Mapper, in_process
from scenarios.scenario_set import ScenarioSource


def analyse_mortality(
    review: MortalityReview, source: ScenarioSource | None = None, mapper: Mapper = in_process
) -> Findings:
    """Return the fits, forecasts, life tables and their uncertainty.

    Paths are checked against the fit: those of `source`, which must have the first model's
    process, or else paths of mortality alone.
    """
    spread, std_errors = uncertainty(review, mapper)
    found = tables.model_tables(review, std_errors) | tables.holdout(review, mapper)
    found |= tables.shocks(review) | tables.fan(review) | tables.life_tables(review)
    cautions = doubts.cautions(review, found.get("mortality_holdout"))
    own = Findings(found, cautions, doubts.checks(review, source), review.notes())
    return Findings.joined([own, spread])
