"""A linked run as one time line."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runner.report.charts import INK, Chart, dollar_axis, legend, short, time_axis
from runner.report.day_charts import (
    MAX_PLANTS,
    Styles,
    draw_dispatch,
    draw_steps,
    frame_usual_prices,
    line_styles,
)
from runner.report.selection import averaging, slot_hours
from runner.report.wording import span
from runner.results.reading import StoredStudy
from runner.results.statistics import BASELINE, daily_savings

_POWERS = ["generate_mw", "pump_mw", "da_generate_mw", "da_pump_mw"]
_PANEL_INCHES = 1.5


def time_line(results: StoredStudy, days: list[str]) -> Chart | None:
    """A model that did not finish is drawn as far as it came, but has no saving."""
    slots, hours = _slots(results.psh_schedule, days), slot_hours(len(days))
    if slots.empty:
        return None
    styles = line_styles(results.models)
    styles[BASELINE] = styles.get(BASELINE, {}) | {"lw": 2.5}
    plants = list(results.profits["plant"].unique()[:MAX_PLANTS])
    models = [model for model in results.models if model in slots.index.unique("model")]
    together = {model: _netted(slots.loc[model].groupby("hour")[_POWERS].sum()) for model in models}
    saved_usd = {
        model: saving.cumsum()
        for model in results.compared_models
        if len(saving := daily_savings(results.comparable, model)["saving_usd"].filter(days))
    }
    heights = [*[_PANEL_INCHES] * len(plants), 0.3 + 0.45 * len(models), _PANEL_INCHES]
    heights += [_PANEL_INCHES] * bool(saved_usd)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(heights), height_ratios=heights)
        for axes, plant in zip(panels, plants, strict=False):
            for model in models:
                level_mwh = slots.loc[(model, plant), "level_mwh"]
                axes.plot(level_mwh.index + hours, level_mwh, **styles[model])
            axes.set(title=f"Level of {short(plant)}", ylabel="MWh")
        output, prices, *savings = panels[len(plants) :]
        draw_dispatch(output, "Net output of all plants", together, styles, hours)
        _draw_prices(
            prices, {model: slots.loc[(model, plants[0]), "rt_lmp"] for model in models}, styles, hours
        )
        prices.set(title=f"Real-time LMP at {short(plants[0])}", ylabel="$/MWh")
        for axes in savings:
            _draw_savings(axes, saved_usd, styles)
        for axes in panels:
            time_axis(axes, days, labelled=axes is panels[-1])
        legend(figure)

    caption = (
        f"The run {span(days)}, {averaging(len(days))}. Each model's row of output shows generation above "
        "its line and pumping below it, with its own day-ahead plan in outline."
    )
    if hours > 1:
        caption += " Levels are those at the end of each step."
    if saved_usd:
        caption += " The saving is known at each midnight, but is fair only at the last."
    return Chart(f"run_{days[0]}", caption, draw, sum(heights) + 0.9)


def _slots(schedule: pd.DataFrame, days: list[str]) -> pd.DataFrame:
    """Means by model, plant and the slot's first hour in the run."""
    rows, hours = schedule[schedule["day"].isin(days)], slot_hours(len(days))
    elapsed = pd.to_datetime(rows["time"], format="ISO8601") - pd.Timestamp(days[0])
    rows = rows.assign(hour=elapsed // pd.Timedelta(hours=hours) * hours)
    how = dict.fromkeys([*_POWERS, "rt_lmp"], "mean") | {"level_mwh": "last"}
    return rows.groupby(["model", "plant", "hour"]).agg(how)


def _netted(powers: pd.DataFrame) -> pd.DataFrame:
    """Over plants and hours, pumping and generating cancel. The rows are scaled to what is left."""
    for generate, pump in (_POWERS[:2], _POWERS[2:]):
        both_mw = np.minimum(powers[generate], powers[pump])
        powers = powers.assign(**{name: powers[name] - both_mw for name in (generate, pump)})
    return powers


def _draw_prices(axes: Axes, prices: dict[str, pd.Series], styles: Styles, hours: int) -> None:
    for model, series in prices.items():
        draw_steps(axes, series, hours, **styles[model])
    frame_usual_prices(axes, pd.DataFrame(prices).ffill().to_numpy().T, inset_share=0.05)


def _draw_savings(axes: Axes, saved_usd: dict[str, pd.Series], styles: Styles) -> None:
    for model, total in saved_usd.items():
        marker = "o" if len(total) <= 31 else ""
        axes.plot(24 * np.arange(len(total) + 1), [0, *total], marker=marker, markersize=3, **styles[model])
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set_title("Cumulative saving against current practice")
    dollar_axis(axes, "y")
