"""What each stage of a day hands to the next."""

from dataclasses import dataclass

from models.system.arrays import Array
from models.system.schedule import Schedule

Limits = tuple[tuple[int, int, int, int], ...]  # each `Limit` that is full, or nearly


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
    cost_usd: float
    penalty_usd: float
    bound_usd: float
    gap: float
    stop_reason: str  # "optimal", "gap", "node_limit" or "time_limit"
    seconds: float
    limits: Limits
    relaxed: RelaxedPlan | None = None  # if the market's own relaxation was just that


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
