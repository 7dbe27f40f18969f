"""The hours after a window as the operator sees them: a few weighted scenarios of the whole system."""

from dataclasses import replace

import numpy as np

from forecasting.net_load.selection import forward_selection
from models.market.tail import ScenarioTail
from models.system.arrays import Array
from models.system.profiles import Profiles
from runner.simulation.hourly import hourly_commitment, hourly_means, hourly_outlook, on_the_hour
from runner.simulation.net_load import net_load_paths
from runner.simulation.view import OperatorKnowledge

_TIGHT = 4.0  # Net load above the committed capacity counts this many times in telling scenarios apart.


def scenario_tail(known: OperatorKnowledge, count: int, risk_aversion: float) -> ScenarioTail:
    market, steps, stop = known.market, 60 // known.forecast.step_minutes, len(known.observed)
    hour, (forecast, plan) = stop // steps, on_the_hour(known.forecast, known.plan)
    commitment, due_before = hourly_commitment(
        market, forecast, plan, known.day, steps, stop, known.starts_slow_units
    )

    forecast = forecast.cut(hour, len(forecast))
    if known.future:
        actuals = known.future.load_mw, known.future.renewable_max_mw
        load_mw, renewable_mw = (hourly_means(table, steps, stop)[None, hour:] for table in actuals)
    else:
        load_mw, renewable_mw = net_load_paths(known)
    net_mw = load_mw.sum(axis=-1) - renewable_mw.sum(axis=-1)
    available_mw = commitment.outages.available_mw if commitment.outages else market.fleet.max_mw
    capacity_mw = (commitment.on_min * available_mw).sum(axis=1)
    spare_mw = capacity_mw - (market.needed_capacity_mw(forecast) - forecast.net_load_mw) - net_mw
    chosen, weights = forward_selection(net_mw + (_TIGHT - 1) * (-spare_mw).clip(min=0), count)
    order = np.argsort(net_mw[chosen].sum(axis=1), kind="stable")  # Each LP starts from the one before.
    return ScenarioTail(
        scenarios=tuple(_with(forecast, load_mw[path], renewable_mw[path]) for path in chosen[order]),
        weights=weights[order],
        commitment=commitment,
        due_before=due_before,
        outlook=hourly_outlook(known.day.outlook, steps, stop),
        plan=plan,
        risk_aversion=risk_aversion if len(chosen) > 1 else 0.0,
    )


def _with(forecast: Profiles, load_mw: Array, renewable_mw: Array) -> Profiles:
    must_take = forecast.renewable_min_mw / np.maximum(forecast.renewable_max_mw, 1e-9)
    return replace(
        forecast, load_mw=load_mw, renewable_min_mw=must_take * renewable_mw, renewable_max_mw=renewable_mw
    )
