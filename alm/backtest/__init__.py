"""Hedges and asset mixes walked forward through history."""
