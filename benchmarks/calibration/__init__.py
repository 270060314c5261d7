"""Did the 90% ranges hold in history? python -m benchmarks.calibration [PART ...]"""

import os
from pathlib import Path

from benchmarks.harness import CHECKOUT

DATA = Path(os.environ.get("ALM_BENCHMARK_DATA", CHECKOUT.parent / "shared" / "data"))
