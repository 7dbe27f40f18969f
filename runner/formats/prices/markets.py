"""Which market a table's prices are of, where its columns do not tell and only titles and names do."""

import re
from collections.abc import Collection, Iterable
from pathlib import PurePath

from runner.errors import InputError
from runner.formats.prices.vocabulary import TRADE_WORDS, is_general, words_of
from runner.formats.tables import Table

DAY_AHEAD, REAL_TIME = "da_lmp", "rt_lmp"
UNTOLD = ""
MARKET_NAMES = {DAY_AHEAD: "day-ahead", REAL_TIME: "real-time"}
_IN_FULL = {DAY_AHEAD: r"day.?ahead|dam?lb?mp", REAL_TIME: r"real.?time|rt[dm]?lb?mp"}
_SHORT = {"da": DAY_AHEAD, "dam": DAY_AHEAD, "rt": REAL_TIME, "rtd": REAL_TIME, "rtm": REAL_TIME}
_MENTIONS = {
    DAY_AHEAD: re.compile(rf"(?<![a-z])({_IN_FULL[DAY_AHEAD]}|da|dam)(?![a-z])"),
    REAL_TIME: re.compile(rf"(?<![a-z])({_IN_FULL[REAL_TIME]}|rt|rtd|rtm)(?![a-z])"),
}
_PROVISIONAL_WORDS = re.compile(r"prelim|unverified|ex.?ante", re.IGNORECASE)
_FINAL_WORDS = re.compile(r"final|ex.?post", re.IGNORECASE)


def market_named(label: str) -> str | None:
    """For text that is known to name a market, such as a cell of a column of markets."""
    found = [market for market, mention in _MENTIONS.items() if mention.search(label.casefold())]
    return found[0] if len(found) == 1 else None


def market_of(table: Table) -> str:
    """By its title, its sheet's, its file's name or its folder's. If UNTOLD, market_by_twin decides later."""
    for text in sorted(_own_descriptions(table), key=_is_doubtful):
        if market := _market_in(text, is_folder=False):
            if _is_doubtful(text):
                table.note(f"the prices were taken to be {MARKET_NAMES[market]}, by {text[:60]!r}.")
            return market
    folder = PurePath(table.file).parent
    market = _market_in(folder.name, is_folder=True)
    if any(market_named(name) not in (None, market) for name in own_names(table)):
        return UNTOLD  # as for capitl_dam.csv in real_time_study/
    if market:
        table.notes.append(f"{folder}: its prices were taken to be {MARKET_NAMES[market]}, by its name.")
    return market


def own_names(table: Table) -> tuple[str, str]:
    """Its sheet's title and its file's name."""
    return table.sheet, PurePath(table.file).stem


def _all_names(table: Table) -> tuple[str, ...]:
    """Those, and its folder's or zip's."""
    return *own_names(table), PurePath(table.file).parent.name


def twin_keys(tables: Iterable[Table]) -> set[str]:
    return {_twin_key(name) for table in tables for name in _all_names(table)}


def market_by_twin(table: Table, keys: Collection[str]) -> str:
    """`smith_dam` is day-ahead beside `smith_rtm`. `keys` are the `twin_keys` of all tables."""
    for name in _all_names(table):
        market = market_named(name)
        if market and any(_twin_key(name, other) in keys for other in MARKET_NAMES if other != market):
            table.note(f"the prices were taken to be {MARKET_NAMES[market]}, by the name {name!r}.")
            return market
    raise InputError(
        f"{table.name}: nothing tells whether these are day-ahead or real-time prices. "
        "Keep the name that it was published under, or put day_ahead or real_time in its name."
    )


def _twin_key(name: str, market: str | None = None) -> str:
    """The name with its own market, or this one, spelt in one way."""
    own = market_named(name)
    return _MENTIONS[own].sub(market or own, name.casefold()) if own else name


def is_provisional(table: Table, label: str) -> bool:
    folder = PurePath(table.file).parent.name
    for text in (label, *_own_descriptions(table), "" if _is_doubtful(folder) else folder):
        if _PROVISIONAL_WORDS.search(text):
            return True
        if _FINAL_WORDS.search(text):
            break
    return False


def _market_in(text: str, *, is_folder: bool) -> str:
    """The abbreviations are also words and parts of names, as in Smith Dam, Foz da Tua and Rt 66."""
    found = _in_full(text)
    words = words_of(text.casefold())
    for position, word in enumerate(words):
        if word == "dam" and is_folder:
            counts = _is_all_general(text) and ("DAM" in text or any(map(TRADE_WORDS.fullmatch, words)))
        elif word == "dam" or is_folder:
            counts = word in _SHORT and _is_all_general(text)
        else:
            beside = [*words[:position][-1:], *words[position + 1 : position + 2]]
            counts = word in _SHORT and (len(beside) < 2 or any(map(is_general, beside)))
        if counts:
            found.add(_SHORT[word])
    return found.pop() if len(found) == 1 else UNTOLD


def _in_full(text: str) -> set[str]:
    folded = text.casefold()
    return {
        market for market, words in _IN_FULL.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", folded)
    }


def _is_doubtful(text: str) -> bool:
    return not _in_full(text) and not _is_all_general(text)


def _is_all_general(text: str) -> bool:
    return all(is_general(word) or len(word) == 1 for word in words_of(text))  # as in Q1 and v2


def _own_descriptions(table: Table) -> tuple[str, ...]:
    """The most telling first."""
    return (" ".join(table.titles), *own_names(table))
