"""What would the market's worst spells do to today's fund?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from alm.analyses.findings import Findings, Note
from alm.backtest.accounts import CAUSES, account
from alm.backtest.markets import Universe, gaps, replayed_path
from alm.backtest.past_fund import within_universe
from alm.backtest.published import History
from alm.backtest.spec import Contender
from alm.fund.fund import Fund
from alm.fund.paths import FundPaths
from alm.fund.sponsor import Contributions
from alm.liabilities.paths import central_path

EPISODES = {
    "1973-74": (1973, 1974),
    "2000-02": (2000, 2002),
    "2008": (2008, 2008),
    "2022": (2022, 2022),
}
"""The first and last calendar year of each."""


def episodes(fund: Fund, history: History, contenders: Sequence[Contender]) -> Findings:
    """Replay on today's fund each episode that `history` holds, with no help from the sponsor."""
    universe = Universe.of(fund, history)
    alone = replace(
        within_universe(fund, universe),
        weights=None,
        contributions=Contributions(),
        release=None,
        target=None,
    )
    rows, missing, horizon = [], [], getattr(fund.valuer, "years", fund.last_open_year)
    for name, (first, last) in EPISODES.items():
        sources = _covering(history, universe, first - 1, last)
        if sources is None or last - first >= min(fund.last_open_year, horizon):
            missing.append(name)
            continue
        path = replayed_path(sources, universe, first - 1, last, fund.central)
        if not fund.plan:
            path = replace(path, mortality=central_path(fund.mortality.process, path.years))
        rows += [{"episode": name} | row for row in _struck(FundPaths.of(alone, path), contenders)]
    tables = {"backtest_episodes": pd.DataFrame(rows)} if rows else {}
    return Findings(
        tables, notes=[Note("backtest-episodes", {"missing": missing, "any": bool(rows)})]
    )


def _covering(history: History, universe: Universe, first: int, last: int) -> History | None:
    """Return `history` without any history of curves that misses the years, if it then has them."""
    years = set(range(first, last + 1))
    curves, breakevens = (
        each if each and years <= set(each) else None
        for each in (history.curves, history.breakevens)
    )
    sources = replace(history, curves=curves, breakevens=breakevens)
    return None if any(gaps(sources, universe, first, last)) else sources


def _struck(paths: FundPaths, contenders: Sequence[Contender]) -> Iterator[dict[str, object]]:
    for each in (each for each in contenders if each.kind != "optimised"):
        ledger = account(paths, each.policy)
        ratio = ledger["funding_ratio"]
        yield {
            "strategy": each.name,
            "opening_ratio": ratio[0],
            "closing_ratio": ratio[-1],
            "funding_ratio_change": ratio[-1] - ratio[0],
            "assets": ledger["assets"][-1],
            "liabilities": ledger["liabilities"][-1],
            "long_yield_change": ledger["long_yield"][-1] - ledger["long_yield"][0],
            "largest_call": ledger["collateral_call"].max(),
            "breaches": int(ledger["breach"].sum()),
            **{f"from_{cause}": ledger[f"from_{cause}"].sum() for cause in CAUSES},
        }
