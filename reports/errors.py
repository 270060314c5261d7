"""The errors that a report raises."""


class ReportError(Exception):
    """A result folder that cannot be read or written. The message gives cause and remedy."""


class WriteError(ReportError):
    """The folder is sound, but the report or the workbook could not be put in it."""
