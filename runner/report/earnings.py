"""All that the plants earn, from energy and from reserve, as text for the report and the command line."""

import pandas as pd

from runner.report.wording import signed_usd, usd
from runner.results.breakdown import against_baseline
from runner.results.columns import JOB, RESERVE_REVENUES
from runner.results.earnings import with_totals
from runner.results.reading import StoredStudy
from runner.results.statistics import BASELINE, ROUNDING_USD

TITLE = "The plants' total profit"
OWN_MARKETS = (
    "After a run's first day each model has its own day-ahead market, so only totals compare. The plants "
    "move prices, so they can earn less while the system saves."
)
_TITLES = {
    "da_profit": "Day-ahead energy",
    "rt_profit": "Real-time energy",
    "reserve_usd": "Reserve",
    "total_usd": "Total",
}


def has_reserve_revenue(results: StoredStudy) -> bool:
    return bool((results.profits[RESERVE_REVENUES].abs() > ROUNDING_USD).any(axis=None))


def totals_text(results: StoredStudy, each_plant: bool) -> pd.DataFrame:
    """By model: of all plants together, and then of `each_plant`."""
    rows = with_totals(results.profits)[[*JOB, "plant", *_TITLES]]
    parts = [rows]
    if rows["plant"].nunique() > 1:
        together = rows.groupby(JOB, sort=False)[list(_TITLES)].sum().reset_index().assign(plant="(all)")
        parts = [together, rows] if each_plant else [together]
    cells = pd.concat([_text(results, part) for part in parts], ignore_index=True)
    idle = [] if has_reserve_revenue(results) else ["Reserve"]
    return cells.drop(columns=idle if cells["Days"].nunique() > 1 else [*idle, "Days"])


def _text(results: StoredStudy, rows: pd.DataFrame) -> pd.DataFrame:
    totals, changes = against_baseline(results.comparable, rows.assign(days=1), ["plant"], [*_TITLES, "days"])
    order = pd.MultiIndex.from_product([rows["plant"].unique(), results.models], names=["plant", "model"])
    totals = totals.assign(change_usd=changes["total_usd"]).swaplevel().reindex(order).dropna().reset_index()
    cells = {
        "Plant": totals["plant"],
        "Model": totals["model"],
        "Days": totals["days"].astype(int),
        **{title: totals[name].map(usd) for name, title in _TITLES.items()},
        "Against current practice": totals["change_usd"]
        .map(signed_usd)
        .mask(totals["model"] == BASELINE, ""),
    }
    return pd.DataFrame(cells)
