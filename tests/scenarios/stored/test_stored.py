import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from scenarios.data.source import Source
from scenarios.economy.curves import YieldCurve
from scenarios.economy.views import Views
from scenarios.errors import InputError
from scenarios.generator import ScenarioGenerator
from scenarios.mortality.process import FORECAST_YEARS, CohortShocks, Jumps
from scenarios.stored.columns import to_table
from scenarios.stored.reading import load_scenarios, read_scenarios
from scenarios.stored.source import StoredScenarios
from scenarios.stored.writing import save_scenarios
from tests.toy_economy import toy_economy
from tests.toy_mortality import toy_process


@pytest.fixture(scope="module")
def generator():
    process = replace(
        toy_process(),
        cohorts=(CohortShocks(("male",), 1970, 0.01 * 0.9 ** np.arange(FORECAST_YEARS)),),
        jumps=Jumps(0.1, 0.1, 0.02, np.ones(2)),
    )
    views = Views(curve=YieldCurve.from_spot([1, 10], [0.03, 0.04]))
    return ScenarioGenerator(toy_economy(views, lags=2, reprice_bonds=True), process)


@pytest.fixture(scope="module")
def scenarios(generator):
    return generator.simulate(300, 6, seed=1)


@pytest.fixture
def outside(scenarios):
    table = to_table(scenarios)
    return table.filter(regex="^(path|year|inflation$|return:(equity|bonds)|spot:)")


def assert_alike(one, other):
    if isinstance(one, dict):
        assert one.keys() == other.keys()
        for key in one:
            assert_alike(one[key], other[key])
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_alike(*pair)
    elif isinstance(one, np.ndarray):
        np.testing.assert_allclose(one, other, rtol=0, atol=1e-15, strict=True)
    else:
        assert one == other


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_every_part_of_a_set_survives_saving(scenarios, suffix, tmp_path):
    halves = (scenarios.part(rows, 6) for rows in (slice(100), slice(100, None)))

    loaded = load_scenarios(save_scenarios(halves, tmp_path / f"set.{suffix}"))

    assert_alike(asdict(loaded), asdict(scenarios))


def test_the_table_shows_simple_returns_in_the_year_that_earns_them(scenarios, tmp_path):
    table = pd.read_parquet(save_scenarios(scenarios, tmp_path / "set.parquet"))

    first = table[table["path"] == 1].set_index("year")
    assert np.isnan(first["return:bills"][0])
    assert first["spot:1"][0] == first["return:bills"][1] == pytest.approx(0.03)
    assert first["spot:10"][0] == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: table[:-7], "saved with 300 paths"),
        (lambda table: table.assign(**{"spot:10": 0.05}), '"spot:10" has been changed'),
        (lambda table: table.drop(columns="curve:1"), 'no column "curve:1"'),
    ],
)
def test_a_set_that_was_changed_after_saving_is_refused(scenarios, tmp_path, damage, message):
    file = save_scenarios(scenarios, tmp_path / "set.csv")
    damage(pd.read_csv(file)).to_csv(file, index=False)

    with pytest.raises(InputError, match=message):
        load_scenarios(file)


def test_a_newer_format_and_a_cut_file_are_refused(scenarios, tmp_path):
    file, header = save_scenarios(scenarios, tmp_path / "set.csv"), tmp_path / "set.csv.json"
    header.write_text(json.dumps(json.loads(header.read_text()) | {"format": 3}))
    with pytest.raises(InputError, match="format 3"):
        load_scenarios(file)

    file = save_scenarios(scenarios, tmp_path / "set.parquet")
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read"):
        load_scenarios(file)


def test_an_outside_set_in_any_row_order_gives_its_own_returns_and_rates(
    scenarios, outside, tmp_path
):
    outside.sample(frac=1, random_state=0).to_parquet(tmp_path / "theirs.parquet", index=False)

    loaded = load_scenarios(tmp_path / "theirs.parquet")

    assert loaded.assets == scenarios.assets
    assert loaded.log_returns == pytest.approx(scenarios.log_returns)
    assert loaded.curves.log_yields(10) == pytest.approx(scenarios.curves.log_yields(10))
    assert loaded.curves.log_yields(12) == pytest.approx(scenarios.curves.log_yields(12), abs=5e-4)
    assert loaded.durations == pytest.approx(dict(scenarios.durations), abs=1)


def test_an_outside_set_in_percent_with_decimal_commas_reads_the_same(scenarios, outside, tmp_path):
    theirs = (
        (outside.set_index(["path", "year"]) * 100)
        .reset_index()
        .assign(year=outside["year"] + 2023)
    )
    theirs.columns = [name.replace(":", "_").replace("path", "Scenario") for name in theirs]
    theirs.to_csv(tmp_path / "theirs.csv", sep=";", decimal=",", index=False)

    loaded = read_scenarios(Source(tmp_path / "theirs.csv", units="percent")).value

    assert loaded.year == 2023
    assert loaded.log_returns == pytest.approx(scenarios.log_returns)


def test_an_outside_sets_inflation_outlook_is_its_own_autoregression(outside, tmp_path):
    gaps = np.zeros((300, 7))
    for year in range(1, 7):
        gaps[:, year] = 0.6 * gaps[:, year - 1] + np.random.default_rng(year).normal(0, 0.01, 300)
    outside.assign(inflation=np.expm1(0.02 + gaps.ravel())).to_parquet(tmp_path / "theirs.parquet")

    outlook = load_scenarios(tmp_path / "theirs.parquet").inflation_outlook

    forecast = 0.02 + gaps[:, [3]] * 0.6 ** np.arange(1, 3)
    assert outlook.expected_log_inflation(3, 2) == pytest.approx(forecast, abs=0.004)
    assert outlook.deviation[[0, -1]] == pytest.approx([0.01, 0.0125], rel=0.06)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: table.drop(index=9), "Path 2 has 6 rows"),
        (lambda table: pd.concat([table, table[3:4]]), "Path 1, year 3 appears twice"),
        (lambda table: table[table["year"] > 0], "needs a row for year 0"),
        (lambda table: table.assign(year=table["year"] / 12), "yearly steps"),
        (lambda table: table.assign(inflation=table["inflation"] * 100), "Give decimals"),
        (lambda table: table.assign(gold=0.05), '"gold" is not understood'),
        (lambda table: table.assign(**{"spot:10": table["path"] / 1e4}), "today's curve"),
        (lambda table: table.assign(inflation=table["inflation"].drop(8)), "Path 2, year 1"),
    ],
)
def test_a_faulty_outside_set_is_refused_with_its_place(outside, tmp_path, damage, message):
    damage(outside).to_parquet(tmp_path / "theirs.parquet", index=False)
    with pytest.raises(InputError, match=message):
        load_scenarios(tmp_path / "theirs.parquet")


def test_paths_held_back_for_fitting_never_judge(generator):
    whole = generator.simulate(4_500, 2)
    stored = StoredScenarios(whole, held_back=1_000)

    def served(stream):
        blocks = stored.plan(10_000, 1, stream)
        return np.concatenate([stored.block(block, 1).log_inflation[:, 0] for block in blocks])

    assert np.array_equal(np.append(served("main"), served("fitting")), whole.log_inflation[:, 0])
    assert len(served("fitting")) == 1_000
    with pytest.raises(InputError, match="run for 2 years, and 3 are needed"):
        stored.central(3)
