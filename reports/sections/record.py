"""What the run was given, and how to repeat it."""

from reports.content import Section, Table, text_column
from reports.results import Results


def run_record(results: Results) -> Section:
    facts = {key: results.manifest[key] for key in ("created", "seed", "paths")}
    columns = [text_column("Item", facts), text_column("Value", facts.values())]
    return Section("Run record", "How to repeat this run", [Table("The run", "", columns)])
