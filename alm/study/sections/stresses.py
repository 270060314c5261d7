"""The standard stresses and the study's own, on each mix."""

from collections.abc import Collection, Iterator

from alm.fund.stresses import EQUITY_FALL, REFERENCE_AGE, Stress, standard_stresses, stress_table
from alm.instruments.returns import priced_assets
from alm.study.outcome import Caution, Outcome
from alm.study.run import Run

_EQUITY_VOLATILITY = 0.125


def compute(run: Run) -> Outcome:
    own = {keys.name: Stress(**keys.model_dump()) for keys in run.study.stresses}
    stresses = {stress.name: stress for stress in standard_stresses(run.source.assets)} | own
    note = (
        "Stresses are instant. Bonds move with rates by their duration, and hedges pay their "
        f"share. A year more of life is at {REFERENCE_AGE}, by lowering all death rates alike."
    )
    if (fall := stresses.get(EQUITY_FALL)) and fall.returns:
        note += f" The fall in equities strikes {' and '.join(fall.returns)}."
    priced = priced_assets(run.model)
    table = stress_table(run.fund.model, run.fund.mixes, list(stresses.values()), priced)
    cautions = [
        *([] if EQUITY_FALL in own else _missed_equities(run, fall)),
        *_unpriced(run, priced),
    ]
    return Outcome({"stresses": table}, cautions, notes={"Stresses": note})


def _held(run: Run) -> set[str]:
    mixes = run.fund.mixes.values()
    return {asset for mix in mixes for asset, share in mix.weights.items() if share}


def _missed_equities(run: Run, fall: Stress | None) -> Iterator[Caution]:
    """The standard stress knows equities by name, so it can miss most of them."""
    known = {*(fall.returns if fall else ()), *run.fund.model.durations, *run.longevity_assets}
    variances = run.moments(1).nominal_covariance
    missed = [
        asset
        for asset in sorted(_held(run) - known)
        if variances[asset][asset] >= _EQUITY_VOLATILITY**2
    ]
    remedy = f'Under [[stresses]], give name = "{EQUITY_FALL}" and the returns of those that fall.'
    if missed:
        yield Caution(
            "The equity stress knows equities by their names. It leaves out holdings that are as "
            f"volatile, so the worst stress may be too mild: {', '.join(missed)}. {remedy}",
            decisive=True,
        )
    elif fall is None:
        yield Caution(
            'No asset has "equity", "stock" or "shares" in its name, so there is no equity stress. '
            + remedy
        )


def _unpriced(run: Run, priced: Collection[str]) -> Iterator[Caution]:
    if unmoved := sorted(_held(run).intersection(run.longevity_assets).difference(priced)):
        yield Caution(
            f"Stresses do not reprice {' and '.join(unmoved)}, whose returns come from quoted "
            "prices. To move it, give its `returns` under [[stresses]].",
            decisive=True,
        )
