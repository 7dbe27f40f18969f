"""The error that users see as a plain message, and words for its remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad configuration or input. The message names the file or key, the place, the cause and the remedy."""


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
