"""Which days a study covers."""

import re
from datetime import date, timedelta

from models.system.case import System
from runner.errors import InputError
from runner.settings.config import Config


def study_days(config: Config, system: System, history_days: int, why: str) -> tuple[date, ...]:
    """The chosen days, oldest first."""
    if config.day is None:
        spans = [_default_span(config, system)]
    else:
        spans = [_span(entry) for entry in (config.day if isinstance(config.day, list) else [config.day])]
    if not spans:
        raise InputError("day is an empty list. Give at least one date.")
    require_data([day for span in spans for day in span], system, history_days, why)
    days = {
        first + timedelta(offset)
        for first, last in spans
        for offset in range(0, (last - first).days + 1, config.day_stride)
    }
    return tuple(sorted(days))


def require_data(days: list[date], system: System, history_days: int, why: str) -> None:
    """Each day needs `history_days` of data before it, for the reason `why`."""
    if system.last_day < system.first_day:
        raise InputError(f"{system.name} has no whole day of data, from midnight to midnight. Add hours.")
    first_usable = system.first_day + timedelta(history_days)
    if first_usable > system.last_day:
        raise InputError(
            f"{system.name} has data from {system.first_day} to {system.last_day}, so no day has the "
            f"{history_days} days of history before it that {why}."
        )
    usable = f"The first usable day is {first_usable}, and the last is {system.last_day}."
    for day in days:
        if not system.first_day <= day <= system.last_day:
            data = f"which run from {system.first_day} to {system.last_day}"
            raise InputError(f"day: {day} is outside the data of {system.name}, {data}. {usable}")
        if day < first_usable:
            raise InputError(f"day: {day} lacks the {history_days} days of history that {why}. {usable}")


def _default_span(config: Config, system: System) -> tuple[date, date]:
    named = config.system.get("default_day")
    first = _date(str(named)) if named else system.last_day
    length = timedelta(config.default_days - 1)
    if first <= system.last_day:
        first = min(first, system.last_day - length)
    return first, first + length


def _span(entry: object) -> tuple[date, date]:
    start, dots, end = str(entry).partition("..")
    first, last = _date(start), _date(end if dots else start)
    if last < first:
        raise InputError(f"day: {entry} ends before it begins. Write {last}..{first}.")
    return first, last


def _date(text: str) -> date:
    remedy = "Write YYYY-MM-DD, FIRST..LAST or [A,B]."
    if not (match := re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", text.strip())):
        raise InputError(f"day: {text!r} is not a date. {remedy}")
    try:
        return date(*map(int, match.groups()))
    except ValueError as error:
        raise InputError(f"day: {text} is not in the calendar ({error}). {remedy}") from None
