"""The composed config, checked and typed. Groups that other modules read stay plain dictionaries."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from models.system.rules import MarketRules, NetworkRules, Penalties, SolverOptions
from runner.errors import InputError, suggestion
from runner.formats.documents import Number, Record, Whole
from runner.settings.settings import MAX_SCENARIOS, HistorySettings, LacSettings, Settings, check_settings

Count = Annotated[Whole, Field(ge=1)]
Scenarios = Annotated[Whole, Field(ge=1, le=MAX_SCENARIOS)]
Text = Annotated[str, Field(min_length=1)]


class _Network(Record):
    enabled: bool
    security: Literal["none", "n-1"]


class _Penalties(Record):
    unserved_usd_per_mwh: Number
    surplus_usd_per_mwh: Number
    reserve_usd_per_mwh: Number
    overload_usd_per_mwh: Number


class _Lac(Record):
    window_hours: Number
    step_minutes: Count
    day_end: Literal["hard", "soft"]


class _History(Record):
    days: Annotated[Whole, Field(ge=1, le=3660)]
    commitment: Literal["relaxed", "integer"]


class _Solver(Record):
    name: Literal["scip", "highs"]
    gap: Number
    real_time_gap: Number | None
    day_ahead_nodes: Literal["auto"] | Whole | None
    whole_day_nodes: Literal["auto"] | Whole | None
    time_limit: Number


class _Parallel(Record):
    name: Literal["local", "dask"]
    n_jobs: Whole
    address: Text | None


class _Scaling(Record):
    scenarios: list[Scenarios] = Field(min_length=1)
    time_limit: Annotated[Number, Field(gt=0, lt=1e9)]


class _Prices(Record):
    path: Text | None
    node: Text | None


class Config(Record):
    task: Literal["simulate", "day_ahead", "scaling", "backtest", "advise", "report", "check", "export"]
    day: Any
    default_days: Annotated[Count, Field(le=3660)]
    day_stride: Count
    scenarios: Scenarios
    seed: Annotated[Whole, Field(ge=0)]
    tail: Literal["value_function", "extensive"]
    pricing: Literal["lmp", "elmp"]
    network: _Network
    penalties: _Penalties
    lac: _Lac
    history: _History
    scaling: _Scaling
    output_dir: Text | None
    cache_dir: Text
    tracking_uri: Text | None
    system: dict[str, Any]
    psh: dict[str, Any]
    model: dict[str, Any]
    forecast: dict[str, Any]
    solver: _Solver
    parallel: _Parallel
    prices: _Prices
    plant: dict[str, Any]
    backtest: dict[str, Any]
    advise: dict[str, Any]

    @property
    def settings(self) -> Settings:
        penalties, network = Penalties(**dict(self.penalties)), NetworkRules(**dict(self.network))
        return Settings(
            rules=MarketRules(penalties, network, self.pricing),
            solver=SolverOptions(self.solver.name, self.solver.gap, self.solver.time_limit),
            real_time_gap=self.solver.real_time_gap,
            lac=LacSettings(**dict(self.lac)),
            history=HistorySettings(**dict(self.history)),
            tail=self.tail,
            scenarios=self.scenarios,
            seed=self.seed,
        )

    @property
    def plain(self) -> dict[str, Any]:
        """For storing. A tracking address can hold a password, and results get passed around."""
        return self.model_dump(exclude={"tracking_uri"})


def check_config(composed: dict[str, Any]) -> Config:
    try:
        config = Config.model_validate(composed)
    except ValidationError as error:
        raise InputError("\n".join(map(_explain, error.errors(include_url=False)))) from None
    check_settings(config.settings)
    parallel = config.parallel
    if parallel.n_jobs == 0:
        raise InputError("parallel.n_jobs is 0. Give a number of workers, or -1 for all.")
    if parallel.name == "dask" and not parallel.address:
        raise InputError("parallel=dask needs its scheduler. Add parallel.address=tcp://HOST:PORT.")
    if parallel.name == "local" and parallel.address:
        raise InputError("parallel.address is set, but jobs would run on this machine. Add parallel=dask.")
    return config


def _explain(detail: Mapping[str, Any]) -> str:
    key, found = ".".join(map(str, detail["loc"])), detail["input"]
    if detail["type"] == "missing":
        return f"{key}: this key is missing. Give it a value."
    if detail["type"] == "extra_forbidden":
        section: Any = Config
        for parent in detail["loc"][:-1]:
            section = section.model_fields[parent].annotation
        return f"{key}: there is no such key. {suggestion(str(detail['loc'][-1]), section.model_fields)}"
    if detail["type"] in ("dict_type", "model_type"):
        remedy = f"In a file, choose an option under `defaults:` with `- override /{key}: NAME`."
        return f"{key} is {found!r:.60}, but it is a group of keys. {remedy}"
    wanted = detail["msg"].removeprefix("Value error, ").replace("Input", "it", 1).split(", unable")[0]
    return f"{key}={'null' if found is None else found!s:.60} is not allowed: {wanted}."
