"""A command's whole config. Groups that other rooms read and check stay plain dictionaries."""

from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, MinLen

from runner.errors import InputError
from runner.settings.settings import Days, Scenarios, Seconds, Settings

OUTPUTS = Path("outputs")
_Text = Annotated[str, MinLen(1)]
# Where and how fast a study runs changes none of its results.
PLACEMENT_KEYS = ("output_dir", "cache_dir", "parallel", "tracking_uri")


@dataclass(frozen=True)
class ParallelSettings:
    name: Literal["local", "dask"] = "local"
    n_jobs: int = -1
    address: _Text | None = None

    def __post_init__(self) -> None:
        if self.n_jobs == 0:
            raise InputError("parallel.n_jobs is 0. Give a number of workers, or -1 for all.")
        if self.name == "dask" and not self.address:
            raise InputError("parallel=dask needs its scheduler. Add parallel.address=tcp://HOST:PORT.")
        if self.name == "local" and self.address:
            raise InputError(
                "parallel.address is set, but jobs would run on this machine. Add parallel=dask."
            )


@dataclass(frozen=True)
class ScalingSettings:
    scenarios: Annotated[tuple[Scenarios, ...], MinLen(1)] = (10, 20, 50, 75, 1000)
    time_limit: Seconds = 60.0


@dataclass(frozen=True)
class PriceFiles:
    path: _Text | None = None
    node: _Text | None = None
    columns: Annotated[dict[str, Any] | None, "keys, as in {time: NAME, da_lmp: NAME}"] = None
    timezone: _Text | None = None


@dataclass(frozen=True, kw_only=True)
class Config(Settings):
    """The settings of a day, and the keys that say which days to run, with what and where."""

    task: Literal[
        "simulate", "day_ahead", "scaling", "prices", "backtest", "advise", "report", "check", "export"
    ] = "simulate"
    day: Any = None
    default_days: Days = 1
    day_stride: Annotated[int, Ge(1)] = 1
    scaling: ScalingSettings = ScalingSettings()
    prices: PriceFiles = PriceFiles()
    parallel: ParallelSettings = ParallelSettings()
    output_dir: _Text | None = None
    cache_dir: _Text = "outputs/cache"
    tracking_uri: _Text | None = None
    system: dict[str, Any]
    psh: dict[str, Any]
    model: dict[str, Any]
    forecast: dict[str, Any]
    plant: dict[str, Any]
    backtest: dict[str, Any]
    advise: dict[str, Any]

    @property
    def settings(self) -> Settings:
        return Settings(**{field.name: getattr(self, field.name) for field in fields(Settings)})

    @property
    def destination(self) -> Path | None:
        """The absolute path of `output_dir`, however that was spelled."""
        return Path(self.output_dir).expanduser().resolve() if self.output_dir else None

    @property
    def as_dict(self) -> dict[str, Any]:
        return {"task": self.task, "day": self.day} | asdict(self)

    @property
    def for_storing(self) -> dict[str, Any]:
        """A tracking address can hold a password, and results get passed around."""
        return {key: value for key, value in self.as_dict.items() if key != "tracking_uri"}
