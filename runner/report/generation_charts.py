"""Current practice's generation by source, and each model's change against it."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runner.report.charts import INK, Chart, draw_stacked_bars, label_rows, legend, short, time_axis
from runner.report.selection import averaging
from runner.report.sources import Generation, Layer
from runner.report.wording import number, span
from runner.results.statistics import BASELINE

_VISIBLE_MW = 1e-3


def totals(generation: Generation) -> Chart:
    layers = generation.layers
    labels, colours = [short(layer.label) for layer in layers], [layer.colour for layer in layers]
    total_mwh = generation.by_layer(generation.total_mwh).loc[BASELINE]
    change_mwh = generation.by_layer(generation.change_mwh)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 1 + bool(len(change_mwh)), squeeze=False)[0]
        # The rows of this panel are the legend of the other.
        panels[0].barh(range(len(layers)), total_mwh, 0.7, color=colours)
        label_rows(panels[0], labels)
        panels[0].set_title("Current practice")
        if len(change_mwh) == 1:
            panels[1].barh(range(len(layers)), change_mwh.iloc[0], 0.7, color=colours)
            label_rows(panels[1], [""] * len(layers))
            panels[1].set_title(f"Change under {short(change_mwh.index[0])}")
        elif len(change_mwh):
            draw_stacked_bars(panels[1], change_mwh, labels, colours)
            label_rows(panels[1], [short(model) for model in change_mwh.index])
            panels[1].set_title("Change, in the same colours")
        for axes in panels:
            axes.axvline(0, color=INK, linewidth=0.8)
            axes.locator_params("x", nbins=5)
            axes.xaxis.set_major_formatter(lambda mwh, _: number(mwh, ",.10g"))
            axes.set_xlabel("MWh")

    caption = "Energy by source over the study. Pumping is negative, so more of it is a change to the left."
    return Chart("generation", caption, draw, 1.0 + 0.24 * max(len(layers), len(change_mwh)))


def stack(generation: Generation, days: list[str]) -> Chart | None:
    """Of a day or a linked run, if current practice finished it."""
    baseline_mw = generation.output_mw(BASELINE, days)
    if baseline_mw.empty:
        return None
    outputs_mw = {model: generation.output_mw(model, days) for model in generation.change_mwh}
    changes_mw = {model: output - baseline_mw for model, output in outputs_mw.items() if len(output)}
    same = [model for model, change in changes_mw.items() if (change.abs() < _VISIBLE_MW).all(axis=None)]
    panels = {"Current practice": baseline_mw}
    panels |= {
        f"Change under {short(model, 20)}": changes_mw[model] for model in changes_mw if model not in same
    }
    columns = 1 if len(days) > 1 else 2 if len(panels) == 4 else min(len(panels), 3)
    rows = ceil(len(panels) / columns)
    heights_inches = [2.4, *[1.3] * (rows - 1)] if len(days) > 1 else [2.4] * rows

    def draw(figure: Figure) -> None:
        grid = figure.add_gridspec(rows, columns, height_ratios=heights_inches)
        for position, (title, output_mw) in enumerate(panels.items()):
            axes = figure.add_subplot(grid[position], sharey=figure.axes[1] if position > 1 else None)
            _draw_stack(axes, output_mw, generation.layers, 24 * len(days))
            axes.set(title=title, ylabel="MW")
            time_axis(axes, days, labelled=position >= len(panels) - columns)
        legend(figure)

    caption = f"Generation by source {'on' if len(days) == 1 else 'in'} {span(days)}, {averaging(len(days))}."
    caption += " Pumping is below zero."
    if len(panels) > 1:
        caption += " In a change, what is above zero replaces what is below it; less pumping is above."
    if same:
        caption += f" Nothing changes under {', '.join(same)}."
    return Chart(f"generation_{days[0]}", caption, draw, sum(heights_inches) + 0.9)


def _draw_stack(axes: Axes, output_mw: pd.DataFrame, layers: list[Layer], end_hour: int) -> None:
    edges = np.append(output_mw.index, end_hour)
    values_mw = np.vstack([output_mw, output_mw.iloc[-1]])
    for side_mw in (values_mw.clip(min=0), values_mw.clip(max=0)):
        ends_mw = side_mw.cumsum(axis=1)
        # Each layer reaches to zero, behind those before it: that takes half the points of a band.
        for position, layer in enumerate(layers):
            if np.abs(side_mw[:, position]).max() > _VISIBLE_MW:
                outline = np.r_[0, ends_mw[:-1, position].repeat(2), 0]
                style: dict[str, Any] = {
                    "linewidth": 0,
                    "zorder": 1 - position / 100,
                    "label": short(layer.label),
                }
                axes.fill(edges.repeat(2), outline, color=layer.colour, **style)
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.locator_params("y", nbins=5)
