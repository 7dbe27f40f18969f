"""`task=advise`: what a price-taking plant should offer in the coming hour."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting import Forecast, Forecaster, History
from forecasting.interface import ShortHistory
from models.market.tail import WaterValue
from models.system.arrays import Array
from models.system.devices import Plant
from runner.errors import InputError
from runner.formats.prices import PriceData
from runner.formats.prices.clock import HOUR
from runner.owner import advise_page, inputs
from runner.owner.backtest_day import price_summary
from runner.owner.issues import market_days
from runner.owner.operation import Choices, best_schedule, describe_plant, drawn_mwh, follow, water_values
from runner.owner.outcome import Outcome, publish
from runner.owner.plan import read_plan
from runner.simulation.forecasts import checked_forecast


def run_advise(config: Mapping[str, Any], output_dir: Path) -> Outcome:
    if config["carry_over"]:
        raise InputError(
            "task=advise looks no further than midnight, so it cannot link days. Leave out carry_over=true. "
            "To carry water over, give the level now as advise.level_mwh, and the level to keep for tomorrow "
            "as plant.final_level_mwh."
        )
    options = inputs.read_group(config, "advise", inputs.AdviseOptions)
    plant = inputs.read_plant(config)
    forecaster = inputs.read_forecaster(config)
    prices = inputs.read_node(config, "advise")
    today, now = _today(prices, options.time)
    ahead = today.loc[now:]
    plan_mw, level_mwh, plan_notes = _plan_and_level(options, plant, prices, today, now)
    forecast, forecast_notes = _forecast(config, forecaster, prices.frame, today, now)

    values = [water_values(plant, forecast, plan_mw, after + 1)[options.rule] for after in range(len(ahead))]
    steps_mw, thresholds = Choices.at(plant, values[0], level_mwh).offer_curve()
    lowest_prices = np.append(-np.inf, thresholds)
    highest_prices = np.append(thresholds, np.inf)
    advice = {
        "level_mwh": level_mwh,
        "generate_above_usd_per_mwh": lowest_prices[steps_mw > 1e-6].min(initial=np.inf),
        "pump_below_usd_per_mwh": highest_prices[steps_mw < -1e-6].max(initial=-np.inf),
    }
    offers = {"from_usd_per_mwh": lowest_prices, "to_usd_per_mwh": highest_prices}
    results = {
        "advice": pd.DataFrame([{"time": now, "rule": options.rule} | advice]),
        "offers": pd.DataFrame(offers | _by_mode(steps_mw)),
        "water_value": advise_page.value_table(values[0].levels_mwh, values[0].values_usd),
        "path": _expected_path(plant, values, forecast, ahead, plan_mw, level_mwh),
    }
    notes = [*prices.notes, describe_plant(plant), *plan_notes, *forecast_notes]
    return publish(
        config,
        "advise",
        output_dir,
        results=results,
        page=advise_page.page(prices.node, results, notes),
        notes=[*notes, "", advise_page.headline(results)],
        printed=advise_page.tables(results),
        metrics=advice,
    )


def _today(prices: PriceData, time: str | None) -> tuple[pd.DataFrame, pd.Timestamp]:
    """All hours of the day that holds the coming hour, and that hour's start."""
    last_priced = prices.frame["rt_lmp"].last_valid_index()
    now = last_priced + HOUR if time is None else inputs.parse_time("advise.time", time, prices)
    around = pd.date_range(now - 25 * HOUR, now + 25 * HOUR, freq="h")
    today = prices.frame.reindex(around[market_days(around) == market_days(around)[25]])
    if (missing := today.index[today["da_lmp"].isna()]).size:
        known = prices.frame["da_lmp"].dropna().index
        raise InputError(
            f"Advice for the hour from {now} needs that whole day's day-ahead prices, and prices.path has "
            f"none for {missing[0]} (they run from {known[0]} to {known[-1]}). Add them, with real-time "
            "prices left empty where not yet known, or replay a past hour, as in "
            f"advise.time={known[-1] - 36 * HOUR:%Y-%m-%dT%H:00}."
        )
    return today, now


