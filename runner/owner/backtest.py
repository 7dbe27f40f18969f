"""`task=backtest`: score forecasts out of sample, and measure what they are worth to a plant."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting import Forecaster
from forecasting.prices.arimax import Arimax
from forecasting.prices.naive import DayAhead, DayAheadSpreads
from runner.errors import InputError
from runner.owner import backtest_page, backtest_tables
from runner.owner.backtest_day import CONFIGURED, DAY_AHEAD, Backtest, DayRecord, run_day
from runner.owner.inputs import BacktestOptions, read_forecaster, read_group, read_node, read_plant
from runner.owner.issues import LEADS, choose_issues, known_leads, market_days
from runner.owner.operation import describe_plant
from runner.owner.outcome import Outcome, publish
from runner.sweep.progress import progress_display

_RIVALS: dict[str, Forecaster] = {
    DAY_AHEAD: DayAhead(),
    "day_ahead_spreads": DayAheadSpreads(),
    "arimax": Arimax(),
    "arima": Arimax(day_ahead_input=False),
    "sarimax": Arimax(seasonal=True),
}
_FORECAST_COLUMNS = ["issue", "lead", "time", "da_lmp", "rt_lmp", "point", "mean", "p05", "p95"]
_DAYS_WORTH_A_WORKER = 4


def run_backtest(config: Mapping[str, Any], output_dir: Path) -> Outcome:
    options, plant = read_group(config, "backtest", BacktestOptions), read_plant(config)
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
    records = _run_days(backtest, issues, config["parallel"]["n_jobs"])
    caveats = _caveats(backtest, issues, records)
    if not any(record.hours for record in records):
        raise InputError(
            "\n".join(
                ["No issue could be scored. Add prices, or move backtest.start and backtest.end.", *caveats]
            )
        )

    results = _results(records, options.every)
    metrics = _metrics(results)
    issued = results["forecasts"]["issue"]
    notes = [
        *prices.notes,
        f"Forecaster {config['forecast'].get('name', CONFIGURED)} is the row '{CONFIGURED}'. Issues scored: "
        f"{issued.nunique():,}, from {issued.min()} to {issued.max()}.",
        *([describe_plant(plant)] if "worth" in results else []),
    ]
    return publish(
        config,
        "backtest",
        output_dir,
        results=results,
        page=backtest_page.page(prices.node, results, notes, caveats),
        notes=[*notes, *caveats, *backtest_page.findings(results)],
        printed=backtest_page.main_tables(results),
        metrics=metrics,
    )


def _run_days(backtest: Backtest, issues: np.ndarray, n_jobs: int) -> list[DayRecord]:
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config
    from threadpoolctl import threadpool_limits

    by_day = pd.Series(issues).groupby(market_days(backtest.prices.index)[issues].to_numpy())
    workers = min(effective_n_jobs(n_jobs), max(len(by_day) // _DAYS_WORTH_A_WORKER, 1))
    labels, records = [f"{day:%Y-%m-%d}" for day in by_day.groups], []
    with (
        threadpool_limits(1),
        parallel_config("loky", inner_max_num_threads=1),
        progress_display(len(labels)) as show,
    ):
        jobs = (delayed(run_day)(backtest, rows.to_numpy()) for _, rows in by_day)
        for record in Parallel(workers, return_as="generator")(jobs):
            records.append(record)
            if left := len(labels) - len(records):
                show(left, [labels[-left]])
    return records


def _caveats(backtest: Backtest, issues: np.ndarray, records: list[DayRecord]) -> list[str]:
    skipped: dict[str, list[str]] = {}
    for why, which in (entry for record in records for entry in record.skipped):
        skipped.setdefault(why, []).append(which)
    caveats = [f"{why}: {len(which):,} (first: {which[0]})." for why, which in skipped.items()]
    leads = [known_leads(backtest.prices, row, backtest.published_hour) for row in issues]
    if short := sum(0 < count < LEADS for count in leads):
        caveats.append(
            f"Issues with under {LEADS} leads: {short:,}. They stop where the day-ahead prices do; "
            f"tomorrow's count as known from {backtest.published_hour}:00 (backtest.published_hour)."
        )
    fallbacks = Counter(note for record in records for note in sorted(record.fallbacks))
    return caveats + [f"On {count:,} of {len(records):,} days, {note}" for note, count in fallbacks.items()]


def _results(records: list[DayRecord], every: int) -> dict[str, pd.DataFrame]:
    """Tables by the name of their file."""
    hours = pd.concat([frame for record in records for frame in record.hours], ignore_index=True)
    issues = backtest_tables.issue_scores(hours, pd.DataFrame([row for one in records for row in one.paths]))
    results = {
        "scores": backtest_tables.overall_scores(hours, issues, every),
        "scores_by_lead": backtest_tables.lead_scores(hours),
        "scores_by_issue": issues,
        "forecasts": hours.loc[hours["forecaster"] == CONFIGURED, _FORECAST_COLUMNS],
    }
    days = pd.DataFrame([row for record in records for row in record.profits])
    return results | ({"worth": backtest_tables.worth(days), "worth_by_day": days} if len(days) else {})


def _metrics(results: Mapping[str, pd.DataFrame]) -> dict[str, float]:
    scores = results["scores"].set_index("forecaster")
    metrics = scores.loc[CONFIGURED].to_dict()
    metrics |= {f"{score}/{name}": scores.loc[name, score] for score in ("mae", "crps") for name in _RIVALS}
    for row in results["worth"].itertuples() if "worth" in results else ():
        metrics[f"share_pct/{row.dispatch}/{row.rule}"] = row.share_pct
    return metrics
