"""Numbers as text, for the report and the command line."""

import pandas as pd

from runner.results.statistics import PERFECT, savings_table

_FEW_DAYS = 10
MISSING = "n/a"
SIZE_TITLES = {"rows": "Rows", "columns": "Columns", "nonzeros": "Non-zeros"}
SHORTFALL_TITLES = {
    "unserved_mwh": "Unserved load",
    "surplus_mwh": "Surplus",
    "reserve_short_mwh": "Reserve shortfall",
    "overload_mwh": "Line overload",
}
MARKS = "≈ within the solver gaps. † more than half is a change in penalties."


def number(value: float, spec: str = ",.0f", unit: str = "") -> str:
    # "z" prints a value that rounds to zero without a minus sign.
    sign, rest = ("+", spec[1:]) if spec.startswith("+") else ("", spec)
    return MISSING if pd.isna(value) else f"{value:{sign}z{rest}}{unit}"


def usd(value: float) -> str:
    text = number(value)
    return text if text == MISSING else f"-${text[1:]}" if text.startswith("-") else f"${text}"


def size_text(count: float, growth_pct: float | None) -> str:
    return number(count) + ("" if growth_pct is None else f" ({number(growth_pct, '+,.1f', '%')})")


def interval(low_usd: float, high_usd: float) -> str:
    return MISSING if pd.isna(low_usd) else f"{usd(low_usd)} to {usd(high_usd)}"


def marked(text: str, within_gap: bool, from_penalties: bool) -> str:
    return f"{'≈ ' if within_gap else ''}{'† ' if from_penalties else ''}{text}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def savings_text(summary: pd.DataFrame) -> pd.DataFrame:
    """`savings_table` for people to read. `MARKS` explains its signs."""
    rows = []
    for row in savings_table(summary).itertuples():
        worst = f"{number(row.worst_day_delta_pct, '+.3f', '%')} on {row.worst_day}"
        beyond = f" ({row.losing_days_beyond_gap})" if row.losing_days_beyond_gap != row.losing_days else ""
        rows.append(
            {
                "Model": row.model,
                "Days": f"{row.days}" + (f" ({row.failed_days} failed)" if row.failed_days else ""),
                "Total saving": marked(usd(row.total_saving_usd), row.within_gap, row.from_penalties),
                "Of system cost": number(row.saving_pct, ".3f", "%"),
                "Mean a day": usd(row.mean_saving_usd),
                "95% interval": interval(row.mean_low_usd, row.mean_high_usd),
                "Share of perfect": number(row.share_of_perfect_pct, unit="%"),
                "Cost on worst day": MISSING if pd.isna(row.worst_day) else worst,
                "Losing days": f"{row.losing_days}{beyond}" if row.days else MISSING,
            }
        )
    return pd.DataFrame(rows)


def headline(summary: pd.DataFrame) -> str:
    """The answer in a few sentences. Perfect is a bound that nobody can run, so it leads only when alone."""
    table = savings_table(summary)
    if table.empty:
        return "Only current practice was run, so there is no saving to show. model=all compares the others."
    table = table[table["days"] > 0]
    if table.empty:
        return "No model finished a day that current practice finished too, so there is no saving to show."
    rivals = table[table["model"] != PERFECT]
    best = next((rivals if len(rivals) else table).nlargest(1, "mean_saving_usd").itertuples())
    saves = best.total_saving_usd >= 0
    subject = f"The model {best.model}"
    if len(rivals) > 1:
        subject = f"Of the models without hindsight, {best.model} did best. It"
    text = (
        f"{subject} cost {usd(abs(best.total_saving_usd))} ({number(abs(best.saving_pct), '.3f', '%')}) "
        f"{'less' if saves else 'more'} than current practice over {counted(best.days, 'day')}"
    )
    if saves and len(rivals) and pd.notna(best.share_of_perfect_pct):
        text += f", {number(best.share_of_perfect_pct, unit='%')} of what perfect foresight saved"
    text += "."
    if best.days > 1:
        low, high = best.mean_low_usd, best.mean_high_usd
        verdict = "includes" if low <= 0 <= high else "excludes"
        text += f" The 95% interval of its mean daily saving, {interval(low, high)}, {verdict} zero."
    if best.within_gap:
        text += " The difference is within the solver gaps."
    if best.from_penalties:
        change = "lower" if saves else "higher"
        text += f" That comes mostly from penalties, which were {usd(abs(best.penalty_saving_usd))} {change}."
    if best.days < _FEW_DAYS:
        text += f" {'One day says' if best.days == 1 else 'So few days say'} little about other days."
    return text
