"""The tables that the installed PyPSA carries: its attributes with their defaults, and its standard types."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from math import nan
from pathlib import Path

from runner.errors import InputError

INSTALL = "Install it with `pip install 'psh-lac[pypsa]'`."
_NO_DEFAULT = ("", "n/a", "None")


@dataclass(frozen=True)
class Attribute:
    default: str | bool | float  # its type is the attribute's
    is_input: bool


@cache
def attributes(kind: str) -> dict[str, Attribute]:
    """Of a kind of component, such as "generators", by name."""
    rows = _rows("component_attrs", kind)
    return {
        row["attribute"]: Attribute(_default(row["type"], row["default"]), row["status"].startswith("Input"))
        for row in rows
        if row["attribute"] != "name"
    }


def component_kinds() -> list[str]:
    """Whatever has attributes, but for the network itself."""
    return sorted({path.stem for path in _data_folder().glob("component_attrs/*.csv")} - {"networks"})


def standard_types(kind: str) -> dict[str, dict[str, str]]:
    """The "line_types" or "transformer_types", by name."""
    return {row["name"]: row for row in _rows("standard_types", kind)}


def _default(kind: str, text: str) -> str | bool | float:
    if kind in ("string", "geometry"):
        return "" if text in _NO_DEFAULT else text
    if kind == "boolean":
        return text == "True"
    return nan if text in _NO_DEFAULT else float(text)


def _rows(folder: str, kind: str) -> list[dict[str, str]]:
    path = _data_folder() / folder / f"{kind}.csv"
    if not path.is_file():
        raise InputError(f"system=pypsa needs PyPSA 1.4 or a later 1.x, and {path} is missing. {INSTALL}")
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _data_folder() -> Path:
    package = find_spec("pypsa")
    if package is None or package.origin is None:
        raise InputError(f"system=pypsa needs the package pypsa. {INSTALL}")
    return Path(package.origin).parent / "data"
