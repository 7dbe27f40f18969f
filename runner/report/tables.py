"""The study's tables."""

from dataclasses import replace

import pandas as pd

from runner.report import causes, earnings, make_whole, profits, reserves, run_totals
from runner.report.page import Table
from runner.report.sources import Generation
from runner.report.wording import (
    MISSING,
    PERFECT_IN_RUNS,
    SHORTFALL_TITLES,
    SIZE_TITLES,
    marked,
    marks_in,
    number,
    savings_text,
    size_text,
    usd,
)
from runner.results.reading import StoredStudy
from runner.results.statistics import (
    BASELINE,
    PERFECT,
    ROUNDING_USD,
    daily_savings,
    from_penalties,
    within_gap,
)


def savings(results: StoredStudy, is_split: bool) -> Table:
    numbers, cells = results.savings, savings_text(results.comparable)
    period = "run" if results.is_linked else "day"
    over = f", over the {period}s that both finished" if len(results.days) > 1 else ""
    caption = [f"A positive saving is a lower system cost than current practice's{over}."]
    if "95% interval" in cells:
        caption.append(f"The interval is for the mean{_blocks(results)}.")
    if PERFECT in results.models and numbers["share_of_perfect_pct"].isna().any():
        caption.append("A share of perfect needs perfect to save more than the solver gaps.")
    if PERFECT in results.models and results.is_linked:
        caption.append(PERFECT_IN_RUNS)
    losing = numbers[f"losing_{period}s"]
    if f"Losing {period}s" in cells and (losing != numbers[f"losing_{period}s_beyond_gap"]).any():
        caption.append("A count in brackets leaves out losses within the gaps.")
    if not is_split and numbers["penalty_saving_usd"].abs().max() > ROUNDING_USD:
        place = cells.columns.get_loc("Of system cost") + 1
        cells.insert(place, "From penalties", numbers["penalty_saving_usd"].map(usd))
    return Table("Saving against current practice", cells, " ".join([*caption, *marks_in(cells)]))


def _blocks(results: StoredStudy) -> str:
    if not results.is_linked:
        return " and resamples blocks of days"
    rows = results.savings.dropna(subset="mean_low_usd")
    blocks = "whole runs" if (rows["blocks"] == rows["runs"]).all() else "blocks of a week or more"
    return f", and comes from the spread between {blocks}"


def split(results: StoredStudy) -> Table:
    caption = (
        "Fuel is all running cost. Penalties are for unserved load, surplus, reserve shortage and overloads. "
        "Water is the credit for spare water in the reservoirs, or the charge for missing water."
    )
    return Table(causes.SPLIT_TITLE, causes.split_text(results.comparable), caption)


def operation(results: StoredStudy) -> Table:
    return Table(causes.OPERATION_TITLE, causes.operation_text(results.comparable))


def generation(sources: Generation) -> Table:
    changes = sources.change_mwh.map(lambda mwh: number(mwh, "+,.0f"))
    names = pd.Series(sources.labels, name="Source")
    cells = pd.concat([names, sources.total_mwh[BASELINE].map(number), changes], axis=1)
    caption = "Pumping is negative."
    if len(changes.columns):
        caption += " A model's column is its change against current practice, and adds up to zero."
    if sum(kind == "renewable" for kind, _ in sources.labels) > 1:
        caption += " Which of two equally cheap renewables is curtailed is arbitrary: add their changes."
    return Table("Generation by source (MWh)", cells, caption)


def reserve_tables(results: StoredStudy) -> list[Table]:
    totals = reserves.reserve_totals(results)
    if totals.empty:
        return []
    caption = "Means over the intervals that each model finished."
    prices = Table("Mean price, day-ahead / real-time ($/MWh)", reserves.prices_text(totals), caption)
    if not reserves.has_shortage(totals):
        return [replace(prices, caption=f"{caption} No reserve was short in real time.")]
    return [prices, Table("Shortage in real time (MWh)", reserves.shortage_text(totals))]


def cost_by_run(results: StoredStudy) -> Table:
    cells = run_totals.cost_text(results)
    caption = "Negative is cheaper. Single days do not compare: one that pumps for the next is dear."
    title = "System cost of each run compared with current practice (the paper's Table I)"
    return Table(title, cells, " ".join([caption, *marks_in(cells)]))


def total_profit(results: StoredStudy) -> Table:
    caption = [
        *([earnings.OWN_MARKETS] if results.is_linked else []),
        *(
            ["Reserve is day-ahead and real-time revenue together."]
            if earnings.has_reserve_revenue(results)
            else []
        ),
        *(["Real-time energy includes the water credit."] if _credits_water(results) else []),
    ]
    return Table(earnings.TITLE, earnings.totals_text(results, each_plant=True), " ".join(caption), 2)


def profit_by_run(results: StoredStudy) -> Table:
    cells = run_totals.profit_text(results)
    caption = "Of all plants. A model's column is its change against current practice."
    return Table("Total profit by run", cells, " ".join([caption, *marks_in(cells)]))


def payments(results: StoredStudy) -> Table | str:
    if make_whole.lacks_start_costs(results):
        return make_whole.NO_START_COSTS
    return Table(make_whole.TITLE, *make_whole.payments_text(results))


