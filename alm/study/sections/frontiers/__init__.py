"""What the sections on the assets and on the surplus share."""
