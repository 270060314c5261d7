"""Scenario sets in files: our own, whole, and outside ones."""
