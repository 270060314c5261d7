"""One sitting with a study: its worlds, its starting mixes, and what it writes out."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from threading import Lock

from threadpoolctl import threadpool_limits

from alm.explorer.choices import (
    Choice,
    Pin,
    ViewChanges,
    contributions_of,
    mix_tables,
    refuse_names,
    toml_lines,
)
from alm.explorer.world import World
from alm.study.execution.progress import Progress, silent
from alm.study.keys.study import Study
from alm.study.runner import run_study
from alm.study.sections import allocation
from reports import words
from reports.build import PAGE, write_outline
from reports.folder import replacing
from reports.formats import percent
from reports.manifest import Notice
from reports.outline import outline
from reports.results import open_results
from scenarios.errors import InputError

_SEARCHED = ("best fixed", "best glide")


class Exploration:
    """A `study` that is never altered. The board paper is written to the folder `out`.

    The page sends all that it has chosen with each request, so two windows cannot disturb each
    other. Only the study's own views, and the last two others, are kept on their paths.
    """

    def __init__(self, study: Study, out: Path, progress: Progress = silent) -> None:
        if not (study.fund and study.fund.mixes):
            raise InputError(
                "There is no mix to start from. Give [fund] its assets, and add "
                "[fund.mixes.current] with the weights that it holds today."
            )
        self.study, self.out = study, out
        self.paper: Path | None = None
        self._other: dict[str, World] = {}
        self._one_long_job = Lock()
        with threadpool_limits(1):
            self.base = World(study, progress)
            mixes = dict(self.base.simulation.mixes)
            self.own = {name: self.base.choice(mix) for name, mix in mixes.items()}
            if study.policy:
                progress("Finding the best policy", 0, None)
                mixes |= allocation.policy(self.base.study, self.base.simulation).mixes
            self.starts = {name: self.base.choice(mix) for name, mix in mixes.items()}
            self.base.trial(self.base.current)

    def world(self, views: ViewChanges, progress: Progress = silent) -> World:
        if views == ViewChanges():
            return self.base
        if world := self._other.get(views.key):
            return world
        with self._one_long_job:
            if views.key not in self._other:
                last = dict(list(self._other.items())[-1:])  # the page may still be asking of it
                self._other = last | {views.key: World(self._under(views), progress)}
            return self._other[views.key]

    def refuse_names(self, pins: Sequence[Pin]) -> None:
        searched = _SEARCHED if self.study.policy else ()
        refuse_names([pin.name for pin in pins], [self.base.current.name, *searched])

    def toml(self, pin: Pin, views: ViewChanges) -> str:
        """Return what to paste into the study for `alm run` to give this mix's figures."""
        refuse_names([pin.name], _SEARCHED if self.study.policy else ())
        paid_in = self.base.trial(pin).contributions
        known = {name: each.stages for name, each in self.own.items()}
        blocks = []
        for name, table in mix_tables({pin.name: pin.choice.stages}, known).items():
            note = ["# In place of the study's mix of this name:"] * (name in known)
            blocks.append([*note, *toml_lines(["fund", "mixes", name], table)])
        if paid_in != contributions_of(self.study):
            note = ["# In place of the study's contributions, for every mix:"]
            blocks.append([*note, *toml_lines(["fund", "contributions"], paid_in)])
        if changed := _in_words(views):
            blocks.append(["# The figures were under other views:", *(f"#   {c}" for c in changed)])
        return "\n\n".join("\n".join(lines) for lines in blocks) + "\n"

    def with_pins(self, pins: Sequence[Pin], views: ViewChanges) -> Study:
        """Return the study whose mixes are today's and the pins, under their contributions."""
        self.refuse_names(pins)
        if not pins:
            raise InputError("Pin a mix first, and tick it: the paper sets it beside today's.")
        first, *others = map(self.base.trial, pins)
        for other in others:
            if other.contributions != first.contributions:
                raise InputError(
                    f'"{first.name}" and "{other.name}" have different contributions, and a paper '
                    "compares mixes under one rule for the sponsor. Untick one of them."
                )
        today = self.base.current
        walked = self.study.backtest.mixes if self.study.backtest else []
        mixes: dict[str, Choice] = {today.name: today.choice}
        mixes |= {name: self.own[name] for name in walked if name in self.own}
        mixes |= {pin.name: pin.choice for pin in pins}
        if "current" in mixes and today.name != "current":
            raise InputError('A mix called "current" is taken as today\'s. Choose another name.')
        for stages in [each.stages for each in mixes.values()]:  # the study's own ends of glides
            ends = [[stage.table() for stage in stages[at:]] for at in range(1, len(stages))]
            for name, own in self.own.items():
                if [stage.table() for stage in own.stages] in ends:
                    mixes.setdefault(name, own)
        tables = mix_tables({name: each.stages for name, each in mixes.items()})
        return pins[0].choice.applied_to(self._under(views), tables)

    def write_paper(self, pins: Sequence[Pin], views: ViewChanges, progress: Progress) -> Path:
        """Run the whole study with the pins, on all its paths, and write its result folder."""
        study = self.with_pins(pins, views)
        assert study.fund is not None
        chosen = [self.base.current.name, *(pin.name for pin in pins)]
        glides = (mix.glide for mix in study.fund.mixes.values() if mix.glide)
        figures = {
            "mixes": chosen[1:],
            "steps": list(dict.fromkeys(each.to for each in glides if each.to not in chosen)),
            "contributions": contributions_of(study) != contributions_of(self.study),
            "views": _in_words(views),
        }
        changed = bool(figures["contributions"] or figures["views"] or figures["steps"])
        said = Notice(words.caution("explored", figures), changed, "explored", figures)
        stored = study.scenarios and study.scenarios.data
        with self._one_long_job, replacing(self.out, stored.path if stored else None) as draft:
            results = run_study(study, progress=progress)
            progress("Writing the report", 0, None)
            replace(results, cautions=(said, *results.cautions)).write(draft)
            saved = open_results(draft)
            write_outline(saved, outline(saved), draft)
        self.paper = self.out / PAGE
        return self.paper

    def _under(self, views: ViewChanges) -> Study:
        return views.applied_to(self.study, self.base.inputs.assumptions)


def _in_words(views: ViewChanges) -> list[str]:
    said = [f"{asset} returns {percent(rate, 2)} a year" for asset, rate in views.returns.items()]
    drifts = {
        "forwards": "yields follow today's forward rates",
        "unchanged": "yields stay as they are today",
        "normal": "yields drift to a normal level",
    }
    if views.curve_drift:
        said.append(drifts[views.curve_drift])
    if views.normal_yield is not None:
        said.append(f"the normal yield is {percent(views.normal_yield, 2)}")
    if views.rate_volatility is not None:
        said.append(f"yields typically move by {100 * views.rate_volatility:.2f} points a year")
    return said
