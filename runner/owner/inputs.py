"""The config groups of the owner's tasks, checked and typed."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from forecasting import Forecaster
from runner.errors import InputError
from runner.formats.documents import AnySchema, Document, Integer, Number, Schema
from runner.formats.prices import PriceData, read_prices
from runner.formats.prices.markets import MARKET_NAMES
from runner.formats.prices.steps import STEPS_MINUTES
from runner.formats.problems import Problems
from runner.plugins.loading import build, check_forecaster


def _divides_an_hour(minutes: int) -> int:
    if minutes not in STEPS_MINUTES:
        raise ValueError("it should divide an hour, as 5, 15 and 60 do")
    return minutes


_StepMinutes = Annotated[Integer, AfterValidator(_divides_an_hour)]


class BacktestOptions(Schema):
    start: str | None
    end: str | None
    every: Integer = Field(ge=1, le=1_000_000)
    published_hour: Integer = Field(ge=0, le=24)
    worth: bool
    step_minutes: _StepMinutes = 60
    refit_markov: bool = True


class AdviseOptions(Schema):
    time: str | None
    level_mwh: Number | None
    plan: str | None = Field(min_length=1)
    rule: Literal["deterministic", "stochastic", "robust", "markov"]
    step_minutes: _StepMinutes | None = None
    power_mw: Number | None = None
    pump_starts: Integer | None = Field(None, ge=0)


def read_group(config: Mapping[str, Any], group: str, schema: type[AnySchema]) -> AnySchema:
    problems = Problems()
    options = Document("", config).parse(schema, problems, group)
    if problems or options is None:
        raise InputError("\n".join(problems.messages))
    return options


def read_forecaster(config: Mapping[str, Any]) -> Forecaster:
    forecaster = build(config["forecast"])
    check_forecaster(forecaster, config["forecast"])
    return forecaster


def read_node(config: Mapping[str, Any], task: str) -> PriceData:
    files = config["prices"]
    if not files["path"]:
        raise InputError(f"task={task} needs prices. Add prices.path=FILE_OR_FOLDER.")
    prices = read_prices(files["path"], files["node"], columns=files["columns"], timezone=files["timezone"])
    if task != "prices" and prices.frame.dropna().empty:
        lacks = [
            f", and none has a {name} price"
            for key, name in MARKET_NAMES.items()
            if not prices.frame[key].count()
        ]
        raise InputError(
            f"prices.path: no hour at {prices.node} has both a day-ahead and a real-time price"
            f"{''.join(lacks)}. "
            "Give a folder or zip that holds both kinds of file for the same days."
        )
    return prices


def contradicts_guessed_zone(times: pd.DatetimeIndex, prices: PriceData) -> bool:
    """Whether these times are on a local clock other than the one that was guessed for the prices."""
    if not prices.zone_is_guessed:
        return False
    clocks = [times.tz_convert(zone).tz_localize(None) for zone in ("UTC", prices.frame.index.tz)]
    return not any(map(times.tz_localize(None).equals, clocks))


def parse_time(
    key: str, text: str, prices: PriceData, date_means_hour: int = 0, whole_hour: bool = True
) -> pd.Timestamp:
    """A date or a time in ISO form, on the clock of the prices unless it has an offset."""
    times = prices.frame.index
    minutes, wanted = ("00", "whole hour") if whole_hour else (r"\d\d", "time")
    form = re.fullmatch(rf"\d{{4}}-\d\d-\d\d([T ]\d\d?(:{minutes}(:00)?)?(Z|[+-]\d\d:?\d\d)?)?", text)
    time = pd.to_datetime(text, errors="coerce") if form else pd.NaT
    if form is None or pd.isna(time):
        raise InputError(f"{key}={text:.60} is no date or {wanted}. Write 2024-07-01 or 2024-07-01T14:00.")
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
