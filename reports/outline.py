"""The order of a report: which sections a run has, and what opens it."""

from dataclasses import dataclass

from reports.content import Finding, KeyFigure, Section
from reports.formats import plural
from reports.results import Results
from reports.sections import record

_SECTIONS = (record.run_record,)


@dataclass(frozen=True)
class Outline:
    """Everything that a report says. `cautions` are those that bear on a decision."""

    subtitle: str
    sections: list[Section]
    cautions: list[str]
    footnote: str

    @property
    def findings(self) -> list[Finding]:
        return [finding for section in self.sections for finding in section.findings]

    @property
    def key_figures(self) -> list[KeyFigure]:
        return [figure for section in self.sections for figure in section.key_figures]


def outline(results: Results) -> Outline:
    """Return the report of a run, with a section for each question that its tables answer."""
    sections = [section for build in _SECTIONS if (section := build(results))]
    cautions = results.manifest["decisive_warnings"]
    return Outline(plural(results.manifest["paths"], "path"), sections, cautions, "")
