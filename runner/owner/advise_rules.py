"""One rule's offers for the coming interval, and the plant's paths if it keeps to that rule."""

from dataclasses import dataclass

import numpy as np

from forecasting import Forecast
from models.price_taker.backward import reservoir_of
from models.price_taker.levels import SAME_MWH
from models.price_taker.offers import Interval, Offer, all_at, dispatch, offer_curve
from models.price_taker.scenarios import scenario_offers
from models.system.arrays import Array
from models.system.devices import Plant
from runner.owner import exact_rules
from runner.owner.market import Horizon, Market
from runner.owner.valuation import MARKOV, chain_states, day_ahead_values, markov_values


@dataclass(frozen=True, eq=False)
class Moment:
    """All that the advice rests on."""

    market: Market
    plant: Plant
    row: int
    passed: int  # intervals of that hour
    horizon: Horizon
    level_mwh: float
    commitment: int
    pump_starts: int  # in the clock hour so far
    forecast: Forecast  # from the hour's start
    plan_mw: Array  # [lead]


@dataclass(frozen=True, eq=False)
class Advice:
    steps_mw: Array  # rising
    thresholds: Array  # [step - 1]: the price above which the next step is dispatched
    levels_mwh: Array
    values_usd: Array  # of those levels, at the interval's end
    path_mw: Array  # [scenario, interval]
    path_mwh: Array  # [scenario, interval]: the level at its end


def advice_by(rule: str, now: Moment) -> Advice:
    market = now.market
    is_one_day = now.horizon.stop == market.day_stop[now.row]
    if rule != MARKOV and exact_rules.is_exact(now.plant, market.step_minutes, is_one_day):
        return _exact_advice(rule, now)
    reservoir = reservoir_of(now.plant, market.step_minutes)
    paths = now.forecast.scenarios[..., 0].repeat(market.per_hour, axis=1)[:, now.passed :]
    offers = _markov_offers(now, paths) if rule == MARKOV else _scenario_offers(rule, now)
    left = (now.horizon.stop - now.row) * market.per_hour - now.passed - 1
    position = all_at(now.level_mwh, len(paths), now.commitment, now.pump_starts)
    intervals = (Interval(left - t, offers[t], prices) for t, prices in enumerate(paths.T.tolist()))
    schedules = dispatch(reservoir, position, intervals)[0]

    first, levels = offers[0][0], reservoir.levels(left)
    state = reservoir.commitments.state_after[now.commitment]
    low, high = levels.planned.sets_mwh[levels.planned.set_of[now.pump_starts, now.commitment]].T[..., None]
    is_allowed = ((low - SAME_MWH <= levels.grid_mwh) & (levels.grid_mwh <= high + SAME_MWH)).any(axis=0)
    return Advice(
        *offer_curve(reservoir, position, left, first),
        levels.grid_mwh[is_allowed],
        first.values_usd[first.home, state, is_allowed],
        np.array([each.net_mw for each in schedules]),
        np.array([each.level_mwh for each in schedules]),
    )


def _scenario_offers(rule: str, now: Moment) -> list[list[Offer]]:
    """[interval][scenario]."""
    market, reservoir = now.market, reservoir_of(now.plant, now.market.step_minutes)
    point, paths = now.forecast.point[:, 0], now.forecast.scenarios[..., 0]
    after = now.row + len(point)
    later_usd = day_ahead_values(market, reservoir, after - 1, now.horizon)[market.per_hour - 1]
    left = (now.horizon.stop - after) * market.per_hour
    offers = scenario_offers(reservoir, later_usd, left, point, paths, now.plan_mw, len(point))
    return [[by_rule[rule]] * len(paths) for by_rule in offers[now.passed :]]


def _markov_offers(now: Moment, paths: Array) -> list[list[Offer]]:
    """[interval][scenario]. The chain is fitted at the day's start, as in a backtest."""
    market, reservoir = now.market, reservoir_of(now.plant, now.market.step_minutes)
    chain = market.chain_before(market.day_start(now.row))
    values = markov_values(market, reservoir, chain, now.row, now.row + len(now.plan_mw), now.horizon)
    bands, trends = chain_states(market, chain, now.row * market.per_hour + now.passed, paths)
    return [
        list(
            map(values.offer, [now.passed + t] * len(paths), bands[:, t].tolist(), trends[:, t + 1].tolist())
        )
        for t in range(paths.shape[1])
    ]


def _exact_advice(rule: str, now: Moment) -> Advice:
    plant, paths = now.plant, now.forecast.scenarios[..., 0]
    values = [
        exact_rules.water_values(plant, now.forecast, now.plan_mw, after + 1)[rule]
        for after in range(paths.shape[1])
    ]
    net_mw = np.array([exact_rules.follow(plant, values, path, now.level_mwh) for path in paths])
    return Advice(
        *exact_rules.choices_at(plant, values[0], now.level_mwh).offer_curve(),
        values[0].levels_mwh,
        values[0].values_usd,
        net_mw,
        now.level_mwh - exact_rules.drawn_mwh(plant, net_mw).cumsum(axis=1),
    )
