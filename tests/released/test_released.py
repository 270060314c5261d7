"""What a release offered still works, and what it stored still opens."""

import shutil
from pathlib import Path

import pytest

import alm
import reports
import scenarios
from tests.released import surface

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.mark.parametrize("line", sorted(surface.released("name")))
def test_a_released_name_is_there_and_its_calls_still_bind(line):
    surface.check_name(line)


def test_an_optional_argument_may_be_added():
    surface.check_call("(a, b=1, *, c=…)", lambda a, b=1, d=0, *, e=None, c=(): None)


@pytest.mark.parametrize(
    "changed",
    [
        lambda a, *, c=(): None,
        lambda a, other=1, *, c=(): None,
        lambda a, b=2, *, c=(): None,
        lambda a, d=0, b=1, *, c=(): None,
        lambda a, *, b=1, c=(): None,
        lambda a, /, b=1, *, c=(): None,
        lambda a, b=1, *, c: None,
        lambda a, b=1, *, needed, c=(): None,
    ],
)
def test_a_change_that_breaks_a_released_call_is_noticed(changed):
    with pytest.raises((TypeError, AssertionError)):
        surface.check_call("(a, b=1, *, c=…)", changed)


def test_every_released_command_and_flag_is_there():
    assert surface.released("command") - set(surface.commands()) == set()


def test_every_released_key_is_there_with_its_choices_and_its_default():
    now = set(surface.keys())
    now |= {line.partition(" (default")[0] for line in now}  # a key may gain a default

    assert surface.released("key") - now == set()


def test_a_result_folder_of_format_1_opens_whole_and_gets_its_report(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "results", tmp_path / "results")

    opened = reports.open_results(folder)

    assert set(opened.tables) == {file.stem for file in (folder / "tables").iterdir()}
    assert reports.headlines(folder)[0].startswith("The fund is ")
    assert "Invented plan" in reports.write_report(folder).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["scenarios.parquet", "scenarios.csv"])
def test_a_scenario_set_of_format_1_gives_the_figures_that_it_was_saved_with(name):
    stored = scenarios.load_scenarios(FORMAT_1 / name)

    figures = [
        stored.log_return("equity")[2, 1],
        stored.curves.discount(2, 12.5)[1],
        stored.inflation_outlook.expected_log_inflation(1, 3)[0, 2],
        stored.mortality.cohort_rates("male", 65, 20)[2, 19],
    ]
    assert (stored.year, stored.paths, stored.years) == (2023, 3, 2)
    saved = [0.04696713118600598, 0.491267278677148, 0.03692619678292862, 0.04763792285498848]
    assert figures == pytest.approx(saved, rel=1e-12)


def test_a_study_file_of_format_1_runs_and_replaces_its_old_result_folder(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "results", tmp_path / "results")
    before = reports.open_results(folder)

    after = reports.open_results(alm.run_study(FORMAT_1 / "study.toml").save(folder))

    for name, table in before.tables.items():
        assert set(table.columns) <= set(after[name].columns), name
