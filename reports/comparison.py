"""Two runs side by side: which inputs changed, and what became of the headline figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from reports.attribution import Attribution, attribute
from reports.build import explained
from reports.comparison_page import headline, page_of, text_waterfall
from reports.errors import ReportError
from reports.findings import key_figures
from reports.formats import Z_95, fine_percent, number, show, tally
from reports.page.render import render_page
from reports.results import Results, flattened, open_results, records

_ABSENT = "(none)"
_HASH_SHOWN = 12
_MATURITIES_SHOWN = (1, 5, 10, 20, 30, 50)


@dataclass(frozen=True, eq=False)
class Comparison:
    """What differs between an old run and a new one.

    `inputs` has a row for each change: `kind` (study, file, software or assumption), `name`,
    `old`, `new`.
    `figures` has a row for each headline figure of either run: `old`, `new`, `change`, `unit`,
    and `noise`, the 95% margin of the change had the two runs used independent paths.
    `attribution` has a row for each cause of the move in funding, with what it added to `assets`,
    `liabilities`, `surplus` and `funding_ratio`. It is empty unless both runs have a fund with
    assets. `limits` say what the folders cannot show.
    """

    old: Results
    new: Results
    inputs: pd.DataFrame
    figures: pd.DataFrame
    attribution: pd.DataFrame
    limits: list[str]

    def summary(self) -> str:
        """Return the comparison as text."""
        lines = [
            f"{age}: {run.title} ({run.folder or 'unsaved'}, run on {run.manifest['created'][:10]})"
            for age, run in (("Old", self.old), ("New", self.new))
        ]
        inputs = [f"{row.name}: {row.old} → {row.new}" for row in self.inputs.itertuples()]
        lines += _block("Inputs that changed", inputs) or ["", "No input changed."]
        if self.attribution.any(axis=None):
            heading = f"Why has it moved? {headline(self.old, self.attribution)}"
            lines += _block(heading, list(text_waterfall(self.old, self.attribution)))
        if self.attribution.empty or self.attribution.any(axis=None):
            lines += _block("What the folders cannot show", self.limits)
        lines += self._figure_lines()
        before, after = (run.manifest["decisive_warnings"] for run in (self.old, self.new))
        lines += _block("New warnings", [text for text in after if text not in before])
        lines += _block("Warnings no longer given", [text for text in before if text not in after])
        return "\n".join(lines)

    def write_page(self, file: str | Path) -> Path:
        """Write the waterfall and its table as one page, which works offline."""
        if self.attribution.empty:
            raise ReportError(" ".join(self.limits) or "A waterfall needs two runs of a fund.")
        content = page_of(self.old, self.new, Attribution(self.attribution, self.limits))
        with explained(Path(file)):
            Path(file).write_text(render_page(*content), encoding="utf-8")
        return Path(file)

    def _figure_lines(self) -> list[str]:
        rows = {
            name: row
            for name, row in self.figures.to_dict("index").items()
            if show(row["old"], row["unit"]) != show(row["new"], row["unit"])
        }
        lines = _block("Headline figures", [f"{name}: {_move(row)}" for name, row in rows.items()])
        if same := len(self.figures) - len(rows):
            lines += ["", f"The same when rounded: {same} of {len(self.figures)} headline figures."]
        # Totals and assumptions only spell out the change to a file or a key.
        files = self.inputs["name"].str.startswith("contents")
        causes = files | self.inputs["kind"].isin(["study", "software"])
        if rows and causes.sum() > 1:
            lines += ["These are the changes' joint effects. To part them, change one at a time."]
        return lines


def compare(
    old: str | Path | Results, new: str | Path | Results, contributions: float | None = None
) -> Comparison:
    """Compare two result folders.

    `contributions` is what was paid in between the valuations; by default, what `old` expected.
    """
    if contributions is not None and not math.isfinite(contributions):
        raise ReportError(f"The contributions must be an amount of money, not {contributions}.")
    runs = open_results(old), open_results(new)
    before, after = map(key_figures, runs)
    names = list(dict.fromkeys([*after.index, *before.index]))
    before, after = before.reindex(names), after.reindex(names)
    figures = pd.DataFrame({"old": before["value"], "new": after["value"]}, dtype=float)
    figures["change"] = figures["new"] - figures["old"]
    figures["noise"] = Z_95 * (before["std_error"] ** 2 + after["std_error"] ** 2) ** 0.5
    figures["unit"] = after["unit"].where(after["unit"].notna(), before["unit"])
    inputs = pd.DataFrame(_changed_inputs(*runs), columns=["kind", "name", "old", "new"])
    split = attribute(*runs, contributions)
    return Comparison(*runs, inputs, figures, split.steps, split.limits)


def _changed_inputs(old: Results, new: Results) -> Iterator[tuple[str, str, str, str]]:
    for kind, describe in (("study", _study), ("file", _files), ("software", _software)):
        before, after = describe(old), describe(new)
        for name in {**before, **after}:
            if before.get(name) != after.get(name):
                yield kind, name, before.get(name, _ABSENT), after.get(name, _ABSENT)
    # The figures of an asset that only one run has would flood the list.
    before, after = (_assumptions(run) | _curve(run) for run in (old, new))
    for name in before:
        if name in after and before[name] != after[name]:
            yield "assumption", name, before[name], after[name]


def _study(run: Results) -> dict[str, str]:
    return flattened(run.manifest["study"])


def _files(run: Results) -> dict[str, str]:
    """Return each file's fingerprint, and the totals that show how its contents differ."""
    hashes = run.manifest["inputs"].items()
    facts = {f"contents of {name}": f"SHA-256 {digest[:_HASH_SHOWN]}" for name, digest in hashes}
    for reading in run.manifest["readings"]:
        totals = {name: tally(total) for name, total in reading["totals"].items()}
        for name, text in ({"span": reading["span"]} | totals).items():
            facts[f"{reading['role']}, {name}"] = text
    return facts


