"""`task=backtest`: score forecasts out of sample, and measure what they are worth to a plant."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting import Forecaster
from forecasting.prices.arimax import Arimax
from forecasting.prices.naive import DayAhead, DayAheadSpreads
from models.system.devices import Plant
from runner.errors import InputError
from runner.owner import backtest_page, backtest_tables
from runner.owner.backtest_day import CONFIGURED, DAY_AHEAD, Backtest, DayResult, run_day
from runner.owner.inputs import BacktestOptions, read_forecaster, read_group, read_node, read_plant
from runner.owner.issues import LEADS, choose_issues, is_whole, known_leads, market_days
from runner.owner.linking import Run, linked_plants, runs_of
from runner.owner.operation import describe_plant
from runner.owner.outcome import Outcome, Results, publish
from runner.sweep.progress import progress_display

_RIVALS: dict[str, Forecaster] = {
    DAY_AHEAD: DayAhead(),
    "day_ahead_spreads": DayAheadSpreads(),
    "arimax": Arimax(),
    "arima": Arimax(day_ahead_input=False),
    "sarimax": Arimax(seasonal=True),
}
_DAYS_WORTH_A_WORKER = 4
_Issues = Mapping[pd.Timestamp, np.ndarray]  # rows of the prices, by day


def run_backtest(config: Mapping[str, Any], output_dir: Path) -> Outcome:
    options = read_group(config, "backtest", BacktestOptions)
    plant = read_plant(config)
    forecasters = {CONFIGURED: read_forecaster(config), **_RIVALS}
    prices = read_node(config, "backtest")
    issues = choose_issues(prices, options, max(one.min_history_days for one in forecasters.values()))
    backtest = Backtest(
        prices.frame,
        forecasters,
        plant if options.worth else None,
        options.published_hour,
        config["scenarios"],
        config["seed"],
    )
    dates = market_days(prices.frame.index)[issues]
    by_day = {day: issues[dates == day] for day in dates.unique()}
    n_jobs, past_midnight_hours = config["parallel"]["n_jobs"], config["past_midnight_hours"]
    if config["carry_over"] and options.worth:
        done, runs = _run_linked_days(backtest, plant, by_day, past_midnight_hours, n_jobs)
    else:
        done, runs = _run_days(backtest, {}, by_day, n_jobs), []
    days = list(done.values())
    caveats = _caveats(backtest, issues, days)
    if not any(day.hours for day in days):
        refusal = "No issue could be scored. Add prices, or move backtest.start and backtest.end."
        raise InputError("\n".join([refusal, *caveats]))

    results = backtest_tables.tables(days, options.every)
    issued = results["forecasts"]["issue"]
    notes = [
        *prices.notes,
        f"Forecaster {config['forecast'].get('name', CONFIGURED)} is the row '{CONFIGURED}'. Issues scored: "
        f"{issued.nunique():,}, from {issued.min()} to {issued.max()}.",
    ]
    if "worth" in results:
        notes.append(describe_plant(plant, linked=config["carry_over"]))
    if config["carry_over"]:
        caveats += backtest_page.linking_caveats(results, runs, past_midnight_hours)
    return publish(
        config,
        "backtest",
        output_dir,
        results=results,
        page=backtest_page.page(prices.node, results, notes, caveats),
        notes=[*notes, *caveats, *backtest_page.findings(results)],
        printed=backtest_page.main_tables(results),
        metrics=_metrics(results),
    )


def _run_linked_days(
    backtest: Backtest, plant: Plant, by_day: _Issues, past_midnight_hours: int, n_jobs: int
) -> tuple[dict[pd.Timestamp, DayResult], list[Run]]:
    prices = backtest.prices
    dates = market_days(prices.index)
    expected = runs_of(day for day in by_day if is_whole(prices[dates == day]))
    plants = linked_plants(plant, prices["da_lmp"], expected, past_midnight_hours)
    done = _run_days(backtest, plants, by_day, n_jobs)
    runs = runs_of(day for day, result in done.items() if result.profits)
    # Only its fit shows that a day has too few prices before it. That ends a run too, and moves levels.
    if runs != expected:
        moved = linked_plants(plant, prices["da_lmp"], runs, past_midnight_hours)
        if again := {day: by_day[day] for day in moved if moved[day] != plants[day]}:
            done |= _run_days(backtest, moved, again, n_jobs)
    return done, runs


def _run_days(
    backtest: Backtest, plants: Mapping[pd.Timestamp, Plant], by_day: _Issues, n_jobs: int
) -> dict[pd.Timestamp, DayResult]:
    """On its days, each of `plants` takes the place of the backtest's."""
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config
    from threadpoolctl import threadpool_limits

    workers = min(effective_n_jobs(n_jobs), max(len(by_day) // _DAYS_WORTH_A_WORKER, 1))
    labels = [f"{day:%Y-%m-%d}" for day in by_day]
    days = []
    with (
        threadpool_limits(1),
        parallel_config("loky", inner_max_num_threads=1),
        progress_display(len(labels)) as show,
    ):
        jobs = (
            delayed(run_day)(replace(backtest, plant=plants.get(day, backtest.plant)), rows)
            for day, rows in by_day.items()
        )
        for day in Parallel(workers, return_as="generator")(jobs):
            days.append(day)
            if left := len(labels) - len(days):
                show(left, [labels[-left]])
    return dict(zip(by_day, days, strict=True))


def _caveats(backtest: Backtest, issues: np.ndarray, days: list[DayResult]) -> list[str]:
    skipped: dict[str, list[str]] = {}
    for why, which in (entry for day in days for entry in day.skipped):
        skipped.setdefault(why, []).append(which)
    caveats = [f"{why}: {len(which):,} (first: {which[0]})." for why, which in skipped.items()]
    leads = [known_leads(backtest.prices, row, backtest.published_hour) for row in issues]
    if short := sum(0 < count < LEADS for count in leads):
        caveats.append(
            f"Issues with under {LEADS} leads: {short:,}. They stop where the day-ahead prices do; "
            f"tomorrow's count as known from {backtest.published_hour}:00 (backtest.published_hour)."
        )
    fallbacks = Counter(note for day in days for note in sorted(day.fallbacks))
    return caveats + [f"On {count:,} of {len(days):,} days, {note}" for note, count in fallbacks.items()]


def _metrics(results: Results) -> dict[str, float]:
    scores = results["scores"].set_index("forecaster")
    metrics = scores.loc[CONFIGURED].to_dict()
    metrics |= {f"{score}/{name}": scores.loc[name, score] for score in ("mae", "crps") for name in _RIVALS}
    if "worth" in results:
        for row in results["worth"].itertuples():
            metrics[f"share_pct/{row.dispatch}/{row.rule}"] = row.share_pct
    return metrics
