"""Rows of totals and averages, which people add to a table and which are none of its items."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from runner.errors import listing
from runner.formats.tables.table import Table

_TOTAL = (
    r"(sub|grand)?tota(l|ls|le|les|al|ux)|sums?|summe|zwischensumme|(ins)?gesamt[a-z]*|suma|soma|somm[ae]"
    r"|σ|∑|合计|合計|итого"  # noqa: RUF001
)
_STATISTICS = {
    "mean": r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio",
    "median": "median",
    "min": "min|minimum",
    "max": "max|maximum",
    "count": "count|anzahl",
}
_TOTAL_IF_ALONE = f"{_TOTAL}|all|overall|combined"  # Combined Cycle is a unit
_SUMMARY = "|".join((_TOTAL_IF_ALONE, *_STATISTICS.values(), r"std|stdev|summary"))
# Words that go with a total without making it the name of something.
_FILLER = (
    "grand|sub|of|the|system|fleet|thermal|installed|capacity|mw|units?|plants?|generators?|buses|lines|links"
)
_ROWS_NAMED = 5


def _holding(words: str) -> str:
    gap = "[^a-zà-ž]"  # Unicode's class of letters takes milliseconds to compile, for each file
    return f"(?i)(^|{gap})({words})({gap}|$)"


def _is_only(table: Table, column: str, words: str) -> np.ndarray:
    """Which cells hold one of these words, and nothing else but fillers."""
    nothing_else = rf"(?i)^[^\pL\d]*(({_FILLER}|{words})[^\pL\d]*)+$"
    return table.matches(column, _holding(words)) & table.matches(column, nothing_else)


def without_summary_rows(table: Table, stamp_columns: Sequence[str]) -> Table:
    """For series. A row that has no time is left out if it has a label such as Total, or sums up the rest."""
    stamps = [column for column in stamp_columns if column in table]
    if not stamps:
        return table
    blank = np.array([table.matches(column, "^$") for column in stamps])
    summary = np.any([table.matches(column, _holding(_SUMMARY)) for column in stamps], axis=0)
    if (unstamped := blank.any(axis=0)).any():
        summary |= unstamped & np.any([_is_only(table, column, _SUMMARY) for column in table.columns], axis=0)
    if (blank.all(axis=0) & ~summary).any():
        figures = _figures(table, table.columns)
        rest = figures[~unstamped & ~summary]
        if (rest.count() > 1).any():
            for statistic in ("sum", "mean"):
                summary |= blank.all(axis=0) & _all_agree(figures, rest.agg(statistic).to_numpy())
    return _left_out(table, summary, stamps[0])


def without_totals(
    table: Table,
    name_column: str,
    figure_columns: Sequence[str],
    *,
    real_names: Collection[str] = (),
    rate_column: str | None = None,
) -> Table:
    """For lists of named things. Anything may be called Total, so the figures must bear the label out.

    With `rate_column`, whose values do not add up in real things, a total is also found under any other name.
    """
    may_be = ~pd.Series(table.text(name_column)).isin(real_names).to_numpy()
    only_label = may_be & _is_only(table, name_column, _TOTAL_IF_ALONE)
    labelled = only_label | (may_be & table.matches(name_column, _holding(_TOTAL)))
    nameless = table.matches(name_column, "^$")
    statistics = {
        statistic: may_be & _is_only(table, name_column, words) for statistic, words in _STATISTICS.items()
    }
    is_statistic = np.any(list(statistics.values()), axis=0)
    if len(table) < 2 or not (rate_column or (labelled | nameless | is_statistic).any()):
        return table

    figures = _figures(table, figure_columns)
    texts = [column for column in table.columns if column not in (name_column, *figure_columns)]
    incomplete = _lacks_what_the_rest_have(table, texts, ~(labelled | nameless | is_statistic))
    found, doubtful = _labelled_totals(figures, labelled, only_label | nameless, is_statistic)
    found |= only_label & incomplete & figures.isna().all(axis=1).to_numpy()
    for statistic, rows in statistics.items():
        if rows.any():
            found |= rows & _all_agree(figures, figures[~found & ~is_statistic].agg(statistic).to_numpy())
    if rate_column and not (found & ~is_statistic).any():
        unlabelled, certain = _unlabelled_total(figures, rate_column, found, incomplete)
        found |= unlabelled & certain
        doubtful |= unlabelled
    if (doubtful := (doubtful | only_label) & ~found & ~nameless).any():
        table.note(
            f"{_rows_named(table, doubtful, name_column)} may be a total, but this is not certain, so it was "
            "kept. If it is one, remove it."
        )
    return _left_out(table, found, name_column)


def _labelled_totals(
    figures: pd.DataFrame, labelled: np.ndarray, only_label: np.ndarray, is_statistic: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The totals, and the labelled rows in which only some figure is a sum."""
    values = figures.fillna(0).to_numpy()
    given = (values != 0).sum(axis=1)
    found = np.zeros(len(values), bool)
    doubtful = np.zeros(len(values), bool)
    # A real `Total Gas` is part of the sums and a subtotal of that name is not, so both are tried.
    for all_are_totals in (True, False, False):
        apart = is_statistic | only_label | (labelled if all_are_totals else found)
        for sums, rows in _sums_of_blocks(values, apart):
            agreeing = _agree(values, sums).sum(axis=1)
            some, every = agreeing > 0, (agreeing == given) & (given > 0)
            found |= only_label & some
            found |= labelled & (rows > 1) & (every | (agreeing > 1))
            # Twin units have equal figures too, so a group of one counts only beside other subtotals.
            found |= labelled & every & (rows == 1) & all_are_totals & (found & ~only_label).any()
            doubtful |= labelled & some & (rows > 1)
    return found, doubtful


