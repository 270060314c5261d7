"""What would a sudden shock do to the fund under each mix?"""

from collections.abc import Iterator, Mapping, Sequence

from alm.analyses.findings import Caution, Findings, Note
from alm.fund.fund import Fund
from alm.fund.policy import Mix
from alm.fund.stresses import EQUITY_FALL, Stress, standard_stresses, stress_table
from alm.instruments.returns import LongevityAsset
from alm.liabilities.life_basis import REFERENCE_AGE
from scenarios.model import ScenarioModel

_EQUITY_VOLATILITY = 0.125


def stresses(
    fund: Fund,
    mixes: Mapping[str, Mix],
    model: ScenarioModel,
    own: Sequence[Stress] = (),
    instruments: Mapping[str, LongevityAsset | None] | None = None,
) -> Findings:
    """Return the standard stresses and one's `own`, which replace any of the same name.

    instruments: those held as assets, each with the model that prices it, or None if it is quoted.
    """
    instruments = instruments or {}
    standard = standard_stresses(fund.central.classes)
    if fund.plan:
        standard = [each for each in standard if each.name == "base" or each.returns or each.rates]
    every = {stress.name: stress for stress in (*standard, *own)}
    priced = {name: asset for name, asset in instruments.items() if asset}
    table = stress_table(fund, mixes, list(every.values()), priced)

    held = {asset for mix in mixes.values() for asset, share in mix.weights.items() if share}
    struck = list(every[EQUITY_FALL].returns) if EQUITY_FALL in every else []
    cautions: list[Caution] = []
    if EQUITY_FALL not in (stress.name for stress in own):
        cautions += _missed(model, held - {*struck, *fund.central.durations, *instruments}, struck)
    if quoted := sorted(held.intersection(instruments).difference(priced)):
        cautions.append(Caution("stress-unpriced", {"assets": quoted}, decisive=True))
    if fund.plan and (names := [stress.name for stress in own if stress.inflation]):
        cautions.append(Caution("stress-spares-payroll", {"stresses": names}, decisive=True))
    note = Note("stresses", {"age": REFERENCE_AGE, "struck": struck})
    return Findings({"stresses": table}, cautions, notes=[note])


def _missed(model: ScenarioModel, unmoved: set[str], struck: list[str]) -> Iterator[Caution]:
    """Holdings as volatile as equities, but of another class, escape the standard stress."""
    variances, figures = model.moments(1).nominal_covariance, {"stress": EQUITY_FALL}
    volatile = [
        a for a in sorted(unmoved) if a in variances and variances[a][a] >= _EQUITY_VOLATILITY**2
    ]
    if volatile:
        yield Caution("stress-misses-assets", figures | {"assets": volatile}, decisive=True)
    elif not struck:
        yield Caution("no-equity-stress", figures)
