"""What the page's controls hold, and the keys of a study file that say the same.

A what-if is the study with some keys changed, so it is checked and built as a file would be.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from alm.fund.policy import Mix
from alm.study.keys.study import Study
from scenarios.economy.assumptions import Assumptions
from scenarios.errors import InputError, suggest

MOST_STAGES, MOST_PINS, LONGEST_NAME = 12, 7, 60

Table = dict[str, Any]


class Sent(BaseModel):
    """What the page sends. Its ranges are left to the study's own keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @property
    def key(self) -> str:
        return json.dumps(self.model_dump(), sort_keys=True)


class Trigger(Sent):
    """A glide to the next stage."""

    from_funding: float
    to_funding: float
    reversible: bool = False
    basis: str | None = None


class Stage(Sent):
    """One table of [fund.mixes]."""

    weights: dict[str, float]
    rate_hedge: float = 0.0
    inflation_hedge: float = 0.0
    longevity_hedge: float = 0.0
    hedge_basis: str | None = None
    swap: list[str] | None = None
    buy_in: list[str] = []
    glide: Trigger | None = None

    @classmethod
    def of(cls, mix: Mix) -> Self:
        move = (
            {key: value for key, value in vars(mix.glide).items() if key != "to"}
            if mix.glide
            else None
        )
        return cls(
            weights=dict(mix.weights),
            rate_hedge=mix.rate_hedge,
            inflation_hedge=mix.inflation_hedge,
            longevity_hedge=mix.longevity_hedge,
            hedge_basis=mix.hedge_basis,
            swap=None if mix.swaps is None else list(mix.swaps),
            buy_in=list(mix.buy_ins),
            glide=Trigger(**move) if move else None,
        )

    def table(self) -> Table:
        """Return the keys that have an effect. The glide does not yet say where to."""
        keys = self.model_dump(
            exclude_defaults=True, exclude=None if self.longevity_hedge else {"swap"}
        )
        return keys | {"weights": {asset: share for asset, share in self.weights.items() if share}}


def _a_chain(stages: list[Stage]) -> list[Stage]:
    if stages[-1].glide or not all(stage.glide for stage in stages[:-1]):
        raise ValueError("every stage but the last needs a glide")
    return stages


class Choice(Sent):
    """A mix, stage by stage, and the keys of [fund.contributions] that go with it."""

    stages: Annotated[
        list[Stage], Field(min_length=1, max_length=MOST_STAGES), AfterValidator(_a_chain)
    ]
    contributions: Table = {}

    @classmethod
    def of(cls, mix: Mix, study: Study) -> Self:
        return cls(stages=list(map(Stage.of, mix.stages)), contributions=contributions_of(study))

    def applied_to(self, study: Study, mixes: Mapping[str, Table]) -> Study:
        return study.replace({"fund.mixes": mixes, "fund.contributions": self.contributions})


class Pin(Sent):
    name: str
    choice: Choice


class ViewChanges(Sent):
    """How the views differ from the study's. `returns` are in the measure of the study's own."""

    returns: dict[str, float] = {}
    curve_drift: Literal["forwards", "unchanged", "normal"] | None = None
    normal_yield: float | None = None
    rate_volatility: float | None = None

    @property
    def of_rates(self) -> Table:
        """The keys of [assumptions] that change."""
        return self.model_dump(exclude={"returns"}, exclude_none=True)

    def applied_to(self, study: Study, stated: Assumptions | None) -> Study:
        changes: Table = {f"assumptions.{key}": value for key, value in self.of_rates.items()}
        keys = study.assumptions.model_fields_set if study.assumptions else set()
        if "normal_yield" in keys and self.curve_drift not in (None, "normal"):
            changes["assumptions.normal_yield"] = None
        if self.returns:
            if stated is None:
                raise InputError("The study states no returns. Give `returns` under [assumptions].")
            table = _assumptions_table(stated, self.returns)
            changes["assumptions.returns"] = {"file": table, "units": "decimal"}
            changes["assumptions.measure"] = stated.measure
            if "correlations" in keys:
                changes["assumptions.correlations"] = None
        return study.replace(changes)


