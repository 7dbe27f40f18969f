"""Records on disk without pickle: a zip of arrays with a JSON description, written atomically."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from models.system.case import ThermalState
from models.system.schedule import Schedule, State
from runner.formats.tables.writing import atomic
from runner.results.rows import JobRows, Summary
from runner.simulation.records import DayAhead, DayForecasts, DayPrices, RelaxedPlan

FORMAT_VERSION = 1
# A stored file can name no class but these.
_RECORDS = {
    record.__name__: record
    for record in (
        DayAhead,
        DayForecasts,
        DayPrices,
        JobRows,
        RelaxedPlan,
        Schedule,
        State,
        Summary,
        ThermalState,
    )
}
_DAMAGE = (OSError, EOFError, KeyError, TypeError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


def write_json(path: Path, value: Any) -> None:
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(value, indent=2, default=str) + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """The stored mapping, or an empty one when the file is missing or damaged."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except _DAMAGE:
        return {}


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    with atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez_compressed(stream, allow_pickle=False, **arrays)


def save(path: Path, value: Any) -> None:
    arrays: dict[str, np.ndarray] = {}
    description = json.dumps({"format_version": FORMAT_VERSION, "value": _encode(value, arrays)})
    write_arrays(path, {"description": np.frombuffer(description.encode(), np.uint8), **arrays})


def read_arrays(path: Path) -> dict[str, np.ndarray] | None:
    """None when the file is missing or damaged. The zip's checksums catch a changed byte."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            return dict(arrays)
    except _DAMAGE:
        return None


def load(path: Path) -> Any:
    """The stored value, or None when the file is missing, damaged or of another format version."""
    arrays = read_arrays(path) or {}
    try:
        description = json.loads(arrays["description"].tobytes())
        return (
            _decode(description["value"], arrays) if description["format_version"] == FORMAT_VERSION else None
        )
    except _DAMAGE:
        return None


def digest(*values: Any) -> str:
    """A hash of the contents of plain data, dataclasses, arrays and frames."""
    arrays: dict[str, np.ndarray] = {}
    hasher = hashlib.sha256(json.dumps(_encode(values, arrays), sort_keys=True).encode())
    for array in arrays.values():
        hasher.update(f"{array.dtype}{array.shape}".encode())
        hasher.update(array.tobytes())
    return hasher.hexdigest()[:32]


def content_hash(content: bytes) -> str:
    """Return the `file_hash` of a file with this content."""
    return hashlib.sha256(content).hexdigest()[:32]


def file_hash(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:32]
    except OSError:
        return None


def file_hashes(folder: Path, paths: Iterable[Path]) -> dict[str, str | None]:
    return {path.relative_to(folder).as_posix(): file_hash(path) for path in paths}


def _encode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        name = str(len(arrays))
        arrays[name] = value
        return {"array": name}
    if isinstance(value, pd.DataFrame):
        columns = {name: column.to_numpy() for name, column in value.items()}
        cells = {name: data if data.dtype.kind == "M" else data.tolist() for name, data in columns.items()}
        return {"frame": _encode(cells, arrays)}
    if isinstance(value, date):
        return str(value)
    if is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"record": type(value).__name__, **_encode(parts, arrays)}
    if isinstance(value, dict):
        return {"items": {str(key): _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        is_plain = set(map(type, value)) <= {str, int, float}  # as are the long columns of a large network
        return list(value) if is_plain else [_encode(item, arrays) for item in value]
    raise TypeError(f"cannot store a {type(value).__name__}")


def _decode(value: Any, arrays: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "frame" in value:
        return pd.DataFrame(_decode(value["frame"], arrays))
    items = {key: _decode(item, arrays) for key, item in value["items"].items()}
    return _RECORDS[value["record"]](**items) if "record" in value else items
