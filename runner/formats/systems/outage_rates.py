"""What a forced outage rate and a repair time must be, for thermal units and pump-turbines alike."""

from collections.abc import Iterator

RATE, REPAIR = "forced_outage_rate", "repair_hours"
RATE_IS_MISSING = f"it has {REPAIR} but no {RATE}. Give both, or neither."


def outage_faults(rate: float, repair_hours: float) -> Iterator[tuple[str, str]]:
    """Each with its key. Outages are drawn by the hour, so neither state can last less."""
    if 1 <= rate < 100:
        yield RATE, f"the {RATE}, {rate:g}, looks like a percentage. Write the share, {rate / 100:g}."
    elif rate < 0 or rate >= 1:
        yield RATE, f"the {RATE} is {rate:g}. Give a share of the time, from 0 to under 1, such as 0.05."
    if rate > 0 and repair_hours == 0:
        yield REPAIR, f"it has a {RATE} but no {REPAIR}. Give the mean length of an outage, 1 hour or more."
    elif repair_hours < 1 and repair_hours != 0:
        yield REPAIR, f"{REPAIR} is {repair_hours:g}. Give the mean length of an outage, 1 hour or more."
    elif 0 < rate < 1 and repair_hours * (1 - rate) < rate - 1e-9:
        cause = (
            f"out for {rate:g} of the time, in outages of {repair_hours:g} h, it would run for under an hour"
        )
        yield RATE, f"{cause} between them. Lower {RATE}, which is a share, or raise {REPAIR}."
