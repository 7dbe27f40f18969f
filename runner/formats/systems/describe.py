"""What was understood of a system, for the user to compare with what they meant."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from models.system.arrays import Array
from models.system.case import System
from models.system.devices import Line, Plant, PshUnit, ThermalUnit
from models.system.intraday import IntradayForecasts
from models.system.profiles import Named
from models.system.reserves import ReserveProduct
from models.system.surprises import SAME_MW
from runner.errors import listing
from runner.formats.systems.plant_specs import storage_hours
from runner.formats.systems.reserve_checks import holders


def describe_system(system: System) -> str:
    """Plain text, a fact a line. The system's notes are not included."""
    forecast, actual = system.forecast, system.actual
    hourly = actual.at_step(60)
    load_mw = actual.load_mw.sum(axis=1)
    peak = f"peak {_mw(load_mw.max())} at {actual.time_of(int(load_mw.argmax())):%Y-%m-%d %H:%M}"
    days = counted(max((system.last_day - system.first_day).days + 1, 0), "whole day")
    span = f"{forecast.start:%Y-%m-%d %H:%M} to {forecast.end:%Y-%m-%d %H:%M}, {days}"
    branches = f"{counted(len(system.lines), 'line')}, {counted(len(system.links), 'DC link')}"
    if unlimited := sum(line.limit_mw == np.inf for line in system.lines):
        branches += f"; {counted(unlimited, 'line')} without a limit"
    initial_state = "free at each midnight" if system.initial_state is None else "given for the first hour"
    facts = [
        ("System", system.name),
        ("Data", f"{span}; actuals used in steps of {actual.step_minutes} minutes"),
        ("Network", f"{counted(len(system.buses), 'bus', 'buses')}, {branches}"),
        *_phase_shifters(system.lines),
        ("Thermal", _thermal(system.thermal_units)),
        *_fuels_and_rates(system),
        ("Initial state", initial_state),
        ("Actual load", f"{peak}, mean {_mw(load_mw.mean())}, lowest {_mw(load_mw.min())}"),
        ("Load error", _error(forecast.load_mw, hourly.load_mw)),
    ]
    if system.renewables:
        available_mw = actual.renewable_max_mw.sum(axis=1)
        sizes = f"peak {_mw(available_mw.max())}, mean {_mw(available_mw.mean())}"
        if any(costs := [renewable.cost_usd_per_mwh for renewable in system.renewables]):
            sizes += f"; costs {min(costs):,.2f} to {max(costs):,.2f} $/MWh"
        facts.append(("Renewables", f"{counted(len(system.renewables), 'resource')}, {sizes}"))
        facts.append(("Renewable error", _error(forecast.renewable_max_mw, hourly.renewable_max_mw)))
    if system.intraday:
        facts.append(("Intraday", _intraday(system.intraday, len(forecast))))
    facts.append(("Reserve", f"{_mw(actual.reserve_mw.min())} to {_mw(actual.reserve_mw.max())}"))
    if system.reserve_zones:
        sizes_by_zone = Counter(zone or "no zone" for zone in system.reserve_zones).items()
        facts.append(
            ("Reserve zones", listing(f"{zone} ({counted(n, 'bus', 'buses')})" for zone, n in sizes_by_zone))
        )
    facts += [("Reserve product", _product(system, product)) for product in system.reserve_products]
    facts += [("Plant", _plant(plant)) for plant in system.plants] or [("Plants", "none")]
    facts += _device_series(system)
    units = system.thermal_units
    if not any(unit.fast_start for unit in units) and not all(unit.must_run for unit in units):
        warning = "no unit is fast_start, so real time cannot start one that day-ahead left off"
        facts.append(("Warning", warning))
    return "\n".join(f"{label + ':':<17}{text}" for label, text in facts)


def _phase_shifters(lines: tuple[Line, ...]) -> list[tuple[str, str]]:
    shifters = [
        f"{line.name} at {line.phase_shift_degrees:g}"
        + (f" +/- {line.phase_shift_range_degrees:g}" if line.phase_shift_range_degrees else "")
        for line in lines
        if line.phase_shift_degrees or line.phase_shift_range_degrees
    ]
    return [("Phase shifters", f"{len(shifters):,}, in degrees: {listing(shifters, 5)}")] if shifters else []


