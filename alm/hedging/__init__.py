"""Longevity hedges of a fund's liabilities."""
