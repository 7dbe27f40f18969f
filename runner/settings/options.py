"""`runner.Options`: the fields of `Settings` as flat keywords."""

from dataclasses import dataclass, field, fields, is_dataclass, make_dataclass
from typing import Any

from runner.settings.checking import checked
from runner.settings.settings import Settings

# A keyword is its key with _ for the dot, as in history_days, but for these.
_SECTIONS_LEFT_OUT = ("lac", "penalties", "solver")
_RENAMED = {"solver.name": "solver", "solver.time_limit": "time_limit_seconds"}


def _keyword(section: str, name: str) -> str:
    plain = name if not section or section in _SECTIONS_LEFT_OUT else f"{section}_{name}"
    return _RENAMED.get(f"{section}.{name}", plain)


_KEYS = [("", key) for key in fields(Settings) if not is_dataclass(key.type)] + [
    (section.name, key)
    for section in fields(Settings)
    if is_dataclass(section.type)
    for key in fields(section.type)
]
_Keywords: Any = make_dataclass(
    "_Keywords",
    [(_keyword(section, key.name), key.type, field(default=key.default)) for section, key in _KEYS],
    frozen=True,
    kw_only=True,
)


@dataclass(frozen=True, kw_only=True)
class Options(_Keywords):
    """The settings of a simulated day. Each has the meaning of the config key that it is named after."""

    def __post_init__(self) -> None:
        settings_of(self)


def settings_of(options: Options) -> Settings:
    nested: dict[str, Any] = {}
    for section, key in _KEYS:
        place = nested.setdefault(section, {}) if section else nested
        place[key.name] = getattr(options, _keyword(section, key.name))
    return checked(Settings, nested)
