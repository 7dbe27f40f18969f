"""The plant dispatched through a backtest's days in order, and what each policy earned."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.price_taker.backward import reservoir_of
from models.price_taker.known_prices import Best
from models.price_taker.offers import Position, all_at, dispatch
from models.price_taker.schedule import Schedule
from models.system.devices import Plant
from runner.owner.backtest_offers import POLICIES, DayOffers, Policy
from runner.owner.linking import Run
from runner.owner.market import Market

_PERFECT: Policy = ("foresight", "perfect")
_MISSED_MWH = 1e-3


class Yardsticks(NamedTuple):
    """Of a whole run."""

    run: Run
    plan: Best  # by the hour
    perfect: Best


@dataclass(eq=False)
class Ledger:
    market: Market
    plant: Plant
    keeps_detail: bool
    rows: list[dict[str, Any]] = field(default_factory=list)  # by day and policy
    detail: list[pd.DataFrame] = field(default_factory=list)  # by interval and policy
    runs: list[Yardsticks] = field(default_factory=list)
    misses_mwh: list[float] = field(default_factory=list)  # of the final level
    _position: Position = field(init=False)
    _levels_mwh: dict[Policy, float] = field(init=False)

    def operate(self, start: int, offers: DayOffers, yardsticks: Yardsticks) -> None:
        market, (run, plans, perfect) = self.market, yardsticks
        first, stop = run.starts[0], int(market.day_stop[start])
        if start == first:
            self.runs.append(yardsticks)
            self._position = all_at(self.plant.initial_level_mwh, len(offers.policies))
            self._levels_mwh = dict.fromkeys(POLICIES, self.plant.initial_level_mwh)
        reservoir = reservoir_of(self.plant, market.step_minutes)
        dispatched, self._position = dispatch(reservoir, self._position, offers.intervals)
        schedules = offers.schedules | dict(zip(offers.policies, dispatched, strict=True))
        schedules = {policy: schedules[policy] for policy in POLICIES}
        plan, best = (
            plans.schedule[start - first : stop - first],
            perfect.schedule[market.intervals(start - first, stop - first)],
        )
        self._book(start, stop, schedules, plan, best)
        if self.keeps_detail:
            self.detail.append(_detail(market, start, stop, schedules | {_PERFECT: best}, plan))
        if stop == run.stop:
            ends_mwh = np.array(list(self._levels_mwh.values()))
            misses_mwh = np.abs(ends_mwh - np.clip(ends_mwh, *self.plant.day_end_range_mwh))
            self.misses_mwh += misses_mwh[misses_mwh > _MISSED_MWH].tolist()

    def _book(
        self, start: int, stop: int, schedules: dict[Policy, Schedule], plan: Schedule, best: Schedule
    ) -> None:
        market = self.market
        real_time = market.settled(start, stop)
        plan_usd, perfect_usd = plan.profit_usd(market.by_hour(real_time)), best.profit_usd(real_time)
        da_usd = plan.profit_usd(market.by_hour(market.day_ahead[market.intervals(start, stop)]))
        day = market.hourly.index[start].date()
        for policy, schedule in schedules.items():
            total_usd, end_mwh = schedule.profit_usd(real_time), round(float(schedule.level_mwh[-1]), 9) + 0.0
            self.rows.append(
                {
                    "day": day,
                    "dispatch": policy[0],
                    "rule": policy[1],
                    "rt_profit": total_usd - plan_usd,
                    "da_profit": da_usd,
                    "hindsight_profit": perfect_usd - plan_usd,
                    "start_level_mwh": self._levels_mwh[policy],
                    "end_level_mwh": end_mwh,
                    "total_profit": total_usd,
                    "perfect_profit": perfect_usd,
                    "spill_mwh": round(float(schedule.spill_mwh.sum()), 6) + 0.0,
                }
            )
            self._levels_mwh[policy] = end_mwh

    def caveats(self) -> list[str]:
        caveats = []
        gap_usd = sum(each.perfect.gap_usd for each in self.runs)
        if np.isinf(gap_usd):
            caveats.append(
                "Warning: perfect foresight is the best schedule that was found, and solver.time_limit "
                "stopped the proof of how close it is. The shares may be too high. Raise that limit."
            )
        elif gap_usd:
            perfect_usd = sum(row["perfect_profit"] for row in self.rows) / len(POLICIES)
            caveats.append(
                "Perfect foresight is the best schedule that was found, not one proven best. None earns over "
                f"{max(gap_usd / max(abs(perfect_usd), gap_usd), 1e-5):.3%} more."
            )
        if unproven := sum(each.plan.gap_usd > 0 for each in self.runs):
            caveats.append(
                f"Days or runs whose day-ahead plan is the best found, not proven best: {unproven:,}."
            )
        if self.misses_mwh:
            caveats.append(
                f"Warning: the rules missed the final level {len(self.misses_mwh):,} times, by up to "
                f"{max(self.misses_mwh):,.3g} MWh, and that water is not priced. "
                "Raise final_level_tolerance_mwh."
            )
        return caveats


def _detail(
    market: Market, start: int, stop: int, schedules: dict[Policy, Schedule], plan: Schedule
) -> pd.DataFrame:
    common = {
        "da_lmp": market.day_ahead[market.intervals(start, stop)],
        "rt_lmp": market.settled(start, stop),
        "plan_mw": plan.net_mw.repeat(market.per_hour).round(6) + 0.0,
    }
    times = market.times(start, stop)
    return pd.concat(
        pd.DataFrame(
            {"time": times, "dispatch": policy[0], "rule": policy[1], **common}
            | {
                name: getattr(own, name).round(6) + 0.0
                for name in ("net_mw", "level_mwh", "spill_mwh", "cost_usd")
            }
            | {"units_running": own.running.sum(axis=(1, 2)).astype(int)}
            | {"pumps_running": own.running[:, 1].sum(axis=1).astype(int)}
        )
        for policy, own in schedules.items()
    )
