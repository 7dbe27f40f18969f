"""Make-whole payments as text, for the report and the command line."""

import pandas as pd

from runner.report.wording import MISSING, marked, marks_in, number, usd
from runner.results.columns import PLANT_START_COST
from runner.results.make_whole import make_whole_table
from runner.results.reading import StoredStudy

TITLE = "Make-whole payments, and their share of the saving"
NO_START_COSTS = (
    "Make-whole payments are not shown: they need each plant's start costs, which these results do not "
    "hold. Run the study again, into another output_dir, to get them."
)


def lacks_start_costs(results: StoredStudy) -> bool:
    return bool(results.profits[PLANT_START_COST].isna().any())


def payments_text(results: StoredStudy) -> tuple[pd.DataFrame, str]:
    """A row for each model that has something to settle, and a paragraph that explains them."""
    table = make_whole_table(results.comparable, results.profits).dropna(subset="make_whole_usd")
    if table.empty:
        return pd.DataFrame(), ""
    period = "run" if results.is_linked else "day"
    savings = results.savings.set_index("model").loc[table.index]

    def payments(name: str) -> list[str]:
        amounts = zip(table[f"{name}_usd"], table[f"{name}_pct"], strict=True)
        return [f"{usd(amount)} ({number(pct, ',.1f', '%')})" for amount, pct in amounts]

    columns = {
        "Model": list(table.index),
        "Saving": [
            marked(usd(row.total_saving_usd), row.within_gap, row.from_penalties)
            for row in savings.itertuples()
        ],
    }
    sentences = [
        "A make-whole payment leaves a plant no worse off than under current practice, counting its energy "
        "profit, reserve revenue and start costs. One plant's gain never offsets another's loss."
    ]
    if len(results.runs) > 1:
        columns |= {
            f"Settled by {period}": payments("make_whole"),
            f"{period.capitalize()}s with a payment": [
                f"{row.paid_periods:,.0f} of {row.periods:,}" for row in table.itertuples()
            ],
            "Settled once": payments("make_whole_once"),
        }
        sentences.append(f"Settled once, over the whole study, its own good {period}s offset its bad ones.")
    else:
        columns["Payment"] = payments("make_whole")
    if results.is_linked:
        sentences.append("A run is settled whole, since water moves between its days.")
    if table["make_whole_pct"].isna().any():
        sentences.append(f"The share is {MISSING} where nothing is saved.")
    cells = pd.DataFrame(columns)
    return cells, " ".join([*sentences, *marks_in(cells.drop(columns="Model"))])
