"""The split of a saving, generation by source and reserves, from files whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from report_files import summary_of, write_by_interval, write_study
from report_pages import blocks, cells_in, drawn

from runner.cli.study_printing import show_study
from runner.errors import InputError
from runner.formats.tables import write_table
from runner.report.causes import operation_text, split_text
from runner.report.charts import render_svg
from runner.report.page import Table
from runner.results.reading import read_means, read_study

PARTS = ("fuel_saving", "start_saving", "penalty_saving", "water_saving")
SOURCES = {
    "kind": ["thermal", "thermal", "storage", "shortfall"],
    "source": ["Gas", "Coal", "pumping", "surplus"],
}


def one_day(*parts_usd):
    parts = {name: {"robust": [usd]} for name, usd in zip(PARTS, parts_usd, strict=True)}
    return summary_of({"current_practice": [1000], "robust": [1000 - sum(parts_usd)]}, **parts)


def output_mw(rows):
    """Robust pumps 30 MW more before 06:00, from gas."""
    more_mw = 30 * ((rows["model"] == "robust") & (rows["hour"] < 6))
    usual_mw = rows["source"].map({"Coal": 100, "Gas": 50, "pumping": -10, "surplus": 0})
    return usual_mw + more_mw * rows["source"].map({"Gas": 1, "pumping": -1}).fillna(0)


@pytest.mark.parametrize(
    ("parts_usd", "shown"),
    [
        ((10.4, 20.45, 0.3, 0), ["$10", "$21", "$0", "$0", "$31"]),
        ((10.6, -20.45, 0.7, 0), ["$11", "-$21", "$1", "$0", "-$9"]),
    ],
)
def test_the_rounded_parts_add_up(parts_usd, shown):
    assert split_text(one_day(*parts_usd)).to_numpy().tolist() == [["robust", *shown]]


def test_changes_are_of_shared_days_and_idle_columns_are_left_out():
    summary = summary_of(
        {"current_practice": [9, 9, None], "robust": [9, None, 9]},
        fast_starts={"current_practice": [5, 100, 0], "robust": [3, 0, 50]},
        spill_mwh={"current_practice": [0, 0, 0], "robust": [0, 0, 0]},
        missed_level_mwh={"current_practice": [0, 0, 0], "robust": [2.5, 0, 0]},
    )
    assert operation_text(summary).to_dict("list") == {
        "Model": ["current_practice", "robust"],
        "Fast starts": ["105", "3 (-2)"],
        "Missed level (MWh)": ["0.0", "2.5 (+2.5)"],
    }


def test_one_day_shows_a_waterfall_and_a_stack_and_no_empty_cells(tmp_path):
    write_study(tmp_path, summary := one_day(30, -10, 5, 0), forecast_days=0)
    write_by_interval(tmp_path, "generation", summary, SOURCES, steps=96, output_mw=output_mw)
    page = blocks(tmp_path)
    text = " ".join(f"{each.cells.to_csv()} {each.caption}" for each in page if isinstance(each, Table))
    assert "n/a" not in text and "interval" not in text + page[0]
    bars = drawn(page, "split")[""].patches
    assert [(bar.get_x(), bar.get_width()) for bar in bars] == [(0, 30), (30, -10), (20, 5), (25, 0), (0, 25)]
    assert cells_in(page, "Generation by source") == [
        ["Coal", "2,400", "+0"],
        ["Gas", "1,200", "+180"],
        ["plants pumping", "-240", "-180"],
    ]

    def layers_at(axes, hour, mw):
        inside = [each for each in axes.patches if each.get_path().contains_point((hour, mw))]
        return max(inside, key=lambda each: each.zorder).get_label() if inside else None

    stack, change = drawn(page, "generation_2020-01-01").values()
    assert [layers_at(stack, 12, mw) for mw in (-11, -9, 99, 101, 151)] == [
        None,
        "plants pumping",
        "Coal",
        "Gas",
        None,
    ]
    assert [layers_at(change, *at) for at in ((5.9, 29), (5.9, -29), (6.1, 1))] == [
        "Gas",
        "plants pumping",
        None,
    ]


def test_many_sources_share_a_layer_but_one_that_changes_keeps_its_own(tmp_path):
    summary, odd = summary_of({"current_practice": [2], "robust": [1]}), "_<b>$x$"
    names = {"kind": "thermal", "source": [*(f"gas {number}" for number in range(29)), odd]}

    def sizes_mw(rows):
        return np.where(rows["source"] == odd, rows["model"] == "robust", 100)

    write_by_interval(
        write_study(tmp_path, summary, plants=[]), "generation", summary, names, output_mw=sizes_mw
    )
    page = blocks(tmp_path)
    stack = drawn(page, "generation_2020-01-01")["Current practice"]
    assert len({layer.get_facecolor() for layer in stack.patches}) == len(stack.patches) == 8
    assert stack.patches[-1].get_label() == "22 other sources" and stack.patches[-1].xy[:, 1].max() == 2900
    (chart,) = (block for block in page if hasattr(block, "draw"))
    assert b"_&lt;b&gt;$x$</text>" in render_svg(chart)


def test_means_do_not_depend_on_where_chunks_end(tmp_path, monkeypatch):
    summary = summary_of({"current_practice": [1, 1]})
    write_study(tmp_path, summary, plants=[])
    names = {"kind": ["thermal"], "source": ["=x"]}
    write_by_interval(tmp_path, "generation", summary, names, output_mw=lambda rows: rows["hour"])
    monkeypatch.setattr("runner.results.reading._CHUNK_ROWS", 17)
    means = read_means(tmp_path, "generation", {"2020-01-02": 12})
    assert means[["source", "hour", "output_mw"]].to_numpy().tolist() == [
        ["=x", 0, 11.5],
        ["=x", 0, 5.5],
        ["=x", 12, 17.5],
    ]
    path = tmp_path / "generation.csv"
    path.write_text(path.read_text().replace("2020-01-02 03:00:00", "noon"))
    with pytest.raises(InputError, match="row 29, has a time"):
        read_means(tmp_path, "generation", {})


@pytest.mark.parametrize(
    ("product", "paid_usd", "matters"), [("spinning", 0, False), ("spinning", 50, True), ("reg", 0, True)]
)
def test_reserves_are_shown_where_they_matter(tmp_path, capsys, product, paid_usd, matters):
    write_study(tmp_path, summary := one_day(1, 0, 0, 0), plants=["a"], forecast_days=0)
    profits = pd.read_csv(tmp_path / "profits.csv").assign(
        rt_profit=[0, 100], da_reserve_revenue=paid_usd, rt_reserve_revenue=[0, -paid_usd / 5]
    )
    write_table(profits, tmp_path / "profits.csv")
    series = {"da_price": 2, "rt_price": lambda rows: 48 * (rows["hour"] < 3), "required_mw": 10}
    short_mw = 0 if product == "spinning" else lambda rows: 5 * (rows["hour"] == 0)
    write_by_interval(tmp_path, "reserves", summary, {"product": [product]}, 48, short_mw=short_mw, **series)
    show_study(read_study(tmp_path))
    printed = capsys.readouterr().out
    row = [product, "10", "2.00", "6.00", "2.5" if short_mw else "0.0"]
    assert (row in map(str.split, printed.splitlines())) == matters
    assert ("of energy alone" in printed) == bool(paid_usd)
    if paid_usd:
        page = blocks(tmp_path)
        assert cells_in(page, "total profit")[1] == ["a", "robust", "$2,000", "$100", "$40", "$2,140", "+$90"]
        assert cells_in(page, "Mean price") == [["spinning", "2.00 / 6.00", "2.00 / 6.00"]]
