"""Collects what is wrong with a system, so that the user learns all of it at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from runner.errors import InputError

MAX_LISTED = 200


class Problems:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.hints: list[str] = []  # what was assumed while reading, which may explain a problem

    def __len__(self) -> int:
        return len(self.messages)

    def add(self, place: str, message: str) -> None:
        self.messages.append(f"{place}: {message}")

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an InputError and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.messages.extend(str(error).splitlines())

    def raise_any(self) -> None:
        messages = list(dict.fromkeys(self.messages))
        if not messages:
            return
        lines = messages[:MAX_LISTED]
        if len(messages) > 1:
            lines.insert(0, f"The system has {len(messages):,} problems:")
        if len(messages) > MAX_LISTED:
            lines.append(f"and {len(messages) - MAX_LISTED:,} more, shown once these are mended.")
        raise InputError("\nNote: ".join(["\n- ".join(lines), *self.hints]))
