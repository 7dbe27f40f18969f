"""`task=advise`: what a price-taking plant should offer in the coming interval."""

from collections.abc import Mapping
from pathlib import Path
from sys import maxsize
from typing import Any

import numpy as np
import pandas as pd

from forecasting import Forecast, Forecaster
from forecasting.interface import MAX_LEADS, ShortHistory
from models.system.arrays import Array
from runner.errors import InputError
from runner.formats.prices import PriceData
from runner.formats.prices.clock import HOUR
from runner.owner import advise_page, inputs
from runner.owner.advise_position import standing
from runner.owner.advise_rules import Advice, Moment, advice_by
from runner.owner.backtest_day import price_summary
from runner.owner.issues import market_days
from runner.owner.market import LookAhead, Market, history_at, market_of
from runner.owner.outcome import Outcome, publish
from runner.owner.plant import describe_plant, read_plant
from runner.simulation.forecasts import checked_forecast


def run_advise(config: Mapping[str, Any], output_dir: Path) -> Outcome:
    options = inputs.read_group(config, "advise", inputs.AdviseOptions)
    backtest = inputs.read_group(config, "backtest", inputs.BacktestOptions)
    forecaster = inputs.read_forecaster(config)
    prices = inputs.read_node(config, "advise")
    market, interval, time_notes = _coming_interval(prices, options, backtest.step_minutes)
    plant, plant_notes = read_plant(config, market.step_minutes)
    row, passed = divmod(interval, market.per_hour)
    look, look_notes = _look_ahead(config, market, row, backtest.published_hour)
    horizon = market.horizon(row, look)
    plan_mw, level_mwh, commitment, pump_starts, plan_notes = standing(
        options, plant, prices, market, look, interval, config["solver"]["time_limit"]
    )
    leads = min(horizon.published - row, MAX_LEADS)
    forecast = _forecast(config, forecaster, market, row, leads)
    now = Moment(
        market, plant, row, passed, horizon, level_mwh, commitment, pump_starts, forecast, plan_mw[:leads]
    )
    advice = advice_by(options.rule, now)

    lowest_prices, highest_prices = (
        np.append(-np.inf, advice.thresholds),
        np.append(advice.thresholds, np.inf),
    )
    figures = {
        "level_mwh": level_mwh,
        "generate_above_usd_per_mwh": lowest_prices[advice.steps_mw > 1e-6].min(initial=np.inf),
        "pump_below_usd_per_mwh": highest_prices[advice.steps_mw < -1e-6].max(initial=-np.inf),
    }
    when = {"time": market.times(row, row + 1)[passed], "rule": options.rule}
    offers = {"from_usd_per_mwh": lowest_prices, "to_usd_per_mwh": highest_prices}
    results = {
        "advice": pd.DataFrame([when | figures | {"step_minutes": market.step_minutes}]),
        "offers": pd.DataFrame(offers | _by_mode(advice.steps_mw)),
        "water_value": advise_page.value_table(advice.levels_mwh, advice.values_usd),
        "path": _expected_path(now, advice),
    }
    span = (
        f"by {market.hourly.index[row] + (horizon.stop - row) * HOUR}" if config["carry_over"] else "each day"
    )
    notes = [*prices.notes, describe_plant(plant, span, prices.currency), *plant_notes, *plan_notes]
    notes += [*look_notes, *forecast.notes, *time_notes]
    return publish(
        config,
        "advise",
        output_dir,
        results=results,
        page=advise_page.page(prices.node, prices.currency, results, notes),
        notes=[*notes, "", advise_page.headline(results, prices.currency)],
        printed=advise_page.tables(results, prices.currency),
        metrics=figures,
    )


def _coming_interval(
    prices: PriceData, options: inputs.AdviseOptions, backtest_minutes: int
) -> tuple[Market, int, list[str]]:
    """The prices at the step of the advice, the interval to advise on, and notes."""
    minutes, published_minutes = options.step_minutes or backtest_minutes, prices.step_minutes["rt_lmp"]
    now = (
        None
        if options.time is None
        else inputs.parse_time("advise.time", options.time, prices, whole_hour=False)
    )
    if now is not None and now.minute % minutes and options.step_minutes is None:
        minutes = min(minutes, published_minutes)
    if now is not None and now.minute % minutes:
        raise InputError(
            f"advise.time={options.time} begins no interval of {minutes} minutes. Give an interval's start, "
            "or another advise.step_minutes."
        )
    market, notes = market_of(prices, minutes)
    first, step = prices.frame.index[0], pd.Timedelta(minutes=minutes)
    priced = np.flatnonzero(np.isfinite(market.real_time))
    now = first + (priced[-1] + 1) * step if now is None else now
    _require_day_ahead(prices, now - pd.Timedelta(minutes=now.minute))
    interval = (now - first) // step
    if published_minutes < minutes:
        if options.time is None and prices.at_step(published_minutes)[0]["rt_lmp"].last_valid_index() >= now:
            notes.append(f"Warning: the interval from {now} has begun, and its prices so far are not used.")
        notes.append(
            f"Add advise.step_minutes={published_minutes} for advice at the step of the real-time prices."
        )
    if (earlier := priced[priced < interval]).size and earlier[-1] != interval - 1:
        latest = first + earlier[-1] * step
        notes.append(
            f"Warning: the latest real-time price is of {latest}, so the forecast misses what came since."
        )
    if priced[-1] >= interval:
        notes.append(f"This is a replay: real-time prices from {now} on are not used.")
    return market, interval, notes


