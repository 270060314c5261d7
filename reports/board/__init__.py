"""The board paper: what a fund's trustees read, in plain words, before the analyst's appendix."""
