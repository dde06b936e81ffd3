import numpy as np
import pandas as pd
import pytest

import hybrid_dae as hd
from hybrid_dae.resource import synthetic_load


def calm(start, periods, step="h", tz=None, **options):
    stamps = pd.date_range(start, periods=periods, freq=step, tz=tz)
    return hd.read_weather(pd.DataFrame({"wind_speed": 0.0}, index=stamps), stamp="start", **options)


def demand(start, periods, step="h", tz=None, watts=None):
    stamps = pd.date_range(start, periods=periods, freq=step, tz=tz)
    watts = np.random.default_rng(0).uniform(0, 2000, periods) if watts is None else watts(stamps)
    return pd.Series(watts, stamps, name="load (W)")


def calendar_code(stamps):
    return stamps.month * 10000 + stamps.day * 100 + stamps.hour


def energy(profile):
    return np.trapezoid(profile.values, profile.times)


@pytest.mark.parametrize(("load_step", "load_rows"), [("15min", 35040), ("h", 8760), ("D", 365)])
@pytest.mark.parametrize(("step", "rows"), [("20min", 26280), ("h", 8760)])
def test_energy_is_kept_across_years_steps_and_offsets(load_step, load_rows, step, rows):
    series = demand("2018-07-01", load_rows, load_step)
    weather = calm("2022-12-31 23:47", rows, step)
    assert energy(hd.read_load(series).on(weather)) == pytest.approx(series.mean() * 8760 * 3600, rel=1e-10)


def test_each_hour_gets_its_own_date_and_a_lacking_leap_day_gets_the_day_before():
    weather = calm("2024-01-01", 8784)
    laid = hd.read_load(demand("2018-07-01", 8760, watts=calendar_code)).on(weather)(weather.times)
    wanted = calendar_code(weather.to_frame().index).to_numpy()
    np.testing.assert_allclose(laid, np.where(wanted // 100 == 229, wanted - 100, wanted))


def test_a_load_of_several_years_gives_the_weathers_own():
    weather = calm("2022-03-01", 48)
    load = hd.read_load(demand("2021-01-01", 1000, "D", watts=lambda stamps: stamps.year))
    assert load.on(weather).values == pytest.approx(2022)


@pytest.mark.parametrize(
    ("weather_options", "load_zone", "hour"),
    [
        ({"tz": "UTC", "longitude": -105}, None, 17),
        ({"tz": "UTC", "local_timezone": "Asia/Tokyo"}, None, 9),
        ({"tz": "Etc/GMT+7"}, "UTC", 7),
        ({"tz": "Etc/GMT+7"}, "Asia/Tokyo", 0),
    ],
)
def test_a_load_follows_the_sites_clock(weather_options, load_zone, hour):
    weather = calm("2023-01-10", 24, **weather_options)
    load = hd.read_load(demand("2023-01-01", 24 * 31, tz=load_zone, watts=lambda stamps: stamps.hour))
    assert load.on(weather)(1800) == pytest.approx(hour)


def test_a_short_load_is_repeated_only_when_asked_or_when_it_is_one_day(write):
    weather = calm("2023-01-01", 24 * 40)
    week = demand("2021-01-04", 168, watts=lambda stamps: stamps.day_of_week)
    with pytest.raises(hd.InputError, match=r"2021-01-04.*01-01 00:00.*`repeat`"):
        hd.read_load(week).on(weather)
    laid = hd.read_load(week, repeat=True).on(weather)(weather.times)
    np.testing.assert_allclose(laid, weather.to_frame().index.day_of_week, atol=1e-9)
    for text in (
        "kW\n" + "\n".join(str(hour % 12) for hour in range(24)),
        "Hour,kW\n" + "\n".join(f"{hour + 1},{hour % 12}" for hour in range(24)),
    ):
        laid = hd.read_load(write(text)).on(weather)(weather.times)
        np.testing.assert_allclose(laid, np.arange(24 * 40) % 12 * 1000, atol=1e-6)


def test_a_meters_count_keeps_its_energy_over_a_gap():
    counts = (5000 + demand("2023-01-01", 49, "30min").cumsum() / 1000).rename("Meter (kWh)")
    load = hd.read_load(counts.drop(counts.index[10:13]))
    assert load.energy == pytest.approx((counts.iloc[-1] - counts.iloc[0]) * 3.6e6)
    assert load.on(calm("2023-01-01", 48, "30min"))(0) == pytest.approx((counts.iloc[1] - counts.iloc[0]) * 2000)


def test_energy_in_rows_of_changing_length_is_refused():
    series = pd.concat([demand("2023-01-01", 24), demand("2023-01-02", 96, "15min")]).rename("load (kWh)")
    with pytest.raises(hd.InputError, match="time between rows changes"):
        hd.read_load(series)


def test_negative_values_and_missing_codes():
    def four(*watts):
        return demand("2023-01-01", 4, watts=lambda _: watts)

    with pytest.raises(hd.InputError, match=r"1 negative value, such as -3 W.*`negative`"):
        hd.read_load(four(1, -3, 2, 4))
    assert hd.read_load(four(1, -3, 2, 4), negative="zero").mean_power == 1.75
    assert hd.read_load(four(1, -3, 2, 4), negative="keep").mean_power == 1
    assert hd.read_load(four(-1, -3, -2, -2), scale=-2).mean_power == 4
    assert hd.read_load(four(1, -9999, 99999, 4)).mean_power == 2.5
    assert hd.read_load(four(9000, 9999, 11000, 1)).mean_power == 7500


def test_the_synthetic_load_has_its_mean_its_peaks_and_its_label():
    for latitude, darker, lighter in [(55, 1, 7), (-40, 7, 1)]:
        weather = calm("2023-01-01", 8760, latitude=latitude)
        load = synthetic_load(weather, "0.8 kW")
        assert energy(load.on(weather)) == pytest.approx(800 * weather.duration, rel=1e-12)
        watts = pd.Series(load.on(weather)(weather.times), weather.to_frame().index)
        assert watts.groupby(watts.index.hour).mean().idxmax() == 18
        assert watts[watts.index.month == darker].mean() > 1.2 * watts[watts.index.month == lighter].mean()
        assert "synthetic" in load.notes[0]
    with pytest.raises(hd.InputError, match="not negative"):
        synthetic_load(weather, -1)
