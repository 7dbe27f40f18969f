"""What the study's report says, and in what order: the answer first."""

from pathlib import Path

import yaml

from runner.report import causes, earnings, generation_charts, run_totals, study_charts, tables
from runner.report.cautions import study_cautions
from runner.report.day_charts import MAX_PLANTS, day_charts
from runner.report.page import Block, Listing, Notice, Page, Section, Table
from runner.report.run_charts import time_line
from runner.report.scaling import scaling_blocks
from runner.report.selection import shown_runs, slot_hours
from runner.report.sources import Generation, read_generation
from runner.report.wording import counted, headline, span
from runner.results.reading import StoredStudy, read_study, read_table
from runner.results.record import StudyRecord, read_record
from runner.results.statistics import BASELINE, risk_table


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
    shown = shown_runs(results)
    shown_days = [results.runs[start] for start in shown]
    generation = read_generation(results, {day: slot_hours(len(days)) for days in shown_days for day in days})
    sections = [
        Section("Savings", _savings(results)),
        Section("Generation", _generation(results, generation)),
        Section("Risk", _risk(results)),
        notes,
        Section("Cost", _cost(results)),
        Section("Plant profit", _profit(results)),
        Section("Reserves", tables.reserve_tables(results)),
        *_shown_sections(results, shown, generation),
        Section("Solving", _solving(results)),
    ]
    return Page(title, _subtitle(results), [*sections, provenance])


def _subtitle(results: StoredStudy) -> str:
    days = results.days
    when = days[0] if len(days) == 1 else f"{counted(len(days), 'day')} from {days[0]} to {days[-1]}"
    runs = f" in {counted(len(results.runs), 'linked run')}" if results.is_linked else ""
    return f"{when}{runs}, {counted(len(results.models), 'model')}"


def _filled(*blocks: Block | None) -> list[Block]:
    """Without the figures and tables that have nothing to show."""
    return [block for block in blocks if block and not (isinstance(block, Table) and block.cells.empty)]


def _savings(results: StoredStudy) -> list[Block]:
    cautions = study_cautions(results.record, results.summary, results.psh_schedule, results.profits)
    blocks: list[Block] = [headline(results.comparable), *map(Notice, [*_warnings(results), *cautions])]
    if len(results.savings) and results.savings["days"].any():
        parts_usd = causes.split_in_dollars(results.comparable)
        # Of one model's one day, this table would repeat the headline.
        if len(results.days) > 1 or len(results.savings) > 1 or parts_usd.empty:
            blocks.append(tables.savings(results, is_split=not parts_usd.empty))
        # Of one day or one short run, the chart of the split says all that this one would.
        has_spread = len(results.runs) > 1 or results.savings["mean_low_usd"].notna().any()
        if has_spread or (parts_usd.empty and len(results.savings) > 1):
            blocks.append(study_charts.savings(results))
        blocks.append(tables.split(results))
        if parts_usd.any(axis=None):
            blocks.append(study_charts.split(parts_usd))
    return _filled(*blocks, tables.operation(results), tables.failures(results))


def _generation(results: StoredStudy, generation: Generation | None) -> list[Block]:
    if generation is None:
        return []
    is_one_day = len(results.days) == 1
    chart = (
        generation_charts.stack(generation, results.days)
        if is_one_day
        else generation_charts.totals(generation)
    )
    return _filled(chart, tables.generation(generation))


def _warnings(results: StoredStudy) -> list[str]:
    status, planned = results.summary["status"], len(results.days) * len(results.models)
    uneven = (
        " Each model's figures leave out its own missing days, and all savings leave out current practice's."
    )
    uneven, left_out = ("", run_totals.left_out(results)) if results.is_linked else (uneven, [])
    counts = {
        f"failed.{uneven}": (status == "failed").sum(),
        f"did not run.{uneven}": planned - len(status),
        "had a solve stop at its time limit. Its best schedule was kept.": (status == "time_limit").sum(),
    }
    jobs = [f"{count} of {counted(planned, 'job')} {what}" for what, count in counts.items() if count]
    return jobs + left_out


def _cost(results: StoredStudy) -> list[Block]:
    if results.finished.empty:
        return []
    costs = tables.cost_by_run(results) if results.is_linked else tables.cost_by_day(results)
    return _filled(costs, tables.shortfalls(results))


def _profit(results: StoredStudy) -> list[Block]:
    if results.profits.empty:
        return []
    compares = (results.profits["model"] != BASELINE).any()
    payments = tables.payments(results) if compares else None
    if results.is_linked:
        totals = tables.total_profit(results)
        by_run = compares and len(results.runs) > 1 and len(totals.cells)
        return _filled(totals, payments, tables.profit_by_run(results) if by_run else None)
    return _filled(
        tables.profit_totals(results) if compares else None,
        tables.total_profit(results) if earnings.has_reserve_revenue(results) else None,
        payments,
        tables.profit_by_day(results) if compares and len(results.days) > 1 else None,
    )


def _risk(results: StoredStudy) -> list[Block]:
    classes = results.record.variants
    is_cvar = (classes.get(model) == "Cvar" or model.startswith("cvar") for model in results.models)
    if results.profits.empty or not any(is_cvar):
        return []
    if results.is_linked:
        return [
            "Tail loss is measured on independent days. Of linked days, compare the plants' total profit."
        ]
    risks = risk_table(results.summary, results.profits)
    if (risks["model"] == BASELINE).all():
        return ["Profit and risk cannot be compared: no day was finished by every model."]
    return [study_charts.risk(risks, results.models), tables.risk(risks)]


def _shown_sections(
    results: StoredStudy, shown: dict[str, str], generation: Generation | None
) -> list[Section]:
    sections: list[Section] = []
    plants = results.psh_schedule["plant"].nunique()
    for start, why in shown.items():
        days = results.runs[start]
        if results.is_linked:
            blocks = _filled(time_line(results, days))
        else:
            blocks = [*day_charts(results, start, with_correlation=not sections)]
        if generation and len(results.days) > 1:  # A single day's is in the section on generation.
            blocks += _filled(generation_charts.stack(generation, days))
        if not sections and plants > MAX_PLANTS:
            blocks.insert(0, f"The figures show the first {MAX_PLANTS} of {plants} plants.")
        sections.append(Section(f"{span(days)}, {why}" if why else span(days), blocks))
    return sections


def _solving(results: StoredStudy) -> list[Block]:
    if results.finished.empty:
        return []
    violations = counted(int(results.summary["violations"].sum()), "violation")
    checked = f"An independent validator rechecked each kept schedule and found {violations}."
    # Of one day, the chart would repeat the table.
    chart = study_charts.solve_times(results) if len(results.days) > 1 else None
    return _filled(checked, tables.solve_effort(results), chart)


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