def _thermal(units: tuple[ThermalUnit, ...]) -> str:
    fast = [unit for unit in units if unit.fast_start]
    text = f"{counted(len(units), 'unit')}, {_mw(sum(unit.max_mw for unit in units))}"
    text += f"; {len(fast):,} fast-start, {_mw(sum(unit.max_mw for unit in fast))}"
    if slopes := [slope for unit in units for slope in unit.marginal_usd_per_mwh]:
        text += f"; marginal costs {min(slopes):,.2f} to {max(slopes):,.2f} $/MWh"
    return text


def _fuels_and_rates(system: System) -> Iterator[tuple[str, str]]:
    units = system.thermal_units
    fuels = Counter([unit.fuel for unit in units] + [renewable.fuel for renewable in system.renewables])
    if any(fuels):
        yield "Fuels", listing(f"{fuel or 'not given'} ({count:,})" for fuel, count in fuels.most_common())
    if rates := [unit.co2_points_t_per_h[-1] / unit.max_mw for unit in units if unit.co2_points_t_per_h]:
        yield (
            "CO2",
            f"{counted(len(rates), 'unit')}, {min(rates):.3g} to {max(rates):.3g} t/MWh at full output",
        )
    devices: list[ThermalUnit | PshUnit] = [*units, *system.psh_units]
    if rated := [(unit.forced_outage_rate, unit.repair_hours) for unit in devices if unit.forced_outage_rate]:
        shares, hours = zip(*rated, strict=True)
        spans = (
            f"{min(shares):.1%} to {max(shares):.1%} of the time, for {min(hours):g} to {max(hours):g} hours"
        )
        yield "Outage rates", f"{counted(len(rated), 'unit')}, {spans}; used with outages.draw=true"


def _intraday(intraday: IntradayForecasts, case_hours: int) -> str:
    series_mw = {} if intraday.total_load_mw is None else {"total load": intraday.total_load_mw}
    named = [
        *series_mw.items(),
        *((f"load at {bus}", mw) for bus, mw in intraday.load_mw.items()),
        *intraday.renewable_max_mw.items(),
    ]
    given = [(name, ~np.isnan(mw)) for name, mw in named]
    if not (names := [name for name, rows in given if rows.any()]):
        return "no issue has a value"
    says_any = np.any([rows for _, rows in given], axis=0)
    issued, hour = intraday.issued[says_any], intraday.hour[says_any]
    ahead_hours = max((hour - issued).max() / np.timedelta64(1, "h"), 0)
    empty = [name for name, rows in given if not rows.any()]
    return (
        f"{counted(len(np.unique(issued)), 'issue')} of {listing(names, 5)}, for {len(np.unique(hour)):,} of "
        f"{case_hours:,} hours, up to {round(ahead_hours, 1):g} h ahead"
        + (f"; no values for {listing(empty, 5)}" if empty else "")
        + "; read only by model=recommended and model=system_tail"
    )


def _product(system: System, product: ReserveProduct) -> str:
    required_mw = system.actual.required_mw[product.name]
    prices = " to ".join(dict.fromkeys(f"{product.shortage_usd_per_mwh[end]:,g}" for end in (0, -1)))
    where = f" in {listing(product.zones)}" if product.zones else ""
    return (
        f"{product.name}: {product.direction} in {product.response_minutes:g} minutes, "
        f"{_mw(required_mw.min())} to {_mw(required_mw.max())}, from "
        f"{counted(len(holders(system, product)), 'device')}{where}; shortage costs {prices} $/MWh"
        + (f"; counts toward {product.counts_toward}" if product.counts_toward else "")
        + ("" if product.by_dropping_pumps else "; not by dropping pumps")
    )


