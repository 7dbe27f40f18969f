"""The result files of each task and their columns: format version 1. New columns go at the end."""

from dataclasses import fields

from runner.results.rows import Summary

JOB = ["day", "model"]
SIZES = ["rows", "columns", "nonzeros"]
_TIMING = ["first_window_seconds", "time_ratio"]
_GROWTHS = [f"{size}_growth_pct" for size in SIZES]
ACTIVITIES = ["build", "tail", "solver", "pricing"]
_SECONDS = [f"{activity}_seconds" for activity in ACTIVITIES]
_PLANT_HOUR = [*JOB, "plant", "time", "generate_mw", "pump_mw", "level_mwh"]
_PLANT_MARKETS = ["da_generate_mw", "da_pump_mw", "da_lmp", "rt_lmp"]
SAVINGS = ["fuel_saving", "start_saving", "penalty_saving", "water_saving"]
_OF_REAL_TIME = {
    "objective_delta_pct",
    "first_window_seconds",
    "gap_cost",
    "day_ahead_cost",
    "day_ahead_gap",
    "penalty_priced_intervals",
    *SAVINGS,
}
_SUMMARY = [field.name for field in fields(Summary)]
_PROFITS = ["da_profit", "rt_profit", "rt_profit_pct", "rt_profit_at_baseline_prices"]
RESERVE_REVENUES = ["da_reserve_revenue", "rt_reserve_revenue"]
MAKE_WHOLE = "make_whole_payment"
PLANT_START_COST = "plant_start_cost"  # Named apart from the summary's, so that the two files still merge.
AT_PENALTY_PRICES = "profit_at_penalty_prices"
_RESERVE_HOUR = [*JOB, "product", "time", "required_mw", "short_mw"]
_UNIT_HOUR = [*JOB, "unit", "time", "on", "output_mw", "reserve_mw"]
_FLOWS = [*JOB, "branch", "time", "outage", "flow_mw", "limit_mw", "shadow_price"]

COLUMNS = {
    "simulate": {
        "summary": [name for name in _SUMMARY if name != "cost_bound"],
        "profits": [
            *JOB,
            "plant",
            *_PROFITS,
            *RESERVE_REVENUES,
            MAKE_WHOLE,
            PLANT_START_COST,
            AT_PENALTY_PRICES,
        ],
        "psh_schedule": [*_PLANT_HOUR, *_PLANT_MARKETS, "spill_mw", "da_level_mwh"],
        "windows": [*JOB, "window", "time", *_SECONDS, *SIZES, "gap", "stop_reason", "intervals"],
        "generation": [*JOB, "kind", "source", "time", "output_mw"],
        "reserves": [*_RESERVE_HOUR, "da_price", "rt_price"],
        "psh_reserves": [*JOB, "plant", "product", "time", "da_reserve_mw", "reserve_mw"],
    },
    "day_ahead": {
        "summary": [
            *(name for name in _SUMMARY if name not in {*_OF_REAL_TIME, "water_credit"}),
            "water_credit",
        ],
        "lmp": [*JOB, "bus", "time", "da_lmp"],
        "unit_schedule": _UNIT_HOUR,
        "psh_schedule": [*_PLANT_HOUR, "da_lmp", "spill_mw"],
        "reserves": [*_RESERVE_HOUR, "da_price"],
    },
    "scaling": {
        "scaling": [*JOB, "tail", "scenarios", *_TIMING, *SIZES, *_GROWTHS, "gap", "stop_reason"],
    },
}
DETAIL_COLUMNS = {
    "simulate": {
        "unit_schedule": [*_UNIT_HOUR, "available_mw", "da_on", "da_output_mw"],
        "lmp": [*JOB, "bus", "time", "da_lmp", "rt_lmp"],
        "flows": _FLOWS,
    },
    "day_ahead": {"flows": _FLOWS},
}
# A folder of an earlier release lacks these.
ADDED_TABLES = frozenset(["generation", "reserves", "psh_reserves"])
ADDED_COLUMNS = frozenset(
    [
        *_SUMMARY[_SUMMARY.index("reason") + 1 :],
        *RESERVE_REVENUES,
        MAKE_WHOLE,
        PLANT_START_COST,
        AT_PENALTY_PRICES,
        "intervals",
        "rt_profit_at_baseline_prices",
        "spill_mw",
        "da_level_mwh",
        "water_credit",
    ]
)
_NAMES = ["plant", "bus", "unit", "product", "branch", "outage", "kind", "source"]
TEXT_COLUMNS = frozenset([*JOB, *_NAMES, "time", "status", "reason", "tail", "stop_reason", "run_start"])
WHOLE_COLUMNS = frozenset(
    [
        "scenarios",
        "violations",
        "window",
        "on",
        "da_on",
        "fast_starts",
        "intervals",
        "penalty_priced_intervals",
        *SIZES,
    ]
)


def files_of(task: str, detail: bool) -> dict[str, list[str]]:
    return COLUMNS[task] | (DETAIL_COLUMNS.get(task, {}) if detail else {})


def grid_table(task: str) -> str:
    """Return the name of the table that joins the runs of a grid."""
    return {"simulate": "summary", "day_ahead": "summary", "scaling": "scaling"}.get(task, "metrics")
