"""The plant's best schedules at known prices: its hourly day-ahead plans, and perfect foresight."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from models.price_taker.foresight import perfect_foresight, searched_schedule
from models.price_taker.known_prices import Best
from models.price_taker.schedule import Schedule, joined
from models.solvers.clock import OutOfTime
from models.solvers.program import Infeasible
from models.system.devices import Plant
from runner.errors import InputError
from runner.owner import exact_rules
from runner.owner.market import LookAhead, Market


def best_plans(
    market: Market, plant: Plant, starts: Iterable[int], look: LookAhead, limit_seconds: float
) -> Best:
    """Plan the consecutive days that begin at these rows. Each goes on from the plan before it."""
    plans: list[Schedule] = []
    gap_usd = 0.0
    for start in starts:
        stop = market.day_stop[start]
        # A day's plan is made before the next day's prices are published.
        prices = market.by_hour(
            market.expected_day_ahead(start, market.horizon(start, look._replace(published_hour=24)))
        )
        with _explaining_failure(market, plant, start, len(prices)):
            if exact_rules.is_exact(plant, 60, is_one_day=not plans and stop == look.last_stop):
                with suppress(OutOfTime):  # The search below can fall back on the grid.
                    plan_mw = exact_rules.best_plan_mw(plant, prices, limit_seconds)
                    return Best(exact_rules.as_schedule(plant, plan_mw), 0.0)
            best = searched_schedule(plant, prices, 60, limit_seconds, plans[-1] if plans else None)
        plans.append(best.schedule[: stop - start])
        gap_usd += best.gap_usd
    return Best(joined(plans), gap_usd)


def best_with_foresight(market: Market, plant: Plant, start: int, stop: int, limit_seconds: float) -> Best:
    with _explaining_failure(market, plant, start, stop - start):
        return perfect_foresight(plant, market.settled(start, stop), market.step_minutes, limit_seconds)


@contextmanager
def _explaining_failure(market: Market, plant: Plant, start: int, hours: int) -> Iterator[None]:
    try:
        yield
    except (Infeasible, OutOfTime) as error:
        more_time = "solver.time_limit, which stopped the search, or " * isinstance(error, OutOfTime)
        raise InputError(
            f"No schedule was found that meets the final level of {plant.final_level_mwh:g} MWh in the "
            f"{hours} h from {market.hourly.index[start]}. "
            f"Raise {more_time}the plant's final_level_tolerance_mwh."
        ) from None
