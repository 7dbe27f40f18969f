"""The study's tables."""

import pandas as pd

from runner.report import profits
from runner.report.page import Table
from runner.report.wording import (
    MARKS,
    MISSING,
    SHORTFALL_TITLES,
    SIZE_TITLES,
    marked,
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


def savings(results: StoredStudy) -> Table:
    numbers, cells = results.savings, savings_text(results.summary)
    caption = [
        "A positive saving is a lower system cost than current practice's, over the days that both finished."
    ]
    if numbers["days"].max() > 1:
        caption.append("The interval is for the mean and resamples blocks of days.")
    else:
        caption.append("An interval needs two days or more.")
    if numbers["share_of_perfect_pct"].isna().any():
        caption.append(
            "The share needs perfect in the study, as in model=all, with a saving beyond the solver gaps."
        )
    if (numbers["losing_days"] != numbers["losing_days_beyond_gap"]).any():
        caption.append("A count in brackets leaves out losses within the gaps.")
    if numbers["penalty_saving_usd"].abs().max() > ROUNDING_USD:
        cells.insert(4, "From penalties", numbers["penalty_saving_usd"].map(usd))
    return Table("Saving against current practice", cells, " ".join([*caption, MARKS]))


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
    return Table(
        "System cost compared with current practice (the paper's Table I)",
        _by_day_and_model(results, rows, {model: cells[model] for model in results.models}),
        f"Negative is cheaper. {MARKS} * a solve stopped at its time limit.",
    )


def _credits_water(results: StoredStudy) -> bool:
    return bool(results.finished["water_credit"].abs().max() > ROUNDING_USD)


def profit_totals(results: StoredStudy) -> Table:
    cells, has_dollars = profits.totals_text(results.profits)
    caption = [
        "Percentages are of day-ahead profit.",
        profits.PRICES,
        *(["Both include the water credit."] if _credits_water(results) else []),
        *([profits.DOLLARS] if has_dollars else []),
    ]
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
        for model, days in results.finished.groupby("model", sort=False)
    ]
    caption = "Totals over each model's finished days. System cost includes the penalties."
    cells = pd.DataFrame(rows)
    if _credits_water(results):
        caption += " It is net of the water credit, which is negative when a day ends below its target level."
    else:
        del cells["Water credit"]
    return Table("Shortfalls and penalties", cells, caption)


def failures(results: StoredStudy) -> Table:
    failed = results.summary.loc[results.summary["status"] == "failed", ["day", "model", "reason"]]
    return Table("Failed jobs", failed.rename(columns=str.capitalize), text_columns=3)
