"""The error for a run that the machine, not the input, has stopped."""


class RunError(RuntimeError):
    """A full disk, a lost worker or the like. Earlier results are as they were."""
