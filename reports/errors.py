"""The one error that a report raises."""


class ReportError(Exception):
    """A result folder that cannot be read or written. The message gives cause and remedy."""
