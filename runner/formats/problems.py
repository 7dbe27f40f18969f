"""Collects what is wrong with a system, so that the user learns all of it at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from runner.errors import InputError

MAX_LISTED = 200


class Problems:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.hints: list[str] = []  # what was assumed while reading, which may explain a problem

    def __len__(self) -> int:
        return len(self.messages)

    def add(self, place: str, *messages: str) -> None:
        self.messages.extend(f"{place}: {message}" for message in messages)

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


def listing(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among `known`."""
    spellings = {name.casefold(): name for name in known}
    # Matching is slow, and a wrong column can hold thousands of unknown names.
    close = get_close_matches(word.casefold()[:100], spellings, n=1) if len(spellings) <= 500 else []
    if close:
        return f"Did you mean {spellings[close[0]]!r}?"
    return f"Use one of: {listing(spellings.values(), 20)}." if spellings else "There are none."
