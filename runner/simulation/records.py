"""What each stage of a day hands to the next."""

from dataclasses import dataclass
from datetime import date

from models.system.arrays import Array
from models.system.profiles import Profiles
from models.system.schedule import Schedule, State

Limits = tuple[tuple[int, int, int, int], ...]  # each `Limit` that is full, or nearly

# A linked day's plan has whole units for so long after midnight, and real time looks as far.
FIRM_HOURS_PAST_MIDNIGHT = 24


@dataclass(frozen=True, eq=False)
class RunDay:
    """A day's place in a run of linked days."""

    run_start: date
    forecast: Profiles  # of the day, and of the hours past midnight that its day-ahead market sees
    sees_run_end: bool  # within those hours

    @property
    def is_last(self) -> bool:
        return self.sees_run_end and len(self.forecast) == 24


@dataclass(frozen=True, eq=False)
class RelaxedPlan:
    """The day-ahead market's LP relaxation, in which units may begin the day in any state."""

    schedule: Schedule
    lmp_usd_per_mwh: Array  # [hour, bus]
    limits: Limits


@dataclass(frozen=True, eq=False)
class DayAhead:
    """The cleared day-ahead market."""

    schedule: Schedule
    lmp_usd_per_mwh: Array  # [hour, bus]
    reserve_usd_per_mwh: Array  # [hour, reserve]: the plain spinning reserve, and then the products
    limit_usd_per_mwh: Array  # [limit], of `limits`
    later_schedule: Schedule  # of the firm hours past a linked day's midnight
    later_lmp_usd_per_mwh: Array
    cost_usd: float
    start_usd: float
    penalty_usd: float
    bound_usd: float
    gap: float
    above_relaxation_usd: float
    stop_reason: str  # "optimal", "gap", "node_limit" or "time_limit"
    seconds: float
    limits: Limits
    missed_level_mwh: Array  # [plant]
    replacement_usd_per_mwh: Array  # [plant]: the price of power at which missing and spare water are booked
    water_credit_usd: Array  # [plant]; `cost_usd` leaves it out
    state_after: State
    relaxed: RelaxedPlan | None = None  # if the market's own relaxation was just that

    @property
    def whole_plan(self) -> Schedule:
        return Schedule.join([self.schedule, self.later_schedule])


@dataclass(frozen=True, eq=False)
class DayPrices:
    """One day of price history at the plants' buses, in $/MWh."""

    day_ahead: Array  # [hour, plant]
    real_time: Array  # [hour, plant]


@dataclass(frozen=True, eq=False)
class DayForecasts:
    """Price forecasts in $/MWh. Issue `h` knows real-time prices before hour `h` and is NaN there."""

    point: Array  # [issue, hour, plant]
    scenarios: Array  # [issue, scenario, hour, plant]
    correlation: Array  # [lead, lead] of the first issue's draws at the first plant
    notes: tuple[str, ...] = ()  # fits that fell back, for the user
