"""Figures of one day, with a column for each plant."""

from itertools import chain, cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from models.system.arrays import Array
from runner.report.charts import (
    GREY,
    INK,
    Chart,
    colours,
    draw_correlation,
    draw_fan,
    legend,
    short,
    time_axis,
)
from runner.report.wording import usd
from runner.results.reading import StoredStudy
from runner.results.record import StudyRecord
from runner.results.statistics import BASELINE

MAX_PLANTS = 3
# A price this many times further out than the usual ones would flatten them.
_SPIKE_FACTOR = 3

Styles = dict[str, dict[str, Any]]


def day_charts(results: StoredStudy, day: str, with_correlation: bool) -> list[Chart]:
    schedule = results.psh_schedule[results.psh_schedule["day"] == day]
    plants = list(schedule["plant"].unique()[:MAX_PLANTS])
    if not plants:
        return []
    # Each plant's rows by model, in time order.
    runs = {
        plant: dict(iter(schedule[schedule["plant"] == plant].groupby("model", sort=False)))
        for plant in plants
    }
    styles = line_styles(results.models)
    charts = [_prices(day, runs, styles), _dispatch(day, runs, styles)]
    if forecast := results.forecast(day):
        charts.insert(1, _fan(day, forecast, results.record))
        if with_correlation:
            charts.insert(2, _correlation(day, forecast))
    return charts


def line_styles(models: list[str]) -> Styles:
    """Models often coincide, so the later ones are dashed to let the earlier ones show through."""
    dashes = chain(["-"] * 3, cycle([(0, (5, 2)), (0, (2.5, 2.5)), (0, (7, 2, 2, 2))]))
    return {
        model: {"color": colour, "label": short(model), "ls": dash, "lw": 3.5 if model == BASELINE else 1.4}
        for (model, colour), dash in zip(colours(models).items(), dashes, strict=False)
    }


def _edges(intervals: int, step_hours: float | None = None) -> Array:
    """Without `step_hours`, the intervals make one day."""
    return np.linspace(0, intervals * step_hours if step_hours else 24, intervals + 1)


def draw_steps(axes: Axes, values: pd.Series, step_hours: float | None = None, **style: Any) -> None:
    heights = np.append(values, values.iloc[-1])
    axes.step(_edges(len(values), step_hours), heights, where="post", **style)


def _prices(day: str, runs: dict[str, dict[str, pd.DataFrame]], styles: Styles) -> Chart:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(runs), squeeze=False)[0]
        for axes, (plant, models) in zip(panels, runs.items(), strict=True):
            for model, rows in models.items():
                draw_steps(axes, rows["rt_lmp"], **styles[model])
            draw_steps(axes, rows["da_lmp"], color=INK, linestyle=":", linewidth=2, label="day-ahead")
            frame_usual_prices(axes, np.array([*(run["rt_lmp"] for run in models.values()), rows["da_lmp"]]))
            axes.set(title=short(plant), ylabel="$/MWh")
            time_axis(axes, [day])
        legend(figure)

    caption = f"Day-ahead LMP and each model's real-time LMP at the plant's bus on {day}."
    return Chart(f"prices_{day}", caption, draw)


def frame_usual_prices(axes: Axes, prices: Array, inset_share: float = 0.15) -> None:
    """Let spikes in [line, interval] leave the frame, and write on it how far they go."""
    low, high = np.quantile(prices, [0.15, 0.85])
    reach = _SPIKE_FACTOR * max(high - low, 10.0)
    usual = prices[(prices >= low - reach) & (prices <= high + reach)]
    if usual.size == prices.size:
        return
    margin = max(np.ptp(usual), 1.0)
    above, below = prices.max() > usual.max(), prices.min() < usual.min()
    axes.set_ylim(
        usual.min() - margin * (0.2 if below else 0.05), usual.max() + margin * (0.2 if above else 0.05)
    )
    for beyond, cell, way, height in (
        (above, prices.argmax(), "up", 0.95),
        (below, prices.argmin(), "down", 0.05),
    ):
        if beyond:
            axes.text(
                np.clip((cell % prices.shape[1] + 0.5) / prices.shape[1], inset_share, 1 - inset_share),
                height,
                f"{way} to {usd(prices.flat[cell])}",
                transform=axes.transAxes,
                ha="center",
                va="center",
                bbox={"facecolor": "white", "edgecolor": GREY, "boxstyle": "round", "linewidth": 0.6},
            )


