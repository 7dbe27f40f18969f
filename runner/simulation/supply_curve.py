"""Water values under prices that come from net-load scenarios and respond to the plants."""

import numpy as np

from forecasting.net_load import error_scenarios
from models.market.tail import WaterValue, WaterValues
from models.system.arrays import Array
from models.system.devices import Plant
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant
from models.tails.backward import Revenues, backward_pass
from models.tails.merit_order import (
    Candidates,
    congestion_rent_usd_per_h,
    plant_prices,
    price_candidates,
    thermal_offers,
)
from runner.simulation.view import OperatorKnowledge

# The mean value function is nearly smooth, and sampling it keeps the window small.
_LEVELS = 161


def supply_curve_values(known: OperatorKnowledge, steps: int, start_spread_hours: float) -> WaterValues:
    """The plants move in proportion from their day-ahead output to full pumping or full generation."""
    market, plants = known.market, known.market.system.plants
    per_hour, stop = 60 // known.forecast.step_minutes, len(known.observed)
    hourly = slice((stop - 1) // per_hour * per_hour, None, per_hour)
    hour = np.arange(stop, len(known.forecast)) // per_hour - (stop - 1) // per_hour
    plan = known.plan.take(hourly)
    plan_mw = by_plant(market.system, plan.generate_mw - plan.pump_mw)
    pump_mw, generate_mw = (
        market.groups.values(f"{mode}_max_mw") * market.groups.sizes @ market.groups.owners
        for mode in ("pump", "generate")
    )
    move = np.linspace(-1, 1, 2 * steps + 1)[:, None]
    output_mw = plan_mw[:, None] + move * np.where(
        move > 0, generate_mw - plan_mw[:, None], pump_mw + plan_mw[:, None]
    )

    offers = thermal_offers(market, plan.on, known.forecast.reserve_mw[hourly], start_spread_hours)
    candidates = price_candidates(market, offers.levels_usd_per_mwh, _cleared(known))
    prices = plant_prices(market, offers, candidates, *_scenarios(known, hourly), output_mw)
    values = []
    for p, plant in enumerate(plants):
        revenues = _revenues(plant, output_mw[hour, :, p], prices[..., p][:, hour], steps, market.step_hours)
        by_scenario = backward_pass(plant, revenues, known.day_end[p] if known.day_end else None)
        lowest_mwh, highest_mwh = by_scenario.levels_mwh[0, [0, -1]]
        levels_mwh = np.unique(np.linspace(lowest_mwh, highest_mwh, _LEVELS).round(6))
        values.append(WaterValue(levels_mwh, by_scenario.at(levels_mwh).mean(axis=0)))
    return tuple(values)


def _cleared(known: OperatorKnowledge) -> Candidates:
    """The prices of the day-ahead market and of today's intervals before the window."""
    schedule = Schedule.join([known.plan, *(interval for interval, _ in known.kept)])
    lmp = np.vstack([known.plan_lmp_usd_per_mwh, *(prices for _, prices in known.kept)])
    load_mw = np.vstack([known.forecast.load_mw, known.observed.load_mw[: len(known.kept)]])
    return Candidates(lmp, congestion_rent_usd_per_h(known.market, schedule, load_mw, lmp))


def _scenarios(known: OperatorKnowledge, hourly: slice) -> tuple[Array, tuple[Array, Array]]:
    """Load, and the least and most of each renewable, by [scenario, hour, ...]."""
    assert known.past
    forecast, past_forecast, past_actual = (series_of(each) for each in (known.forecast, *known.past))
    observed, buses = series_of(known.observed), known.forecast.load_mw.shape[1]
    latest = len(observed) - 1
    hour_of_day = known.observed.time_of(latest).hour
    errors = error_scenarios(
        past_actual - past_forecast, observed[-1] - forecast[latest], hour_of_day, known.scenarios, known.seed
    )
    paths = forecast[hourly] + errors[:, : len(forecast[hourly])]
    seen_mw = np.max(
        [each[:, buses:].max(axis=0) for each in (forecast, past_forecast, past_actual, observed)], axis=0
    )
    most_mw = paths[..., buses:].clip(0, seen_mw)
    must_take = known.forecast.renewable_min_mw[hourly] / np.maximum(forecast[hourly, buses:], 1e-9)
    return paths[..., :buses], (must_take * most_mw, most_mw)


def _revenues(plant: Plant, output_mw: Array, prices: Array, steps: int, step_hours: float) -> Revenues:
    """Equal steps of pumping and generating, each at its middle's price in `prices[scenario, t, point]`."""
    pump_mw = sum(unit.pump_max_mw for unit in plant.units)
    generate_mw = sum(unit.generate_max_mw for unit in plant.units)
    stored_mw = sum(unit.pump_max_mw * unit.pump_efficiency for unit in plant.units)
    drawn_mw = sum(unit.generate_max_mw / unit.generate_efficiency for unit in plant.units)
    power_mw, water_mw = (
        np.repeat(pair, steps) / steps for pair in ((pump_mw, generate_mw), (stored_mw, drawn_mw))
    )
    middle_mw = power_mw.cumsum() - power_mw / 2 - pump_mw
    position = np.array([np.interp(middle_mw, points, np.arange(len(points))) for points in output_mw])
    below = np.minimum(position.astype(int), 2 * steps - 1)
    low, high = (np.take_along_axis(prices, point[None], axis=-1) for point in (below, below + 1))
    step_prices = low + (position - below) * (high - low)
    # The turbines move in proportion too, so a MWh costs their mean.
    full_usd_per_h = sum(unit.generate_max_mw * unit.generate_cost_usd_per_mwh for unit in plant.units)
    step_prices[..., steps:] -= full_usd_per_h / (generate_mw or 1)
    return Revenues(
        full_pumping_mwh=stored_mw * step_hours,
        full_pumping_usd=-step_prices[..., :steps] @ power_mw[:steps] * step_hours,
        widths_mwh=np.broadcast_to(water_mw * step_hours, step_prices.shape),
        slopes_usd_per_mwh=step_prices * power_mw / np.where(water_mw > 0, water_mw, 1),
    )


def series_of(profiles: Profiles) -> Array:
    """[interval, series]: the load at each bus, then each renewable's maximum output."""
    return np.hstack([profiles.load_mw, profiles.renewable_max_mw])
