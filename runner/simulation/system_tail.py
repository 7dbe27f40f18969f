"""The hours after a window as the operator sees them: a few weighted scenarios of the whole system."""

from dataclasses import replace

import numpy as np

from forecasting.net_load.selection import forward_selection
from models.market.commitment import Notice, follow_day_ahead
from models.market.fleet import make_fleet
from models.market.outages import make_outages, plan_after_outages
from models.market.outlook import Outlook
from models.market.tail import ScenarioTail
from models.system.arrays import Array
from models.system.case import ThermalState
from models.system.profiles import Profiles
from runner.simulation.net_load import net_load_paths
from runner.simulation.view import OperatorKnowledge

_TIGHT = 4.0  # Net load above the committed capacity counts this many times in telling scenarios apart.


def scenario_tail(known: OperatorKnowledge, count: int) -> ScenarioTail:
    market, steps = known.market, 60 // known.forecast.step_minutes
    hour, fleet = len(known.observed) // steps, make_fleet(market.system.thermal_units, 1.0)
    # The forecast and the plan hold for whole hours.
    forecast = known.forecast.changed(known.forecast.start, 60, lambda series: series[::steps])
    plan, outages = known.plan.take(slice(steps - 1, None, steps)), None
    if known.outages:
        available_mw = _by_hour(known, known.outages.available_mw)
        outages = make_outages(fleet, available_mw, market.thermal_available_mw(forecast), None)
    due_before = plan_after_outages(fleet, plan.on, outages, 1.0)[max(hour - 1, 0)]
    notice = None
    if known.starts_slow_units:  # Later windows can give any notice in time.
        at_minimum = ThermalState(due_before, 0 * due_before, due_before * fleet.min_mw, 0 * due_before)
        notice = Notice(0, np.zeros(plan.on.shape, dtype=bool), at_minimum)
    commitment = follow_day_ahead(fleet, plan.on, hour, len(forecast), 1.0, outages, notice)

    forecast = forecast.cut(hour, len(forecast))
    if known.future:
        actuals = known.future.load_mw, known.future.renewable_max_mw
        load_mw, renewable_mw = (_by_hour(known, table)[None, hour:] for table in actuals)
    else:
        load_mw, renewable_mw = net_load_paths(known)
    net_mw = load_mw.sum(axis=-1) - renewable_mw.sum(axis=-1)
    capacity_mw = (commitment.on_min * (outages.available_mw[hour:] if outages else fleet.max_mw)).sum(axis=1)
    spare_mw = capacity_mw - (market.needed_capacity_mw(forecast) - forecast.net_load_mw) - net_mw
    chosen, weights = forward_selection(net_mw + (_TIGHT - 1) * (-spare_mw).clip(min=0), count)
    order = np.argsort(net_mw[chosen].sum(axis=1), kind="stable")  # Each LP starts from the one before.
    return ScenarioTail(
        scenarios=tuple(_with(forecast, load_mw[path], renewable_mw[path]) for path in chosen[order]),
        weights=weights[order],
        commitment=commitment,
        due_before=due_before,
        outlook=Outlook(*(_by_hour(known, table)[hour:] for table in vars(known.outlook).values())),
        plan=plan,
    )


def _by_hour(known: OperatorKnowledge, table: Array) -> Array:
    """Means. The hour in which the window ends is wholly as it will be from then on."""
    steps, stop = 60 // known.forecast.step_minutes, len(known.observed)
    by_hour = table.reshape(len(table) // steps, steps, table.shape[1])
    first_mw = by_hour[:, 0].copy()
    first_mw[stop // steps] = table[stop]
    rise = by_hour - first_mw[:, None]  # An even hour then has no rounding error, which would be a derate.
    means = first_mw + rise.mean(axis=1)
    means[stop // steps] = table[stop] + rise[stop // steps, stop % steps :].mean(axis=0)
    return means


def _with(forecast: Profiles, load_mw: Array, renewable_mw: Array) -> Profiles:
    must_take = forecast.renewable_min_mw / np.maximum(forecast.renewable_max_mw, 1e-9)
    return replace(
        forecast, load_mw=load_mw, renewable_min_mw=must_take * renewable_mw, renewable_max_mw=renewable_mw
    )
