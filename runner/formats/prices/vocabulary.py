"""The words in the names of files, folders and sheets: those of the trade, and those that name something."""

import re

OPERATORS = re.compile(r"(ny|m|ca)iso|isone|neiso|pjm|ercot|spp|ieso|aeso")
# These show that a name is about a power market.
TRADE_WORDS = re.compile(
    rf"{OPERATORS.pattern}|iso|ne|gridstatus|oasis|smd|ww|hrl|lb?mps?|mcp|prc|markets?|zones?|zonal|nodal"
    r"|ex|(ex)?(post|ante)"
)
MARKET_WORDS = re.compile(r"(dam?|rt[dm]?)(lb?mps?)?|day|(day)?ahead|real|(real)?time")
PERIOD_WORDS = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|nov(ember)?|dec(ember)?|fy|week|month|year"
)
PLAIN_WORDS = re.compile(
    r"prices?|data|hourly|min(ute)?s?|final|prelim(inary)?|(un)?verified|raw|exports?|downloads?|reports?"
    r"|history|historical|files?|csv|txt|xlsx|zip|usd|eur|mwh|utc|gmt|[ecmp][sdp]t|to|and"
    r"|sheet|tabelle|feuil|hoja|foglio|blad"
)


def words_of(name: str) -> list[str]:
    """Its runs of letters, as they are written."""
    return re.findall(r"[^\W\d_]+", name)


def is_general(word: str) -> bool:
    """Whether it could stand in the name of anybody's price file."""
    kinds = (TRADE_WORDS, MARKET_WORDS, PERIOD_WORDS, PLAIN_WORDS)
    return any(kind.fullmatch(word.casefold()) for kind in kinds)
