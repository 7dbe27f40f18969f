"""How far real time is from the forecast, in MWh. It bounds how far a window has reason to leave the plan."""

import numpy as np

from models.market.tail import ScenarioTail, Tail
from models.system.profiles import Profiles
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay


def surprise_mwh(day: RealTimeDay, known: Known, first: int, stop: int) -> float:
    """The errors of these intervals, and the outages and inflow that were not planned."""
    market, forecast, actual = day.market, day.forecast.cut(first, stop), day.actual.cut(first, stop)
    reserve_mw = np.abs(actual.reserve_mw - forecast.reserve_mw).sum()
    reserve_mw += np.abs(market.required_mw(actual) - market.required_mw(forecast)).sum()
    has_other_cost = market.cost_rise_usd_per_mwh(actual) != market.cost_rise_usd_per_mwh(forecast)
    repriced_mw = (has_other_cost * market.fleet.max_mw).sum()
    return (
        _net_load_error_mwh(forecast, actual)
        + (reserve_mw + repriced_mw) * market.step_hours
        + known.unplanned_mwh
    )


def expected_surprise_mwh(day: RealTimeDay, tail: Tail | None) -> float:
    """The mean errors of a system tail's scenarios. No other tail knows of any."""
    if not isinstance(tail, ScenarioTail):
        return 0.0
    forecast = day.forecast.between(tail.scenarios[0].start, day.forecast.end).at_step(60)
    return float(tail.weights @ [_net_load_error_mwh(forecast, scenario) for scenario in tail.scenarios])


def _net_load_error_mwh(forecast: Profiles, outcome: Profiles) -> float:
    series = ("load_mw", "renewable_min_mw", "renewable_max_mw")
    return (
        sum(float(np.abs(getattr(outcome, name) - getattr(forecast, name)).sum()) for name in series)
        * forecast.step_hours
    )