def _missing_day_ahead(prices: pd.DataFrame, hour: pd.Timestamp) -> pd.DatetimeIndex:
    """Of the day that holds this hour."""
    around = pd.date_range(hour - 25 * HOUR, hour + 25 * HOUR, freq="h")
    day = prices.reindex(around[market_days(around) == market_days(around)[25]])
    return day.index[day["da_lmp"].isna()]


def _require_day_ahead(prices: PriceData, hour: pd.Timestamp) -> None:
    if (missing := _missing_day_ahead(prices.frame, hour)).size:
        known = prices.frame["da_lmp"].dropna().index
        by_day = prices.frame["da_lmp"].groupby(market_days(prices.frame.index))
        whole = by_day.size().index[(by_day.count() == by_day.size()) & (by_day.size() >= 23)]
        replay = (
            f", or replay a past hour, as in advise.time={whole[-1]:%Y-%m-%d}T09:00" if len(whole) else ""
        )
        raise InputError(
            f"Advice for the hour from {hour} needs that whole day's day-ahead prices, and prices.path has "
            f"none for {missing[0]} (they run from {known[0]} to {known[-1]}). Add them, with real-time "
            f"prices left empty where not yet known{replay}."
        )


def _look_ahead(
    config: Mapping[str, Any], market: Market, row: int, published_hour: int
) -> tuple[LookAhead, list[str]]:
    midnight, past_hours = int(market.day_stop[row]), config["past_midnight_hours"]
    missing = _missing_day_ahead(market.hourly, market.hourly.index[midnight - 1] + HOUR)
    is_due = market.hour_of_day[row] >= published_hour
    if not config["carry_over"]:
        hint = (
            "Tomorrow's day-ahead prices are published, but the advice ends at midnight. Add carry_over=true."
        )
        return LookAhead(24, 0, midnight), [hint] if is_due and missing.empty else []
    beyond = f"For {past_hours} h after midnight, today's stand in."
    if is_due and missing.empty:
        note = f"Tomorrow's day-ahead prices are used. For {past_hours} h after them, they stand in again."
        return LookAhead(published_hour, past_hours, maxsize), [note]
    if is_due:
        note = f"Warning: tomorrow's day-ahead prices are due, but prices.path has none for {missing[0]}."
    else:
        note = (
            f"Tomorrow's day-ahead prices count as known from {published_hour}:00 (backtest.published_hour)."
        )
    return LookAhead(24, past_hours, maxsize), [f"{note} {beyond}"]


def _forecast(
    config: Mapping[str, Any], forecaster: Forecaster, market: Market, row: int, leads: int
) -> Forecast:
    """Fitted at the day's start, as in a backtest, so that a backtest measures this very advice."""
    start = market.day_start(row)
    try:
        if start < 24 * forecaster.min_history_days - 1:
            raise ShortHistory(
                f"the forecaster needs {forecaster.min_history_days} days before "
                f"{market.hourly.index[start]}, not {start} hours"
            )
        fitted = forecaster.fit(history_at(market.hourly, start, market.day_stop[row] - start))
    except ShortHistory as error:
        raise InputError(f"prices.path: {error}. Add earlier prices.") from error
    return checked_forecast(
        fitted, history_at(market.hourly, row, leads), config["scenarios"], config["seed"]
    )


def _by_mode(net_mw: Array) -> dict[str, Array]:
    """The mean over any leading axis of scenarios."""
    net_mw = np.atleast_2d(net_mw)
    return {"generate_mw": np.maximum(net_mw, 0).mean(axis=0), "pump_mw": np.maximum(-net_mw, 0).mean(axis=0)}


def _expected_path(now: Moment, advice: Advice) -> pd.DataFrame:
    """By hour, of which the first may have begun."""
    market, rows = now.market, slice(now.row, now.row + len(now.plan_mw))
    stops = market.per_hour * np.arange(1, len(now.plan_mw) + 1) - now.passed
    starts = np.append(0, stops[:-1])
    levels = advice.path_mwh[:, stops - 1]
    low, high = np.quantile(levels, [0.05, 0.95], axis=0, method="hazen")
    times = market.times(rows.start, rows.stop)[now.passed + starts]
    return pd.DataFrame(
        {"time": times, "da_lmp": market.hourly["da_lmp"].to_numpy()[rows]}
        | price_summary(now.forecast.point[:, 0], now.forecast.scenarios[..., 0])
        | {f"da_{mode}": power for mode, power in _by_mode(now.plan_mw).items()}
        | {
            mode: np.add.reduceat(mw, starts) / (stops - starts)
            for mode, mw in _by_mode(advice.path_mw).items()
        }
        | {"level_mwh": levels.mean(axis=0), "level_p05_mwh": low, "level_p95_mwh": high}
    )
