"""A study's data: `data` holds it, `reader` reads it, and `consistency` checks it."""

from alm.study.inputs.data import Inputs

__all__ = ["Inputs"]
