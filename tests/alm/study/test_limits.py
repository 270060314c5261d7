import subprocess
import sys

import pytest

import alm
from tests.tables import refusal

MARKETS = {"data": "builtin"}
GRID = {hedge: [n / 10 for n in range(10)] for hedge in ("rate", "inflation", "longevity")}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"markets": MARKETS | {"years": [1960, 10**9]}}, "markets.years"),
        ({"markets": MARKETS | {"lags": 10**9}}, "markets.lags is"),
        ({"mortality": MARKETS | {"ages": [-(10**9), 90]}}, "mortality.ages"),
        ({"mortality": MARKETS | {"shock_years": list(range(1400, 2000))}}, "shock_years is 600"),
        ({"mortality": MARKETS | {"others": dict.fromkeys(map(str, range(51)), MARKETS)}}, "of 50"),
        ({"backtest": {"hedge_ratios": GRID}}, "hedge_ratios is 1,000"),
    ],
)
def test_a_size_past_its_limit_is_refused_before_anything_is_read(keys, expected):
    assert expected in refusal(alm.Study.from_dict, {"format": 1, **keys})


def test_a_whole_amount_of_money_is_no_size():
    pricing = {"principle": "equivalent-utility", "wealth": 2_000_000_000}
    bond = {"name": "bond", "kind": "survivor-bond", "age": 65, "term": 20, "pricing": pricing}

    study = alm.Study.from_dict({"format": 1, "instruments": [bond]})

    assert study.instruments[0].pricing[0].parameters == {"wealth": 2_000_000_000}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's memory")
def test_a_refusal_needs_little_memory_and_no_numerical_library(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('format = 1\n[markets]\ndata = "builtin"\nyears = [1960, 2_000_000_000]')
    script = (
        "import atexit, resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28)); "
        "atexit.register(lambda: print({'numpy', 'pandas'} & set(sys.modules))); "
        "from alm.cli import main; main()"
    )

    done = subprocess.run([sys.executable, "-c", script, "run", study], capture_output=True)

    assert (done.returncode, done.stdout.strip()) == (2, b"set()")
    assert b"markets.years" in done.stderr
