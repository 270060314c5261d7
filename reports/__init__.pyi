"""The public names. Each is imported when it is first used, so that commands start at once."""

from .build import write_report
from .comparison import compare
from .errors import ReportError
from .findings import headlines, key_figures
from .notebook import figures
from .results import Results, open_results

__all__ = [
    "ReportError",
    "Results",
    "compare",
    "figures",
    "headlines",
    "key_figures",
    "open_results",
    "write_report",
]
