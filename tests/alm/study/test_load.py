import pytest

from alm.study.load import load_study, parse_study
from tests.tables import refusal

FUND = '[fund]\nmembers = "m.csv"\n'


def problems(text):
    return refusal(parse_study, "format = 1\n" + text).splitlines()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_loads(tmp_path, encoding):
    text = "format = 1\r\ntitle = \"Société\"\r\n[fund]\r\nmembers = 'files\\m.csv'\r\n"
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))

    study = load_study(tmp_path / "study.toml", paths=50, seed=0)

    assert (study.title, study.paths, study.seed) == ("Société", 50, 0)
    assert study.fund.members.file == tmp_path / "files" / "m.csv"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("pathz = 5", 'pathz is not a key. Did you mean "paths"?'),
        (FUND + "retirment_age = 60", 'Did you mean "retirement_age"?'),
        (FUND + "seed = 2", "It belongs above the first section"),
        (FUND + "inflation = 0.02", "It belongs under [assumptions]"),
        ('[assumptions]\ncurve = { file = "c.csv", shet = "A" }', 'Did you mean "sheet"?'),
        (FUND + "assets = 1\n[fund.mixes.a]\nweights = { x = 1 }\nrate_hege = 1", '"rate_hedge"?'),
        ('[[instruments]]\nname = "a"', "instruments[1].kind is missing"),
        ("[assumptions]\ncurve = 4", "For 4%, write 0.04"),
        ("[assumptions]\ninflation = nan", "finite"),
        (FUND + 'timing = "midle"', 'Did you mean "middle"?'),
        (FUND + "assets = true", "true is not a number"),
        ('[mortality]\ndata = "x"\nyears = [2000]', "a range"),
        ('[mortality]\ndata = "x"\nyears = [2000, 1990]', "runs backwards"),
        ("paths = 1.5", "a whole number"),
        ("paths = 10,000", "line 2"),
        ("title = “A”", "straight quotes"),
        ('[fund]\nmembers = "C:\\Users\\m.csv"', "Write / in place"),
        ("seed = 1\nseed = 2", "once"),
        ("paths = 100_000_001", "even with --scheduler"),
        ("paths = 90_000_000\nyears = 100", "paths × years"),
        ('paths = 400_000\n[scenarios]\nexport = "csv"', "export"),
    ],
)
def test_each_fault_gets_one_message_with_its_remedy(text, said):
    (problem,) = problems(text)

    assert said in problem


def test_every_faulty_key_is_listed_at_once():
    assert len(problems(f'seed = -1\ntitel = "A"\n{FUND}fees = 3\ntiming = "late"')) == 4


def test_the_format_must_be_stated_and_known():
    assert "format = 2" in refusal(parse_study, "seed = 1")
    assert "newer" in refusal(parse_study, "format = 3\nnovelty = 1")


def test_keywords_in_any_case_and_quoted_percents_are_understood():
    study = parse_study(f'format = 1\n{FUND}timing = "End"\n[assumptions]\ncurve = "4.5%"')

    assert (study.fund.timing, study.assumptions.curve) == ("end", 0.045)
