"""The papers' tables, recomputed beside their printed values."""
