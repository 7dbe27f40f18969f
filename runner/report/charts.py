"""The look that all figures share, and the drawings that more than one report needs."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from itertools import cycle
from math import ceil
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from models.system.arrays import Array
from runner.report.wording import usd

INK, GREY, BLUE, ORANGE = "#1d2730", "#8a949c", "#0072b2", "#d55e00"
_MODEL_COLOURS = {
    "current_practice": GREY,
    "perfect": INK,
    "deterministic": "#e69f00",
    "stochastic": BLUE,
    "robust": "#009e73",
}
_OTHER_COLOURS = (ORANGE, "#cc79a7", "#56b4e9", "#6a3d9a", "#8c6d31", "#a6b727", "#b2182b", "#17becf")
_MIDNIGHTS_MARKED_UP_TO_DAYS = 45
_MOST_DATES = 10
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # "$" is money, or part of a user's name
    "svg.fonttype": "none",  # text stays text, in any script that the viewer has a font for
    "svg.hashsalt": "psh-lac",  # the same results give the same bytes
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # automatic placement measures every tick label again
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "grid.color": "#e8ecef",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}


@dataclass(frozen=True)
class Chart:
    """`draw` fills an empty figure. `name` becomes a file name, so it must not come from a user's text."""

    name: str
    caption: str
    draw: Callable[[Figure], object]
    height_inches: float = 3.2
    width_inches: float = 10.0


def render_svg(chart: Chart) -> bytes:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(chart.width_inches, chart.height_inches), dpi=72)
        FigureCanvasSVG(figure)
        layout = ConstrainedLayoutEngine()
        figure.set_layout_engine(layout)
        chart.draw(figure)
        # Run by hand, the layout spares savefig a dry run of the whole drawing.
        layout.execute(figure)
        figure.set_layout_engine(None)
        buffer = BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def colours(names: Iterable[str]) -> dict[str, str]:
    """The paper's five models keep their colours from one report to the next."""
    spare = cycle(_OTHER_COLOURS)
    return {name: _MODEL_COLOURS.get(name) or next(spare) for name in names}


def short(name: str, length: int = 32) -> str:
    """A user's name as a label: one printable line that leaves room for the plot."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    if text.startswith("_"):  # which would keep it out of a legend
        text = f" {text}"
    return text if len(text) <= length else f"{text[: length - 9]}…{text[-8:]}"


def legend(figure: Figure) -> None:
    """One legend under the figure, with each label of its panels once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        letters_a_row, widths = figure.get_figwidth() * 13, [len(label) + 7 for label in entries]
        columns = len(entries) if sum(widths) <= letters_a_row else max(int(letters_a_row / max(widths)), 1)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def dollar_axis(axes: Axes, *which: str) -> None:
    for name in which:
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: usd(value))


def label_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")


def time_axis(axes: Axes, days: Sequence[str], labelled: bool = True) -> None:
    """In hours from the first of `days`. Lines mark the midnights, or a long run's named dates."""
    axes.set_xlim(0, 24 * len(days))
    if len(days) == 1:
        axes.set(xticks=range(0, 25, 4), xlabel="Hour" if labelled else "")
        return
    named = range(0, len(days), ceil(len(days) / _MOST_DATES))
    marked = range(len(days)) if len(days) <= _MIDNIGHTS_MARKED_UP_TO_DAYS else named
    style: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "zorder": 1.5}
    axes.vlines(24 * np.array(marked[1:]), 0, 1, transform=axes.get_xaxis_transform(), **style)
    shown = named if labelled else ()
    axes.set_xticks([24 * day for day in shown], [days[day] for day in shown], ha="left", fontsize=8)
    axes.grid(False, axis="x")


def draw_stacked_bars(axes: Axes, table: pd.DataFrame, labels: Sequence[str], fills: Sequence[str]) -> None:
    """A bar for each row of `table`, with its positive parts right of zero and the others left."""
    values = table.to_numpy()
    ends = np.where(values >= 0, values.clip(min=0).cumsum(axis=1), values.clip(max=0).cumsum(axis=1))
    for part, end, label, fill in zip(values.T, ends.T, labels, fills, strict=True):
        axes.barh(range(len(table)), part, 0.6, left=end - part, color=fill, label=label)
    axes.use_sticky_edges = False


def draw_fan(axes: Axes, hours: Array, scenarios: Array, point: Array, observed: Array) -> None:
    """Price scenarios [scenario, hour] with the point forecast and the outcome."""
    low, high = np.quantile(scenarios, [0.05, 0.95], axis=0)
    axes.fill_between(hours, low, high, color=BLUE, alpha=0.15, linewidth=0, label="5% to 95% of scenarios")
    axes.plot(hours, point, color=ORANGE, linewidth=2, zorder=3, label="point forecast")
    axes.plot(hours, observed, color=INK, linewidth=2, zorder=4, label="outcome")
    # Fixed before the paths are added, so that one spike does not flatten everything else.
    axes.set_ylim(axes.get_ylim())
    paths = np.column_stack([scenarios, np.full(len(scenarios), np.nan)]).ravel()
    times = np.tile(np.append(hours, np.nan), len(scenarios))
    axes.plot(times, paths, color=BLUE, alpha=0.3, linewidth=0.5, label="scenarios")
    axes.set_ylabel("$/MWh")


def draw_correlation(figure: Figure, correlation: Array) -> None:
    """A [lead, lead] heat map."""
    axes, edge = figure.subplots(), len(correlation) + 0.5
    image = axes.imshow(
        correlation, cmap="RdBu_r", vmin=-1, vmax=1, extent=(0.5, edge, edge, 0.5), interpolation="none"
    )
    axes.set(xlabel="Lead (hours)", ylabel="Lead (hours)")
    axes.locator_params(integer=True)
    axes.grid(False)
    figure.colorbar(image, label="Correlation", ticks=[-1, -0.5, 0, 0.5, 1])
