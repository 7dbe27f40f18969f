"""What is known at the real-time step, by the hour: for the LPs that look to the day's end."""

from dataclasses import replace

import numpy as np

from models.market.commitment import Commitment, Notice, follow_day_ahead
from models.market.fleet import make_fleet
from models.market.horizon import Market
from models.market.outages import make_outages, plan_after_outages
from models.market.outlook import Outlook
from models.system.arrays import Array
from models.system.case import ThermalState
from models.system.profiles import Profiles
from models.system.schedule import Schedule
from runner.simulation.knowledge import Known


def on_the_hour(forecast: Profiles, plan: Schedule) -> tuple[Profiles, Schedule]:
    """The forecast and the plan, which both hold for whole hours."""
    steps = 60 // forecast.step_minutes
    return forecast.changed(forecast.start, 60, lambda series: series[::steps]), plan.take(
        slice(steps - 1, None, steps)
    )


def hourly_commitment(
    market: Market,
    forecast: Profiles,
    plan: Schedule,
    known: Known,
    steps: int,
    stop: int,
    starts_slow_units: bool,
) -> tuple[Commitment, Array]:
    """What may be committed from the hour of the interval `stop` on, and what was due in the hour before."""
    hour, fleet, outages = stop // steps, make_fleet(market.system.thermal_units, 1.0), None
    if known.outages:
        available_mw = hourly_means(known.outages.available_mw, steps, stop)
        outages = make_outages(fleet, available_mw, market.thermal_available_mw(forecast), None)
    open_from = known.open_from and known.open_from // steps
    due_before = plan_after_outages(fleet, plan.on, outages, 1.0, open_from)[max(hour - 1, 0)]
    notice = None
    if starts_slow_units:  # Later windows can give any notice in time.
        at_minimum = ThermalState(due_before, 0 * due_before, due_before * fleet.min_mw, 0 * due_before)
        notice = Notice(0, np.zeros(plan.on.shape, dtype=bool), at_minimum)
    return follow_day_ahead(fleet, plan.on, hour, len(forecast), 1.0, outages, notice, open_from), due_before


def hourly_outlook(outlook: Outlook, steps: int, stop: int) -> Outlook:
    """The plants' outlook from the hour of the interval `stop` on."""
    inflow_mw, available_mw = (
        hourly_means(each, steps, stop) for each in (outlook.inflow_mw, outlook.available_mw)
    )
    return replace(
        outlook, inflow_mw=inflow_mw, available_mw=available_mw, room_mw=outlook.room_mw[::steps]
    ).cut(stop // steps)


def hourly_means(table: Array, steps: int, stop: int) -> Array:
    """The hour that holds the interval `stop` is wholly as it will be from then on."""
    by_hour = table.reshape(len(table) // steps, steps, table.shape[1])
    first_mw = by_hour[:, 0].copy()
    first_mw[stop // steps] = table[stop]
    rise = by_hour - first_mw[:, None]  # An even hour then has no rounding error, which would be a derate.
    means = first_mw + rise.mean(axis=1)
    means[stop // steps] = table[stop] + rise[stop // steps, stop % steps :].mean(axis=0)
    return means
