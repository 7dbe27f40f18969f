"""The result files of each task and their columns: format version 1."""

from dataclasses import fields

from runner.results.rows import Summary

JOB = ["day", "model"]
SIZES = ["rows", "columns", "nonzeros"]
_TIMING = ["first_window_seconds", "time_ratio"]
_GROWTHS = [f"{size}_growth_pct" for size in SIZES]
ACTIVITIES = ["build", "tail", "solver", "pricing"]
_SECONDS = [f"{activity}_seconds" for activity in ACTIVITIES]
_PLANT_HOUR = [*JOB, "plant", "time", "generate_mw", "pump_mw", "level_mwh"]
_OF_REAL_TIME = {
    "objective_delta_pct",
    "water_credit",
    "first_window_seconds",
    "gap_cost",
    "day_ahead_cost",
    "day_ahead_gap",
}

COLUMNS = {
    "simulate": {
        "summary": [field.name for field in fields(Summary) if field.name != "cost_bound"],
        "profits": [*JOB, "plant", "da_profit", "rt_profit", "rt_profit_pct", "rt_profit_at_baseline_prices"],
        "psh_schedule": [*_PLANT_HOUR, "da_generate_mw", "da_pump_mw", "da_lmp", "rt_lmp"],
        "windows": [*JOB, "window", "time", *_SECONDS, *SIZES, "gap", "stop_reason"],
    },
    "day_ahead": {
        "summary": [field.name for field in fields(Summary) if field.name not in _OF_REAL_TIME],
        "lmp": [*JOB, "bus", "time", "da_lmp"],
        "unit_schedule": [*JOB, "unit", "time", "on", "output_mw", "reserve_mw"],
        "psh_schedule": [*_PLANT_HOUR, "da_lmp"],
    },
    "scaling": {
        "scaling": [*JOB, "tail", "scenarios", *_TIMING, *SIZES, *_GROWTHS, "gap", "stop_reason"],
    },
}
TEXT_COLUMNS = frozenset([*JOB, "plant", "bus", "unit", "time", "status", "reason", "tail", "stop_reason"])
WHOLE_COLUMNS = frozenset(["scenarios", "violations", "window", "on", *SIZES])
