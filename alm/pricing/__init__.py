"""Principles that turn cash flows on paths into a price."""
