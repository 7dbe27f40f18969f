"""The keys of the `system` and `psh` config groups."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from runner.errors import InputError
from runner.formats.documents import Integer, Number, Schema

COST_SEGMENTS = 3
Unmodelled = Literal[
    "dc_line_details",
    "interfaces",
    "reserves",
    "soft_limits",
    "storage",
    "user_constraints",
    "user_costs",
]

FilePath = Annotated[
    str | None, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)
]


class SystemOptions(Schema):
    name: str
    path: FilePath = None
    default_day: date | None = None

    def required_path(self, what: str) -> Path:
        if not self.path:
            raise InputError(f"system={self.name} needs its files. Add system.path=<{what}>.")
        return Path(self.path).expanduser()


class RtsOptions(SystemOptions):
    remove_load_bias: bool | list[str] = False
    reserve_products: bool = False

    @field_validator("remove_load_bias", mode="before")
    @classmethod
    def _flag_or_areas(cls, value: object) -> object:
        # Left to pydantic, the area 1 would be read as true.
        if not isinstance(value, bool | list | tuple):
            raise ValueError("it should be true, false or a list of areas such as [1]")
        return value


class PglibOptions(SystemOptions):
    hours: Integer | None = Field(None, ge=1)
    synthetic_days: Integer | None = Field(None, ge=1, le=3660)
    seed: Integer = Field(0, ge=0)


class CaseOptions(SystemOptions):
    """What the systems that come from a MATPOWER case share."""

    generators: FilePath = None
    seed: Integer = Field(0, ge=0)

    def file(self, key: str) -> Path | None:
        return Path(given).expanduser() if (given := getattr(self, key)) else None


class MatpowerOptions(CaseOptions):
    forecast: FilePath = None
    actual: FilePath = None
    cost_segments: Integer = Field(COST_SEGMENTS, ge=1, le=100)
    ignore: list[Unmodelled] = Field(default_factory=list)


class TexasOptions(CaseOptions):
    gas_cost_spread: Number = Field(3.0, ge=1, le=20)
    load_forecast: FilePath = None
    load_actual: FilePath = None
    renewable_forecast: FilePath = None
    renewable_actual: FilePath = None

    def pair(self, quantity: str) -> list[Path]:
        """The files of its forecast and actuals, or none."""
        keys = [f"{quantity}_forecast", f"{quantity}_actual"]
        paths = [path for key in keys if (path := self.file(key))]
        if len(paths) == 1:
            raise InputError(f"system.{keys[0]} and system.{keys[1]} go together. Set both, or neither.")
        return paths


class PshOptions(Schema):
    name: str = "default"
    plants: Any = None
