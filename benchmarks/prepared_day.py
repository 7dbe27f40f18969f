"""Shared by the benchmarks of windows: one day with its day-ahead market and price history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from joblib import Parallel, delayed

from forecasting import SpreadForecaster
from models.system.case import System
from runner.cli.config.compose import Composer
from runner.cli.config.files import ConfigFiles
from runner.cli.studies import StudyBuilder
from runner.settings.checking import checked
from runner.settings.config import Config
from runner.settings.settings import Settings
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.forecasts import issue_forecasts
from runner.simulation.history import simulate_prices
from runner.simulation.real_time_day import RealTimeDay, real_time_day
from runner.simulation.records import DayAhead, DayPrices


@dataclass(frozen=True)
class PreparedDay:
    system: System
    day: date
    settings: Settings
    day_ahead: DayAhead
    prices: list[DayPrices]

    def real_time(self, scenarios: int) -> RealTimeDay:
        settings, back = replace(self.settings, scenarios=scenarios), self.settings.history.days
        forecasts = issue_forecasts(self.prices, self.day, SpreadForecaster(), scenarios, settings.seed)
        past = self.system.days(self.day - timedelta(back), back)
        return real_time_day(self.system.days(self.day), settings, self.day_ahead, forecasts, past)


def prepare_days(overrides: Sequence[str]) -> list[PreparedDay]:
    """The days that these config overrides choose. All workers have ended when this returns."""
    study = StudyBuilder().study(checked(Config, Composer(ConfigFiles()).compose(tuple(overrides))))
    system, settings = study.system, study.settings
    spans = {
        day: [day - timedelta(back) for back in range(settings.history.days, -1, -1)] for day in study.days
    }
    history = sorted({day for span in spans.values() for day in span})
    jobs = [delayed(clear_day_ahead)(system.days(day), settings) for day in spans]
    results = Parallel(n_jobs=-1)(
        jobs + [delayed(simulate_prices)(system.days(day), settings) for day in history]
    )
    prices = dict(zip(history, results[len(jobs) :], strict=True))
    return [
        PreparedDay(system, day, settings, plan, [prices[each] for each in span])
        for (day, span), plan in zip(spans.items(), results, strict=False)
    ]
