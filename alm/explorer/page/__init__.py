"""The page: which controls a study gets, and the files that work them."""

import math
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from alm.explorer.choices import LONGEST_NAME, MOST_PINS, MOST_STAGES
from alm.explorer.exploration import Exploration
from alm.explorer.scores import Lineup
from alm.explorer.world import World
from alm.fund.holdings import BuyIn
from alm.fund.opening import Opening
from reports.formats import Money, money_scale
from reports.palette import colours_of_assets
from reports.scoreboard import Scoreboard
from reports.wording import label, plural


class File(NamedTuple):
    package: str
    path: str
    media_type: str


FILES = {
    "report.css": File("reports.page", "report.css", "text/css"),
    "explorer.css": File(__name__, "explorer.css", "text/css"),
    "plotly.js": File("plotly", "package_data/plotly.min.js", "text/javascript"),
    **{
        name: File(__name__, name, "text/javascript")
        for name in ("explorer.js", "controls.js", "requests.js", "figures.js", "weights.js")
    },
}

_PINNED_AT_FIRST = 4
_PRICED_BY_THE_CURVE = ("cash", "government", "linked")


@cache
def read_file(name: str) -> bytes:
    return files(FILES[name].package).joinpath(FILES[name].path).read_bytes()


def render(exploration: Exploration) -> str:
    world, study = exploration.base, exploration.study
    simulation, fund = world.simulation, world.simulation.fund
    assert study.fund is not None
    environment = Environment(
        loader=PackageLoader(__name__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"label": label, "plural": plural}
    environment.filters["asset_name"] = lambda asset: "Cash" if asset == "bills" else label(asset)
    contracts, current = fund.insurance.items(), world.current.name
    others = [name for name in exploration.own if name != current]
    views, today = _views(world), world.trial(world.current)
    return environment.get_template("explorer.html.j2").render(
        study=study,
        paths=simulation.size,
        fewer_paths=world.keys.paths < study.paths,
        fund=fund,
        year=fund.central.year,
        goal=today.outlook.goal,
        aim=_aim(Lineup(world, [today]).board),
        colours=colours_of_assets(simulation.model.assets),
        assets=simulation.model.assets,
        buy_ins=[name for name, each in contracts if isinstance(each, BuyIn) and not each.held],
        money=_money(world, study.fund.currency or ""),
        frontiers=list(world.frontiers),
        views=views,
        longest_name=LONGEST_NAME,
        setup={
            "current": current,
            "starts": [
                {"name": name, "choice": each.model_dump()}
                for name, each in exploration.starts.items()
            ],
            "pinned": others[:_PINNED_AT_FIRST],
            "assets": simulation.model.assets,
            "swaps": fund.swaps[:1],
            "views": views,
            "fundingToday": round(Opening(fund, simulation.mixes[current]).funding_ratio(), 2),
            "basis": fund.basis if len(fund.bases) > 1 else None,
            "mostStages": MOST_STAGES,
            "mostPins": MOST_PINS,
        },
    )


def _aim(board: Scoreboard) -> str:
    if board.target:
        return f"The target is to be {board.aim} by {board.year}."
    return f"Funding levels are{board.on_basis}." * bool(board.on_basis)


def _money(world: World, currency: str) -> dict[str, Any]:
    """Return the unit and the reach of a slider of contributions: a twentieth of the assets."""
    paid = world.simulation.fund.contributions
    reach = max(
        world.simulation.fund.assets / 20, 2 * paid.regular, *map(abs, paid.schedule.values()), 0
    )
    most = float(f"{1.05 * reach:.2g}")
    scale, suffix = money_scale(most / 2)
    unit = Money(currency)(0).removesuffix("0") + suffix.strip()
    step = 10.0 ** math.floor(math.log10(most / scale / 20))
    return {"scale": scale, "most": most / scale, "step": step, "unit": unit.strip()}


def _views(world: World) -> dict[str, Any] | None:
    """Return the study's own views, of those that can move its paths. Stored paths have none."""
    model = world.simulation.model
    if model.economy is None:
        return None
    views, returns = model.views, {}
    if stated := world.inputs.assumptions:
        for asset in (each for each in stated.assets if each in model.assets):
            by_curve = model.economy.by_class and model.classes[asset] in _PRICED_BY_THE_CURVE
            if not (by_curve or (asset == "bills" and views.curve)):
                returns[asset] = float(stated.returns[asset])
    return {
        "returns": returns,
        "measure": stated.measure if stated else None,
        "curve_drift": views.curve_drift if views.curve else None,
        "normal_yield": views.normal_yield,
        "rate_volatility": views.rate_volatility,
    }
