"""Reserve prices and shortages as text, for the report and the command line."""

import pandas as pd

from models.system.reserves import SPINNING
from runner.report.earnings import has_reserve_revenue
from runner.report.wording import number
from runner.results.columns import JOB
from runner.results.reading import StoredStudy, read_means

_VISIBLE_MWH = 0.05


def reserve_totals(results: StoredStudy) -> pd.DataFrame:
    """Means and the shortage, by product and model. It is empty unless reserves matter.

    They do with any product, a shortage or a plant that is paid: most systems have just the plain reserve.
    """
    counted = results.comparable.loc[results.comparable["status"] != "failed", JOB]
    days = read_means(results.folder, "reserves", {}).merge(counted)
    groups = days.groupby(["product", "model"], sort=False)
    totals = (
        groups[["required_mw", "da_price", "rt_price"]].mean().assign(short_mwh=24 * groups["short_mw"].sum())
    )
    matter = (days["product"] != SPINNING).any() or has_shortage(totals) or has_reserve_revenue(results)
    return totals if matter else totals.iloc[:0]


def has_shortage(totals: pd.DataFrame) -> bool:
    return bool((totals["short_mwh"] >= _VISIBLE_MWH).any())


def prices_text(totals: pd.DataFrame) -> pd.DataFrame:
    day_ahead, real_time = (totals[name].map(_price) for name in ("da_price", "rt_price"))
    return _by_model(day_ahead + " / " + real_time)


def shortage_text(totals: pd.DataFrame) -> pd.DataFrame:
    return _by_model(totals["short_mwh"].map(_energy))


def model_text(totals: pd.DataFrame, model: str) -> pd.DataFrame:
    rows = totals.xs(model, level="model")
    cells = {
        "Required (MW)": rows["required_mw"].map(number),
        "Day-ahead ($/MWh)": rows["da_price"].map(_price),
        "Real-time ($/MWh)": rows["rt_price"].map(_price),
        "Short (MWh)": rows["short_mwh"].map(_energy),
    }
    return pd.DataFrame(cells).reset_index(names="Product")


def _price(usd_per_mwh: float) -> str:
    return number(usd_per_mwh, ",.2f")


def _energy(mwh: float) -> str:
    return number(mwh, ",.1f")


def _by_model(cells: pd.Series) -> pd.DataFrame:
    table = cells.unstack().reindex(index=cells.index.unique("product"), columns=cells.index.unique("model"))
    return table.fillna("").reset_index(names="Product", allow_duplicates=True)
