"""Wall time by activity."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Stopwatch:
    """Time inside a nested activity counts for that one alone."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @property
    def total_seconds(self) -> float:
        return sum(self.seconds.values())

    @contextmanager
    def timing(self, activity: str) -> Iterator[None]:
        started, counted = perf_counter(), self.total_seconds
        try:
            yield
        finally:
            nested = self.total_seconds - counted
            self.seconds[activity] += perf_counter() - started - nested
