"""What a fund has promised, the bases on which it is valued, and its value on paths."""
