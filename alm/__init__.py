"""What to do about it: prices, liabilities, portfolios, hedges and studies."""
