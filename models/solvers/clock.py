"""A solve's time limit, and word of how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from time import perf_counter

# The search leaves this much of the limit for dispatching and pricing what it has found.
_FINISHING_SHARE, _MOST_FINISHING_SECONDS = 0.1, 10.0
_GRACE_SECONDS = 1.0  # So short a limit should not cost a small system its relaxation or its line limits.
_QUIET_SECONDS = 2.0
# A step whose result cannot be done without may run past the limit, but fails after this long.
LAST_RESORT_SECONDS = 3600.0

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_gaps(listener: Callable[[float], None]) -> Iterator[None]:
    """`listener` hears a long solve's gap whenever it narrows, and infinity when that solve ends."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class OutOfTime(Exception):
    """The clock stopped a step."""


class Clock:
    def __init__(self, limit_seconds: float = LAST_RESORT_SECONDS) -> None:
        self._started, self._limit_seconds = perf_counter(), limit_seconds
        self.has_cut_short = False
        self.gap_scale_usd = 1.0
        self._objective, self._bound, self._told_gap = inf, -inf, inf

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    @property
    def share_used(self) -> float:
        return self.seconds / self._limit_seconds

    @property
    def search_seconds_left(self) -> float:
        finishing_seconds = min(_FINISHING_SHARE * self._limit_seconds, _MOST_FINISHING_SECONDS)
        return max(self._limit_seconds - finishing_seconds - self.seconds, 0.0)

    @property
    def lp_seconds_left(self) -> float:
        return max(self.search_seconds_left, _GRACE_SECONDS - self.seconds)

    @property
    def is_past_limit(self) -> bool:
        return self.seconds > max(self._limit_seconds, _GRACE_SECONDS)

    def for_other_program(self) -> "Clock":
        """With the same deadline, but none of this one's bounds."""
        other = Clock(self._limit_seconds)
        other._started = self._started
        return other

    def stop(self) -> OutOfTime:
        self.has_cut_short = True
        return OutOfTime()

    def report(self, objective: float = inf, bound: float = -inf) -> None:
        self._objective, self._bound = min(self._objective, objective), max(self._bound, bound)
        if self.seconds > _QUIET_SECONDS:
            self._tell(max(self._objective - self._bound, 0.0) / self.gap_scale_usd)

    def end(self) -> None:
        self._tell(inf)

    def _tell(self, gap: float) -> None:
        if (listener := _listener.get()) and f"{gap:.4f}" != f"{self._told_gap:.4f}":
            self._told_gap = gap
            listener(gap)
