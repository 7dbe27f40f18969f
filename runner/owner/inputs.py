"""The config groups of the owner's tasks, checked and typed."""

import re
from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from forecasting import Forecaster
from models.system.devices import Plant, PshUnit
from runner.errors import InputError
from runner.formats.documents import AnySchema, Document, Integer, Number, Schema
from runner.formats.prices import PriceData, read_prices
from runner.formats.problems import Problems
from runner.formats.systems.plant_specs import (
    FREE,
    PLAUSIBLE_STORAGE_HOURS,
    FinalLevel,
    final_level_mwh,
    storage_hours,
)
from runner.plugins.loading import build, check_forecaster

_SHORTEST_DAY_HOURS = 23


class BacktestOptions(Schema):
    start: str | None
    end: str | None
    every: Integer = Field(ge=1, le=1_000_000)
    published_hour: Integer = Field(ge=0, le=24)
    worth: bool


class AdviseOptions(Schema):
    time: str | None
    level_mwh: Number | None
    plan: str | None = Field(min_length=1)
    rule: Literal["deterministic", "stochastic", "robust"]


class _PlantOptions(Schema):
    generate_mw: Number = Field(gt=0)
    pump_mw: Number = Field(gt=0)
    generate_efficiency: Number = Field(gt=0)
    pump_efficiency: Number = Field(gt=0)
    generate_cost_usd_per_mwh: Number = Field(0.0, ge=0)
    min_level_mwh: Number = Field(ge=0)
    max_level_mwh: Number
    initial_level_mwh: Number | None
    final_level_mwh: FinalLevel


def read_group(config: Mapping[str, Any], group: str, schema: type[AnySchema]) -> AnySchema:
    problems = Problems()
    options = Document("", config).parse(schema, problems, group)
    if problems or options is None:
        raise InputError("\n".join(problems.messages))
    return options


def read_plant(config: Mapping[str, Any]) -> Plant:
    """One unit that runs at any power up to its maximum, in either mode."""
    given = read_group(config, "plant", _PlantOptions)
    for key in ("generate_efficiency", "pump_efficiency"):
        if (value := getattr(given, key)) > 1:
            raise InputError(f"plant.{key} is {value:g}. Give a fraction, such as 0.9 for 90%.")
    low, high = given.min_level_mwh, given.max_level_mwh
    if high <= low:
        raise InputError(f"plant.max_level_mwh is {high:g}. Give more than plant.min_level_mwh, {low:g}.")
    initial = (low + high) / 2 if given.initial_level_mwh is None else given.initial_level_mwh
    final = final_level_mwh(given.final_level_mwh, initial, low)
    unit = PshUnit(
        "unit",
        0,
        given.generate_mw,
        0,
        given.pump_mw,
        given.generate_efficiency,
        given.pump_efficiency,
        generate_cost_usd_per_mwh=given.generate_cost_usd_per_mwh,
    )
    plant = Plant(
        "plant", "node", (unit,), low, high, initial, final, final_level_is_free=given.final_level_mwh == FREE
    )
    if not PLAUSIBLE_STORAGE_HOURS[0] <= (hours := storage_hours(plant)) <= PLAUSIBLE_STORAGE_HOURS[1]:
        raise InputError(
            f"plant.max_level_mwh: the reservoir lasts {hours:,.3g} hours at full output, which looks like a "
            "slip of units. Give levels in MWh and power in MW. For a seasonal reservoir, give the band that "
            "a day can use."
        )
    if given.final_level_mwh is not None:
        check_level("plant.final_level_mwh", final, plant, hours=0)
    check_level("plant.initial_level_mwh", initial, plant, _SHORTEST_DAY_HOURS)
    return plant


def check_level(key: str, level_mwh: float, plant: Plant, hours: int) -> None:
    """Refuse a level outside the reservoir, or from which the day-end level is more than `hours` away."""
    (unit,) = plant.units
    low, high = plant.min_level_mwh, plant.max_level_mwh
    if not low - 1e-6 <= level_mwh <= high + 1e-6:
        raise InputError(
            f"{key}: {level_mwh:g} MWh is outside the reservoir. Keep it within {low:g} to {high:g}."
        )
    if plant.final_level_is_free:
        return
    low = max(low, plant.final_level_mwh - hours * unit.pump_max_mw * unit.pump_efficiency)
    high = min(high, plant.final_level_mwh + hours * unit.generate_max_mw / unit.generate_efficiency)
    if not low - 1e-6 <= level_mwh <= high + 1e-6:
        raise InputError(
            f"{key}: from {level_mwh:g} MWh the day-end level of {plant.final_level_mwh:g} cannot be reached "
            f"in {hours} h; that takes a level of {low:g} to {high:g}. Move plant.final_level_mwh towards it."
        )


def read_forecaster(config: Mapping[str, Any]) -> Forecaster:
    forecaster = build(config["forecast"])
    check_forecaster(forecaster, config["forecast"])
    return forecaster


def read_node(config: Mapping[str, Any], task: str) -> PriceData:
    if not config["prices"]["path"]:
        raise InputError(f"task={task} needs prices. Add prices.path=FILE_OR_FOLDER.")
    prices = read_prices(config["prices"]["path"], config["prices"]["node"])
    if prices.frame.dropna().empty:
        raise InputError(
            f"prices.path: no hour at {prices.node} has both a day-ahead and a real-time price. "
            "Give a folder or zip that holds both kinds of file for the same days."
        )
    return prices


def contradicts_guessed_zone(times: pd.DatetimeIndex, prices: PriceData) -> bool:
    """Whether these times are on a local clock other than the one that was guessed for the prices."""
    if not prices.zone_is_guessed:
        return False
    clocks = [times.tz_convert(zone).tz_localize(None) for zone in ("UTC", prices.frame.index.tz)]
    return not any(map(times.tz_localize(None).equals, clocks))


def parse_time(key: str, text: str, prices: PriceData, date_means_hour: int = 0) -> pd.Timestamp:
    """A date or a whole hour in ISO form, on the clock of the prices unless it has an offset."""
    times = prices.frame.index
    form = re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d?(:00){0,2}(Z|[+-]\d\d:?\d\d)?)?", text)
    time = pd.to_datetime(text, errors="coerce") if form else pd.NaT
    if form is None or pd.isna(time):
        raise InputError(f"{key}={text:.60} is no date or whole hour. Write 2024-07-01 or 2024-07-01T14:00.")
    if not form[1]:
        time += pd.Timedelta(hours=date_means_hour)
    if time.tz is not None:
        if times.tz is None:
            raise InputError(f"{key}={text} has a UTC offset, but the prices have none. Leave it out.")
        if contradicts_guessed_zone(pd.DatetimeIndex([time]), prices):
            raise InputError(
                f"{key}={text} has a UTC offset, but the price files have none, and {times.tz} only stands "
                "in for their zone. Leave it out, or add offsets to the prices."
            )
        return time.tz_convert(times.tz)
    time = time.tz_localize(times.tz, ambiguous="NaT", nonexistent="NaT")
    if pd.isna(time):
        raise InputError(
            f"{key}={text} is skipped or repeated by a clock change. Add its UTC offset, as in -05:00."
        )
    return time
