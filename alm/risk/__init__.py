"""Risk measures, and the checked solvers that allocation and hedging share."""
