"""The keys of `[[instruments]]`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from alm.study.keys.base import Keys
from alm.study.keys.files import TableFile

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
]

_PRICED = {"sex", "notional", "quote", "pricing"}
_DATED = {"age", "term"}
_LAYER = {"strike", "lives", "survivors"}

# For each kind, the keys that it needs and those that it may have.
_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "annuity-linked": ({"age"}, {"sex", "prices", "returns"}),
    "survivor-bond": (_DATED, _PRICED | {"deferral"}),
    "zero-coupon-survivor-bond": (_DATED, _PRICED),
    "deferred-survivor-bond": (_DATED | {"deferral"}, _PRICED),
    "survivor-swap": (_DATED, _PRICED),
    "s-forward": (_DATED, _PRICED),
    "q-forward": (_DATED, _PRICED),
    "survivor-cap": (_DATED, _PRICED | {"strike"}),
    "survivor-floor": (_DATED, _PRICED | {"strike"}),
    "survivor-layer": (_DATED | {"width"}, _PRICED | _LAYER),
    "principal-at-risk-bond": (_DATED | {"coupon"}, _PRICED | _LAYER | {"width", "at_risk"}),
    "survival-call": (_DATED | {"span"}, _PRICED | {"strike", "strike_level"}),
    "life-annuity": ({"age"}, _PRICED | {"term", "deferral"}),
    "term-insurance": (_DATED, _PRICED | {"decreasing"}),
    "indemnity-swap": (set(), {"quote", "pricing"}),
}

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

    kind: Kind
    """Which instrument it is."""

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

    quote: QuoteKeys | None = None
    """A dealer's quote."""

    pricing: Annotated[list[PricingKeys], BeforeValidator(_listed)] = Field(default_factory=list)
    """One principle, or a list. Without a quote, the rest of the study uses the first."""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        needed, optional = _KEYS[self.kind]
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
        if self.quote is None:
            if any(entry.calibrate == "quote" for entry in self.pricing):
                raise ValueError('calibrate = "quote" needs one. Add quote = { premium = 0.01 }')
            return self
        if self.quote.fixed_rate is not None and not self.kind.endswith("-forward"):
            raise ValueError("only a forward has one fixed_rate. Quote a premium or a price")
        option = "strike" in _KEYS[self.kind][1] and self.kind != "principal-at-risk-bond"
        if (premium := self.quote.premium) is not None and premium >= 0.5 and not option:
            raise ValueError(
                f"a premium of {premium:g} reads as {premium:.0%} over best estimate. "
                f"For {premium:g} percent, write {premium / 100:g}"
            )
        return self
