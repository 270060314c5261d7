"""The liabilities on every path and year, in compiled passes.

`layout` turns benefits and bases into the flat `tables` that `kernel` reads, and `run` calls it.
Each year the kernel works out `increases`, then `forecasts` of the payments, then their `values`.
"""
