"""Water values under prices that come from net-load scenarios and respond to the plants."""

import numpy as np

from forecasting.net_load.additive import error_scenarios
from models.market.outages import plan_after_outages
from models.market.tail import WaterValue, WaterValues
from models.market.unit_groups import unit_max_mw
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
    # An interval of each hour. In the window's last hour, the last one says most about outages.
    at = np.maximum(np.arange(len(known.forecast))[hourly], stop - 1)
    pump_mw, generate_mw = (
        by_plant(market.system, unit_max_mw(market.system.psh_units, mode, known.outlook.available_mw[at]))[
            :, None
        ]
        for mode in ("pump", "generate")
    )
    plan_mw = by_plant(market.system, known.plan.generate_mw[at] - known.plan.pump_mw[at])[:, None]
    plan_mw = plan_mw.clip(-pump_mw, generate_mw)
    move = np.linspace(-1, 1, 2 * steps + 1)[:, None]
    output_mw = plan_mw + move * np.where(move > 0, generate_mw - plan_mw, pump_mw + plan_mw)

    on = plan_after_outages(market.fleet, known.plan.on, known.outages, market.step_hours)[at]
    forecast = known.forecast.changed(known.forecast.time_of(hourly.start), 60, lambda series: series[at])
    available_mw = known.outages.available_mw[at] if known.outages else market.fleet.max_mw
    offers = thermal_offers(market, on, forecast, available_mw, start_spread_hours)
    candidates = price_candidates(market, offers.levels_usd_per_mwh, _cleared(known))
    prices = plant_prices(market, offers, candidates, *_scenarios(known, hourly), output_mw)
    values = []
    for p, plant in enumerate(plants):
        outlook, dt = known.tail_outlook.of_plant(plants, p), market.step_hours
        revenues = _revenues(plant, outlook.available_mw, output_mw[hour, :, p], prices[..., p][:, hour], dt)
        day_end = known.day_end[p] if known.day_end else None
        by_scenario = backward_pass(plant, revenues, outlook.inflow_mw[:, 0], dt, day_end)
        lowest_mwh, highest_mwh = by_scenario.levels_mwh[0, [0, -1]]
        levels_mwh = np.linspace(lowest_mwh, highest_mwh, _LEVELS if highest_mwh - lowest_mwh > 1e-6 else 1)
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


def _revenues(
    plant: Plant, available_mw: Array, output_mw: Array, prices: Array, step_hours: float
) -> Revenues:
    """Equal steps of pumping and generating, each at its middle's price in `prices[scenario, t, point]`."""
    steps = output_mw.shape[1] // 2
    pumps_mw, turbines_mw = (unit_max_mw(plant.units, mode, available_mw) for mode in ("pump", "generate"))
    pump_mw, generate_mw = pumps_mw.sum(axis=1), turbines_mw.sum(axis=1)
    stored_mw = (pumps_mw * [unit.pump_efficiency for unit in plant.units]).sum(axis=1)
    drawn_mw = (turbines_mw / [unit.generate_efficiency for unit in plant.units]).sum(axis=1)
    power_mw, water_mw = (
        np.repeat(pair, steps, axis=0).T / steps for pair in ((pump_mw, generate_mw), (stored_mw, drawn_mw))
    )
    middle_mw = power_mw.cumsum(axis=1) - power_mw / 2 - pump_mw[:, None]
    position = np.array(
        [np.interp(*pair, np.arange(2 * steps + 1)) for pair in zip(middle_mw, output_mw, strict=True)]
    )
    below = np.minimum(position.astype(int), 2 * steps - 1)
    low, high = (np.take_along_axis(prices, point[None], axis=-1) for point in (below, below + 1))
    step_prices = low + (position - below) * (high - low)
    # The turbines move in proportion too, so a MWh costs their mean.
    full_usd_per_h = turbines_mw @ [unit.generate_cost_usd_per_mwh for unit in plant.units]
    step_prices[..., steps:] -= (full_usd_per_h / np.where(generate_mw > 0, generate_mw, 1))[:, None]
    return Revenues(
        full_pumping_mwh=stored_mw * step_hours,
        full_pumping_usd=-(step_prices * power_mw)[..., :steps].sum(axis=-1) * step_hours,
        widths_mwh=np.broadcast_to(water_mw * step_hours, step_prices.shape),
        slopes_usd_per_mwh=step_prices * power_mw / np.where(water_mw > 0, water_mw, 1),
    )


def series_of(profiles: Profiles) -> Array:
    """[interval, series]: the load at each bus, then each renewable's maximum output."""
    return np.hstack([profiles.load_mw, profiles.renewable_max_mw])
