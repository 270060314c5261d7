"""Market history, from published files and the user's own."""
