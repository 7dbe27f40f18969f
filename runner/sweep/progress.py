"""Progress on standard error: a bar in a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_LOG_EVERY_SECONDS = 15


@contextmanager
def progress_display(total: int) -> Iterator[Callable[[int, list[str]], None]]:
    """Yield a function that takes the number of jobs left and the labels of those running."""
    console = Console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    columns = BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn(), text
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=2)
    task = bar.add_task("", total=total)
    started, logged = time.monotonic(), -float("inf")

    def show(left: int, labels: list[str]) -> None:
        nonlocal logged
        now = ", ".join(labels[:2]) + (f" and {len(labels) - 2} more" if len(labels) > 2 else "")
        bar.update(task, completed=total - left, description=now)
        if not console.is_terminal and time.monotonic() - logged >= _LOG_EVERY_SECONDS:
            logged = time.monotonic()
            print(
                f"[{logged - started:4.0f} s] {total - left}/{total} jobs done; now: {now}", file=sys.stderr
            )

    if console.is_terminal:
        with bar:
            yield show
    else:
        yield show
