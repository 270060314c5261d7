"""The study that `alm demo` runs."""

from importlib.resources import files

from alm.study.keys.study import Study
from alm.study.load import parse_study


def demo_study() -> Study:
    """Return a strategic allocation study on the US history that the dependencies ship."""
    return parse_study(files("alm.study").joinpath("demo.toml").read_text(encoding="utf-8"))
