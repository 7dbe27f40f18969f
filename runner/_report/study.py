"""What the study's report says, and in what order: the answer first."""

import pandas as pd
import yaml

from runner._report import study_charts, tables
from runner._report.day_charts import MAX_PLANTS, day_charts
from runner._report.page import Block, Listing, Notice, Page, Section
from runner._report.results import Results
from runner._report.statistics import PERFECT, compared_models, daily_savings, risk_table
from runner._report.wording import counted, headline

_ALL_DAYS_SHOWN_UP_TO = 4


def study_page(results: Results) -> Page:
    days, system = results.days, results.study.get("system", {})
    span = days[0] if len(days) == 1 else f"{counted(len(days), 'day')} from {days[0]} to {days[-1]}"
    notes = [*system.get("notes", ()), *results.study.get("notes", ())]
    sections = [
        Section("Savings", _savings(results)),
        Section("Notes on the data", notes),
        Section("Cost", _cost(results)),
        Section("Plant profit", _profit(results)),
        *_day_sections(results),
        Section("Solving", _solving(results)),
        Section("Provenance", _provenance(results)),
    ]
    title = f"Pumped storage in the real-time market: {system.get('name', 'a study')}"
    return Page(title, f"{span}, {counted(len(results.models), 'model')}", sections)


def _savings(results: Results) -> list[Block]:
    blocks: list[Block] = [headline(results.summary), *map(Notice, _warnings(results))]
    if len(results.savings) and results.savings["days"].any():
        blocks += [tables.savings(results), study_charts.savings(results)]
    failures = tables.failures(results)
    return [*blocks, failures] if len(failures.cells) else blocks


def _warnings(results: Results) -> list[str]:
    status, planned = results.summary["status"], len(results.days) * len(results.models)
    uneven = (
        "Each model's figures leave out its own missing days, and all savings leave out current practice's."
    )
    counts = {
        f"failed. {uneven}": (status == "failed").sum(),
        f"did not run. {uneven}": planned - len(status),
        "had a solve stop at its time limit. Its best schedule was kept.": (status == "time_limit").sum(),
    }
    return [f"{count} of {counted(planned, 'job')} {what}" for what, count in counts.items() if count]


def _cost(results: Results) -> list[Block]:
    return [tables.cost_by_day(results), tables.shortfalls(results)] if len(results.finished) else []


def _profit(results: Results) -> list[Block]:
    totals = tables.profit_totals(results)
    if totals.cells.empty:
        return []
    blocks: list[Block] = [tables.profit_by_day(results), totals]
    if any(model.startswith("cvar") for model in results.models):
        if risk_table(results.summary, results.profits).empty:
            blocks.append("Profit and risk cannot be compared: no day was finished by every model.")
        else:
            blocks += [study_charts.risk(results), tables.risk(results)]
    return blocks


def shown_days(results: Results) -> dict[str, str]:
    """The days that get figures, each with why it was chosen. The rule shows bad days as well as good."""
    days = sorted(results.psh_schedule["day"].unique())
    if len(days) <= _ALL_DAYS_SHOWN_UP_TO:
        return dict.fromkeys(days, "")
    models = compared_models(results.summary)
    models = [model for model in models if model != PERFECT] or models
    savings = pd.DataFrame({model: daily_savings(results.summary, model)["saving_usd"] for model in models})
    ranked = savings.mean(axis=1).sort_values(kind="stable").index
    if ranked.empty:
        return {days[0]: "the first day"}
    chosen = {"median": ranked[len(ranked) // 2], "best": ranked[-1], "worst": ranked[0]}
    return {day: f"the {rank} day" for rank, day in chosen.items()}


def _day_sections(results: Results) -> list[Section]:
    sections: list[Section] = []
    plants = results.psh_schedule["plant"].nunique()
    for day, why in shown_days(results).items():
        blocks: list[Block] = [*day_charts(results, day, with_correlation=not sections)]
        if not sections and plants > MAX_PLANTS:
            blocks.insert(0, f"The figures show the first {MAX_PLANTS} of {plants} plants.")
        sections.append(Section(f"{day}, {why}" if why else day, blocks))
    return sections


def _solving(results: Results) -> list[Block]:
    if results.finished.empty:
        return []
    violations = counted(int(results.summary["violations"].sum()), "violation")
    checked = f"An independent validator rechecked each kept schedule and found {violations}."
    return [checked, tables.solve_effort(results), study_charts.solve_times(results)]


def _provenance(results: Results) -> list[Block]:
    # A tracking address can hold a password, and reports get passed around.
    config = {key: value for key, value in results.study.get("config", {}).items() if key != "tracking_uri"}
    parts = {
        "Configuration": config,
        "Package versions": results.study.get("versions"),
        "Input hashes": results.study.get("input_hashes"),
    }
    return [
        Listing(title, yaml.safe_dump(part, sort_keys=False, allow_unicode=True))
        for title, part in parts.items()
        if part
    ]
