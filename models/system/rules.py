"""Market rules and solver options."""

from dataclasses import dataclass
from typing import Literal

# Water behind a plant's spinning reserve must sustain it for this long.
RESERVE_BACKING_HOURS = 1.0


@dataclass(frozen=True)
class Penalties:
    """What each shortfall costs."""

    unserved_usd_per_mwh: float = 3500.0
    surplus_usd_per_mwh: float = 500.0
    reserve_usd_per_mwh: float = 500.0
    overload_usd_per_mwh: float = 1000.0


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

    name: Literal["scip", "highs"] = "scip"
    gap: float = 1e-3
    time_limit_seconds: float = 600.0
    node_limit: int | None = None
