"""Small studies for the explorer, and a server on loopback to try them on."""

import re
import shutil
from contextlib import contextmanager
from threading import Thread

from alm.explorer.server import Listener
from tests.command_line import SAMPLE
from tests.manual import ROOT

PATHS = 400


def small_study(kind, folder, policy=False):
    """Copy a sample with few paths, and return its file. "format-1" is the first release's."""
    source = SAMPLE if kind == "format-1" else ROOT / "alm" / "study" / "samples" / kind
    file = shutil.copytree(source, folder / kind) / "study.toml"
    text = re.sub(r"(?m)^paths = \S+", f"paths = {PATHS}", file.read_text(encoding="utf-8"))
    text = re.sub(
        r"(?m)^points = \d+", f"points = 5\nfitting_paths = {PATHS}\nstability_draws = 0", text
    )
    if not policy:
        text = re.sub(r"(?ms)^\[policy\].*?(?=^\[|\Z)", "", text)
    file.write_text(text, encoding="utf-8")
    return file


def pasted(file, toml):
    """Return a copy of a study with the explorer's text pasted in, as its comments ask."""
    text = file.read_text(encoding="utf-8")
    if "[fund.contributions]" in toml:
        text = re.sub(r"(?ms)^contributions = .*?$|^\[fund\.contributions.*?(?=^\[|\Z)", "", text)
    copy = file.with_name("pasted.toml")
    copy.write_text(f"{text}\n{toml}", encoding="utf-8")
    return copy


@contextmanager
def serving(exploration):
    listener = Listener()
    thread = Thread(target=listener.serve, args=[exploration], daemon=True)
    thread.start()
    try:
        yield listener
    finally:
        listener.stop()
        thread.join(10)


def run_figures(tables, mix, basis, year):
    """Return a mix's headline figures from a run's tables, by the explorer's names for them."""

    def row(table, **equal_to):
        rows = tables(table)
        for column, value in {"mix": mix, **equal_to}.items():
            rows = rows[rows[column] == value]
        (found,) = rows.to_dict("records")
        return found

    ending = row("funding_by_basis", valuation_basis=basis, calendar_year=year)
    lazily = {
        "reached_probability": lambda: row("target", year=year)["reached_probability"],
        "one_year_loss": lambda: row("one_year_loss")["loss"],
        "expected_contributions": lambda: row("funding_summary", measure="expected_contributions")[
            "value"
        ],
        "least_headroom_bp": lambda: row("collateral")["least_headroom_bp"],
        "employer_rate": lambda: row("funding_policy", measure="employer_rate", calendar_year=year)[
            "p95"
        ],
    }
    return lambda measure: ending[measure] if measure in ending else lazily[measure]()