def _plan_and_level(
    options: inputs.AdviseOptions, plant: Plant, prices: PriceData, today: pd.DataFrame, now: pd.Timestamp
) -> tuple[Array, float, list[str]]:
    """The plan's net MW from now on, the level now, and what was assumed."""
    left = len(today.loc[now:])
    if options.plan is None:
        plan_mw = best_schedule(plant, today["da_lmp"].to_numpy())
        notes = ["The day-ahead plan is taken to be the best at day-ahead prices; advise.plan gives yours."]
    else:
        hours = today.index if options.level_mwh is None else today.index[-left:]
        plan_mw, notes = read_plan(options.plan, hours, plant, prices)
    level_mwh = options.level_mwh
    key = "advise.level_mwh"
    if level_mwh is None:
        level_mwh = round(plant.initial_level_mwh - float(drawn_mwh(plant, plan_mw[:-left]).sum()), 7) + 0.0
        key = "advise.plan, followed from plant.initial_level_mwh until now"
        notes.append(
            f"The level is taken to be the plan's, {level_mwh:,.1f} MWh; advise.level_mwh gives yours."
        )
    inputs.check_level(key, level_mwh, plant, left)
    if options.plan is not None and options.level_mwh is None and not plant.final_level_is_free:
        planned_mwh = plant.initial_level_mwh - drawn_mwh(plant, plan_mw).sum()
        if abs(planned_mwh - plant.final_level_mwh) > 1:
            notes.append(
                f"The plan ends the day at {planned_mwh:,.1f} MWh, but the advice aims at "
                f"{plant.final_level_mwh:g} (plant.final_level_mwh)."
            )
    return plan_mw[-left:], level_mwh, notes


def _forecast(
    config: Mapping[str, Any],
    forecaster: Forecaster,
    prices: pd.DataFrame,
    today: pd.DataFrame,
    now: pd.Timestamp,
) -> tuple[Forecast, list[str]]:
    """Fitted at the day's start, as in a backtest, so that a backtest measures this very advice."""
    known = prices.loc[: today.index[-1]]
    start = today.index[0]
    try:
        if (hours := len(known) - len(today)) < 24 * forecaster.min_history_days - 1:
            raise ShortHistory(
                f"the forecaster needs {forecaster.min_history_days} days before {start}, not {hours} hours"
            )
        fitted = forecaster.fit(History.from_frame(known, start, len(today)))
    except ShortHistory as error:
        raise InputError(f"prices.path: {error}. Add earlier prices.") from error
    history = History.from_frame(known, now, len(today.loc[now:]))
    forecast = checked_forecast(fitted, history, config["scenarios"], config["seed"])
    notes = list(forecast.notes)
    latest = known["rt_lmp"].iloc[: history.hours].last_valid_index()
    if latest != now - HOUR:
        notes.append(
            f"Warning: the latest real-time price is of {latest}, so the forecast misses what came since."
        )
    if known["rt_lmp"].loc[now:].notna().any():
        notes.append(f"This is a replay: real-time prices from {now} on are not used.")
    return forecast, notes


def _by_mode(net_mw: Array) -> dict[str, Array]:
    """The mean over any leading axis of scenarios."""
    net_mw = np.atleast_2d(net_mw)
    return {"generate_mw": np.maximum(net_mw, 0).mean(axis=0), "pump_mw": np.maximum(-net_mw, 0).mean(axis=0)}


def _expected_path(
    plant: Plant,
    values: list[WaterValue],
    forecast: Forecast,
    ahead: pd.DataFrame,
    plan_mw: Array,
    level_mwh: float,
) -> pd.DataFrame:
    """The plant follows today's water values through each price scenario."""
    paths = forecast.scenarios[..., 0]
    net_mw = np.array([follow(plant, values, path, level_mwh) for path in paths])
    levels = level_mwh - drawn_mwh(plant, net_mw).cumsum(axis=1)
    low, high = np.quantile(levels, [0.05, 0.95], axis=0, method="hazen")
    return pd.DataFrame(
        {"time": ahead.index, "da_lmp": ahead["da_lmp"].to_numpy()}
        | price_summary(forecast.point[:, 0], paths)
        | {f"da_{mode}": power for mode, power in _by_mode(plan_mw).items()}
        | _by_mode(net_mw)
        | {"level_mwh": levels.mean(axis=0), "level_p05_mwh": low, "level_p95_mwh": high}
    )
