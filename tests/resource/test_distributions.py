import math

import numpy as np
import pytest
from scipy import integrate, stats

import hybrid_dae as hd
from hybrid_dae.resource import Beta, LogNormal, Weibull, fit_weibull, rank_fits

PAIRS = [
    (Weibull(2.2, 8.7), stats.weibull_min(2.2, scale=8.7)),
    (Weibull(0.8, 3.0), stats.weibull_min(0.8, scale=3.0)),
    (Beta(0.7, 1.6, 1100), stats.beta(0.7, 1.6, scale=1100)),
    (LogNormal(300, 0.6), stats.lognorm(0.6, scale=300)),
]


@pytest.mark.parametrize(("ours", "scipys"), PAIRS)
def test_density_and_moments_agree_with_scipy(ours, scipys):
    x = scipys.ppf([0.01, 0.3, 0.6, 0.99])
    assert ours.pdf(x) == pytest.approx(scipys.pdf(x), rel=1e-12)
    assert ours.cdf(x) == pytest.approx(scipys.cdf(x), rel=1e-12)
    assert ours.mean == pytest.approx(scipys.mean(), rel=1e-12)
    cubes = integrate.quad(lambda v: v**3 * scipys.pdf(v), x[1], x[3])[0]
    assert ours.available_power(2.0, 1.2, between=(x[1], x[3])) == pytest.approx(1.2 * cubes, rel=1e-9)


def test_rayleigh_wind_has_an_energy_pattern_factor_of_six_over_pi():
    assert Weibull.from_mean(5).available_power() == pytest.approx(6 / math.pi * 0.5 * 1.225 * 125, rel=1e-12)


def test_zeros_count_in_the_mean_and_the_cumulative_share():
    wind = Weibull.from_mean(4, 1.8, zero_fraction=0.2)
    assert 0.8 * stats.weibull_min(1.8, scale=wind.scale).mean() == pytest.approx(4)
    assert wind.cdf([-1, 0, 1e9]) == pytest.approx([0, 0.2, 1])


def test_likelihood_fit_agrees_with_scipy_and_sets_calms_aside():
    speeds = stats.weibull_min(2.2, scale=8.7).rvs(3000, random_state=1)
    shape, _, scale = stats.weibull_min.fit(speeds, floc=0)
    fitted = fit_weibull(np.concatenate([speeds, np.zeros(1000), [np.nan]]))
    assert (fitted.shape, fitted.scale, fitted.zero_fraction) == pytest.approx((shape, scale, 0.25), rel=1e-4)


def test_least_squares_is_exact_on_median_ranks():
    speeds = stats.weibull_min(2.2, scale=8.7).ppf((np.arange(1, 51) - 0.3) / 50.4)
    fitted = fit_weibull(speeds[::-1], "least_squares")
    assert (fitted.shape, fitted.scale) == pytest.approx((2.2, 8.7), rel=1e-12)


@pytest.mark.parametrize("method", ["likelihood", "least_squares"])
def test_fits_survive_speeds_rounded_to_whole_knots(method):
    knot = 1852 / 3600
    speeds = np.round(stats.weibull_min(2.2, scale=8.7).rvs(20000, random_state=2) / knot) * knot
    fitted = fit_weibull(speeds, method)
    assert (fitted.shape, fitted.scale) == pytest.approx((2.2, 8.7), rel=0.02)


@pytest.mark.parametrize(("name", "index"), [("weibull", 0), ("beta", 2), ("lognormal", 3)])
def test_ranking_finds_the_law_that_made_the_samples(name, index):
    samples = PAIRS[index][1].rvs(4000, random_state=3)
    fits = rank_fits(np.append(samples, np.zeros(4000)))
    assert fits[0].name == name
    for fit in fits:
        distance = stats.kstest(samples, lambda x, law=fit.distribution: 2 * law.cdf(x) - 1).statistic
        assert fit.statistic == pytest.approx(distance, abs=1e-12)


def test_a_weathers_profile_is_fitted_as_its_rows():
    weather = hd.read_weather("pvlib:703165TY.csv")
    assert fit_weibull(weather.values()["wind_speed"]) == fit_weibull(weather.to_frame()["wind_speed"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Weibull(0, 5), "shape must be positive"),
        (lambda: Beta(1, 1, 10, zero_fraction=1), "below 1"),
        (lambda: fit_weibull([5.0] * 50), "not all the same"),
        (lambda: fit_weibull([-999, *range(20)]), "-999"),
        (lambda: fit_weibull(range(20), "moments"), "no method 'moments'"),
        (lambda: fit_weibull(hd.Profile([0, 1, 2, 30, 31], [1, 2, 3, 4, 5])), "uneven"),
        (lambda: Weibull(2, 5).available_power(between=(25, 3)), "must rise"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(hd.InputError, match=message):
        make()
