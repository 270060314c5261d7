"""The VAR of returns and yields, its shocks, curves and the user's views."""
