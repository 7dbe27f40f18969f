"""What the names of sheets, files and folders tell of the node, where no column names it."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath

from runner.formats.prices.vocabulary import MARKET_WORDS, OPERATORS, PERIOD_WORDS, is_general, words_of
from runner.formats.tables import name_key

_DATE = r"(19|20)\d\d([-_ .]?\d\d){0,2}"
_TERM = re.compile(rf"(?<![^\W_])({_DATE}|(?P<word>[^\W\d_]+)(?P<number> ?\d\d?)?)(?![^\W_])")


def sheet_nodes(titles: Sequence[str]) -> dict[str, str]:
    """Each sheet's node; none if the titles differ only by period or market, as `Jan` and `Feb` do."""
    if len({name_key(own_part(title)) for title in titles}) == 1:
        return {}
    return {title: _without(title, _is_period_or_market) or title for title in titles}


def own_part(title: str) -> str:
    """`ME` of `ME prices 2024`, and nothing of `Sheet1` or of a month's number."""
    rest = _without(title, _is_general_term)
    return "" if re.fullmatch(r"0?\d|1[012]", rest) else rest


def _without(title: str, is_aside: Callable[[re.Match[str]], bool]) -> str:
    return _TERM.sub(lambda term: "" if is_aside(term) else term[0], title).strip(" _-.()")


def _is_period_or_market(term: re.Match[str]) -> bool:
    word = (term["word"] or "").casefold()
    if len(word) == 1:
        return word in "qh" and bool(term["number"])  # quarters and half years
    return not word or bool(PERIOD_WORDS.fullmatch(word) or MARKET_WORDS.fullmatch(word))


def _is_general_term(term: re.Match[str]) -> bool:
    is_numbered_zone = term["number"] and term["word"].casefold() == "zone"
    return _is_period_or_market(term) or (is_general(term["word"]) and not is_numbered_zone)


def labels_of(file: str, sheet: str, root: Path) -> list[str]:
    """The sheet's title, the file's name, and those of its folders inside `root`."""
    folders = PurePath(file).relative_to(root).parts[:-1]
    return [label for label in (sheet, PurePath(file).stem, *reversed(folders)) if label]


def mentions(labels: Sequence[str], node: str) -> bool:
    """In whole words, however they are punctuated: nyiso_NYC mentions N.Y.C."""
    spelling = r"[\W_]*".join(map(re.escape, bare(node) or node))
    words = re.compile(rf"(?<![^\W_]){spelling}(?![^\W_])")
    return any(words.search(name_key(label)) for label in labels)


def bare(name: str) -> str:
    return "".join(filter(str.isalnum, name_key(name)))


def node_in(labels: Sequence[str]) -> str:
    """What may be a node stands in capitals: nyiso_CAPITL suggests one, and my_prices none."""
    for label in labels:
        if capitals := [word for word in words_of(label) if _may_be_node(word)]:
            return "_".join(capitals)
    return ""


def surely_names_node(sheet: str, labels: Sequence[str]) -> bool:
    """A sheet WEST and a file nyiso_WEST do, but a file ACME may be named for its owner."""
    title = words_of(sheet)
    return (bool(title) and all(map(_may_be_node, title))) or any(
        any(map(_may_be_node, words)) and OPERATORS.fullmatch(words[0].casefold())
        for words in map(words_of, labels)
    )


def _may_be_node(word: str) -> bool:
    return word.isupper() and len(word) > 1 and not is_general(word)