def _sums_of_blocks(values: np.ndarray, apart: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each row, the sums and the number of other rows: all, those above, and the groups beside it."""
    counted = np.c_[values, np.ones(len(values))] * ~apart[:, None]
    before = np.vstack([np.zeros(counted.shape[1]), counted.cumsum(axis=0)])
    row = np.arange(len(values))
    edges = np.r_[-1, np.flatnonzero(apart), len(values)]
    group_start, group_end = edges[edges.searchsorted(row) - 1] + 1, edges[edges.searchsorted(row, "right")]
    for sums in (
        before[-1] - counted,
        before[row],
        before[row] - before[group_start],
        before[group_end] - before[row + 1],
    ):
        yield sums[:, :-1], sums[:, -1]


def _unlabelled_total(
    figures: pd.DataFrame, rate_column: str, apart: np.ndarray, incomplete: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rows whose figures are all sums or means of the rest, and those for which that is hardly chance."""
    values = figures.fillna(0).to_numpy()
    sums, rows = next(_sums_of_blocks(values, apart))
    is_sum = _agree(values, sums)
    # Like units are each other's mean, so a mean counts only where the figures differ.
    is_mean = _agree(values, sums / np.maximum(rows, 1)[:, None]) & (figures.nunique().to_numpy() > 2)
    agreeing = np.where(is_sum.any(axis=1), (is_sum | is_mean).sum(axis=1), 0)
    has_rate = figures.reindex(columns=[rate_column]).fillna(0).to_numpy()[:, 0] != 0
    all_are_sums = (agreeing == (values != 0).sum(axis=1)) & (agreeing > 1) & (rows > 1)
    return all_are_sums & (incomplete | has_rate), (rows > 2) & (incomplete | (agreeing > 3))


def _figures(table: Table, columns: Sequence[str]) -> pd.DataFrame:
    """NaN for what is no number. The reader of each column reports that."""
    lenient = table.reporting_to([])
    numbers = {column: lenient.numbers(column) for column in columns}
    return pd.DataFrame(numbers, index=range(len(table)), dtype=float)


def _agree(values: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Within a spreadsheet's rounding. Zeros agree by chance, so they do not count."""
    return np.isclose(values, expected, rtol=1e-3, atol=0.0051) & (values != 0)


def _all_agree(figures: pd.DataFrame, expected: np.ndarray) -> np.ndarray:
    values = figures.fillna(0).to_numpy()
    agree = _agree(values, expected)
    return (agree | (values == 0)).all(axis=1) & agree.any(axis=1)


def _lacks_what_the_rest_have(table: Table, columns: Sequence[str], is_item: np.ndarray) -> np.ndarray:
    lacks = np.zeros(len(table), bool)
    for column in columns:
        blank = table.matches(column, "^$")
        other_blank_items = (blank & is_item).sum() - (blank & is_item)
        lacks |= blank & (other_blank_items == 0) & (~blank).any()
    return lacks


def _left_out(table: Table, rows: np.ndarray, label_column: str) -> Table:
    if not rows.any():
        return table
    table.note(f"left out as totals or averages of other rows: {_rows_named(table, rows, label_column)}.")
    return table.select(~rows)


def _rows_named(table: Table, rows: np.ndarray, label_column: str) -> str:
    labels = zip(table.rows[rows], table.text(label_column)[rows], strict=True)
    named = (f"row {row} ({label[:40]!r})" if label else f"row {row}" for row, label in labels)
    return listing(named, _ROWS_NAMED)
