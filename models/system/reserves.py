"""Reserve products, which a system may have beside its plain spinning reserve."""

from dataclasses import dataclass
from typing import Literal

SPINNING = "spinning"  # the name of the plain reserve, `reserve_mw`, in results

# The price of a shortage of the plain reserve rises in steps. Each holds beyond a share of the requirement,
# and is a share of `penalties.reserve_usd_per_mwh`.
SPINNING_PRICE_STEPS = ((0.0, 0.13), (0.1, 0.5), (0.3, 1.0))


@dataclass(frozen=True)
class ReserveProduct:
    """Its requirement is a series. A MW short costs the last price whose `shortage_from_mw` it is past."""

    name: str
    direction: Literal["up", "down"]
    response_minutes: float  # at most 60
    shortage_from_mw: tuple[float, ...]  # rising, from 0
    shortage_usd_per_mwh: tuple[float, ...]  # never falling
    zones: tuple[str, ...] = ()  # the reserve zones that may hold it; none means the whole system
    counts_toward: str | None = None  # a product that is no faster and covers no less; and all that one does
    excludes: tuple[str, ...] = ()  # thermal units, renewables and plants that may not hold it
    by_dropping_pumps: bool = True  # otherwise a pump offers only its range above its minimum
    in_real_time: bool = True  # otherwise only the day-ahead market requires it
