"""What to do about it: prices, liabilities, portfolios, hedges and studies."""

import sys
from importlib.util import find_spec
from pathlib import Path

import lazy_loader


def _refuse_if_hidden(package: str) -> None:
    """Python looks in a script's own folder first, and our other packages have common names."""
    found = find_spec(package)
    place = Path(found.origin) if found and found.origin else None
    if place and not (place.name == "__init__.py" and place.with_suffix(".pyi").exists()):
        problem = (
            f'{place} hides the package "{package}" of longevity-alm. '
            "Rename it, or work in another folder."
        )
        if sys.argv[:1] == ["-m"]:  # `python -m alm`, where a traceback would be of no use
            sys.exit(problem)
        raise ImportError(problem)


_refuse_if_hidden("reports")
_refuse_if_hidden("scenarios")

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
