"""Efficient frontiers, of the assets alone and of a fund's surplus."""
