"""Characters that text copied from web pages and documents brings along, and that nobody can see."""

import re

_ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
# A soft hyphen outside a word is kept, since it may stand for a minus sign.
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202c\u2060\u2066-\u2069\ufeff]|(?<=[^\\W\\d])\xad")


def as_seen(text: str) -> str:
    """With a plain space for each other kind, and without characters of no width."""
    return text if text.isascii() else _INVISIBLE.sub("", _ODD_SPACE.sub(" ", text))
