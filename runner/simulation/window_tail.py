"""Ask a variant what the water is worth after a window."""

import numpy as np

from models.market.tail import PriceTail, ScenarioTail, Tail, WaterValue, WaterValues
from models.tails.risk import price_tail_values
from runner.errors import InputError
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay
from runner.simulation.variants import Variant
from runner.simulation.view import OperatorKnowledge, TailView


def window_tail(
    day: RealTimeDay, variant: Variant, first: int, stop: int, known: Known, day_end: WaterValues
) -> Tail | None:
    plants = day.market.system.plants
    view = _view(day, first, stop, known, day_end, variant._sees_future)
    tail = variant.tail(view)
    if isinstance(tail, PriceTail):
        if day.settings.tail == "extensive":
            return tail
        return price_tail_values(plants, tail, day.market.step_hours, day_end, view._operator.tail_outlook)
    if tail is None or isinstance(tail, ScenarioTail):
        return tail
    has_one_each = isinstance(tail, list | tuple) and len(tail) == len(plants)
    if not has_one_each or not all(isinstance(value, WaterValue) for value in tail):
        raise InputError(
            f"{type(variant).__name__}.tail returned a {type(tail).__name__} that is not "
            f"one water value for each of the {len(plants)} plants. Return a list of runner.WaterValue."
        )
    return tuple(tail)


def _view(
    day: RealTimeDay, first: int, stop: int, known: Known, day_end: WaterValues, sees_future: bool
) -> TailView:
    market, settings = day.market, day.settings
    point = scenarios = None
    if day.forecasts:
        issue, hours = first // day.steps_per_hour, np.arange(stop, len(day.actual)) // day.steps_per_hour
        # A forecaster sees one market day. The plan's own prices stand for the hours past midnight.
        later = day.plan_lmp_usd_per_mwh[day.intervals_until_midnight :: day.steps_per_hour, market.plant_bus]
        paths = day.forecasts.scenarios[issue]
        point = np.vstack([day.forecasts.point[issue], later])[hours]
        scenarios = np.hstack([paths, np.broadcast_to(later, (len(paths), *later.shape))])[:, hours]
    return TailView(
        start=day.actual.time_of(stop),
        step_hours=market.step_hours,
        plants=market.system.plants,
        day_ahead_level_mwh=day.plan.level_mwh[stop - 1].copy(),
        day_ahead_net_mw=day.plan_net_mw[stop:],
        day_ahead_prices=day.plan_lmp_usd_per_mwh[stop:, market.plant_bus],
        point_prices=point,
        scenario_prices=scenarios,
        _operator=OperatorKnowledge(
            market=market,
            plan=day.plan,
            forecast=day.forecast,
            observed=day.actual.cut(0, stop),
            first=first,
            day=known,
            unforecast_inflow_mwh=(known.outlook.inflow_mw - day.knowledge.planned.inflow_mw).sum(axis=0)
            * market.step_hours,
            past=day.past,
            intraday=day.intraday.issued_by(day.actual.time_of(first)) if day.intraday else None,
            future=day.actual if sees_future else None,
            starts_slow_units=settings.lac.notice_steps > 0,
            day_end=day_end,
            scenarios=settings.scenarios,
            seed=settings.seed,
        ),
    )
