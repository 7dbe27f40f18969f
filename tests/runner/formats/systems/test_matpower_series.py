"""A MATPOWER case's series by area, and those that are made up in their place."""

from datetime import date

import numpy as np
import pytest
from matpower_files import more_generators, notes_of, triangle, triangle_refusal
from system_files import assert_same_system, hourly_rows, load

from runner.formats.systems import export_system

pytest.importorskip("matpowercaseframes")

FARMS = more_generators(
    (1, 30, 0, 0),
    (2, 10, 0, 0),
    (3, 20, 0, 0),
    (3, 8, 5, 2),
    fuels=["coal", "ng", "wind", "wind", "wind", "hydro"],
)
LOAD_AT_BUS_1 = " 1 3 0 ", " 1 3 20 "
BY_AREA = "time,load_mw:1,load_mw:2,available_mw:wind:1,available_mw:gen_5"


def test_series_are_split_by_the_cases_load_and_capacity(tmp_path):
    forecast = hourly_rows(f"{BY_AREA},reserve_mw", lambda n: f"40,100,20,25,{n}")
    actual = hourly_rows(BY_AREA, lambda n: f"{40 + 8 * (n % 2)},90,8,0", step_minutes=30)
    system = triangle(tmp_path, *FARMS, LOAD_AT_BUS_1, forecast=forecast, actual=actual, step_minutes=30)
    assert system.forecast.load_mw[0] == pytest.approx([10, 30, 100])
    assert system.actual.load_mw[1] == pytest.approx([12, 36, 90])
    assert system.forecast.renewable_max_mw[0] == pytest.approx([15, 5, 25, 8])
    assert system.actual.renewable_max_mw[0] == pytest.approx([6, 2, 0, 8])
    assert system.actual.renewable_min_mw[0].tolist() == [0, 0, 0, 5]
    assert system.actual.reserve_mw[:4].tolist() == [0, 0, 1, 1]
    assert "always holds for gen_6" in notes_of(system) and "(25 against 20 MW)" in notes_of(system)
    assert_same_system(load("custom", export_system(system, tmp_path / "export"), step_minutes=30), system)


def test_without_actuals_the_errors_are_seeded_and_stay_under_capacity(tmp_path):
    forecast = hourly_rows("time,load_mw,available_mw:wind", lambda n: "105,57", hours=2400)
    system, again, other = (triangle(tmp_path, *FARMS, forecast=forecast, seed=seed) for seed in (0, 0, 1))
    assert system.forecast.load_mw[0] == pytest.approx([0, 30, 75])
    assert np.std(system.actual.load_mw.sum(axis=1) / 105) == pytest.approx(0.015, rel=0.2)
    assert system.actual.renewable_max_mw.max(axis=0).tolist() == [30, 10, 20, 8]
    assert np.ptp(system.actual.renewable_max_mw, axis=0).astype(bool).tolist() == [True, True, True, False]
    assert_same_system(again, system)
    assert not np.array_equal(other.actual.load_mw, system.actual.load_mw)
    assert "actuals are synthetic" in notes_of(system)


def test_without_series_the_days_peak_at_the_cases_load(tmp_path):
    system = triangle(tmp_path)
    assert (system.first_day, system.last_day) == (date(2020, 1, 1), date(2020, 1, 30))
    assert system.forecast.load_mw[-24:].max(axis=0).tolist() == [0, 60, 150]
    assert "the days are synthetic" in notes_of(system)


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("time,load_mw:1", "50", "no column 'load_mw:2'"),
        ("time,load_mw:1,load_mw:2,load_mw", "1,1,2", "Keep the total or the areas"),
        ("time,load_mw,available_mw:coal", "90,1", "unknown column 'available_mw:coal'"),
        ("time,load_mw,available_mw:wind,available_mw:gen_3", "90,1,1", "cover the same generator"),
        ("time,load_mw", "-90", "row 2, column load_mw: '-90' is negative"),
        ("time,load_mw", "90000", "not kW or GW"),
    ],
)
def test_a_bad_forecast_is_refused(tmp_path, header, cells, words):
    message = triangle_refusal(tmp_path, *FARMS, forecast=hourly_rows(header, lambda n: cells))
    assert "forecast.csv" in message and words in message


def test_wind_on_a_case_without_renewables_points_to_the_generators_table(tmp_path):
    forecast = hourly_rows("time,load_mw,available_mw:wind", lambda n: "90,1")
    assert "system.generators" in triangle_refusal(tmp_path, forecast=forecast)


def test_actuals_must_match_their_forecast(tmp_path):
    forecast = hourly_rows("time,load_mw,available_mw:wind", lambda n: "90,1")
    actual = hourly_rows("time,load_mw", lambda n: "90", hours=48)
    message = triangle_refusal(tmp_path, *FARMS, forecast=forecast, actual=actual)
    assert "the same span" in message and "actual.csv: there is no column 'available_mw:wind'" in message
    assert "without system.forecast" in triangle_refusal(tmp_path, actual=actual)


def test_an_area_whose_loads_cancel_cannot_be_scaled(tmp_path):
    forecast = hourly_rows("time,load_mw:1,load_mw:2", lambda n: "5,90")
    assert "add up to 0" in triangle_refusal(tmp_path, (" 1 3 0 ", " 1 3 -60 "), forecast=forecast)
