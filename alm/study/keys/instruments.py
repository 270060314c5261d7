"""The keys of `[[instruments]]`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from alm.study.keys.base import Keys
from alm.study.keys.files import TableFile
from scenarios.errors import suggest
from scenarios.plugins import plugin_names

Kind = Literal[
    "annuity-linked",
    "survivor-bond",
    "zero-coupon-survivor-bond",
    "deferred-survivor-bond",
    "survivor-swap",
    "s-forward",
    "q-forward",
    "survivor-cap",
    "survivor-floor",
    "survivor-layer",
    "principal-at-risk-bond",
    "survival-call",
    "life-annuity",
    "term-insurance",
    "indemnity-swap",
    "buy-in",
]

_PRICED = {"sex", "notional", "quote", "pricing"}
_COVER = {"members", "held"}
_DATED = {"age", "term"}
_LAYER = {"strike", "lives", "survivors"}

# For each kind, the keys that it needs and those that it may have.
_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "annuity-linked": ({"age"}, {"sex", "prices", "returns"}),
    "survivor-bond": (_DATED, _PRICED | {"deferral"}),
    "zero-coupon-survivor-bond": (_DATED, _PRICED),
    "deferred-survivor-bond": (_DATED | {"deferral"}, _PRICED),
    "survivor-swap": (_DATED, _PRICED | {"members"}),
    "s-forward": (_DATED, _PRICED),
    "q-forward": (_DATED, _PRICED),
    "survivor-cap": (_DATED, _PRICED | {"strike"}),
    "survivor-floor": (_DATED, _PRICED | {"strike"}),
    "survivor-layer": (_DATED | {"width"}, _PRICED | _LAYER),
    "principal-at-risk-bond": (_DATED | {"coupon"}, _PRICED | _LAYER | {"width", "at_risk"}),
    "survival-call": (_DATED | {"span"}, _PRICED | {"strike", "strike_level"}),
    "life-annuity": ({"age"}, _PRICED | {"term", "deferral"}),
    "term-insurance": (_DATED, _PRICED | {"decreasing"}),
    "indemnity-swap": (set(), _COVER | {"quote", "pricing"}),
    "buy-in": (set(), _COVER | {"quote"}),
}
_PLUGIN_KEYS: tuple[set[str], set[str]] = (set(), _DATED | _PRICED | {"terms"})

Age = Annotated[int, Field(ge=0, lt=120)]
Term = Annotated[int, Field(ge=1, le=120)]
Positive = Annotated[float, Field(gt=0)]


class QuoteKeys(Keys):
    """A dealer's quote, in one of four forms. The rest of the study trades at it."""

    premium: Annotated[float, Field(gt=-1)] | None = None
    """Cost over best estimate, as a share of it: 0.01 puts a swap's fixed leg 1% above best
    estimate, and a q-forward's fixed rate 1% below."""

    price: float | None = None
    """What the holder pays for the whole notional: up front, or the fixed leg's present value."""

    spread_bp: Annotated[float, Field(gt=-1000, lt=1000)] | None = None
    """Yield over the curve, in basis points. Negative is dearer than best estimate."""

    fixed_rate: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The fixed death probability of a `q-forward`, or survival rate of an `s-forward`."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give exactly one of premium, price, spread_bp and fixed_rate")
        return self


class AnnuityQuoteKeys(Keys):
    """The market price of a life annuity, to calibrate a principle to."""

    annuity_price: Annotated[float, Field(gt=0, lt=120)]
    """Price of 1 a year, paid at each year's end, net of expenses."""

    age: Age | None = None
    """The annuitant's age. The default is the instrument's."""

    term: Term | None = None
    """Most payments that the annuity makes. The default is for life."""


class PricingKeys(Keys):
    """A pricing principle. Any other key is a parameter of that principle, which checks it."""

    model_config = ConfigDict(extra="allow")

    principle: str
    """`best-estimate`, `wang`, `sharpe-ratio`, `equivalent-utility`, `capm`, `consumption-capm`,
    `jump-diffusion`, `cost-of-capital`, or the name of a plug-in."""

    calibrate: Literal["quote"] | AnnuityQuoteKeys | None = None
    """Solve for the principle's price of risk: `"quote"` meets the instrument's quote, and
    `{ annuity_price = 14.1 }` an annuity's price."""

    @property
    def parameters(self) -> dict[str, object]:
        """The keys that belong to the principle."""
        return dict(self.model_extra or {})


def _listed(value: object) -> object:
    if isinstance(value, str):
        return [{"principle": value}]
    return [value] if isinstance(value, dict) else value