def _by_day_and_model(results: StoredStudy, rows: pd.DataFrame, cells: dict[str, pd.Series]) -> pd.DataFrame:
    """Add a column for each model to `rows`, whose index `cells` share, saying why any cell has no value."""
    status = results.summary.pivot(index="day", columns="model", values="status")
    status = status.reindex(index=rows["Day"], columns=results.models)
    columns = []
    for model, text in cells.items():
        state = status[model].set_axis(rows.index)
        column = text.reindex(rows.index).astype(object).fillna(MISSING)
        column = column.mask(state == "time_limit", "* " + column).mask(state == "failed", "failed")
        columns.append(column.mask(state.isna(), "not run").rename(model))
    return pd.concat([rows, *columns], axis=1)


def cost_by_day(results: StoredStudy) -> Table:
    finished = results.finished
    cells = {BASELINE: finished[finished["model"] == BASELINE].set_index("day")["system_cost"].map(usd)}
    for model in results.compared_models:
        days = daily_savings(results.summary, model)
        text = [
            marked(
                number(day.delta_pct, "+.3f", "%"),
                within_gap(day.saving_usd, day.gap_usd),
                from_penalties(day.saving_usd, day.penalty_saving_usd),
            )
            for day in days.itertuples()
        ]
        cells[model] = pd.Series(text, index=days.index)
    rows = pd.DataFrame({"Day": results.days}, index=results.days)
    table = _by_day_and_model(results, rows, {model: cells[model] for model in results.models})
    caption = " ".join(["Negative is cheaper.", *marks_in(table)])
    return Table("System cost compared with current practice (the paper's Table I)", table, caption)


def _credits_water(results: StoredStudy) -> bool:
    return bool(results.finished["water_credit"].abs().max() > ROUNDING_USD)


def profit_totals(results: StoredStudy) -> Table:
    cells, has_dollars = profits.totals_text(results.profits)
    caption = [
        "Percentages are of day-ahead profit.",
        profits.PRICES,
        *(["Both include the water credit."] if _credits_water(results) else []),
        *([profits.ENERGY_ONLY] if earnings.has_reserve_revenue(results) else []),
        *([profits.DOLLARS] if has_dollars else []),
    ]
    if len(results.days) == 1:
        cells = cells.drop(columns=["Days", "Worst day"])
    return Table(f"{profits.TOTALS_TITLE} (the paper's Table II)", cells, " ".join(caption), text_columns=2)


def profit_by_day(results: StoredStudy) -> Table:
    text, has_dollars = profits.by_day_text(results.profits)
    days = results.profits.assign(text=text).set_index(["day", "plant"], drop=False)
    first = days[~days.index.duplicated()].sort_index(level="day", sort_remaining=False)
    rows = pd.DataFrame(
        {"Day": first["day"], "Plant": first["plant"], "Day-ahead": first["da_profit"].map(usd)}
    )
    cells = {model: days.loc[days["model"] == model, "text"] for model in results.compared_models}
    caption = profits.DOLLARS if has_dollars else ""
    return Table(profits.BY_DAY_TITLE, _by_day_and_model(results, rows, cells), caption, text_columns=2)


def risk(risks: pd.DataFrame) -> Table:
    cells = {
        "Model": risks["model"],
        "Days": risks["days"],
        "Mean real-time profit a day": risks["mean_profit_usd"].map(usd),
        "Tail loss": risks["tail_loss_usd"].map(usd),
    }
    return Table("Profit and risk", pd.DataFrame(cells))


def solve_effort(results: StoredStudy) -> Table:
    first = results.windows.sort_values("window").drop_duplicates(["day", "model"]).set_index("day")
    baseline = first.loc[first["model"] == BASELINE, list(SIZE_TITLES)]
    rows = []
    for model, days in results.finished.groupby("model", sort=False):
        size = first.loc[first["model"] == model, list(SIZE_TITLES)]
        growth_pct = 100 * (size / baseline - 1).median()
        row = {
            "Model": model,
            "First window": number(days["first_window_seconds"].median(), ",.2f", " s"),
            "Whole day": number(days["solve_seconds"].median(), ",.2f", " s"),
        }
        for column, title in SIZE_TITLES.items():
            growth = None if model in (BASELINE, PERFECT) else growth_pct[column]
            row[title] = size_text(size[column].median(), growth)
        rows.append(row | {"Largest gap": number(100 * days["max_gap"].max(), ".4f", "%")})
    return Table(
        "Time and size (the paper's Tables III and IV)",
        pd.DataFrame(rows),
        "Medians over days. Sizes are the first window's, with their growth over current practice. "
        "Perfect's one window is the whole day.",
    )


def shortfalls(results: StoredStudy) -> Table:
    counted = results.comparable[results.comparable["status"] != "failed"]
    rows = [
        {
            "Model": model,
            "Days": len(days),
            **{
                title: number(days[column].sum(), ",.1f", " MWh")
                for column, title in SHORTFALL_TITLES.items()
            },
            "Penalties": usd(days["penalty_cost"].sum()),
            "Water credit": usd(days["water_credit"].sum()),
            "System cost": usd(days["system_cost"].sum()),
        }
        for model, days in counted.groupby("model", sort=False)
    ]
    period = "runs" if results.is_linked else "days"
    caption = f"Totals over each model's finished {period}. System cost includes the penalties."
    cells = pd.DataFrame(rows)
    if _credits_water(results):
        caption += " It is net of the water credit, which is negative when a day ends below its target level."
    else:
        cells = cells.drop(columns="Water credit", errors="ignore")
    return Table("Shortfalls and penalties", cells, caption)


def failures(results: StoredStudy) -> Table:
    failed = results.summary.loc[results.summary["status"] == "failed", ["day", "model", "reason"]]
    return Table("Failed jobs", failed.rename(columns=str.capitalize), text_columns=3)
