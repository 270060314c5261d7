"""`alm.Results` is `reports.Results`."""

from reports.results import Results

__all__ = ["Results"]