def _assumptions(run: Results) -> dict[str, str]:
    """Return each asset's figures, with digits enough to show any change that was meant."""
    rows = records(run.rows("assumptions"))
    facts = {"assets": ", ".join(sorted(row["asset"] for row in rows))} if rows else {}
    for row in rows:
        asset = row["asset"]
        for figure in ("return", "volatility"):
            facts[f"{figure} of {asset}"] = f"{100 * row[figure]:g}%"
        duration = row["duration"]
        facts[f"duration of {asset}"] = _ABSENT if math.isnan(duration) else f"{duration:g} years"
        # Each pair is named in one order, whatever the file's.
        for other in (each["asset"] for each in rows if each["asset"] > asset):
            facts[f"correlation of {asset} with {other}"] = f"{row[f'correlation:{other}']:g}"
    return facts


def _curve(run: Results) -> dict[str, str]:
    """Return the curve at year 0: the one given, or else the one that the paths start from."""
    return {
        f"{row['maturity']:g}-year spot rate": fine_percent(
            row["delivered"] if math.isnan(row["asked"]) else row["asked"]
        )
        for row in records(run.rows("yield_curve"))
        if row["maturity"] in _MATURITIES_SHOWN
    }


def _software(run: Results) -> dict[str, str]:
    return {f"version of {name}": str(each) for name, each in run.manifest["versions"].items()}


def _move(row: dict[Any, Any]) -> str:
    old, new, change, unit = row["old"], row["new"], row["change"], row["unit"]
    if math.isnan(change):
        age, value = ("new", new) if math.isnan(old) else ("old", old)
        return f"{show(value, unit)}, in the {age} run only"
    size = (
        f"{number(100 * abs(change), digits=2)} pt" if unit == "share" else show(abs(change), unit)
    )
    noise = ", within simulation noise" if abs(change) <= row["noise"] else ""
    return f"{show(old, unit)} → {show(new, unit)} ({'+' if change > 0 else '−'}{size}{noise})"


def _block(heading: str, lines: list[str]) -> list[str]:
    return ["", heading, *(f"  {line}" for line in lines)] if lines else []
