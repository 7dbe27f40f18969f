"""Everything, besides the system and the variant, that decides a simulated day.

A field is the config key of the same name, and a keyword of `runner.Options`. Its annotation is its check,
and a text there says what to give instead of a refused value.
"""

from dataclasses import dataclass, replace
from math import ceil
from typing import Annotated, Any, Literal, TypeVar

from annotated_types import Ge, Interval

from models.system.case import System
from models.system.rules import MarketRules, SolverName, SolverOptions
from runner.errors import InputError

Scenarios = Annotated[int, Interval(ge=1, le=10_000)]
Days = Annotated[int, Interval(ge=1, le=3660)]
Seconds = Annotated[float, Interval(gt=0, lt=1e9)]
_Share = Annotated[float, Interval(ge=0, lt=1)]
_Nodes = Annotated[
    Annotated[int, Interval(ge=0, lt=10**9)] | Literal["auto"] | None, "auto, null or a whole number from 0"
]

_LARGE_SYSTEM_UNITS = 50
_AUTO_DAY_AHEAD_NODES = 0
_AUTO_WHOLE_DAY_NODES = 500
# With more of both, even the first nodes of a whole day take minutes.
_OPERATOR_UNITS, _OPERATOR_BUSES = 300, 1000


@dataclass(frozen=True)
class SolverSettings:
    name: SolverName = SolverOptions.name
    gap: Annotated[_Share, "a share from 0 to under 1; 0.001 is 0.1%"] = SolverOptions.gap
    real_time_gap: _Share | None = None
    time_limit: Seconds = SolverOptions.time_limit_seconds
    day_ahead_nodes: _Nodes = "auto"
    whole_day_nodes: _Nodes = "auto"

    @property
    def for_day_ahead(self) -> SolverOptions:
        return self._options(self.gap, self.day_ahead_nodes)

    @property
    def for_window(self) -> SolverOptions:
        """Variants share the day-ahead plan, so only real-time gaps blur their differences."""
        return self._options(self.gap / 10 if self.real_time_gap is None else self.real_time_gap, None)

    @property
    def for_whole_day(self) -> SolverOptions:
        return self._options(self.for_window.gap, self.whole_day_nodes)

    def _options(self, gap: float, nodes: _Nodes) -> SolverOptions:
        return SolverOptions(self.name, gap, self.time_limit, None if nodes == "auto" else nodes)


@dataclass(frozen=True)
class LacSettings:
    """The look-ahead window."""

    window_hours: Annotated[float, Interval(gt=0, le=24)] = 3.0
    step_minutes: Annotated[int, Ge(1)] = 60
    day_end: Literal["hard", "soft"] = "hard"
    notice_hours: Annotated[Annotated[float, Interval(gt=0, lt=24)] | None, "null, or hours above 0"] = None

    def __post_init__(self) -> None:
        if 60 % self.step_minutes:
            raise InputError(f"lac.step_minutes is {self.step_minutes}. Use a divisor of 60, such as 15.")
        steps = self.window_hours * 60 / self.step_minutes
        if not self.window_steps or abs(steps - self.window_steps) >= 1e-3:
            raise InputError(
                f"lac.window_hours is {self.window_hours}. "
                f"Use a whole number of {self.step_minutes}-minute steps."
            )
        if self.notice_steps >= self.window_steps:
            raise InputError(
                f"lac.notice_hours is {self.notice_hours:g}, so a window of {self.window_hours:g} hours "
                "ends before a slow unit could start. Lengthen lac.window_hours, or shorten the notice to "
                f"at most {(self.window_steps - 1) * self.step_minutes / 60:.4g} hours."
            )

    @property
    def notice_steps(self) -> int:
        """0 if real time starts no slow unit."""
        return max(ceil(self.notice_hours * 60 / self.step_minutes - 1e-3), 1) if self.notice_hours else 0

    @property
    def window_steps(self) -> int:
        return round(self.window_hours * 60 / self.step_minutes)


@dataclass(frozen=True)
class HistorySettings:
    """The simulated days on which the forecaster is trained."""

    days: Days = 28
    commitment: Literal["relaxed", "integer"] = "relaxed"


@dataclass(frozen=True)
class OutageSettings:
    """Forced outages that are drawn from the units' rates, and added to the actuals."""

    draw: bool = False
    seed: Annotated[int, Ge(0)] = 0


@dataclass(frozen=True)
class Settings(MarketRules):
    scenarios: Scenarios = 50
    seed: Annotated[int, Ge(0)] = 0
    tail: Literal["value_function", "extensive"] = "value_function"
    carry_over: bool = False
    past_midnight_hours: Annotated[int, Interval(ge=0, le=336)] = 24
    detail: bool = False
    lac: LacSettings = LacSettings()
    outages: OutageSettings = OutageSettings()
    history: HistorySettings = HistorySettings()
    solver: SolverSettings = SolverSettings()

    def __post_init__(self) -> None:
        if self.network.security == "n-1" and not self.network.enabled:
            raise InputError("network.security is n-1, but network.enabled is false. Change one of them.")


def with_node_limits(settings: Settings, system: System, market_is_result: bool = False) -> Settings:
    """`auto` bounds a large system's two long searches, unless the gap is tighter than the default.

    Where the day-ahead market is the result, and not an input that all models share, its gap is proven
    on all but an operator's network.
    """
    solver, default = settings.solver, SolverSettings()
    units = len(system.thermal_units)
    is_operators = units > _OPERATOR_UNITS and len(system.buses) > _OPERATOR_BUSES
    if units > _LARGE_SYSTEM_UNITS:
        bounds_market = is_operators or not market_is_result
        if bounds_market and solver.day_ahead_nodes == "auto" and solver.gap >= default.gap:
            solver = replace(solver, day_ahead_nodes=_AUTO_DAY_AHEAD_NODES)
        if solver.whole_day_nodes == "auto" and solver.for_window.gap >= default.for_window.gap:
            solver = replace(solver, whole_day_nodes=0 if is_operators else _AUTO_WHOLE_DAY_NODES)
    solver = replace(
        solver,
        day_ahead_nodes=solver.for_day_ahead.node_limit,
        whole_day_nodes=solver.for_whole_day.node_limit,
    )
    return replace(settings, solver=solver)


def node_limit_notes(solver: SolverSettings) -> tuple[str, ...]:
    limits = (
        ("The day-ahead market", "day_ahead_nodes", solver.for_day_ahead.node_limit, "day_ahead_gap"),
        ("The perfect model", "whole_day_nodes", solver.for_whole_day.node_limit, "max_gap"),
    )
    return tuple(
        f"{what} stops after {nodes} branch-and-bound nodes, and {column} shows the gap left. "
        f"solver.{key}=null lifts the limit."
        for what, key, nodes, column in limits
        if nodes is not None
    )


Section = TypeVar("Section", bound=Any)


def at_defaults(settings: Section, *keys: str) -> Section:
    """With these keys, such as `seed` or `lac.day_end`, back at their defaults."""
    changes = {}
    for name in {key.partition(".")[0] for key in keys}:
        inner = [key.removeprefix(f"{name}.") for key in keys if key.startswith(f"{name}.")]
        changes[name] = (
            at_defaults(getattr(settings, name), *inner) if inner else getattr(type(settings), name)
        )
    return replace(settings, **changes)