def _device_series(system: System) -> Iterator[tuple[str, str]]:
    forecast, actual, units = system.forecast, system.actual, system.thermal_units
    thermal_mw = {unit.name: unit.max_mw for unit in units}
    turbine_mw = {unit.name: unit.rating_mw for unit in system.psh_units}
    for label, planned, seen, full_mw in (
        ("Unit outages", forecast.thermal_available_mw, actual.thermal_available_mw, thermal_mw),
        ("Plant outages", forecast.psh_available_mw, actual.psh_available_mw, turbine_mw),
    ):
        if seen:
            sizes = _unavailable(seen, full_mw)
            yield label, f"{listing(seen, 5)}; {sizes}; {_surprises(planned, seen, full_mw)}"
        if planned:
            yield "  as forecast", f"{listing(planned, 5)}; {_unavailable(planned, full_mw)}"
    usual_usd_per_mwh = {unit.name: unit.usual_usd_per_mwh for unit in units}
    usual_inflow_mw = {plant.name: plant.inflow_mw for plant in system.plants}
    for label, planned, seen, usual, measure in (
        ("Cost series", forecast.thermal_usd_per_mwh, actual.thermal_usd_per_mwh, usual_usd_per_mwh, "$/MWh"),
        ("Inflow series", forecast.inflow_mw, actual.inflow_mw, usual_inflow_mw, "MW"),
    ):
        if seen:
            low, high = min(map(np.min, seen.values())), max(map(np.max, seen.values()))
            span = f"{low:,.2f} to {high:,.2f} {measure}"
            yield (
                label,
                f"{listing(seen, 5)}; {span}; {_surprises(planned, seen, usual)}",
            )


def _unavailable(available_mw: Named, full_mw: dict[str, float]) -> str:
    out_mw = np.sum([np.maximum(full_mw[name] - mw, 0) for name, mw in available_mw.items()], axis=0)
    return f"mean {_mw(out_mw.mean())} unavailable, at most {_mw(out_mw.max())}"


def _surprises(planned: Named, seen: Named, usual: dict[str, float]) -> str:
    def differs(name: str) -> bool:
        hourly = np.atleast_1d(planned.get(name, usual[name]))[:, None]
        return bool((np.abs(seen[name].reshape(len(hourly), -1) - hourly) > SAME_MW).any())

    count = sum(map(differs, seen))
    text = f"actuals differ from the forecast for {count:,} of them" if count else "all as forecast"
    if unplanned := [name for name in seen if name not in planned]:
        text += f"; the forecast has no series, and so the usual value, for {listing(unplanned, 5)}"
    return text


def _error(forecast_mw: Array, actual_mw: Array) -> str:
    # Row by row, since a copy of a year at every bus is large.
    if all(np.allclose(*rows, rtol=0, atol=1e-6) for rows in zip(actual_mw, forecast_mw, strict=True)):
        return "none: actuals repeat the forecast"
    errors_mw = actual_mw.sum(axis=1) - forecast_mw.sum(axis=1)
    mean_mw = forecast_mw.sum(axis=1).mean()
    share = f" ({errors_mw.mean() / mean_mw:+.1%})" if mean_mw else ""
    bias = f"bias (actual minus forecast) {errors_mw.mean():+,.1f} MW{share}"
    return f"{bias}, mean absolute {_mw(np.abs(errors_mw).mean())}"


def _plant(plant: Plant) -> str:
    turbines = [unit.generate_efficiency for unit in plant.units if unit.generate_max_mw]
    pumps = [unit.pump_efficiency for unit in plant.units if unit.pump_max_mw]
    trips = sorted({round(100 * turbine * pump) for turbine in turbines for pump in pumps})
    round_trip = " to ".join(f"{trip}%" for trip in dict.fromkeys(trips[:1] + trips[-1:])) or "none"
    return (
        f"{plant.name} at bus {plant.bus}: {counted(len(plant.units), 'unit')}, "
        f"generates {_mw(sum(unit.generate_max_mw for unit in plant.units))}, "
        f"pumps {_mw(sum(unit.pump_max_mw for unit in plant.units))}; "
        f"{plant.max_level_mwh - plant.min_level_mwh:,.0f} MWh, {storage_hours(plant):.1f} hours at full "
        f"output; round trip {round_trip}"
        + (f"; inflow {_mw(plant.inflow_mw)}" if plant.inflow_mw else "")
        + (f"; loses {100 * plant.standing_loss_per_hour:g}% an hour" if plant.standing_loss_per_hour else "")
    )


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _mw(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") + " MW"
