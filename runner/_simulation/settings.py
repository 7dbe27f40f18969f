"""Everything, besides the system and the variant, that decides a simulated day."""

from dataclasses import dataclass, replace
from typing import Literal

from models._rules import MarketRules, SolverOptions


@dataclass(frozen=True)
class LacSettings:
    """The look-ahead window, a whole number of steps long."""

    window_hours: float = 3.0
    step_minutes: int = 60
    day_end: Literal["hard", "soft"] = "hard"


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

    @property
    def real_time_solver(self) -> SolverOptions:
        """Variants share the day-ahead plan, so only real-time gaps blur their differences."""
        gap = self.solver.gap / 10 if self.real_time_gap is None else self.real_time_gap
        return replace(self.solver, gap=gap)
