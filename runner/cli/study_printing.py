"""The tables that a simulated study prints."""

from collections.abc import Iterable
from textwrap import fill

import pandas as pd

from runner.cli.printing import formatted, pivot, say, show_summary, show_table
from runner.report import causes, earnings, make_whole, profits, reserves, run_totals, wording
from runner.results.reading import StoredStudy
from runner.results.statistics import BASELINE, PERFECT

_DAYS_ACROSS = 4
_TEXT_WIDTH = 100
_TABLE_ONE = "Table I. System objective against current practice"


def show_study(results: StoredStudy) -> None:
    compares = (results.summary["model"] != BASELINE).any()
    if results.is_linked:
        _show_runs(results)
    else:
        _show_days(results.summary)
    _show(causes.SPLIT_TITLE, causes.split_text(results.comparable))
    _show(causes.OPERATION_TITLE, causes.operation_text(results.comparable))
    if not results.is_linked:
        _show_profits(results)
    _show_earnings(results)
    _show_payments(results)
    totals = reserves.reserve_totals(results)
    if BASELINE in totals.index.unique("model"):
        _show(
            "Reserves under current practice; the report has each model's",
            reserves.model_text(totals, BASELINE),
        )
    if compares:
        say("", wording.headline(results.comparable))


def show_linked_totals(studies: Iterable[tuple[str, StoredStudy]]) -> None:
    """A grid's combined table is by day, which says little of linked days. Each study has its label."""
    rows = [
        (
            label,
            row.model,
            row.runs,
            wording.usd(row.total_saving_usd),
            wording.number(row.saving_pct, ".3f", "%"),
        )
        for label, results in studies
        if results.is_linked
        for row in results.savings.itertuples()
    ]
    columns = ["Settings", "Model", "Whole runs", "Total saving", "Of system cost"]
    _show("Totals of linked days", pd.DataFrame(rows, columns=columns), 2)


def _show(title: str, cells: pd.DataFrame, text_columns: int = 1) -> None:
    if len(cells):
        show_table(title, cells.rename(columns=_in_lower_case), text_columns)


def _in_lower_case(title: str) -> str:
    """As the other printed tables are, but for units and CO2."""
    name, bracket, unit = title.partition("(")
    return title if name.isupper() else name.lower() + bracket + unit


def _explain(*paragraphs: str) -> None:
    say(*(fill(paragraph, _TEXT_WIDTH) for paragraph in paragraphs))


def _down_and_across(summary: pd.DataFrame) -> tuple[str, str]:
    return ("model", "day") if summary["day"].nunique() <= _DAYS_ACROSS else ("day", "model")


def _show_days(summary: pd.DataFrame) -> None:
    compared = summary[summary["model"] != BASELINE]
    if compared.empty or summary["day"].nunique() == 1:
        show_summary("System cost ($)", summary)
    if compared.empty:
        return
    cells = formatted(compared["objective_delta_pct"], "+.3f", "%").mask(
        compared["status"] == "failed", "failed"
    )
    cells += (compared["status"] == "time_limit").map({True: " (time limit)", False: ""})
    down, across = _down_and_across(summary)
    show_table(_TABLE_ONE, pivot(compared, cells, [down], across))


def _show_runs(results: StoredStudy) -> None:
    cells = run_totals.cost_text(results)
    cells.columns = ["run", "days", *cells.columns[2:]]
    show_table(f"{_TABLE_ONE}, by linked run", cells)
    notes = [*wording.marks_in(cells), *run_totals.left_out(results)]
    if PERFECT in results.models and len(results.compared_models) > 1:
        notes.append(wording.PERFECT_IN_RUNS)
    if notes:
        _explain(*notes)


def _show_profits(results: StoredStudy) -> None:
    rows = results.profits.query("model != @BASELINE")
    if rows.empty:
        return
    many_days = rows["day"].nunique() > 1
    totals, has_dollars = profits.totals_text(rows)
    title = f"Table II. {profits.TOTALS_TITLE}, as a percentage of day-ahead profit"
    _show(title, totals if many_days else totals.drop(columns=["Days", "Worst day"]), 2)
    _explain(profits.PRICES, *([profits.ENERGY_ONLY] if earnings.has_reserve_revenue(results) else []))
    if many_days:
        cells, a_day_has_dollars = profits.by_day_text(rows)
        down, across = _down_and_across(results.summary)
        show_table(profits.BY_DAY_TITLE, pivot(rows, cells, [down, "plant"], across), 2)
        has_dollars |= a_day_has_dollars
    if has_dollars:
        _explain(profits.DOLLARS)


def _show_earnings(results: StoredStudy) -> None:
    if not (results.is_linked or earnings.has_reserve_revenue(results)):
        return
    cells = earnings.totals_text(results, each_plant=False)
    _show(f"Table II. {earnings.TITLE}" if results.is_linked else earnings.TITLE, cells, 2)
    if results.is_linked and len(cells) > 1:
        _explain(earnings.OWN_MARKETS)


def _show_payments(results: StoredStudy) -> None:
    cells, explanation = make_whole.payments_text(results)
    if len(cells):
        _show(make_whole.TITLE, cells)
        _explain(explanation)
