import pytest

import alm
from tests.tables import refusal

MARKETS = {"data": "builtin"}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"markets": MARKETS | {"years": [1960, 10**9]}}, "markets.years"),
        ({"markets": MARKETS | {"lags": 10**9}}, "markets.lags is"),
        ({"mortality": MARKETS | {"ages": [-(10**9), 90]}}, "mortality.ages"),
        ({"mortality": MARKETS | {"shock_years": list(range(1400, 2000))}}, "shock_years is 600"),
        ({"mortality": MARKETS | {"others": dict.fromkeys(map(str, range(51)), MARKETS)}}, "of 50"),
    ],
)
def test_a_size_past_its_limit_is_refused_before_anything_is_read(keys, expected):
    assert expected in refusal(alm.Study.from_dict, {"format": 1, **keys})
