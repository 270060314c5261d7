"""Faults in [hedge] that the keys alone show."""

from collections.abc import Iterator

from alm.study.keys.study import Study
from scenarios.errors import suggest


def hedge_problems(study: Study) -> Iterator[str]:
    """Yield each reason why the study's hedge cannot be designed."""
    keys, fund = study.hedge, study.fund
    if keys is None:
        return
    if fund is None:
        yield "[hedge]: there are no liabilities to hedge. Add a [fund] section."
    elif fund.cash_flows is not None and fund.average_age is None:
        yield (
            "[hedge]: the fund's cash flows do not depend on survival, so there is nothing to "
            "hedge. Give average_age under [fund], or members."
        )
    elif fund.members is None and keys.pension_dispersion:
        yield "[hedge]: pension_dispersion needs members, and the fund has cash_flows. Remove it."

    offered = [each.name for each in study.instruments if each.kind != "annuity-linked"]
    if not offered:
        yield (
            "[hedge]: there is nothing to hedge with. Add [[instruments]], such as a q-forward or "
            "an indemnity-swap. An annuity-linked security is an asset, for [allocation]."
        )
        return
    for key, names, known in [
        ("instruments", keys.instruments or [], offered),
        ("max_notional", keys.max_notional, keys.instruments or offered),
    ]:
        for name in names:
            if name not in known:
                yield f'[hedge] {key}: the hedge has no instrument "{name}". {suggest(name, known)}'
