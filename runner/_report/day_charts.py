"""Figures of one day, with a column for each plant."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from models._system import Array
from runner._report.charts import INK, Chart, colours, draw_correlation, draw_fan, legend, short
from runner._report.results import Results
from runner._report.statistics import BASELINE

MAX_PLANTS = 3


def day_charts(results: Results, day: str, with_correlation: bool) -> list[Chart]:
    schedule = results.psh_schedule[results.psh_schedule["day"] == day]
    plants = list(schedule["plant"].unique()[:MAX_PLANTS])
    # Each plant's rows by model, in time order.
    runs = {
        plant: dict(iter(schedule[schedule["plant"] == plant].groupby("model", sort=False)))
        for plant in plants
    }
    colour = colours(results.models)
    charts = [_prices(day, runs, colour), _dispatch(day, runs, colour)]
    if forecast := results.forecast(day):
        charts.insert(1, _fan(day, forecast))
        if with_correlation:
            charts.insert(2, _correlation(day, forecast))
    return charts


def _edges(intervals: int) -> Array:
    return np.linspace(0, 24, intervals + 1)


def _hour_axis(axes: Axes) -> None:
    axes.set(xlim=(0, 24), xticks=range(0, 25, 4), xlabel="Hour")


def _steps(axes: Axes, values: pd.Series, **style: object) -> None:
    heights = np.append(values, values.iloc[-1])
    axes.step(_edges(len(values)), heights, where="post", **style)  # type: ignore[arg-type]


def _prices(day: str, runs: dict[str, dict[str, pd.DataFrame]], colour: dict[str, str]) -> Chart:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(runs), squeeze=False)[0]
        for axes, (plant, models) in zip(panels, runs.items(), strict=True):
            for model, rows in models.items():
                width = 3.5 if model == BASELINE else 1.1
                _steps(axes, rows["rt_lmp"], color=colour[model], linewidth=width, label=short(model))
            _steps(axes, rows["da_lmp"], color=INK, linestyle=":", linewidth=2, label="day-ahead")
            axes.set(title=short(plant), ylabel="$/MWh")
            _hour_axis(axes)
        legend(figure)

    caption = f"Day-ahead LMP and each model's real-time LMP at the plant's bus on {day}."
    return Chart(f"prices_{day}", caption, draw)


def _fan(day: str, forecast: dict[str, np.ndarray]) -> Chart:
    plants, hours = forecast["plants"][:MAX_PLANTS], np.arange(len(forecast["point"])) + 0.5

    def draw(figure: Figure) -> None:
        for index, axes in enumerate(figure.subplots(1, len(plants), squeeze=False)[0]):
            draw_fan(
                axes, hours, *(forecast[name][..., index] for name in ("scenarios", "point", "observed"))
            )
            axes.set_title(short(str(plants[index])))
            _hour_axis(axes)
        legend(figure)

    caption = (
        f"The real-time price forecast issued as {day} began, and the outcome. "
        "The most extreme scenarios may leave the frame."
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


def _dispatch(day: str, runs: dict[str, dict[str, pd.DataFrame]], colour: dict[str, str]) -> Chart:
    dispatch_inches = 0.3 + 0.5 * max(map(len, runs.values()))

    def draw(figure: Figure) -> None:
        grid = figure.subplots(2, len(runs), squeeze=False, sharex=True, height_ratios=[dispatch_inches, 2])
        for (above, below), (plant, models) in zip(grid.T, runs.items(), strict=True):
            _draw_dispatch(above, plant, models, colour)
            for model, rows in models.items():
                width = 3.5 if model == BASELINE else 1.3
                style = {"color": colour[model], "linewidth": width, "label": short(model)}
                below.plot(_edges(len(rows))[1:], rows["level_mwh"], **style)
            below.set_ylabel("Reservoir level (MWh)")
            _hour_axis(below)
        for above in grid[0, 1:]:
            above.set_yticklabels([])
        legend(figure)

    caption = (
        f"Dispatch and reservoir level on {day}. Each model's row shows generation above its line and "
        "pumping below it, with the day-ahead plan in outline."
    )
    return Chart(f"dispatch_{day}", caption, draw, dispatch_inches + 3)


def _draw_dispatch(axes: Axes, plant: str, models: dict[str, pd.DataFrame], colour: dict[str, str]) -> None:
    powers = ["generate_mw", "pump_mw", "da_generate_mw", "da_pump_mw"]
    peak_mw = max(rows[powers].to_numpy().max() for rows in models.values())
    centres = -2.4 * max(peak_mw, 1.0) * np.arange(len(models))
    for centre, (model, rows) in zip(centres, models.items(), strict=True):
        net_mw = (rows["generate_mw"] - rows["pump_mw"]).to_numpy()
        heights = centre + np.append(net_mw, net_mw[-1])
        axes.fill_between(
            _edges(len(rows)), centre, heights, step="post", color=colour[model], alpha=0.6, linewidth=0
        )
        planned = centre + rows["da_generate_mw"] - rows["da_pump_mw"]
        _steps(axes, planned, color=INK, linewidth=0.7, label="day-ahead plan")
    axes.set_yticks(centres, [short(model) for model in models])
    axes.set_title(f"{short(plant, 24)} (peak {peak_mw:,.0f} MW)")
