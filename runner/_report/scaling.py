"""The first window's time and size against the number of scenarios."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from runner._report.charts import GREY, Chart, colours, legend, short
from runner._report.page import Block, Table
from runner._report.statistics import BASELINE
from runner._report.wording import SIZE_TITLES, number, size_text


def scaling_blocks(scaling: pd.DataFrame) -> list[Block]:
    if scaling.empty:
        return ["No day was timed."]
    cases = scaling.groupby(["model", "tail", "scenarios"], sort=False, dropna=False)
    medians = cases.median(numeric_only=True)
    medians["timed_out"] = cases["stop_reason"].agg(lambda reasons: (reasons == "time_limit").any())
    return [_table(medians.reset_index()), _chart(medians.reset_index())]


def _table(cases: pd.DataFrame) -> Table:
    rows = []
    for case in cases.to_dict("records"):
        has_tail = case["model"] != BASELINE
        row = {
            "Model": case["model"],
            "Tail": case["tail"] if has_tail else "",
            "Scenarios": number(case["scenarios"]) if has_tail else "",
            "First window": "* " * case["timed_out"] + number(case["first_window_seconds"], ",.2f", " s"),
            "Times current practice": number(case["time_ratio"], ",.1f"),
        }
        for size, title in SIZE_TITLES.items():
            row[title] = size_text(case[size], case[f"{size}_growth_pct"] if has_tail else None)
        rows.append(row)
    return Table(
        "Time and size of the first window (the paper's Tables III and IV)",
        pd.DataFrame(rows),
        "Time covers tail, build and solve. In brackets is the growth over current practice. Several days "
        "give medians. * the solve stopped at its time limit.",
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
        times.set(title="Time of the first window", xlabel="Scenarios", ylabel="Seconds", yscale="log")
        times.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        times.yaxis.set_major_formatter("{x:g}")
        sizes.set(title="Size of the first window", xlabel="Scenarios", ylabel="Non-zeros", ylim=(0, None))
        sizes.yaxis.set_major_formatter("{x:,.0f}")
        legend(figure)

    return Chart("scaling", "The first window by number of scenarios. Time is on a log scale.", draw, 3.6)
