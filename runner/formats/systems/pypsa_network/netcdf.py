"""A network from the file of `export_to_netcdf`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from runner.errors import InputError
from runner.formats.limits import require_count
from runner.formats.problems import Problems
from runner.formats.systems.pypsa_network.components import (
    Components,
    Network,
    Series,
    Snapshots,
    several_periods,
)
from runner.formats.systems.pypsa_network.installed import INSTALL
from runner.formats.systems.pypsa_network.roles import default_if_needed

Variables = dict[str, Any]  # of netCDF4, by name

_EXPORT = "Give a file from `n.export_to_netcdf`, or a folder from `n.export_to_csv_folder`."


def read_netcdf(path: Path, kinds: list[str], problems: Problems) -> Network:
    try:
        from netCDF4 import Dataset
    except ImportError:
        raise InputError(f"{path}: reading netCDF needs the package netCDF4. {INSTALL}") from None
    try:
        # The library would fetch a URL, which an absolute path cannot be taken for.
        with Dataset(path.resolve()) as dataset:
            dataset.set_auto_mask(False)
            variables = dataset.variables
            if "buses_i" not in variables or "snapshots" not in variables:
                raise InputError(f"{path}: this is no PyPSA network with buses and snapshots. {_EXPORT}")
            snapshots = _snapshots(variables, f"{path}, snapshots")
            components = {
                kind: _components(variables, Components(kind, f"{path}, {kind}", snapshots.count, problems))
                for kind in kinds
            }
            about = {key.removeprefix("network_"): str(value) for key, value in dataset.__dict__.items()}
            return Network(str(path), about, snapshots, components)
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: this cannot be read as netCDF ({cause}). {_EXPORT}") from None


def _snapshots(variables: Variables, place: str) -> Snapshots:
    if "snapshots_period" in variables:
        raise several_periods(place)
    if "scenario" in variables:
        cause = "the network is stochastic, and the day-ahead market has one forecast"
        raise InputError(f"{place}: {cause}. Export one scenario, from `n.get_scenario(NAME)`.")
    labels = variables["snapshots_snapshot" if "snapshots_snapshot" in variables else "snapshots"]
    require_count(place, "intervals", labels.size)
    weightings = {
        name.removeprefix("snapshots_"): variable[:].astype(float)
        for name, variable in variables.items()
        if name in ("snapshots_objective", "snapshots_stores", "snapshots_weightings")
    }
    return Snapshots(place, labels.size, _times(labels, place), weightings)


def _times(labels: Any, place: str) -> np.ndarray | None:
    units = getattr(labels, "units", "")
    try:
        if since := re.fullmatch(r"(\w+) since (.+)", units):
            return (pd.Timestamp(since[2]) + pd.to_timedelta(labels[:], unit=since[1])).to_numpy()
        if labels.dtype is str and all(re.match(r"\d{4}-\d\d-\d\d", label) for label in labels[:]):
            return pd.to_datetime(labels[:], format="ISO8601").tz_localize(None).to_numpy()
    except (ValueError, OverflowError):
        raise InputError(f"{place}: the times cannot be read. Set them from `pandas.date_range`.") from None
    return None


def _components(variables: Variables, empty: Components) -> Components:
    kind, place = empty.kind, empty.place
    if f"{kind}_i" not in variables:
        return empty
    static, series, piecewise, labels = {}, {}, [], []
    for name, variable in variables.items():
        found = re.fullmatch(f"{kind}_(t_|pw_|)(.+)", name)
        if found is None or name in variable.dimensions:  # The second is an index.
            continue
        form, attribute = found.groups()
        labels.append(attribute)
        if (default := default_if_needed(kind, attribute)) is None:
            continue
        require_count(place, "profile values", variable.size)
        if form == "pw_":
            piecewise.append(attribute)
        elif form == "t_":
            values = _typed(variable, np.nan, place)
            by_snapshot = values if variable.dimensions[0] == "snapshots" else values.T
            series[attribute] = Series(f"{place}_t", _text(variables[f"{name}_i"]), by_snapshot)
        else:
            static[attribute] = _typed(variable, default, place)
    names = _text(variables[f"{kind}_i"])
    return Components(
        kind, place, empty.snapshots, empty.problems, names, static, series, tuple(piecewise), tuple(labels)
    )


def _typed(variable: Any, default: str | bool | float, place: str) -> np.ndarray:
    if isinstance(default, str):
        return _text(variable)
    try:
        numbers = variable[:].astype(float)
    except ValueError:
        raise InputError(f"{place}: {variable.name} holds text. Give numbers, or true and false.") from None
    return np.where(np.isnan(numbers), default, numbers).astype(type(default))


def _text(variable: Any) -> np.ndarray:
    values = variable[:]
    return np.where(pd.isna(values), "", values.astype(str)).astype(object)
