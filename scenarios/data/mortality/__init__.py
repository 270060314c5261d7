"""Deaths, exposures and death rates, from published files and the fund's own."""
