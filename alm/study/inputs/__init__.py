"""A study's data: `data` holds it, and `reader` reads it."""

from alm.study.inputs.data import Inputs

__all__ = ["Inputs"]
