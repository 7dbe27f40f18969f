"""`task=backtest`: score forecasts out of sample, and measure what they are worth to a plant."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from forecasting import Forecaster
from forecasting.prices.arimax import Arimax
from forecasting.prices.naive import DayAhead, DayAheadSpreads
from models.system.arrays import Indices
from runner.errors import InputError
from runner.owner import backtest_page, backtest_tables
from runner.owner.backtest_day import CONFIGURED, Backtest, DayResult, run_day
from runner.owner.backtest_ledger import Ledger, Yardsticks
from runner.owner.backtest_offers import Day
from runner.owner.exact_rules import is_exact
from runner.owner.inputs import BacktestOptions, read_forecaster, read_group, read_node
from runner.owner.issues import LEADS, choose_issues, known_leads
from runner.owner.linking import allows_gaps, find_runs, gap_notes
from runner.owner.market import LookAhead, market_of
from runner.owner.outcome import Outcome, Results, publish, require_free_names
from runner.owner.planning import best_plans, best_with_foresight
from runner.owner.plant import describe_plant, read_plant
from runner.owner.valuation import DAY_AHEAD
from runner.sweep.progress import progress_display
from runner.sweep.workers import ignore_replaced_workers

_RIVALS: dict[str, Forecaster] = {
    DAY_AHEAD: DayAhead(),
    "day_ahead_spreads": DayAheadSpreads(),
    "arimax": Arimax(),
    "arima": Arimax(day_ahead_input=False),
    "sarimax": Arimax(seasonal=True),
}
_DAYS_WORTH_A_WORKER = 4
_DAYS_AT_ONCE_PER_WORKER = 16  # whose offers may wait in memory to be dispatched
_Operated = Mapping[int, tuple[Day, Yardsticks]]  # by the day's first row


def run_backtest(config: Mapping[str, Any], output_dir: Path) -> Outcome:
    options, linked = read_group(config, "backtest", BacktestOptions), config["carry_over"]
    require_free_names(output_dir, backtest_tables.table_names(options.worth, config["detail"]))
    plant, plant_notes = read_plant(config, options.step_minutes)
    forecasters = {CONFIGURED: read_forecaster(config), **_RIVALS}
    prices = read_node(config, "backtest")
    issues = choose_issues(prices, options, max(one.min_history_days for one in forecasters.values()))
    backtest = Backtest(prices.frame, forecasters, options.published_hour, config["seed"])
    market, step_notes = market_of(prices, options.step_minutes, allows_gaps(options.step_minutes, linked))
    starts = np.array([market.day_start(row) for row in issues])
    by_day = {int(start): issues[starts == start] for start in np.unique(starts)}
    ledger = Ledger(market, plant, config["detail"])
    with _workers(config["parallel"]["n_jobs"], len(by_day)) as parallel:
        operated = (
            _operated_days(parallel, ledger, np.unique(starts), config, options) if options.worth else {}
        )
        days = _run_days(parallel, backtest, by_day, operated, ledger)
    caveats = _caveats(backtest, issues, days)
    if not any(day.hours for day in days):
        refusal = "No issue could be scored. Add prices, or move backtest.start and backtest.end."
        raise InputError("\n".join([refusal, *caveats]))

    results = backtest_tables.tables(days, ledger, options.every)
    issued = results["forecasts"]["issue"]
    notes = [
        *prices.notes,
        f"Forecaster {config['forecast'].get('name', CONFIGURED)} is the row '{CONFIGURED}'. Issues scored: "
        f"{issued.nunique():,}, from {issued.min()} to {issued.max()}.",
    ]
    runs = [each.run for each in ledger.runs]
    done = [day for run in runs for day in run.days]
    if options.worth and (idle := sorted(by_day.keys() - dict(done).keys())):
        first = prices.frame.index[idle[0]]
        caveats.append(f"Days not operated, for missing prices: {len(idle):,} (first: {first:%Y-%m-%d}).")
    if runs:
        span = "over each run of consecutive days" if linked else "each day"
        notes += [describe_plant(plant, span, prices.currency), *plant_notes, *step_notes]
        notes.append(backtest_page.step_note(options.step_minutes, prices.step_minutes["rt_lmp"]))
        caveats += [*gap_notes(market, prices.frame, done), *ledger.caveats()]
    if linked:
        caveats += backtest_page.linking_caveats(
            plant, runs, options.published_hour, config["past_midnight_hours"]
        )
    printed = backtest_page.main_tables(results, prices.currency, len(done) > len(runs))
    return publish(
        config,
        "backtest",
        output_dir,
        results=results,
        page=backtest_page.page(prices.node, prices.currency, results, printed, notes, caveats),
        notes=[*notes, *caveats, *backtest_page.findings(results, prices.currency)],
        printed=printed,
        metrics=_metrics(results),
    )


@contextmanager
def _workers(n_jobs: int, days: int) -> Iterator[Any]:
    from joblib import Parallel, effective_n_jobs, parallel_config
    from threadpoolctl import threadpool_limits

    ignore_replaced_workers()
    count = min(effective_n_jobs(n_jobs), max(days // _DAYS_WORTH_A_WORKER, 1))
    with (
        threadpool_limits(1),
        parallel_config("loky", inner_max_num_threads=1),
        Parallel(count, return_as="generator") as parallel,
    ):
        yield parallel


def _operated_days(
    parallel: Any, ledger: Ledger, starts: Indices, config: Mapping[str, Any], options: BacktestOptions
) -> _Operated:
    from joblib import delayed

    market, plant = ledger.market, ledger.plant
    runs = find_runs(market, starts, config["carry_over"])
    looks = [LookAhead(options.published_hour, config["past_midnight_hours"], run.stop) for run in runs]
    jobs, limit_seconds = [], config["solver"]["time_limit"]
    for run, look in zip(runs, looks, strict=True):
        jobs.append(delayed(best_plans)(market, plant, run.starts, look, limit_seconds))
        jobs.append(delayed(best_with_foresight)(market, plant, run.starts[0], run.stop, limit_seconds))
    found = list(parallel(jobs))
    chain = None if options.refit_markov else market.chain_before(starts[0])
    operated = {}
    for run, look, plan, perfect in zip(runs, looks, found[::2], found[1::2], strict=True):
        exact = is_exact(plant, market.step_minutes, is_one_day=len(run.starts) == 1)
        for start in run.starts:
            plan_mw = plan.schedule.net_mw[start - run.starts[0] :][:50]  # two of the longest days
            day = Day(market, plant, start, look, plan_mw, exact, chain, config["scenarios"], config["seed"])
            operated[start] = day, Yardsticks(run, plan, perfect)
    return operated


def _run_days(
    parallel: Any, backtest: Backtest, by_day: Mapping[int, np.ndarray], operated: _Operated, ledger: Ledger
) -> list[DayResult]:
    """Workers score the days and work out their offers, while the plant is dispatched here, in order."""
    from joblib import delayed

    def job(start: int) -> Any:
        day, yardsticks = operated.get(start, (None, None))
        return delayed(run_day)(backtest, by_day[start], day, bool(yardsticks and yardsticks.run.starts[1:]))

    starts, days = list(by_day), list[DayResult]()
    at_once = _DAYS_AT_ONCE_PER_WORKER * parallel.n_jobs
    with progress_display(len(starts)) as show:
        for first in range(0, len(starts), at_once):
            for result, offers in parallel(map(job, starts[first : first + at_once])):
                start = starts[len(days)]
                days.append(result)
                if offers:
                    ledger.operate(start, offers, operated[start][1])
                if left := len(starts) - len(days):
                    show(left, [f"{backtest.prices.index[starts[-left]]:%Y-%m-%d}"])
    return days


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
            for share in ("share_pct", "total_share_pct"):
                metrics[f"{share}/{row.dispatch}/{row.rule}"] = getattr(row, share)
    return metrics
