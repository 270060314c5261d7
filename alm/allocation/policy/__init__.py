"""The best fixed mix and the best glide path for a goal."""
