"""Figures that span the whole study."""

from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator
from matplotlib.figure import Figure

from runner.report.charts import (
    INK,
    Chart,
    colours,
    dollar_axis,
    draw_stacked_bars,
    label_rows,
    legend,
    short,
)
from runner.report.wording import counted, marked, usd
from runner.results.reading import StoredStudy
from runner.results.statistics import BASELINE, daily_savings, run_savings, tail_days

_PART_COLOURS = ("#9c755f", "#b07aa1", "#e15759", "#76b7b2")  # none is a model's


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
        title = "Mean saving a day" if several_days else "Saving"
        means.set_title(f"{title}, with 95% interval" if ends[0].notna().any() else title)
        label_rows(
            means, [marked(short(r.model), r.within_gap, r.from_penalties) for r in table.itertuples()]
        )
        dollar_axis(means, "x")
        if several_days:
            over_time = _draw_runs if results.is_linked and len(results.runs) > 1 else _draw_cumulative
            over_time(panels[1], results, {model: colour[model] for model in table["model"]})

    caption = "Saving against current practice."
    return Chart("savings", caption, draw, max(2.0 + several_days, 0.9 + 0.32 * len(table)))


def _draw_cumulative(axes: Axes, results: StoredStudy, colour: dict[str, str]) -> None:
    marker = "o" if len(results.days) <= 31 else ""
    for model in colour:
        total = daily_savings(results.comparable, model)["saving_usd"].cumsum()
        axes.plot(pd.to_datetime(total.index), total, color=colour[model], marker=marker, markersize=3)
    axes.axhline(0, color=INK, linewidth=0.8)
    span = pd.Timestamp(results.days[-1]) - pd.Timestamp(results.days[0])
    locator = DayLocator() if span.days < 8 else AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_title("Cumulative saving")
    dollar_axis(axes, "y")


def _draw_runs(axes: Axes, results: StoredStudy, colour: dict[str, str]) -> None:
    starts = pd.Index(list(results.runs))
    for position, model in enumerate(colour):
        saving_usd = run_savings(results.comparable, model)["saving_usd"]
        middles = starts.get_indexer(saving_usd.index) + 0.8 * ((position + 0.5) / len(colour) - 0.5)
        # One collection of lines, since hundreds of bars are slow.
        width_points = min(230 / len(starts) / len(colour), 20)
        axes.vlines(middles, 0, saving_usd, color=colour[model], linewidth=width_points)
    named = range(0, len(starts), ceil(len(starts) / 4))
    axes.set_xticks(named, starts[named])
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.grid(False, axis="x")
    axes.set(title="Saving of each run, by its first day", xlim=(-0.5, len(starts) - 0.5))
    dollar_axis(axes, "y")


def split(parts_usd: pd.DataFrame) -> Chart:
    """Of [model, part]. One model's parts lead to its saving step by step; those of several are stacked."""
    is_alone = len(parts_usd) == 1

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        if is_alone:
            _draw_waterfall(axes, parts_usd.iloc[0])
        else:
            draw_stacked_bars(axes, parts_usd, list(parts_usd), _PART_COLOURS)
            marker: dict[str, Any] = {
                "color": INK,
                "markeredgecolor": "white",
                "markersize": 8,
                "label": "Saving",
            }
            axes.plot(parts_usd.sum(axis=1), range(len(parts_usd)), "D", **marker)
            label_rows(axes, [short(model) for model in parts_usd.index])
            legend(figure)
        axes.axvline(0, color=INK, linewidth=0.8)
        dollar_axis(axes, "x")

    whose = f"the saving of {parts_usd.index[0]}" if is_alone else "each model's saving"
    caption = f"The parts of {whose}. A negative part costs more than under current practice."
    return Chart("split", caption, draw, 1.8 if is_alone else 1.0 + 0.32 * len(parts_usd))


def _draw_waterfall(axes: Axes, parts_usd: pd.Series) -> None:
    amounts_usd = np.append(parts_usd, parts_usd.sum())
    starts_usd = np.append(parts_usd.cumsum() - parts_usd, 0)
    axes.barh(range(len(amounts_usd)), amounts_usd, 0.65, left=starts_usd, color=[*_PART_COLOURS, INK])
    for row, (start, amount) in enumerate(zip(starts_usd, amounts_usd, strict=True)):
        place = max(start, start + amount), row
        axes.annotate(usd(amount), place, xytext=(5, 0), textcoords="offset points", va="center")
    axes.use_sticky_edges = False
    axes.margins(x=0.1)
    label_rows(axes, [*parts_usd.index, "Saving"])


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
        dollar_axis(axes, "x", "y")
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
            label_rows(axes, [short(model) for model in seconds.index])

    caption = "Time for tail, build, solve and pricing. Bars are medians over days; lines show the range."
    return Chart("solve_times", caption, draw, 1.1 + 0.3 * by_model.ngroups)
