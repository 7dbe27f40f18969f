"""Sizes past which a system is refused, all far above what a solver could finish."""

from pathlib import Path

from runner.errors import InputError

LIMITS = {
    "buses": 25_000,
    "lines": 40_000,
    "links": 1_000,
    "thermal units": 20_000,
    "renewables": 20_000,
    "plants": 100,
    "units in a plant": 24,
    "reserve products": 50,
    "cost points": 500_000,
    "start costs": 200_000,
    "intervals": 1_100_000,
    "intraday rows": 5_000_000,
    "profile values": 250_000_000,
}
MAX_YAML_BYTES = 1_000_000
MAX_YAML_VALUES = 100_000
MAX_YAML_DEPTH = 20
MAX_JSON_BYTES = 100_000_000
MAX_SERIES_BYTES = 200_000_000
# Solvers lose their precision long before this, so a larger number is a mistake.
MAX_MAGNITUDE = 1e12


def require_count(place: object, kind: str, count: int) -> None:
    if count > LIMITS[kind]:
        raise InputError(f"{place}: {count:,} {kind} is past the limit of {LIMITS[kind]:,}. Use fewer.")


def require_profile_size(place: object, intervals: int, buses: int, renewables: int, others: int = 0) -> None:
    """`others` counts the series of single units, plants and reserve products."""
    require_count(place, "intervals", intervals)
    require_count(place, "profile values", intervals * (buses + 2 * renewables + others))


def require_file(path: Path, max_bytes: int) -> None:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check system.path.")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path}: the file is past the limit of {max_bytes / 1e6:g} MB. Use a smaller one.")
