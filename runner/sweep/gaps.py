"""How long each running job has taken, and the gap of its solve, which its worker leaves in a small file.

A worker on another machine finds no such folder, and its jobs show only their time.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

from models.solvers.clock import reporting_gaps

_LONG_SECONDS = 5


@dataclass(frozen=True)
class GapBoard:
    _folder: Path
    _began: dict[str, float] = field(default_factory=dict)

    @staticmethod
    @contextmanager
    def open() -> Iterator["GapBoard"]:
        with tempfile.TemporaryDirectory(prefix="psh-lac-", ignore_cleanup_errors=True) as folder:
            yield GapBoard(Path(folder))

    def reporting(self, key: str, call: Callable[[], Any]) -> Callable[[], Any]:
        self._began[key] = time.monotonic()
        return partial(_call_reporting, str(self._file(key)), call)

    def described(self, key: str, label: str) -> str:
        now = time.monotonic()
        seconds = now - self._began.get(key, now)
        if seconds < _LONG_SECONDS:
            return label
        with suppress(OSError, ValueError):  # There is no gap yet, or it is just being written.
            if isfinite(gap := float(self._file(key).read_text())):
                return f"{label} ({seconds:.0f} s, gap {gap:.2%})"
        return f"{label} ({seconds:.0f} s)"

    def forget(self, key: str) -> None:
        self._began.pop(key, None)
        with suppress(OSError):
            self._file(key).unlink()

    def _file(self, key: str) -> Path:
        return self._folder / key.replace("/", "-")


def _call_reporting(file: str, call: Callable[[], Any]) -> Any:
    def write(gap: float) -> None:
        with suppress(OSError):
            Path(file).write_text(repr(float(gap)))

    with reporting_gaps(write):
        return call()