def _assumptions_table(stated: Assumptions, returns: Mapping[str, float]) -> pd.DataFrame:
    """Return the study's table of assumptions, with these returns in place of its own."""
    assets = stated.assets
    for asset in set(returns) - set(assets):
        raise InputError(f'There is no view of "{asset}". {suggest(asset, assets)}')
    as_written = {name: written for written, name in stated.aliases.items()}
    names = [as_written.get(asset, asset) for asset in assets]
    columns: dict[str, object] = {
        "asset": names,
        "return": [returns.get(asset, stated.returns[asset]) for asset in assets],
        "volatility": stated.volatilities[assets].to_numpy(),
    }
    optional: dict[str, Mapping[str, object]] = {
        "duration": stated.durations,
        "class": stated.classes,
        "liquidity": dict.fromkeys(stated.illiquid, "illiquid"),
    }
    columns |= {name: [given.get(a) for a in assets] for name, given in optional.items() if given}
    matrix = pd.DataFrame(stated.correlations.loc[assets, assets].to_numpy(), columns=names)
    return pd.concat([pd.DataFrame(columns), matrix], axis=1)


def contributions_of(study: Study) -> Table:
    """Return the keys of [fund.contributions] that have an effect, as JSON holds them."""
    keys = study.fund.contributions if study.fund else None
    return keys.model_dump(mode="json", exclude_defaults=True) if keys else {}


def mix_tables(
    mixes: Mapping[str, Sequence[Stage]], known: Mapping[str, Sequence[Stage]] = {}
) -> dict[str, Table]:
    """Return the tables of [fund.mixes] for `mixes`.

    A glide path needs a table for each later stage, unless that is one of `mixes` or `known`.
    """
    chains = {name: [stage.table() for stage in each] for name, each in {**known, **mixes}.items()}
    tables: dict[str, Table] = {}
    for name in mixes:
        own, chain = name, chains[name]
        for step in range(1, len(chain)):
            later = next((other for other in chains if chains[other] == chain[step:]), None)
            is_new, later = later is None, later or unused(f"{name}, step {step}", chains)
            tables[own] = chain[step - 1] | {"glide": {"to": later} | chain[step - 1]["glide"]}
            if not is_new:
                break
            own, chains[later] = later, chain[step:]
        else:
            tables[own] = chain[-1]
    return tables


def unused(name: str, taken: Mapping[str, object]) -> str:
    return unused(f"{name}′", taken) if name in taken else name


def refuse_names(names: Sequence[str], reserved: Sequence[str]) -> None:
    """Refuse names of pins that a reader could not tell apart, or that the paper has a use for."""
    seen = {_as_read(name) for name in reserved}
    for name in names:
        if not (name.strip() and name.isprintable() and len(name) <= LONGEST_NAME):
            raise InputError(f"Give the mix a name of 1 to {LONGEST_NAME} ordinary characters.")
        if _as_read(name) in seen:
            raise InputError(f'There is already a mix called "{name}". Choose another name.')
        seen.add(_as_read(name))


def _as_read(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


def toml_lines(heading: Sequence[str], table: Table) -> Iterator[str]:
    """Yield one table of a study file. The tables within it are written inline."""
    yield f"[{'.'.join(map(_toml_key, heading))}]"
    yield from (f"{_toml_key(key)} = {_toml_value(value)}" for key, value in table.items())


def _toml_key(key: str) -> str:
    bare = key.isascii() and key.replace("-", "").replace("_", "").isalnum()
    return key if bare else _toml_value(key)


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{_toml_key(key)} = {_toml_value(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, float) and value.is_integer() and value > 1e4:
        return f"{int(value):_}"
    return json.dumps(value, ensure_ascii=False)
