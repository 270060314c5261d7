"""Longevity instruments, which only state cash flows on paths."""