class InstrumentKeys(Keys):
    """A longevity instrument. Its holder receives the floating cash flows and pays the price."""

    name: Annotated[str, Field(min_length=1)]
    """What tables and limits call it."""

    kind: Kind | str
    """Which instrument it is: one of those listed, or the name of a plug-in."""

    sex: str | None = None
    """The fitted population that it follows. Needed when more than one is fitted."""

    age: Age | None = None
    """The cohort's age at the valuation date. For a `q-forward`, the age whose death probability
    in the last year settles it; for a `survival-call`, the age at which its index starts."""

    term: Term | None = None
    """Years to the last payment. A `life-annuity` without one runs for life."""

    notional: Positive = 1.0
    """The amount that the survival rate or death probability multiplies; a bond's face value."""

    deferral: Annotated[int, Field(ge=0)] = 0
    """Years at the start with no payment. They count towards `term`."""

    strike: Annotated[float, Field(gt=0, le=5)] = 1.0
    """Where an option or layer starts to pay, as a multiple of best-estimate survival."""

    strike_level: Annotated[float, Field(gt=0, le=1)] | None = None
    """The strike of a `survival-call` as a survival probability, in place of `strike`."""

    span: Term | None = None
    """The years of age that a `survival-call`'s period index covers: 15 from 75 is survival
    to 90."""

    width: Annotated[float, Field(gt=0, le=1)] | None = None
    """The most that a layer covers, as a share of the cohort. For a `principal-at-risk-bond` the
    default is its coupon."""

    coupon: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    """Yearly coupon of a `principal-at-risk-bond`, as a share of its notional."""

    at_risk: Literal["coupons", "principal"] = "coupons"
    """What the layer takes from a `principal-at-risk-bond`: each coupon, or the principal."""

    lives: Annotated[int, Field(ge=1)] | None = None
    """The size of a layer's cohort, if its own deaths are to be random. The default is an index."""

    survivors: Literal["normal", "binomial"] = "normal"
    """The distribution of survivors among `lives`."""

    decreasing: bool = False
    """Whether a `term-insurance` pays its notional times the years left, instead of once."""

    prices: TableFile | None = None
    """Quoted prices, by year, of a life annuity of 1 a year at `age`, for `annuity-linked`.
    Without them, prices follow from the mortality model and market yields."""

    returns: Literal["total", "price-only"] = "total"
    """Whether an `annuity-linked` return counts the annuity's payments, or only its price."""

    terms: dict[str, Any] = Field(default_factory=dict)
    """A plug-in instrument's own keys, such as `{ growth = 0.02 }`. It checks them."""

    members: dict[str, str | int | list[str | int]] = Field(default_factory=dict)
    """Whom a swap or buy-in covers, by columns of the members' file, such as
    `{ status = "pensioner", Insured = "N" }`. Left out, everyone whom no held contract covers."""

    held: bool = False
    """Whether the fund already has this buy-in or indemnity swap, so that it is in every mix. Leave
    a held buy-in out of the fund's `assets`. A held swap's quote is its premium still to pay."""

    quote: QuoteKeys | None = None
    """A dealer's quote."""

    pricing: Annotated[list[PricingKeys], BeforeValidator(_listed)] = Field(default_factory=list)
    """One principle, or a list. Without a quote, the rest of the study uses the first."""

    @property
    def is_plugin(self) -> bool:
        return self.kind not in _KEYS

    @property
    def is_priced(self) -> bool:
        """Whether it has cash flows to price."""
        return self.kind not in ("annuity-linked", "buy-in")

    @property
    def is_on_own_benefits(self) -> bool:
        """Whether it pays the fund's own benefits, and not an index."""
        return self.kind == "indemnity-swap"

    @field_validator("kind", mode="before")
    @classmethod
    def _is_known(cls, kind: object) -> object:
        if not isinstance(kind, str):
            raise ValueError('write the kind in quotes, such as "survivor-swap"')
        if (usual := re.sub(r"[ _]", "-", kind.strip().lower())) in _KEYS:
            return usual
        from alm.pricing.claim import PLUGIN_GROUP

        if kind not in (plugins := plugin_names(PLUGIN_GROUP)):
            advice = suggest(kind, [*_KEYS, *plugins]).rstrip(".")
            raise ValueError(f'there is no instrument "{kind}". {advice}')
        return kind

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        needed, optional = _KEYS.get(self.kind, _PLUGIN_KEYS)
        given = set(self.model_dump(exclude_defaults=True)) - {"name", "kind"}
        if missing := sorted(needed - given):
            raise ValueError(f'kind "{self.kind}" needs {" and ".join(missing)}')
        if idle := sorted(given - needed - optional):
            raise ValueError(
                f'kind "{self.kind}" has no use for {" or ".join(idle)}. '
                f"Its keys are: {', '.join(sorted(needed | optional))}"
            )
        if self.term is not None and self.deferral >= self.term:
            raise ValueError("deferral leaves no payment. Make term, which includes it, longer")
        if {"strike", "strike_level"} <= given:
            raise ValueError("give strike or strike_level, not both")
        if "survivors" in given and self.lives is None:
            raise ValueError("survivors describes a number of lives. Add lives")
        return self

    @model_validator(mode="after")
    def _quote_makes_sense(self) -> Self:
        if self.kind == "buy-in" and self.held == (self.quote is not None):
            raise ValueError(
                "a buy-in is either paid for, with held = true, or has a quote, such as "
                "{ spread_bp = 20 }. Give one of the two"
            )
        if self.quote is None:
            if any(entry.calibrate == "quote" for entry in self.pricing):
                raise ValueError('calibrate = "quote" needs one. Add quote = { premium = 0.01 }')
            return self
        if self.quote.fixed_rate is not None and not self.kind.endswith("-forward"):
            raise ValueError("only a forward has one fixed_rate. Quote a premium or a price")
        if self.kind == "buy-in" and 0 < abs(spread := self.quote.spread_bp or 0) < 1:
            raise ValueError(
                f"a spread_bp of {spread:g} is under one basis point. For 0.25% a year, write 25"
            )
        struck = self.is_plugin or "strike" in _KEYS[self.kind][1]
        option = struck and self.kind != "principal-at-risk-bond"
        if (premium := self.quote.premium) is not None and premium >= 0.5 and not option:
            raise ValueError(
                f"a premium of {premium:g} reads as {premium:.0%} over best estimate. "
                f"For {premium:g} percent, write {premium / 100:g}"
            )
        return self
