"""The keys of the `system` and `psh` config groups."""

from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from runner.errors import InputError
from runner.formats.documents import Integer, Schema


class SystemOptions(Schema):
    name: str
    path: str | None = None
    default_day: date | None = None

    @field_validator("path", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, Path) else value

    def required_path(self, what: str) -> Path:
        if not self.path:
            raise InputError(f"system={self.name} needs its files. Add system.path=<{what}>.")
        return Path(self.path).expanduser()


class RtsOptions(SystemOptions):
    remove_load_bias: bool | list[str] = False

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


class PshOptions(Schema):
    name: str = "default"
    plants: Any = None
