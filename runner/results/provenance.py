"""Which code computes results: part of every cache key, and stored with each study."""

import hashlib
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from runner.own_names import INSTALL_ROOT
from runner.results.storage import digest

_COMPUTING_FOLDERS = ("models", "forecasting", "runner/settings", "runner/simulation")
_COMPUTING_FILES = (
    *(f"results/{name}.py" for name in ("comparison", "flows", "intervals", "rows", "tabulate")),
    "sweep/jobs.py",
)
COMPUTING_PACKAGES = ("psh-lac", "cvxpy", "highspy", "numpy", "pandas", "pyscipopt", "scipy", "statsmodels")


def text_hash(source: bytes) -> str:
    """Line endings are left out, so that a Windows client agrees with Linux workers."""
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def source_hash(files: Iterable[Path]) -> str:
    return digest([text_hash(path.read_bytes()) for path in files])


def code_files(*folders: str) -> list[Path]:
    found = [path for folder in folders for path in (INSTALL_ROOT / folder).rglob("*.py")]
    return sorted(found, key=Path.as_posix)


@cache
def code_version() -> str:
    files = code_files(*_COMPUTING_FOLDERS) + [INSTALL_ROOT / "runner" / file for file in _COMPUTING_FILES]
    return digest(source_hash(files), [_version(name) for name in COMPUTING_PACKAGES])


def versions() -> dict[str, str]:
    packages = {name: _version(name) for name in COMPUTING_PACKAGES}
    return {"python": platform.python_version(), **packages, "code": code_version()}


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
