"""The liabilities on every path and year, fast, and without nested simulation."""
