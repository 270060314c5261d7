"""What the markets were asked to do, what was fitted, and what the paths deliver."""
