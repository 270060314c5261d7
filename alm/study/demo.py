"""The studies that `alm demo` runs."""

from pathlib import Path

from alm.study.keys.study import Study
from alm.study.load import load_study, parse_study

_HERE = Path(__file__).parent


def demo_study() -> Study:
    """Return a strategic allocation study on the US history that the dependencies ship."""
    return parse_study((_HERE / "demo.toml").read_text(encoding="utf-8"))


def demo_fund() -> Study:
    """Return the review of an invented US plan, on the same history."""
    return load_study(_HERE / "demo-fund.toml")
