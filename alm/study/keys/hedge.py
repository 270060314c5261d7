"""The [hedge] section."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from alm.study.keys.base import Keys
from alm.study.keys.files import MortalityFileKeys
from alm.study.keys.fund import FundKeys
from alm.study.keys.instruments import InstrumentKeys
from scenarios.errors import suggest

StrategyName = Literal["none", "fixed", "key-q-duration", "min-variance", "min-cvar"]


class BasisRiskKeys(Keys):
    """How the fund's log death rates wander about the nation's. State it, or give `experience`."""

    volatility: Annotated[float, Field(ge=0, lt=0.25)] | None = None
    """The standard deviation of a year's shock to the gap: 0.01 moves death rates by 1%."""
    persistence: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of the gap left a year later; 1 is a random walk. Needed with `volatility`.
    With `experience`, it is estimated unless you state it."""
    experience: MortalityFileKeys | None = None
    """The fund's own deaths and exposures by age and year, to estimate the gap from."""

    @model_validator(mode="after")
    def _stated_or_fitted(self) -> Self:
        if (self.volatility is None) == (self.experience is None):
            raise ValueError("give exactly one of volatility and experience")
        if self.volatility is not None and self.persistence is None:
            raise ValueError(
                "volatility needs persistence: 0.8 lets a gap fade in some five years, "
                "and 1 keeps it for ever. Add it"
            )
        return self


def _false_is_none(value: object) -> object:
    if value is True:
        raise ValueError(
            "true does not say how much. Write { volatility = 0.01, persistence = 0.8 }, "
            'or { experience = "deaths.csv" }'
        )
    return None if value is False else value


class HedgeKeys(Keys):
    """The design of a longevity hedge for the fund's liabilities."""

    horizon: Annotated[int, Field(ge=1, le=120)] = 10
    """The risk is that of benefits paid until this year, plus the value then of the rest."""
    strategies: Annotated[list[StrategyName], Field(min_length=1)] = Field(
        default=["none", "key-q-duration", "min-variance"]
    )
    """The ways to choose notionals that are compared."""
    instruments: Annotated[list[str], Field(min_length=1)] | None = None
    """The instruments to hedge with, by name. Left out, all that can serve as a hedge."""
    fixed_ratio: Annotated[float, Field(ge=0, le=1.5)] = 0.5
    """The share of the liabilities' exposure to longevity that the `fixed` strategy hedges."""
    target: Literal["value", "cash-flows"] = "value"
    """What `min-variance` and `min-cvar` steady: value at the horizon, or the present value of
    lifetime cash flows. Both are reported."""
    level: Annotated[float, Field(ge=0.5, le=0.999)] = 0.95
    """The confidence level of VaR, CVaR and collateral."""
    max_cost: Annotated[float, Field(ge=0)] | None = None
    """The most that `min-variance` and `min-cvar` may pay over best estimate, as an amount."""
    max_notional: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """The most that they may hold of an instrument, by name, such as `{ q70 = 500_000_000 }`.
    An indemnity swap's notional is the present value of the benefits that it covers."""
    allow_short: bool = False
    """Whether a strategy may take the side of an instrument that loses when lives lengthen."""
    sampling_risk: bool = True
    """Whether the fund's own deaths are random, given its death rates. Left out, the hedge
    follows `fund.sampling_risk` where that is stated, or filled in by format 2."""
    pension_dispersion: Annotated[float, Field(ge=0, le=5)] = 0.0
    """For grouped members: the standard deviation of pensions within a row over their mean.
    About 1 is usual. At 0 a row's pensions are equal, which understates sampling risk. Left out,
    the hedge follows `fund.pension_dispersion`."""
    basis_risk: Annotated[
        BasisRiskKeys | None,
        BeforeValidator(_false_is_none, json_schema_input_type=BasisRiskKeys | Literal[False]),
    ] = None
    """How the fund's death rates stray from the nation's, or false if they do not."""

    @model_validator(mode="after")
    def _every_key_has_a_use(self) -> Self:
        for key, names in (("strategies", self.strategies), ("instruments", self.instruments)):
            if twice := [name for name, count in Counter(names or ()).items() if count > 1]:
                raise ValueError(f'{key} names "{twice[0]}" twice. Remove one')
        optimised = {"min-variance", "min-cvar"} & set(self.strategies)
        if not optimised and (self.max_cost is not None or self.max_notional):
            raise ValueError(
                "max_cost and max_notional bind only min-variance and min-cvar. "
                "Add one of these to strategies, or remove the limits"
            )
        if self.max_cost is not None and 0 < self.max_cost < 1:
            raise ValueError(
                f"max_cost = {self.max_cost:g} looks like a share. Give an amount of money"
            )
        if self.pension_dispersion and not self.sampling_risk:
            raise ValueError("pension_dispersion needs sampling_risk = true. Remove one of them")
        return self

    def problems(
        self, fund: FundKeys | None, instruments: Sequence[InstrumentKeys]
    ) -> Iterator[str]:
        """Yield each reason why no hedge can be designed for this fund with these instruments."""
        if fund is None:
            yield "[hedge]: there are no liabilities to hedge. Add a [fund] section."
        elif fund.members is None and fund.average_age is None:
            yield (
                "[hedge]: the fund's cash flows do not depend on survival, so there is nothing to "
                "hedge. Give average_age under [fund], or members."
            )
        elif fund.members is None and self.pension_dispersion:
            yield "[hedge]: pension_dispersion needs members, and the fund has none. Remove it."
        offered = [each.name for each in instruments if each.is_priced and not each.held]
        if not offered:
            yield (
                "[hedge]: there is nothing to hedge with. Add [[instruments]], such as a q-forward "
                "or an indemnity-swap. An annuity-linked security is an asset, for [allocation]."
            )
            return
        for key, names, known in [
            ("instruments", self.instruments or [], offered),
            ("max_notional", self.max_notional, self.instruments or offered),
        ]:
            for name in names:
                if name not in known:
                    advice = suggest(name, known)
                    yield f'[hedge] {key}: the hedge has no instrument "{name}". {advice}'
