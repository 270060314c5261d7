"""The `alm` command. Heavy imports wait inside each command, so that `--help` is instant."""

from alm.cli.app import main

__all__ = ["main"]
