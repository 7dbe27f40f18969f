"""Figures that span the whole study."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from runner.report.charts import INK, Chart, colours, legend, short
from runner.report.wording import counted, marked, usd
from runner.results.reading import StoredStudy
from runner.results.statistics import BASELINE, daily_savings, tail_days


def _dollars(axes: Axes, *which: str) -> None:
    for name in which:
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: usd(value))


def _model_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")


def savings(results: StoredStudy) -> Chart:
    table = results.savings.query("days > 0")
    colour, several_days = colours(results.models), table["days"].max() > 1

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 1 + several_days, squeeze=False)[0]
        means, rows = panels[0], np.arange(len(table))
        means.barh(rows, table["mean_saving_usd"], 0.6, color=[colour[model] for model in table["model"]])
        ends = table["mean_low_usd"], table["mean_high_usd"]
        means.hlines(rows, *ends, color="white", linewidth=3)
        means.hlines(rows, *ends, color=INK, linewidth=1.2)
        means.axvline(0, color=INK, linewidth=0.8)
        means.set_title("Mean saving a day, with 95% interval" if several_days else "Saving")
        _model_rows(
            means, [marked(short(r.model), r.within_gap, r.from_penalties) for r in table.itertuples()]
        )
        _dollars(means, "x")
        if several_days:
            _draw_cumulative(panels[1], results, {model: colour[model] for model in table["model"]})

    caption = "Saving against current practice."
    return Chart("savings", caption, draw, max(2.0 + several_days, 0.9 + 0.32 * len(table)))


def _draw_cumulative(axes: Axes, results: StoredStudy, colour: dict[str, str]) -> None:
    marker = "o" if len(results.days) <= 31 else ""
    for model in colour:
        total = daily_savings(results.summary, model)["saving_usd"].cumsum()
        axes.plot(pd.to_datetime(total.index), total, color=colour[model], marker=marker, markersize=3)
    axes.axhline(0, color=INK, linewidth=0.8)
    span = pd.Timestamp(results.days[-1]) - pd.Timestamp(results.days[0])
    locator = DayLocator() if span.days < 8 else AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_title("Cumulative saving")
    _dollars(axes, "y")


def risk(table: pd.DataFrame, models: list[str]) -> Chart:
    colour, days = colours(models), table["days"].max()
    worst = "worst day" if tail_days(days) == 1 else f"worst {tail_days(days)} days"

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for row, marker in zip(table[table["model"] != BASELINE].itertuples(), cycle("osD^vP<>X")):
            point = row.tail_loss_usd, row.mean_profit_usd
            axes.plot(*point, marker, color=colour[row.model], label=short(row.model), ms=8, alpha=0.85)
        axes.set(
            xlabel=f"Tail loss: real-time loss a day on each model's {worst}",
            ylabel="Mean real-time profit a day",
        )
        axes.margins(0.12)
        _dollars(axes, "x", "y")
        legend(figure)

    caption = (
        f"Real-time profit of all plants over the {counted(days, 'day')} that every model "
        "shown finished. Up and to the left is better. A negative tail loss is a profit. Current "
        "practice, not drawn, has neither real-time profit nor loss."
    )
    return Chart("risk", caption, draw, 4.6, 7.5)


def solve_times(results: StoredStudy) -> Chart:
    by_model, colour = results.finished.groupby("model", sort=False), colours(results.models)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharey=True)
        titles = {"first_window_seconds": "First window", "solve_seconds": "Whole day"}
        for axes, (column, title) in zip(panels, titles.items(), strict=True):
            seconds = by_model[column].agg(["median", "min", "max"])
            rows = np.arange(len(seconds))
            axes.barh(rows, seconds["median"], 0.6, color=[colour[model] for model in seconds.index])
            axes.hlines(rows, seconds["min"], seconds["max"], color="white", linewidth=3)
            axes.hlines(rows, seconds["min"], seconds["max"], color=INK, linewidth=1.2)
            axes.set(title=title, xlabel="Seconds")
            _model_rows(axes, [short(model) for model in seconds.index])

    caption = "Time for tail, build, solve and pricing. Bars are medians over days; lines show the range."
    return Chart("solve_times", caption, draw, 1.1 + 0.3 * by_model.ngroups)
