"""The paper's Table II as text, for the report and the command line."""

import pandas as pd

from runner.report.wording import MISSING, number, usd
from runner.results.comparison import AT_BASELINE_PRICES
from runner.simulation.variants import BASELINE

_NEAR_ZERO_USD = 100
_LARGEST_RATIO = 3

TOTALS_TITLE = "Real-time profit over the study"
BY_DAY_TITLE = "Real-time profit by day, as a share of day-ahead profit"
PRICES = (
    "Real-time profit is the deviation from the day-ahead plan at the model's own real-time prices. The "
    "plants move those prices, so they can lose while the system saves, even with perfect foresight. At "
    "current practice's prices, the same deviations show the plants' skill as price takers, without that "
    "effect. No model maximises either."
)
ENERGY_ONLY = "These profits are of energy alone, and leave out what reserve is paid."
DOLLARS = (
    f"Dollars stand without a percentage where day-ahead profit is near zero: under ${_NEAR_ZERO_USD}, or "
    f"under 1/{_LARGEST_RATIO} of a real-time gain or loss beside it."
)


def totals_text(profits: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """Each model's totals by plant, led by those of all plants; and whether a percentage is withheld."""
    days = profits[profits["model"] != BASELINE]
    amounts = ["da_profit", "rt_profit", AT_BASELINE_PRICES]
    parts = [days]
    if days["plant"].nunique() > 1:
        together = days.groupby(["day", "model"], sort=False)[amounts].agg(_total).reset_index()
        parts.insert(0, together.assign(plant="(all)"))
    totals = pd.concat(
        part.groupby(["plant", "model"], sort=False)
        .agg(days=("day", "size"), worst=("rt_profit", "min"), **{name: (name, _total) for name in amounts})
        .reindex(pd.MultiIndex.from_product([part["plant"].unique(), part["model"].unique()]))
        .dropna(subset="days")
        for part in parts
    ).reset_index(names=["plant", "model"])
    in_dollars = {name: _is_near_zero(totals["da_profit"], totals[name].abs()) for name in amounts[1:]}

    def share_and_dollars(column: str) -> list[str]:
        shares = totals[column] / totals["da_profit"].mask(in_dollars[column])
        return [
            usd(amount) if pd.isna(share) else f"{_percent(share)} ({usd(amount)})"
            for amount, share in zip(totals[column], shares, strict=True)
        ]

    cells = {
        "Plant": totals["plant"],
        "Model": totals["model"],
        "Days": totals["days"].astype(int),
        "Day-ahead": totals["da_profit"].map(usd),
        "Real-time": share_and_dollars("rt_profit"),
        "At current practice's prices": share_and_dollars(AT_BASELINE_PRICES),
        "Worst day": totals["worst"].map(usd),
    }
    return pd.DataFrame(cells), any(rows.any() for rows in in_dollars.values())


def by_day_text(profits: pd.DataFrame) -> tuple[pd.Series, bool]:
    """A cell for each row of `profits`, and whether any is in dollars. A plant's day has one unit."""
    largest_usd = profits["rt_profit"].abs().groupby([profits["day"], profits["plant"]]).transform("max")
    in_dollars = _is_near_zero(profits["da_profit"], largest_usd)
    shares = (profits["rt_profit"] / profits["da_profit"].mask(in_dollars)).map(_percent)
    return shares.mask(in_dollars, profits["rt_profit"].map(usd)), bool(in_dollars.any())


def _is_near_zero(day_ahead_usd: pd.Series, real_time_usd: pd.Series) -> pd.Series:
    return (day_ahead_usd < _NEAR_ZERO_USD) | (_LARGEST_RATIO * day_ahead_usd < real_time_usd)


def _total(usd_by_row: pd.Series) -> float:
    return float(usd_by_row.sum(skipna=False))


def _percent(share: float) -> str:
    return MISSING if pd.isna(share) else number(100 * share, "+.1f", "%")
