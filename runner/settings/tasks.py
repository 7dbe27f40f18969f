"""Which settings each task reads, and what to use in place of one that it does not.

A name in these tables stands for its key and for all keys under it.
"""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from runner.errors import suggestion
from runner.settings.config import PLACEMENT_KEYS

_SYSTEM = ("system", "psh", "outages", "lac.step_minutes")
_DAYS = ("day", "default_days", "day_stride")
_LINKING = ("carry_over", "past_midnight_hours")
_MARKET = (*_SYSTEM, *_DAYS, "penalties", "network", "pricing", "solver")
_WINDOWS = ("lac", "forecast", "history", "prices", "seed")
_SIMULATION = (*_MARKET, *_WINDOWS, *_LINKING, "model", "scenarios", "tail", "detail")
_OWNER = (
    "prices",
    "forecast",
    "plant",
    "backtest",
    "scenarios",
    "seed",
    *_LINKING,
    "psh",
    "solver.time_limit",
)
_READ = {
    "simulate": _SIMULATION,
    "check": _SIMULATION,  # It says whether that simulation can run.
    "day_ahead": (*_MARKET, *_LINKING, "detail", "lac.day_end"),
    "scaling": (*_MARKET, *_WINDOWS, "scaling"),
    "export": _SYSTEM,
    "prices": ("prices",),
    "backtest": (*_OWNER, "detail"),
    "advise": (
        *(name for name in _OWNER if name != "backtest"),
        "advise",
        "backtest.published_hour",
        "backtest.step_minutes",
    ),
    "report": (),
}
_BUT_NOT = {
    "day_ahead": ("solver.real_time_gap", "solver.whole_day_nodes"),
    "scaling": ("solver.whole_day_nodes",),
}
_OF_THE_OPERATED_PLANT = (
    *("plant", "psh", "scenarios", "detail", "solver.time_limit", *_LINKING),
    *("backtest.step_minutes", "backtest.refit_markov"),
)

# What serves the same end as a key, as (a key, the words for it). The first that the task reads is offered.
_SYSTEMS_PLANTS = ("psh", "Describe the system's plants in conf/psh/NAME.yaml, and add psh=NAME.")
_OWNERS_PLANT = ("plant", "Describe the plant with the keys under plant, and give its prices as prices.path.")
_STEPS = [
    (key, f"Use {key}.") for key in ("advise.step_minutes", "backtest.step_minutes", "lac.step_minutes")
]
_TIMES = [
    ("day", "Use day."),
    ("advise.time", "Use advise.time."),
    ("backtest.start", "Use backtest.start and backtest.end."),
]
_INSTEAD = {
    "plant": [_SYSTEMS_PLANTS],
    "system": [_OWNERS_PLANT],
    "model": [("advise.rule", "Use advise.rule.")],
    "advise.rule": [("model", "Use model.")],
    "scenarios": [("scaling.scenarios", "Use scaling.scenarios.")],
    "scaling.scenarios": [("scenarios", "Use scenarios.")],
    "scaling.time_limit": [("solver.time_limit", "Use solver.time_limit.")],
    "solver.real_time_gap": [("solver.gap", "Use solver.gap.")],
    "advise.level_mwh": [("plant.initial_level_mwh", "Use plant.initial_level_mwh."), _SYSTEMS_PLANTS],
    **{key: _STEPS for key, _ in _STEPS},
    **dict.fromkeys((*_DAYS, "advise.time", "backtest.start", "backtest.end"), _TIMES),
}


def is_within(key: str, names: Iterable[str]) -> bool:
    """Return whether the dotted key is one of these names, or lies under one."""
    return any(f"{key}.".startswith(f"{name}.") for name in names)


def task_reads(task: object, key: str) -> bool:
    """Return whether the task can read this key, or one under it. An unknown task is refused elsewhere."""
    if (
        not isinstance(task, str)
        or task not in _READ
        or is_within(key, ("task", "experiment", *PLACEMENT_KEYS))
    ):
        return True
    is_group_of_one = any(is_within(name, [key]) for name in _READ[task])
    return is_group_of_one or (is_within(key, _READ[task]) and key not in _BUT_NOT.get(task, ()))


def why_unread(config: Mapping[str, Any], key: str) -> str | None:
    """Say that a run does not read this key and what to use instead, or return None if it reads it.

    `config` holds the run's settings by dotted key.
    """
    task = config.get("task")
    if not task_reads(task, key):
        return f"task={task} does not read it. {_remedy(str(task), key)}"
    is_owners = task in ("backtest", "advise")
    if (
        task == "backtest"
        and config.get("backtest.worth") is False
        and is_within(key, _OF_THE_OPERATED_PLANT)
    ):
        needed = "backtest.worth=true"
    elif is_owners and is_within(key, ["psh"]) and not config.get("plant.from_psh"):
        needed = "plant.from_psh=NAME"
    elif is_owners and key == "past_midnight_hours" and not config.get("carry_over"):
        needed = "carry_over=true"
    elif (
        task in ("simulate", "check", "scaling")
        and is_within(key, ["prices"])
        and not config.get("prices.path")
    ):
        needed = "prices.path=FILE"
    else:
        return None
    return f"task={task} reads it only with {needed}. Add that, or leave it out."


def remedy_for_unknown(task: object, key: str, known: Collection[str]) -> str:
    """Return the remedy for a key that is not among `known`, without offering one that the task ignores."""
    longer = [name for name in known if name.endswith(f".{key}") or name.startswith(f"{key}_")]
    likely = longer or get_close_matches(key.casefold(), known, n=1)
    if read := [name for name in likely if task_reads(task, name)]:
        return f"Did you mean {read[0]!r}?"
    if likely:
        return f"The key most like it is not read by task={task}. {_remedy(str(task), likely[0])}"
    return suggestion(key, [name for name in known if task_reads(task, name)])


def _remedy(task: str, key: str) -> str:
    others = [word for name in _INSTEAD if is_within(key, [name]) for word in _INSTEAD[name]]
    readers = [f"task={other}" for other in _READ if other != "check" and task_reads(other, key)]
    leave_out = f"Leave it out, or use {' or '.join(readers)}."
    return next((words for other, words in others if task_reads(task, other)), leave_out)


def settings_used(config: Mapping[str, Any], task: str) -> dict[str, Any]:
    """Return the groups and keys on which the results of a plant owner's task depend."""
    groups = dict.fromkeys(name.partition(".")[0] for name in _READ[task])
    used = {key: config[key] for key in groups if key != "psh" or config["psh"].get("plants")}
    return used | ({"solver": {"time_limit": config["solver"]["time_limit"]}} if "solver" in used else {})
