import sys
from importlib import import_module

PARTS = ("markets", "yardsticks", "mortality")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {', '.join(PARTS)}.")
    parts = [import_module(f"benchmarks.calibration.{name}") for name in sys.argv[1:] or PARTS]
    sys.exit(max(part.main() for part in parts))
