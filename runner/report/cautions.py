"""What a reader must know before trusting a study's results. It needs only the result tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.report.wording import SHORTFALL_TITLES, counted, number, usd
from runner.results.linked import is_linked, run_starts
from runner.results.record import StudyRecord
from runner.results.statistics import PERFECT

LARGE_PENALTY_SHARE = 0.1
_BEATEN_SHARE = 1e-4  # of the cost; the default real-time gap
_ROUNDING = 1e-4
_LEVEL_ROUNDING_MWH = 0.01
_NO_PLANTS = "The system has no plant, so no saving here comes from pumped storage."


def study_cautions(record: StudyRecord, summary: pd.DataFrame, schedule: pd.DataFrame) -> list[str]:
    """Those that study.json holds of the system, and those of the results."""
    penalty = record.config.get("penalties", {}).get("unserved_usd_per_mwh", float("inf"))
    return [*record.cautions, *result_cautions(summary, schedule, penalty)]


def result_cautions(summary: pd.DataFrame, schedule: pd.DataFrame, unserved_usd_per_mwh: float) -> list[str]:
    finished = summary[summary["status"] != "failed"]
    schedule = schedule.merge(finished[["day", "model", "unserved_mwh"]])
    return [
        *_large_penalties(finished),
        *_pumping_while_shedding(schedule, unserved_usd_per_mwh),
        *_missed_levels(finished),
        *_idle_plants(schedule),
        *_perfect_beaten(_bounded_by_perfect(finished, schedule)),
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


def _pumping_while_shedding(schedule: pd.DataFrame, unserved_usd_per_mwh: float) -> Iterator[str]:
    price = schedule["rt_lmp" if "rt_lmp" in schedule else "da_lmp"]
    is_shedding = (schedule["unserved_mwh"] > _ROUNDING) & (price > unserved_usd_per_mwh - _ROUNDING)
    pumping = schedule[is_shedding & (schedule["pump_mw"] > _ROUNDING)]
    for plant, rows in pumping.groupby("plant", sort=False):
        first = rows.iloc[0]
        yield (
            f"The plant {plant} pumps while load is shed in {counted(len(rows), 'interval')}, first under "
            f"{first['model']} at {first['time'][:16]}. It must still follow its plan or reach its level."
        )


def _missed_levels(finished: pd.DataFrame) -> Iterator[str]:
    if "missed_level_mwh" not in finished:
        return
    missed = finished[finished["missed_level_mwh"] > _ROUNDING]
    if missed.empty:
        return
    worst = missed.loc[missed["missed_level_mwh"].idxmax()]
    when = " Of a linked run only the last day is charged." if is_linked(finished) else ""
    yield (
        f"The plants miss a day-end level in {counted(len(missed), 'job')}, by up to "
        f"{number(worst['missed_level_mwh'], ',.1f')} MWh ({worst['model']} on {worst['day']}). The charge "
        f"for that water, in costs and profits, follows penalties.missed_level_usd_per_mwh.{when}"
    )


def _bounded_by_perfect(finished: pd.DataFrame, schedule: pd.DataFrame) -> pd.DataFrame:
    """The jobs that cannot cost less than a perfect day that is solved to the end.

    Of linked days those are a run's first, and only if they hand on as much water: it is not in the cost.
    """
    if not is_linked(finished):
        return finished
    levels = schedule.sort_values("time").drop_duplicates(["day", "model", "plant"], keep="last")
    perfect = levels.loc[levels["model"] == PERFECT, ["day", "plant", "level_mwh"]]
    pairs = levels.merge(perfect, on=["day", "plant"], suffixes=("", "_perfect"))
    lower = pairs.loc[pairs["level_mwh"] < pairs["level_mwh_perfect"] - _LEVEL_ROUNDING_MWH, ["day", "model"]]
    has_less = pd.MultiIndex.from_frame(finished[["day", "model"]]).isin(pd.MultiIndex.from_frame(lower))
    return finished[(run_starts(finished) == finished["day"]) & ~has_less]


def _perfect_beaten(finished: pd.DataFrame) -> Iterator[str]:
    perfect = finished[finished["model"] == PERFECT]
    pairs = finished.merge(perfect[["day", "system_cost"]].rename(columns={"system_cost": "perfect_cost"}))
    excess_usd = pairs["perfect_cost"] - pairs["system_cost"]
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
