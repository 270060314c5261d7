"""A pension fund: its liabilities, and its projection on scenarios."""
