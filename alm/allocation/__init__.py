"""Portfolios and frontiers, stated in cvxpy."""
