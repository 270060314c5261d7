"""Keys of [assumptions] and [markets] that would have no effect."""

from collections.abc import Iterator

from alm.study.keys.study import Study

_CURVE_FILE = ("curve_kind", "curve_compounding", "curve_coupons", "curve_date", "curve_column")
_MARKET_FILE = ("sheet", "country", "assets", "units", "supplement")
_SHOCKS = {"degrees_of_freedom": "student-t", "block_length": "bootstrap"}


def idle_keys(study: Study) -> Iterator[str]:
    for key, need in _idle(study):
        yield f"{key} has no use without {need}. Remove it."


def _idle(study: Study) -> Iterator[tuple[str, str]]:
    if views := study.assumptions:
        if views.curve is None or isinstance(views.curve, float):
            given = [key for key in _CURVE_FILE if getattr(views, key)]
            yield from ((f"assumptions.{key}", "a curve file") for key in given)
        if views.correlations and not views.returns:
            yield "assumptions.correlations", "returns"
    if markets := study.markets:
        if markets.data.builtin:
            given = [key for key in _MARKET_FILE if getattr(markets, key)]
            given += [f"columns.{key}" for key in markets.columns.model_dump(exclude_none=True)]
            yield from ((f"markets.{key}", "a file of your own") for key in given)
        for key, shocks in _SHOCKS.items():
            if getattr(markets, key) and markets.shocks != shocks:
                yield f"markets.{key}", f'shocks = "{shocks}"'
