"""Synthetic result files, in the format that a study stores."""

import json

import numpy as np
import pandas as pd

from runner.formats.tables import write_table
from runner.results.columns import ADDED_COLUMNS, COLUMNS

MODELS = ("current_practice", "perfect", "deterministic", "stochastic", "robust")


def summary_of(costs, **columns):
    """`costs` and each keyword map a model to its values by day. A cost of None is a failed job."""
    rows = []
    for model, series in costs.items():
        for index, cost in enumerate(series):
            day = str(np.datetime64("2020-01-01") + np.timedelta64(index, "D"))
            numbers = {"system_cost": cost, "solve_seconds": 3 + index % 3, "first_window_seconds": 0.2}
            numbers |= dict.fromkeys(("penalty_cost", "water_credit", "gap_cost", "max_gap", "violations"), 0)
            numbers |= {f"{name}_mwh": 0 for name in ("unserved", "surplus", "reserve_short", "overload")}
            numbers |= {name: values[model][index] for name, values in columns.items() if model in values}
            outcome = {"status": "ok", "reason": "", **numbers}
            if cost is None:
                outcome = {"status": "failed", "reason": "no feasible schedule"} | dict.fromkeys(
                    numbers, np.nan
                )
            rows.append({"day": day, "model": model, **outcome})
    return pd.DataFrame(rows)


def in_runs(summary, *lengths):
    """The days of `summary` as linked runs of these lengths, with a day between each two."""
    run = np.repeat(range(len(lengths)), lengths)
    first = np.cumsum([0, *lengths])[run]
    position = (pd.to_datetime(summary["day"]) - pd.Timestamp("2020-01-01")).dt.days.to_numpy()

    def dates(offsets):
        return (np.datetime64("2020-01-01") + (offsets + run[position]).astype("timedelta64[D]")).astype(str)

    return summary.assign(day=dates(position), run_start=dates(first[position]))


def random_summary(days, models=MODELS):
    random = np.random.default_rng(0)
    baseline = random.uniform(8e5, 12e5, days)
    possible = random.gamma(2, 2500, days)
    shares = {"current_practice": 0, "perfect": 1}
    return summary_of(
        {model: baseline - possible * shares.get(model, 1 - random.gamma(2, 0.25, days)) for model in models}
    )


def write_study(folder, summary, plants=("Upper", "Lower"), steps=24, name="synthetic", forecast_days=None):
    random = np.random.default_rng(1)
    jobs = summary.loc[summary["status"] != "failed", ["day", "model"]]
    profits = jobs.merge(pd.DataFrame({"plant": list(plants)}), how="cross").assign(da_profit=2000.0)
    profits["rt_profit"] = random.normal(100, 200, len(profits)) * (profits["model"] != "current_practice")
    profits["rt_profit_pct"] = profits["rt_profit"] / 20

    schedule = profits[["day", "model", "plant"]].merge(pd.DataFrame({"step": range(steps)}), how="cross")
    hour = schedule.pop("step") * 24 / steps
    wave = -np.sin(hour / 24 * 2 * np.pi)
    moved = wave + random.normal(0, 0.3, len(wave))
    schedule["time"] = pd.to_datetime(schedule["day"]) + pd.to_timedelta(hour, unit="h")
    for prefix, signal in (("", moved), ("da_", wave)):
        schedule[f"{prefix}generate_mw"], schedule[f"{prefix}pump_mw"] = (
            80 * (signal > 0.6),
            100 * (signal < -0.6),
        )
    schedule = schedule.assign(level_mwh=500 - 200 * moved, da_lmp=30 + 10 * wave, rt_lmp=30 + 10 * moved)

    windows = jobs.merge(pd.DataFrame({"window": [0, 1], "time": ["00:00", "01:00"]}), how="cross")
    windows["rows"] = 200 + 10 * (windows["model"] != "current_practice") - 50 * windows["window"]
    windows = windows.assign(columns=100, nonzeros=900)
    tables = {"summary": summary, "profits": profits, "psh_schedule": schedule, "windows": windows}
    for table, frame in tables.items():
        # Without the later columns, it is a folder of the first release.
        columns = [name for name in COLUMNS["simulate"][table] if name in frame or name not in ADDED_COLUMNS]
        write_table(frame.reindex(columns=columns, fill_value=0), folder / f"{table}.csv")

    study = {
        "format_version": 1,
        "config": {"seed": 0, "tracking_uri": "postgresql://me:secret@localhost/runs"},
        "system": {"name": name, "notes": [f"All data of {name} are synthetic."]},
        "versions": {"psh-lac": "0.1.0"},
        "input_hashes": {"system": "0123abcd"},
    }
    (folder / "study.json").write_text(json.dumps(study))
    (folder / "forecasts").mkdir(exist_ok=True)
    for day in jobs["day"].unique()[:forecast_days] if plants else ():
        paths = 30 + random.normal(0, 2, (101, 24, len(plants))).cumsum(axis=1)
        np.savez(
            folder / "forecasts" / f"{day}.npz",
            plants=np.array(plants),
            point=paths.mean(axis=0),
            scenarios=paths[1:],
            observed=paths[0],
            correlation=np.corrcoef(paths[..., 0].T),
        )
    return folder


def write_by_interval(folder, table, summary, names, steps=24, **columns):
    """`names` has columns such as `product`. Keywords compute columns from the rows, with `hour`."""
    jobs = summary.loc[summary["status"] != "failed", ["day", "model"]]
    hours = pd.DataFrame({"hour": np.arange(steps) * 24 / steps})
    rows = jobs.merge(pd.DataFrame(names), how="cross").merge(hours, how="cross")
    rows["time"] = pd.to_datetime(rows["day"]) + pd.to_timedelta(rows["hour"], unit="h")
    rows = rows.assign(**columns)
    write_table(rows[COLUMNS["simulate"][table]], folder / f"{table}.csv")
    return rows


def update_record(folder, **changes):
    path = folder / "study.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
