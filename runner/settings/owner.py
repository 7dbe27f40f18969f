"""Which settings the plant owner's tasks read."""

from collections.abc import Mapping
from typing import Any


def settings_used(config: Mapping[str, Any], task: str) -> dict[str, Any]:
    """The groups and keys that a task's results depend on."""
    if task == "prices":
        return {"prices": config["prices"]}
    keys = ["prices", "forecast", "plant", task, "scenarios", "seed", "carry_over", "past_midnight_hours"]
    keys += ["detail"] if task == "backtest" else ["backtest"]
    keys += ["psh"] if config["psh"].get("plants") else []
    return {key: config[key] for key in keys} | {"solver": {"time_limit": config["solver"]["time_limit"]}}
