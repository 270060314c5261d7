"""The standard stresses and the study's own, on each mix."""

from alm.fund.stresses import REFERENCE_AGE, Stress, equities, standard_stresses, stress_table
from alm.study.outcome import Caution, Outcome
from alm.study.run import Run
from scenarios.errors import InputError


def compute(run: Run) -> Outcome:
    fund, assets = run.fund, run.source.assets
    stresses = standard_stresses(assets)
    for keys in run.study.stresses:
        if keys.name in (stress.name for stress in stresses):
            raise InputError(f'[[stresses]]: there is already a stress "{keys.name}". Rename it.')
        stresses.append(Stress(**keys.model_dump()))

    note = (
        "Stresses are instant. Bonds move with rates by their duration, and hedges pay their "
        f"share. A year more of life is at {REFERENCE_AGE}, by lowering all death rates alike."
    )
    cautions = []
    if shares := equities(assets):
        note += f" The fall in equities strikes {' and '.join(shares)}."
    else:
        cautions.append(
            Caution(
                'No asset has "equity", "stock" or "shares" in its name, so there is no equity '
                "stress. Add one under [[stresses]]."
            )
        )
    held = {asset for mix in fund.mixes.values() for asset, share in mix.weights.items() if share}
    if unmoved := sorted(held & set(run.longevity_assets)):
        cautions.append(
            Caution(
                f"Stresses do not reprice {' and '.join(unmoved)}. To move it, give its `returns` "
                "under [[stresses]]."
            )
        )
    table = stress_table(fund.model, fund.mixes, stresses)
    return Outcome({"stresses": table}, cautions, notes={"Stresses": note})
