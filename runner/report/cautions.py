"""What a reader must know before trusting a study's results. It needs only the result tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.report.wording import SHORTFALL_TITLES, counted, number, usd
from runner.results.record import StudyRecord
from runner.results.statistics import PERFECT

LARGE_PENALTY_SHARE = 0.1
_BEATEN_SHARE = 1e-4  # of the cost; the default real-time gap
_ROUNDING = 1e-4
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
        *_idle_plants(schedule),
        *_perfect_beaten(finished),
        *([_NO_PLANTS] if schedule.empty and finished["model"].nunique() > 1 else []),
    ]


def _large_penalties(finished: pd.DataFrame) -> Iterator[str]:
    penalty_usd = finished["penalty_cost"]
    production_usd = finished["system_cost"] + finished.get("water_credit", 0.0) - penalty_usd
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
    yield (
        f"Penalties are {large.max():.0%} of the cost of {worst['model']} on {worst['day']} "
        f"({usd(worst['penalty_cost'])}, for {causes}){others}. Such costs, and the "
        "savings and profits made from them, follow the penalties.* settings more than the units' costs."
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