def _fan(day: str, forecast: dict[str, np.ndarray], record: StudyRecord) -> Chart:
    plants, hours = forecast["plants"][:MAX_PLANTS], np.arange(0.5, len(forecast["point"]), dtype=np.float64)

    def draw(figure: Figure) -> None:
        for index, axes in enumerate(figure.subplots(1, len(plants), squeeze=False)[0]):
            series = (forecast[name][..., index] for name in ("scenarios", "point", "observed"))
            draw_fan(axes, hours, *series)
            axes.set_title(short(str(plants[index])))
            time_axis(axes, [day])
        legend(figure)

    caption = (
        f"The real-time price forecast issued as {day} began, and the outcome. "
        "The most extreme scenarios may leave the frame."
    )
    if record.config.get("history", {}).get("commitment") == "relaxed":
        caption += (
            " With history.commitment=relaxed the outcome is current practice's price with commitments "
            "relaxed, so it differs from the LMP above."
        )
    return Chart(f"scenarios_{day}", caption, draw)


def _correlation(day: str, forecast: dict[str, np.ndarray]) -> Chart:
    caption = f"The copula's covariance between leads, scaled to a correlation, at the first plant on {day}."
    return Chart(
        f"covariance_{day}",
        caption,
        lambda figure: draw_correlation(figure, forecast["correlation"]),
        3.4,
        4.4,
    )


def _dispatch(day: str, runs: dict[str, dict[str, pd.DataFrame]], styles: Styles) -> Chart:
    dispatch_inches = 0.3 + 0.5 * max(map(len, runs.values()))

    def draw(figure: Figure) -> None:
        grid = figure.subplots(2, len(runs), squeeze=False, sharex=True, height_ratios=[dispatch_inches, 2])
        for (above, below), (plant, models) in zip(grid.T, runs.items(), strict=True):
            draw_dispatch(above, plant, models, styles)
            for model, rows in models.items():
                below.plot(_edges(len(rows))[1:], rows["level_mwh"], **styles[model])
            below.set_ylabel("Reservoir level (MWh)")
            time_axis(below, [day])
        for above in grid[0, 1:]:
            above.set_yticklabels([])
        legend(figure)

    caption = (
        f"Dispatch and reservoir level on {day}. Each model's row shows generation above its line and "
        "pumping below it, with the day-ahead plan in outline."
    )
    return Chart(f"dispatch_{day}", caption, draw, dispatch_inches + 3)


def draw_dispatch(
    axes: Axes, title: str, models: dict[str, pd.DataFrame], styles: Styles, step_hours: float | None = None
) -> None:
    powers = ["generate_mw", "pump_mw", "da_generate_mw", "da_pump_mw"]
    peak_mw = max(rows[powers].to_numpy().max() for rows in models.values())
    row_mw = 2.4 * max(peak_mw, 1.0)
    centres = -row_mw * np.arange(len(models))
    # Fixed, so that the first panel's labels line up with the rows of the others.
    axes.set_ylim(centres[-1] - row_mw / 2, row_mw / 2)
    for centre, (model, rows) in zip(centres, models.items(), strict=True):
        net_mw = (rows["generate_mw"] - rows["pump_mw"]).to_numpy()
        heights = centre + np.append(net_mw, net_mw[-1])
        axes.fill_between(
            _edges(len(rows), step_hours),
            centre,
            heights,
            step="post",
            color=styles[model]["color"],
            alpha=0.6,
            linewidth=0,
        )
        planned = centre + rows["da_generate_mw"] - rows["da_pump_mw"]
        draw_steps(axes, planned, step_hours, color=INK, linewidth=0.7)
    axes.fill([], [], fill=False, edgecolor=INK, linewidth=0.7, label="day-ahead plan")
    axes.set_yticks(centres, [short(model) for model in models])
    axes.set_title(f"{short(title, 24)} (peak {peak_mw:,.0f} MW)")
