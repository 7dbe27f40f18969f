"""The first window's time and size against the number of scenarios."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from runner.report.charts import GREY, Chart, colours, legend, short
from runner.report.page import Block, Table
from runner.report.wording import SIZE_TITLES, number, size_text
from runner.results.statistics import BASELINE


def scaling_blocks(scaling: pd.DataFrame) -> list[Block]:
    if scaling.empty:
        return ["No day was timed."]
    cases = scaling.groupby(["model", "tail", "scenarios"], sort=False, dropna=False)
    medians = cases.median(numeric_only=True)
    medians["timed_out"] = cases["stop_reason"].agg(lambda reasons: (reasons == "time_limit").any())
    medians = medians.reset_index()
    return [*_headlines(medians), _table(medians), _chart(medians)]


def _headlines(cases: pd.DataFrame) -> list[str]:
    """For each tail, its slowest model at its most scenarios."""
    timed = cases[cases["model"] != BASELINE].sort_values(["scenarios", "first_window_seconds"])
    return [
        f"With tail={case.tail} and {number(case.scenarios)} scenarios, the slowest first window "
        f"({case.model}) {'was stopped after' if case.timed_out else 'took'} "
        f"{number(case.first_window_seconds, ',.2f')} s, {number(case.time_ratio, ',.1f')} times current "
        "practice's."
        for case in timed.drop_duplicates("tail", keep="last")[::-1].itertuples()
    ]


def _table(cases: pd.DataFrame) -> Table:
    rows = []
    for case in cases.to_dict("records"):
        has_tail = case["model"] != BASELINE
        row = {
            "Model": case["model"],
            "Tail": case["tail"] if has_tail else "",
            "Scenarios": number(case["scenarios"]) if has_tail else "",
            "First window": ("* " if case["timed_out"] else "")
            + number(case["first_window_seconds"], ",.2f", " s"),
            "Times current practice": number(case["time_ratio"], ",.1f"),
        }
        for size, title in SIZE_TITLES.items():
            row[title] = size_text(case[size], case[f"{size}_growth_pct"] if has_tail else None)
        rows.append(row)
    return Table(
        "Time and size of the first window (the paper's Tables III and IV)",
        pd.DataFrame(rows),
        "Time covers tail, build, solve and pricing. In brackets is the growth over current practice. "
        "Several days give medians. * the solve stopped at its time limit.",
        text_columns=2,
    )


def _chart(cases: pd.DataFrame) -> Chart:
    colour, is_baseline = colours(cases["model"].unique()), cases["model"] == BASELINE

    def draw(figure: Figure) -> None:
        times, sizes = figure.subplots(1, 2)
        for (model, tail), line in cases[~is_baseline].sort_values("scenarios").groupby(["model", "tail"]):
            form = "s--" if tail == "extensive" else "o-"
            for axes, column in ((times, "first_window_seconds"), (sizes, "nonzeros")):
                label = f"{short(model)}, {short(tail)}"
                axes.plot(line["scenarios"], line[column], form, color=colour[model], label=label, ms=4)
        for case in cases[is_baseline].itertuples():
            times.axhline(case.first_window_seconds, color=GREY, label=BASELINE)
            sizes.axhline(case.nonzeros, color=GREY)
        for axes, title, unit in ((times, "Time", "Seconds"), (sizes, "Size", "Non-zeros")):
            axes.set(title=f"{title} of the first window", xlabel="Scenarios", ylabel=unit)
            axes.loglog()
            axes.minorticks_off()
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:,.10g}")
        legend(figure)

    return Chart("scaling", "The first window by number of scenarios, on log scales.", draw, 3.8)
