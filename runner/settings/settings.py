"""Everything, besides the system and the variant, that decides a simulated day."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal

from models.system.rules import MarketRules, SolverOptions
from runner.errors import InputError

Nodes = int | Literal["auto"] | None

MAX_SCENARIOS = 10_000
_LARGE_SYSTEM_UNITS = 50
_DIVISORS_OF_60 = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)


@dataclass(frozen=True)
class LacSettings:
    """The look-ahead window, a whole number of steps long."""

    window_hours: float = 3.0
    step_minutes: int = 60
    day_end: Literal["hard", "soft"] = "hard"

    @property
    def window_steps(self) -> int:
        return round(self.window_hours * 60 / self.step_minutes)


@dataclass(frozen=True)
class HistorySettings:
    """The simulated days on which the forecaster is trained."""

    days: int = 28
    commitment: Literal["relaxed", "integer"] = "relaxed"


@dataclass(frozen=True)
class Settings:
    rules: MarketRules = MarketRules()
    solver: SolverOptions = SolverOptions()
    real_time_gap: float | None = None
    lac: LacSettings = LacSettings()
    history: HistorySettings = HistorySettings()
    tail: Literal["value_function", "extensive"] = "value_function"
    scenarios: int = 50
    seed: int = 0
    whole_day_nodes: int | None = None  # for a real-time window that spans the day

    @property
    def real_time_solver(self) -> SolverOptions:
        """Variants share the day-ahead plan, so only real-time gaps blur their differences."""
        gap = self.solver.gap / 10 if self.real_time_gap is None else self.real_time_gap
        return replace(self.solver, gap=gap, node_limit=None)


def with_node_limits(settings: Settings, thermal_units: int, day_ahead: Nodes, whole_day: Nodes) -> Settings:
    """`auto` bounds a large system's two long searches, unless the gap is tighter than the default."""
    bounded = thermal_units > _LARGE_SYSTEM_UNITS
    if day_ahead == "auto":
        day_ahead = 0 if bounded and settings.solver.gap >= Settings().solver.gap else None
    if whole_day == "auto":
        whole_day = (
            500 if bounded and settings.real_time_solver.gap >= Settings().real_time_solver.gap else None
        )
    limited = replace(
        settings, solver=replace(settings.solver, node_limit=day_ahead), whole_day_nodes=whole_day
    )
    check_settings(limited)
    return limited


def node_limit_notes(settings: Settings) -> tuple[str, ...]:
    limits = (
        ("The day-ahead market", "day_ahead_nodes", settings.solver.node_limit, "day_ahead_gap"),
        ("The perfect model", "whole_day_nodes", settings.whole_day_nodes, "max_gap"),
    )
    return tuple(
        f"{what} stops after {nodes} branch-and-bound nodes, and {column} shows the gap left. "
        f"solver.{key}=null lifts the limit."
        for what, key, nodes, column in limits
        if nodes is not None
    )


def day_ahead_settings(settings: Settings) -> Settings:
    """The part of the settings on which the day-ahead market depends."""
    return Settings(rules=settings.rules, solver=settings.solver)


def history_settings(settings: Settings) -> Settings:
    """The part of the settings on which one day of price history depends."""
    history = HistorySettings(commitment=settings.history.commitment)
    if history.commitment == "relaxed":
        return Settings(rules=replace(settings.rules, pricing="lmp"), history=history)
    lac = replace(settings.lac, day_end="hard")
    return Settings(
        settings.rules,
        settings.solver,
        settings.real_time_gap,
        lac,
        history,
        whole_day_nodes=settings.whole_day_nodes,
    )


def check_settings(settings: Settings) -> None:
    lac, solver, rules = settings.lac, settings.solver, settings.rules
    steps = lac.window_hours * 60 / max(lac.step_minutes, 1)
    real_time_gap = settings.real_time_solver.gap
    limits: list[tuple[str, object, bool, str]] = [
        (
            "lac.step_minutes",
            lac.step_minutes,
            lac.step_minutes in _DIVISORS_OF_60,
            "a divisor of 60, such as 15",
        ),
        (
            "lac.window_hours",
            lac.window_hours,
            0 < lac.window_hours <= 24 and abs(steps - round(steps)) < 1e-3 and round(steps) > 0,
            f"a whole number of {lac.step_minutes}-minute steps, up to 24 hours",
        ),
        ("solver.gap", solver.gap, 0 <= solver.gap < 1, "a share from 0 to under 1; 0.001 is 0.1%"),
        ("solver.real_time_gap", real_time_gap, 0 <= real_time_gap < 1, "a share from 0 to under 1"),
        (
            "solver.time_limit",
            solver.time_limit_seconds,
            0 < solver.time_limit_seconds < 1e9,
            "seconds above 0",
        ),
        (
            "scenarios",
            settings.scenarios,
            settings.scenarios in range(1, MAX_SCENARIOS + 1),
            f"1 to {MAX_SCENARIOS:,}",
        ),
        (
            "solver.day_ahead_nodes",
            solver.node_limit,
            (solver.node_limit or 0) in range(10**9),
            "null or 0 or more",
        ),
        (
            "solver.whole_day_nodes",
            settings.whole_day_nodes,
            (settings.whole_day_nodes or 0) in range(10**9),
            "null or 0 or more",
        ),
        (
            "seed",
            settings.seed,
            isinstance(settings.seed, Integral) and settings.seed >= 0,
            "a whole number from 0",
        ),
        ("history.days", settings.history.days, settings.history.days in range(1, 3661), "1 to 3,660 days"),
    ]
    limits += [
        (f"penalties.{key}", price, 0 < price <= 1e7, "a price above 0, up to 10,000,000")
        for key, price in vars(rules.penalties).items()
    ]
    for key, value, choices in (
        ("tail", settings.tail, ("value_function", "extensive")),
        ("pricing", rules.pricing, ("lmp", "elmp")),
        ("solver.name", solver.name, ("scip", "highs")),
        ("network.security", rules.network.security, ("none", "n-1")),
        ("lac.day_end", lac.day_end, ("hard", "soft")),
        ("history.commitment", settings.history.commitment, ("relaxed", "integer")),
    ):
        limits.append((key, value, value in choices, " or ".join(choices)))
    problems = [f"{key} is {value!r}. Use {remedy}." for key, value, fine, remedy in limits if not fine]
    if rules.network.security == "n-1" and not rules.network.enabled:
        problems.append("network.security is n-1, but network.enabled is false. Change one of them.")
    if problems:
        raise InputError("\n".join(problems))
