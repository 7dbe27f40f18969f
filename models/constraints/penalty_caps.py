"""Caps on a horizon's penalties, for where they must come before a level or a value of water."""

import numpy as np

from models.constraints.linear import Linear, Rows, total
from models.constraints.network import Network
from models.constraints.reserves import Reserves
from models.market.horizon import Horizon, Market


def penalty_caps(
    network: Network, reserves: Reserves | None, overload_mw: Linear, market: Market, horizon: Horizon
) -> list[Rows]:
    """The penalties for unserved load, surplus and overloads, and all penalties, are each at most a cap.

    Overloads get their variables one by one, so the rows are written again whenever some join.
    """
    if min(horizon.most_delivery_usd, horizon.most_penalty_usd) == np.inf:
        return []
    penalties = market.rules.penalties
    delivery = [
        penalties.unserved_usd_per_mwh * network.unserved_mw,
        penalties.surplus_usd_per_mwh * network.surplus_mw,
        penalties.overload_usd_per_mwh * overload_mw,
    ]
    reserve = [penalties.reserve_usd_per_mwh * network.reserve_short_mw]
    reserve += [market.products.step_usd_per_mwh * reserves.steps_mw] if reserves else []
    caps = ((delivery, horizon.most_delivery_usd), (delivery + reserve, horizon.most_penalty_usd))
    # In MWh of unserved load, the rows are of the size of the others.
    per_usd = 1 / penalties.unserved_usd_per_mwh
    return [
        market.step_hours * per_usd * total(usd_per_h) <= per_usd * most_usd
        for usd_per_h, most_usd in caps
        if most_usd < np.inf
    ]
