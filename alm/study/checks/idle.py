"""Keys of [assumptions], [markets] and files that would have no effect."""

from collections.abc import Iterator

from alm.study.keys.base import Keys
from alm.study.keys.files import TableKeys
from alm.study.keys.study import Study

_CURVE_FILE = ("curve_kind", "curve_compounding", "curve_coupons", "curve_date", "curve_column")
_MARKET_FILE = ("sheet", "country", "assets", "units", "supplement", "spreads")
_SHOCKS = {"degrees_of_freedom": "student-t", "block_length": "bootstrap"}
_TABLES_OF_AMOUNTS = ("members", "cash_flows", "prices")


def idle_keys(study: Study) -> Iterator[str]:
    for key, need in (*_idle(study), *_idle_options(study)):
        yield f"{key} has no use without {need}. Remove it."


def _idle(study: Study) -> Iterator[tuple[str, str]]:
    if views := study.assumptions:
        if views.curve is None or isinstance(views.curve, float):
            given = [key for key in _CURVE_FILE if getattr(views, key)]
            if views.curve_date and isinstance(views.inflation, TableKeys):
                given.remove("curve_date")
            yield from ((f"assumptions.{key}", "a curve file") for key in given)
        if views.inflation_kind and not isinstance(views.inflation, TableKeys):
            yield "assumptions.inflation_kind", "a file of inflation"
        # A fund is also projected with yields returning to normal, to show what rests on that.
        pulled = views.curve_drift == "normal" or (study.fund and study.fund.mixes)
        if "normal_yield" in views.model_fields_set and not pulled:
            yield "assumptions.normal_yield", 'curve_drift = "normal"'
        if views.correlations and not views.returns:
            yield "assumptions.correlations", "returns"
    if markets := study.markets:
        if markets.data.builtin:
            given = [key for key in _MARKET_FILE if getattr(markets, key)]
            given += [f"columns.{key}" for key in markets.columns.model_dump(exclude_none=True)]
            yield from ((f"markets.{key}", "a file of your own") for key in given)
        if markets.model == "anchored" and markets.lags != 1:
            yield "markets.lags", 'model = "var"'
        if markets.model == "anchored" and markets.shocks in ("bootstrap", "garch"):
            yield f'markets.shocks = "{markets.shocks}"', 'model = "var"'
        for key, shocks in _SHOCKS.items():
            if getattr(markets, key) and markets.shock_kind != shocks:
                yield f"markets.{key}", f'shocks = "{shocks}"'


def _idle_options(keys: object, place: str = "") -> Iterator[tuple[str, str]]:
    """Yield the options of each file under `keys` that its reader has no use for."""
    if isinstance(keys, TableKeys):
        has_amounts = place.endswith(_TABLES_OF_AMOUNTS)
        if keys.scale and not has_amounts:
            yield f"{place}.scale", "amounts of money (for rates, there is units)"
        if keys.units and has_amounts:
            yield f"{place}.units", "rates (for amounts of money, there is scale)"
        if keys.birth_century and not place.endswith("members"):
            yield f"{place}.birth_century", "dates of birth"
    elif isinstance(keys, list):
        for each in keys:
            yield from _idle_options(each, place)
    elif isinstance(keys, Keys | dict):
        for name, value in dict(keys).items():
            yield from _idle_options(value, f"{place}.{name}".lstrip("."))
