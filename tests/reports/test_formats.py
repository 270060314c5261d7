import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports.formats import chance, estimate, fixed, margin, money, number, percent
from reports.wording import label

SCALES = {"": 1, "k": 1e3, "m": 1e6, "bn": 1e9, "tn": 1e12}


def read(text):
    digits, _, suffix = text.partition(" ")
    return float(digits.replace("−", "-").replace(",", "")) * SCALES[suffix]


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (1_250_000_000, "1.25 bn"),
        (540e6, "540 m"),
        (-12_345_678, "−12.3 m"),
        (999_600_000, "1.00 bn"),
        (9_996_000, "10.0 m"),
        (812.4, "812"),
        (1e-9, "0"),
        (math.nan, "–"),
    ],
)
def test_money_has_three_digits_and_a_scale(amount, text):
    assert money(amount) == text


@given(st.floats(0.01, 1e15), st.sampled_from([-1, 1]))
def test_money_reads_back_to_within_its_last_digit(size, sign):
    assert read(money(sign * size)) == pytest.approx(sign * size, rel=0.0051)


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e4))
def test_rounding_to_the_error_moves_a_figure_by_less_than_its_margin(value, error):
    assert abs(read(fixed(value, 12, error)) - value) <= 1.96 * error


def test_no_digit_is_finer_than_the_margin():
    assert estimate(0.12345, "share", 0.002) == "12.3% (±0.4 pt)"
    assert estimate(0.12345, "share", 0.012) == "12% (±2 pt)"
    assert estimate(123_456_789, "money", 12e6) == "120 m (±20 m)"
    assert estimate(1_234_567_890, "money", 110e6) == "1.2 bn (±200 m)"


def test_a_tiny_margin_has_no_exponent():
    assert estimate(0.000456, "number", 3e-7) == "0.000456 (±0.0000006)"


def test_an_error_larger_than_the_figure_does_not_round_it_away():
    assert estimate(34e6, "money", 200e6) == "30 m (±400 m)"


def test_an_exact_or_unknown_error_gives_no_margin():
    assert margin(0.0, "money") == margin(math.nan, "share") == margin(5e-16, "share") == ""


def test_zero_never_has_a_sign():
    assert (percent(-1e-9), number(-0.0)) == ("0.0%", "0")


def test_a_simulated_chance_is_never_impossible_or_certain():
    assert [chance(p) for p in (0, 0.004, 0.005, 0.31, 0.995, 1)] == [
        *("under 1%", "under 1%", "under 1%"),
        *("31%", "over 99%", "over 99%"),
    ]


def test_names_become_words_and_symbols_stay():
    names = ["private_equity", "als", "q75", "UK gilts"]
    assert [label(name) for name in names] == ["Private equity", "ALS", "q75", "UK gilts"]
