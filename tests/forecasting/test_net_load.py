"""Paths of load and renewables, on synthetic series whose true distribution is known."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import expit

from forecasting.net_load.paths import Record, load_paths, renewable_paths, scenario_starts
from forecasting.net_load.selection import forward_selection

DAYS, NOON = 40, 12
HOURS = 24 * (DAYS + 1)
KNOWN = 24 * DAYS + NOON


def noise(seed, memory, series=1):
    """Standard normal, with this correlation from hour to hour."""
    shocks = np.random.default_rng(seed).normal(size=(HOURS, series))
    for hour in range(1, HOURS):
        shocks[hour] = memory * shocks[hour - 1] + np.sqrt(1 - memory**2) * shocks[hour]
    return shocks


def loads(record, scenarios=400):
    return load_paths(record, scenario_starts(record, scenarios, 0))


def renewables(record, fuels=("wind",), scenarios=400):
    return renewable_paths(record, scenario_starts(record, scenarios, 0), fuels)


def test_an_error_of_load_fades_and_spreads_as_its_process_does():
    forecast, errors = np.full((HOURS, 1), 1000.0), 20 * noise(0, 0.9)
    errors[KNOWN - 3 : KNOWN] = 60
    paths = loads(Record(forecast, (forecast + errors)[:KNOWN]))[..., 0]
    memory = 0.9 ** np.arange(1, 13)
    assert paths.mean(axis=0) - 1000 == pytest.approx(60 * memory, abs=10)
    assert paths.std(axis=0) == pytest.approx(1.1 * 20 * np.sqrt(1 - memory**2), rel=0.15)


def test_a_first_real_error_after_only_rounding_errors_is_not_magnified():
    forecast = 300 - 100 * np.cos(np.arange(72) / 24 * 2 * np.pi)[:, None]
    actual = forecast[:60] + 0.03 * noise(0, 0)[:60]
    actual[-1] += 50
    assert np.abs(loads(Record(forecast, actual)).mean(axis=0) - forecast[60:]).max() < 50


def test_the_buses_add_up_to_the_paths_of_their_total():
    forecast = 300 + 50 * noise(1, 0.95, series=3)
    actual = (forecast + 10 * noise(2, 0.8, series=3))[:KNOWN]
    whole = Record(forecast.sum(axis=1, keepdims=True), actual.sum(axis=1, keepdims=True))
    assert loads(Record(forecast, actual)).sum(axis=-1) == pytest.approx(loads(whole)[..., 0])


def test_only_a_bus_that_has_injected_gets_a_negative_load():
    forecast = np.tile([3.0, -3.0], (HOURS, 1))
    actual = forecast + 10 * noise(3, 0.5, series=2)
    actual[:, 0] = actual[:, 0].clip(min=0)
    lowest = loads(Record(forecast, actual[:KNOWN])).min(axis=(0, 1))
    assert lowest[0] == 0 and lowest[1] < -10


def wind(todays_weather):
    """A power curve turns errors of the same size into small ones at both of its ends."""
    weather = 2.5 * noise(4, 0.97)
    weather[24 * DAYS - 24 :] = todays_weather
    errors = 0.8 * noise(5, 0.7)
    errors[KNOWN - 26 :] = 0
    return Record(100 * expit(weather), 100 * expit(weather + errors)[:KNOWN])


def test_wind_is_least_sure_in_the_middle_of_its_range_and_never_leaves_it():
    calm, middling, stormy = (renewables(wind(weather))[:, -1, 0] for weather in (-3.5, 0, 3.5))
    true_mw = [(100 * expit(weather + 0.8 * noise(6, 0))).std() for weather in (-3.5, 0, 3.5)]
    assert middling.std() == pytest.approx(true_mw[1], rel=0.25)
    assert max(calm.std(), stormy.std()) < 0.4 * middling.std()
    assert calm.min() >= 0 and stormy.max() <= 100


def test_a_jittery_forecast_gives_way_to_the_last_actual():
    actual = 50 + 15 * noise(7, 0.98)
    forecast = (actual + 10 * noise(8, 0)).clip(1, 99)
    forecast[KNOWN] = actual[KNOWN - 1] + 25
    first_hour = renewables(Record(forecast, actual.clip(1, 99)[:KNOWN]))[:, 0, 0]
    assert first_hour.mean() == pytest.approx(actual[KNOWN - 1, 0], abs=5)


def test_the_sun_sets_and_what_was_never_wrong_keeps_its_forecast():
    hour = np.arange(HOURS)[:, None]
    clear_sky = 80 * np.sin(np.pi * (hour % 24 - 6) / 12).clip(min=0).round(9)
    forecast = np.hstack([0.7 * clear_sky, 20 + hour % 5, 0 * hour])
    actual = np.hstack([expit(1 + noise(9, 0.8)) * clear_sky, forecast[:, 1:]])
    paths = renewables(Record(forecast, actual[:KNOWN]), ["solar", "hydro", "wind"])
    assert not paths[:, 6:, 0].any() and paths[:, :5, 0].std(axis=0).min() > 1
    assert (paths[..., 0] <= 1.1 * clear_sky[KNOWN:, 0] + 1e-9).all()
    assert (paths[..., 1:] == forecast[KNOWN:, 1:]).all()


@pytest.mark.parametrize("paths_of", [loads, renewables])
def test_later_forecasts_that_have_been_right_are_trusted(paths_of):
    actual = 50 + 10 * noise(10, 0.9)
    paths = paths_of(Record(np.full((HOURS, 1), 50.0), actual[:KNOWN], lambda _, hours: actual[hours]))
    assert paths == pytest.approx(np.tile(actual[KNOWN:], (400, 1, 1)))


def test_a_short_record_gives_the_scenarios_that_it_has():
    record = Record(np.ones((72, 1)), np.ones((48, 1)))
    assert loads(record, scenarios=1000).shape == (24, 24, 1)


def test_selection_finds_the_clusters_and_their_shares():
    centres = np.array([[0.0, 0], [100, 0], [0, 300]])
    paths = centres.repeat([12, 6, 2], axis=0) + np.random.default_rng(0).normal(size=(20, 2))
    chosen, weights = forward_selection(paths, 3)
    assert dict(zip(np.searchsorted([12, 18], chosen, "right"), weights, strict=True)) == {
        0: 0.6,
        1: 0.3,
        2: 0.1,
    }

    def distance(rows):
        return np.linalg.norm(paths[:, None] - paths[list(rows)], axis=-1).min(axis=1).sum()

    assert distance(chosen) <= 1.3 * min(map(distance, combinations(range(20), 3)))


def test_equal_paths_are_chosen_once():
    chosen, weights = forward_selection(np.array([[1.0], [1], [1], [5]]), 4)
    assert (chosen.tolist(), weights.tolist()) == ([0, 3], [0.75, 0.25])
