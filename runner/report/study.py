"""What the study's report says, and in what order: the answer first."""

from pathlib import Path

import pandas as pd
import yaml

from runner.report import study_charts, tables
from runner.report.cautions import study_cautions
from runner.report.day_charts import MAX_PLANTS, day_charts
from runner.report.page import Block, Listing, Notice, Page, Section
from runner.report.scaling import scaling_blocks
from runner.report.wording import counted, headline
from runner.results.reading import StoredStudy, read_study, read_table
from runner.results.record import StudyRecord, read_record
from runner.results.statistics import BASELINE, PERFECT, compared_models, daily_savings, risk_table

_ALL_DAYS_SHOWN_UP_TO = 4


def study_page(folder: Path) -> Page:
    record = read_record(folder)
    title = f"Pumped storage in the real-time market: {record.system.name}"
    notes = Section("Notes", list(dict.fromkeys([*record.system.notes, *record.notes])))
    provenance = Section("Provenance", _provenance(record))
    if record.task == "scaling":
        failed = [f"Failed: {job}: {reason}" for job, reason in record.failures.items()]
        notices = [Notice(text) for text in [*failed, *record.cautions]]
        timings = Section("Scaling", [*notices, *scaling_blocks(read_table(folder, "scaling"))])
        return Page(title, "Solve time against the number of scenarios", [timings, notes, provenance])

    results = read_study(folder)
    days = results.days
    span = days[0] if len(days) == 1 else f"{counted(len(days), 'day')} from {days[0]} to {days[-1]}"
    sections = [
        Section("Savings", _savings(results)),
        Section("Risk", _risk(results)),
        notes,
        Section("Cost", _cost(results)),
        Section("Plant profit", _profit(results)),
        *_day_sections(results),
        Section("Solving", _solving(results)),
    ]
    return Page(title, f"{span}, {counted(len(results.models), 'model')}", [*sections, provenance])


def _savings(results: StoredStudy) -> list[Block]:
    cautions = study_cautions(results.record, results.summary, results.psh_schedule)
    blocks: list[Block] = [headline(results.summary), *map(Notice, [*_warnings(results), *cautions])]
    if len(results.savings) and results.savings["days"].any():
        blocks += [tables.savings(results), study_charts.savings(results)]
    failures = tables.failures(results)
    return [*blocks, failures] if len(failures.cells) else blocks


def _warnings(results: StoredStudy) -> list[str]:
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


def _cost(results: StoredStudy) -> list[Block]:
    return [tables.cost_by_day(results), tables.shortfalls(results)] if len(results.finished) else []


def _profit(results: StoredStudy) -> list[Block]:
    if (results.profits["model"] == BASELINE).all():
        return []
    return [tables.profit_totals(results), tables.profit_by_day(results)]


def _risk(results: StoredStudy) -> list[Block]:
    classes = results.record.variants
    is_cvar = (classes.get(model) == "Cvar" or model.startswith("cvar") for model in results.models)
    if results.profits.empty or not any(is_cvar):
        return []
    risks = risk_table(results.summary, results.profits)
    if (risks["model"] == BASELINE).all():
        return ["Profit and risk cannot be compared: no day was finished by every model."]
    return [study_charts.risk(risks, results.models), tables.risk(risks)]


def shown_days(results: StoredStudy) -> dict[str, str]:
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


def _day_sections(results: StoredStudy) -> list[Section]:
    sections: list[Section] = []
    plants = results.psh_schedule["plant"].nunique()
    for day, why in shown_days(results).items():
        blocks: list[Block] = [*day_charts(results, day, with_correlation=not sections)]
        if not sections and plants > MAX_PLANTS:
            blocks.insert(0, f"The figures show the first {MAX_PLANTS} of {plants} plants.")
        sections.append(Section(f"{day}, {why}" if why else day, blocks))
    return sections


def _solving(results: StoredStudy) -> list[Block]:
    if results.finished.empty:
        return []
    violations = counted(int(results.summary["violations"].sum()), "violation")
    checked = f"An independent validator rechecked each kept schedule and found {violations}."
    return [checked, tables.solve_effort(results), study_charts.solve_times(results)]


def _provenance(record: StudyRecord) -> list[Block]:
    # A tracking address can hold a password, and reports get passed around.
    config = {key: value for key, value in record.config.items() if key != "tracking_uri"}
    parts = {
        "Configuration": config,
        "Package versions": record.versions,
        "Input hashes": record.input_hashes,
    }
    return [
        Listing(title, yaml.safe_dump(part, sort_keys=False, allow_unicode=True))
        for title, part in parts.items()
        if part
    ]
