"""The keys of the `system` and `psh` config groups."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from runner.errors import InputError
from runner.formats.documents import Integer, Schema

COST_SEGMENTS = 3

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


class TexasOptions(CaseOptions):
    pass


class PshOptions(Schema):
    name: str = "default"
    plants: Any = None
