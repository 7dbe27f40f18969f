"""Totals by linked run as text, for the report and the command line."""

import pandas as pd

from runner.report.wording import MISSING, counted, marked, number, signed_usd, span, usd
from runner.results.breakdown import against_baseline
from runner.results.earnings import with_totals
from runner.results.reading import StoredStudy
from runner.results.statistics import BASELINE, from_penalties, run_savings, within_gap

_RUNS_NAMED = 3
_UNSETTLED = (
    "An unfinished run's water is not settled, so all of its days are left out of that model's figures, and "
    "current practice's out of every saving:"
)


def cost_text(results: StoredStudy) -> pd.DataFrame:
    """Current practice's cost of each run, and each model's against it. Several runs get a total."""
    rows = results.comparable
    baseline = run_savings(rows, BASELINE)
    cells = {BASELINE: baseline["reference_cost_usd"].map(usd)}
    totals = {BASELINE: usd(baseline["reference_cost_usd"].sum(min_count=1))}
    for model in results.compared_models:
        runs = run_savings(rows, model)
        cells[model] = pd.Series([_delta(run) for _, run in runs.iterrows()], runs.index, dtype=str)
        totals[model] = _delta(runs.sum()) if len(runs) else MISSING
    table = _by_run(results, cells)
    if len(table) > 1:
        table.loc[len(table)] = ["total", baseline["days"].sum(), *totals.values()]
    return table


def profit_text(results: StoredStudy) -> pd.DataFrame:
    """Current practice's total profit of all plants in each run, and each model's change against it."""
    days = with_totals(results.profits).groupby(["day", "model"])["total_usd"].sum().reset_index()
    days = days.merge(results.comparable[["day", "model", "run_start"]])
    totals, changes = against_baseline(results.comparable, days, ["run_start"], ["total_usd"])
    text = changes["total_usd"].map(signed_usd)
    text = text.mask(text.index.get_level_values("model") == BASELINE, totals["total_usd"].map(usd))
    return _by_run(results, {model: runs.droplevel("model") for model, runs in text.groupby(level="model")})


def left_out(results: StoredStudy) -> list[str]:
    """One paragraph on the runs that models did not finish, or none."""
    models_of: dict[tuple[str, ...], list[str]] = {}
    for model, runs in _statuses(results).items():
        if starts := tuple(runs.index[runs == "failed"]):
            models_of.setdefault(starts, []).append(model)
    sentences = [
        f"{', '.join(models)} did not finish {counted(len(starts), 'run')} "
        f"(from {', '.join(starts[:_RUNS_NAMED])}{' and others' if starts[_RUNS_NAMED:] else ''})"
        for starts, models in models_of.items()
    ]
    return [f"{_UNSETTLED} {'; '.join(sentences)}."] if sentences else []


def _delta(run: pd.Series) -> str:
    saving_usd, reference_usd = run["saving_usd"], abs(run["reference_cost_usd"])
    return marked(
        number(-100 * saving_usd / reference_usd, "+.3f", "%") if reference_usd else MISSING,
        within_gap(saving_usd, run["gap_usd"]),
        from_penalties(saving_usd, run["penalty_saving_usd"]),
    )


def _statuses(results: StoredStudy) -> pd.DataFrame:
    """[run, model]: `failed` if it is unfinished, else `time_limit` if any of its days is."""
    worst = results.comparable.groupby(["run_start", "model"])["status"].max()  # time_limit sorts after ok
    return worst.unstack().reindex(columns=results.models, fill_value="failed")


def _by_run(results: StoredStudy, cells: dict[str, pd.Series]) -> pd.DataFrame:
    runs = results.runs
    columns = [pd.DataFrame({"Run": map(span, runs.values()), "Days": map(len, runs.values())}, list(runs))]
    statuses = _statuses(results)
    for model in [BASELINE, *results.compared_models]:
        state = statuses.get(model, pd.Series("failed", statuses.index))
        column = cells.get(model, pd.Series()).reindex(state.index).astype(object).fillna(MISSING)
        column = column.mask(state == "time_limit", "* " + column).mask(state == "failed", "unfinished")
        columns.append(column.rename(model))
    return pd.concat(columns, axis=1).reset_index(drop=True)
