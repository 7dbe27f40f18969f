"""Numbers as text, for the report and the command line."""

from typing import Any

import pandas as pd

from runner.results.linked import FEWEST_BLOCKS, is_linked
from runner.results.statistics import WITH_HINDSIGHT, savings_table

_FEW_DAYS = 10
MISSING = "n/a"
SIZE_TITLES = {"rows": "Rows", "columns": "Columns", "nonzeros": "Non-zeros"}
SHORTFALL_TITLES = {
    "unserved_mwh": "Unserved load",
    "surplus_mwh": "Surplus",
    "reserve_short_mwh": "Reserve shortfall",
    "overload_mwh": "Line overload",
}
_MARKS = {
    "≈": "within the solver gaps",
    "†": "more than half is a change in penalties",
    "*": "a solve stopped at its time limit",
}
PERFECT_IN_RUNS = (
    "Over linked days perfect is a yardstick and no bound: it sees only a day past midnight, and the "
    "state that it leaves can lead to a dearer plan. Another model can therefore save more over a run."
)


def number(value: float, spec: str = ",.0f", unit: str = "") -> str:
    # "z" prints a value that rounds to zero without a minus sign.
    sign, rest = ("+", spec[1:]) if spec.startswith("+") else ("", spec)
    return MISSING if pd.isna(value) else f"{value:{sign}z{rest}}{unit}"


def usd(value: float) -> str:
    text = number(value)
    return text if text == MISSING else f"-${text[1:]}" if text.startswith("-") else f"${text}"


def signed_usd(change: float) -> str:
    return f"+{usd(change)}" if change > 0.5 else usd(change)


def size_text(count: float, growth_pct: float | None) -> str:
    return number(count) + ("" if growth_pct is None else f" ({number(growth_pct, '+,.1f', '%')})")


def interval(low_usd: float, high_usd: float) -> str:
    return MISSING if pd.isna(low_usd) else f"{usd(low_usd)} to {usd(high_usd)}"


def marked(text: str, within_gap: bool, from_penalties: bool) -> str:
    return f"{'≈ ' if within_gap else ''}{'† ' if from_penalties else ''}{text}"


def marks_in(cells: pd.DataFrame) -> list[str]:
    """One line that explains the marks which a table has, or none."""
    words = {word for cell in cells.to_numpy().ravel() for word in str(cell).split()}
    used = [f"{mark} {meaning}." for mark, meaning in _MARKS.items() if mark in words]
    return [" ".join(used)] if used else []


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(days: list[str]) -> str:
    return days[0] if len(days) == 1 else f"{days[0]}..{days[-1]}"


def savings_text(summary: pd.DataFrame) -> pd.DataFrame:
    """`savings_table` for people to read, without columns that say nothing."""
    table = savings_table(summary)
    if table.empty:
        return table
    period = "run" if is_linked(summary) else "day"
    cells = pd.DataFrame([_savings_cells(row, period) for row in table.to_dict("records")])
    idle = [title for title in ("95% interval", "Share of perfect") if (cells[title] == MISSING).all()]
    if table[f"{period}s"].max() <= 1:
        idle += [f"Cost on worst {period}", f"Losing {period}s"]
    if summary["day"].nunique() == 1:
        idle += ["Mean a day", *(["Days"] if table["days"].all() else [])]
    return cells.drop(columns=idle)


def _savings_cells(row: dict[str, Any], period: str) -> dict[str, str]:
    if period == "run":
        left_out = f" ({row['runs_left_out']} left out)" if row["runs_left_out"] else ""
        counts = {"Runs": f"{row['runs']}{left_out}", "Days": f"{row['days']}"}
    else:
        counts = {
            "Days": f"{row['days']}" + (f" ({row['failed_days']} failed)" if row["failed_days"] else "")
        }
    worst, losing, beyond_gap = (
        row[name] for name in (f"worst_{period}", f"losing_{period}s", f"losing_{period}s_beyond_gap")
    )
    worst_pct = number(row[f"worst_{period}_delta_pct"], "+.3f", "%")
    beyond = f" ({beyond_gap})" if beyond_gap != losing else ""
    return {
        "Model": row["model"],
        **counts,
        "Total saving": marked(usd(row["total_saving_usd"]), row["within_gap"], row["from_penalties"]),
        "Of system cost": number(row["saving_pct"], ".3f", "%"),
        "Mean a day": usd(row["mean_saving_usd"]),
        "95% interval": interval(row["mean_low_usd"], row["mean_high_usd"]),
        "Share of perfect": number(row["share_of_perfect_pct"], unit="%"),
        f"Cost on worst {period}": MISSING
        if pd.isna(worst)
        else f"{worst_pct} {'from' if period == 'run' else 'on'} {worst}",
        f"Losing {period}s": f"{losing}{beyond}" if row["days"] else MISSING,
    }


def headline(summary: pd.DataFrame) -> str:
    """The answer in a few sentences. A model with hindsight leads only where there is no other."""
    table, linked = savings_table(summary), is_linked(summary)
    if table.empty:
        return "Only current practice was run, so there is no saving to show. model=all compares the others."
    table = table[table["days"] > 0]
    if table.empty:
        period = "run" if linked else "day"
        return (
            f"No model finished a {period} that current practice finished too, so there is no saving to show."
        )
    rivals = table[~table["model"].isin(WITH_HINDSIGHT)]
    best = next((rivals if len(rivals) else table).nlargest(1, "mean_saving_usd").itertuples())
    saves = best.total_saving_usd >= 0
    subject = f"The model {best.model}"
    if len(rivals) > 1:
        subject = f"Of the models without hindsight, {best.model} did best. It"
    text = (
        f"{subject} cost {usd(abs(best.total_saving_usd))} ({number(abs(best.saving_pct), '.3f', '%')}) "
        f"{'less' if saves else 'more'} than current practice over {counted(best.days, 'day')}"
    )
    if linked:
        text += f" in {counted(best.runs, 'linked run')}"
    if saves and len(rivals) and pd.notna(best.share_of_perfect_pct):
        text += f", {number(best.share_of_perfect_pct, unit='%')} of what perfect foresight saved"
    text += "."
    if pd.notna(best.mean_low_usd):
        low, high = best.mean_low_usd, best.mean_high_usd
        verdict = "includes" if low <= 0 <= high else "excludes"
        text += f" The 95% interval of its mean daily saving, {interval(low, high)}, {verdict} zero."
    elif linked:
        text += f" An interval needs {FEWEST_BLOCKS} runs, or as many weeks."
    if best.within_gap:
        text += " The difference is within the solver gaps."
    if best.from_penalties:
        change = "lower" if saves else "higher"
        text += f" That comes mostly from penalties, which were {usd(abs(best.penalty_saving_usd))} {change}."
    if best.days < _FEW_DAYS:
        text += f" {'One day says' if best.days == 1 else 'So few days say'} little about other days."
    return text
