"""The `alm` command."""
