"""Market rules and solver options. A field of the rules is also the config key of its name."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval

# The water, or the room, behind a plant's reserve must sustain it for this long.
RESERVE_BACKING_HOURS = 1.0

SolverName = Literal["scip", "highs"]
_Price = Annotated[float, Interval(gt=0, le=1e7), "a price above 0, up to 10,000,000"]


@dataclass(frozen=True)
class Penalties:
    """What each shortfall costs."""

    unserved_usd_per_mwh: _Price = 3500.0
    surplus_usd_per_mwh: _Price = 500.0
    reserve_usd_per_mwh: _Price = 500.0  # also the top step of its price
    overload_usd_per_mwh: _Price = 1000.0
    missed_level_usd_per_mwh: _Price = 1000.0  # steers a level that has given way; it is never booked


@dataclass(frozen=True)
class NetworkRules:
    """With `enabled` off no line has a limit."""

    enabled: bool = True
    security: Literal["none", "n-1"] = "none"


@dataclass(frozen=True)
class MarketRules:
    penalties: Penalties = Penalties()
    network: NetworkRules = NetworkRules()
    pricing: Literal["lmp", "elmp"] = "lmp"


@dataclass(frozen=True)
class SolverOptions:
    """`gap` is a share of production cost; `time_limit_seconds` spans all rounds of lazy line limits."""

    name: SolverName = "scip"
    gap: float = 1e-3
    time_limit_seconds: float = 600.0
    node_limit: int | None = None
