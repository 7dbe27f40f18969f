"""What a reader must know before trusting a study's results. It needs only the result tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.report.wording import SHORTFALL_TITLES, counted, number, usd
from runner.results.columns import AT_PENALTY_PRICES, JOB
from runner.results.earnings import with_totals
from runner.results.linked import is_linked
from runner.results.record import StudyRecord
from runner.results.statistics import PERFECT

LARGE_PENALTY_SHARE = 0.1
_BEATEN_SHARE = 1e-4  # of the cost; the default real-time gap
_ROUNDING = 1e-4
_NO_PLANTS = "The system has no plant, so no saving here comes from pumped storage."


def study_cautions(
    record: StudyRecord, summary: pd.DataFrame, schedule: pd.DataFrame, profits: pd.DataFrame | None
) -> list[str]:
    """Those that study.json holds of the system, and those of the results."""
    return [*record.cautions, *result_cautions(summary, schedule, profits)]


def result_cautions(
    summary: pd.DataFrame, schedule: pd.DataFrame, profits: pd.DataFrame | None = None
) -> list[str]:
    finished = summary[summary["status"] != "failed"]
    schedule = schedule.merge(finished[JOB])
    return [
        *_large_penalties(finished),
        *([] if profits is None else _profit_at_penalty_prices(finished, profits.merge(finished[JOB]))),
        *_missed_levels(finished),
        *_idle_plants(schedule),
        # Over linked days perfect is a yardstick and no bound.
        *([] if is_linked(finished) else _perfect_beaten(finished)),
        *([_NO_PLANTS] if schedule.empty and finished["model"].nunique() > 1 else []),
    ]


def _large_penalties(finished: pd.DataFrame) -> Iterator[str]:
    penalty_usd = finished["penalty_cost"]
    production_usd = finished["system_cost"] + finished["water_credit"].fillna(0.0) - penalty_usd
    share = penalty_usd / (penalty_usd + production_usd.abs())
    large = share[(share >= LARGE_PENALTY_SHARE) & (penalty_usd >= 1)]
    if large.empty:
        return
    worst = finished.loc[large.idxmax()]
    causes = " and ".join(
        f"{number(worst[column], ',.1f')} MWh of {title.lower()}"
        for column, title in SHORTFALL_TITLES.items()
        if worst[column] > _ROUNDING
    )
    others = ""
    if len(large) > 1:
        others = f", and {LARGE_PENALTY_SHARE:.0%} or more in {counted(len(large) - 1, 'other job')}"
    prices = "the penalties.* settings"
    if worst["reserve_short_mwh"] > _ROUNDING:
        prices += ", and the shortage prices of any reserve products,"
    yield (
        f"Penalties are {large.max():.0%} of the cost of {worst['model']} on {worst['day']} "
        f"({usd(worst['penalty_cost'])}, for {causes}){others}. Such costs, and the "
        f"savings and profits made from them, follow {prices} more than the units' costs."
    )


def _profit_at_penalty_prices(finished: pd.DataFrame, profits: pd.DataFrame) -> Iterator[str]:
    intervals = (
        finished.reindex(columns=["penalty_priced_intervals"])
        .iloc[:, 0]
        .groupby(finished["model"], sort=False)
        .sum()
    )
    if profits.empty or not intervals.any():
        return
    totals = with_totals(profits).groupby("model")[[AT_PENALTY_PRICES, "total_usd"]].sum()
    parts = []
    for model, count in intervals[intervals > 0].items():
        part_usd, total_usd = totals.loc[model]
        share = f"{number(100 * part_usd / total_usd, '.1f', '%')}, or " if total_usd >= 1 else ""
        parts.append(
            f"{model} {share}{usd(part_usd)} of {usd(total_usd)}, in {counted(int(count), 'interval')}"
        )
    yield (
        "Penalties set prices in some intervals. Their share of the plants' profit, day-ahead and real-time "
        f"together, is for {'; for '.join(parts)}."
    )


def _missed_levels(finished: pd.DataFrame) -> Iterator[str]:
    if "missed_level_mwh" not in finished:
        return
    missed = finished[finished["missed_level_mwh"] > _ROUNDING]
    if missed.empty:
        return
    worst = missed.loc[missed["missed_level_mwh"].idxmax()]
    yield (
        f"The plants miss a day-end level in {counted(len(missed), 'job')}, by up to "
        f"{number(worst['missed_level_mwh'], ',.1f')} MWh ({worst['model']} on {worst['day']}). Costs and "
        "profits include a charge for that water, which is water_credit in summary.csv."
    )


def _perfect_beaten(finished: pd.DataFrame) -> Iterator[str]:
    """A model that misses its levels by more is not bound by perfect, and so proves nothing of its search."""
    jobs = finished.reindex(columns=[*JOB, "system_cost", "missed_level_mwh"])
    pairs = jobs.merge(jobs[jobs["model"] == PERFECT], on="day", suffixes=("", "_perfect"))
    pairs = pairs[~(pairs["missed_level_mwh"] > pairs["missed_level_mwh_perfect"] + _ROUNDING)]
    excess_usd = pairs["system_cost_perfect"] - pairs["system_cost"]
    beaten = excess_usd[excess_usd > np.maximum(_BEATEN_SHARE * pairs["system_cost"].abs(), 1)]
    if len(beaten):
        worst = pairs.loc[beaten.idxmax()]
        yield (
            f"Perfect's search stopped short: it costs more than another model on "
            f"{counted(pairs.loc[beaten.index, 'day'].nunique(), 'day')}, by up to {usd(beaten.max())} "
            f"({worst['model']} on {worst['day']}). Shares of its saving are then too high. Raise "
            "solver.whole_day_nodes or solver.time_limit, or lower solver.real_time_gap."
        )


def _idle_plants(schedule: pd.DataFrame) -> Iterator[str]:
    moved = (schedule["generate_mw"] + schedule["pump_mw"] > _ROUNDING).groupby(schedule["plant"], sort=False)
    if idle := [str(plant) for plant, ever in moved.any().items() if not ever]:
        yield (
            f"No job pumps or generates at {', '.join(idle)}, so these results show nothing of "
            f"{'that plant' if len(idle) == 1 else 'those plants'}."
        )
