"""The result files of each task and their columns: format version 1."""

_JOB = ("day", "model")
_SHORTFALLS = ("unserved_mwh", "surplus_mwh", "reserve_short_mwh", "overload_mwh")
SIZES = ("rows", "columns", "nonzeros")
_PLANT_HOUR = (*_JOB, "plant", "time", "generate_mw", "pump_mw", "level_mwh")

COLUMNS: dict[str, dict[str, tuple[str, ...]]] = {
    "simulate": {
        "summary": (
            *(*_JOB, "scenarios", "status", "system_cost", "objective_delta_pct"),
            *("penalty_cost", "water_credit", "solve_seconds", "first_window_seconds"),
            *("max_gap", "gap_cost", "violations", *_SHORTFALLS),
            *("day_ahead_cost", "day_ahead_gap", "reason"),
        ),
        "profits": (
            *_JOB,
            "plant",
            "da_profit",
            "rt_profit",
            "rt_profit_pct",
            "rt_profit_at_baseline_prices",
        ),
        "psh_schedule": (*_PLANT_HOUR, "da_generate_mw", "da_pump_mw", "da_lmp", "rt_lmp"),
        "windows": (
            *(*_JOB, "window", "time"),
            *("build_seconds", "tail_seconds", "solver_seconds", "pricing_seconds"),
            *(*SIZES, "gap", "stop_reason"),
        ),
    },
    "day_ahead": {
        "summary": (
            *(*_JOB, "scenarios", "status", "system_cost", "penalty_cost", "cost_bound"),
            *("solve_seconds", "max_gap", "violations", *_SHORTFALLS, "reason"),
        ),
        "lmp": (*_JOB, "bus", "time", "da_lmp"),
        "unit_schedule": (*_JOB, "unit", "time", "on", "output_mw", "reserve_mw"),
        "psh_schedule": (*_PLANT_HOUR, "da_lmp"),
    },
    "scaling": {
        "scaling": (
            *(*_JOB, "tail", "scenarios", "first_window_seconds", "time_ratio", *SIZES),
            *(*(f"{size}_growth_pct" for size in SIZES), "gap", "stop_reason"),
        ),
    },
}
TEXT_COLUMNS = frozenset((*_JOB, "plant", "bus", "unit", "time", "status", "reason", "tail", "stop_reason"))
WHOLE_COLUMNS = frozenset(("scenarios", "violations", "window", "on", *SIZES))
