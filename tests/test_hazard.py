"""Regions, functions of the field, hazard curves and return levels."""

import numpy as np
import pytest
from cases import problem
from hypothesis import given
from hypothesis import strategies as st

import mfcokrig as mf

X, Y, COORDS, NEW = problem()
PRED = mf.SEP().fit(mf.Runs(X, Y, COORDS, ground=np.linspace(-1, 2, 24))).predict(NEW)


def flat(coords, **options):
    return mf.Runs([np.arange(2.0)], [np.eye(2, len(coords))], coords, **options)


def test_exponential_storms_give_the_known_curve_and_return_levels():
    # Sizes are exponential, at 0.2 storms a year, and water is size × gain. So the rate above z is
    # 0.2 exp(-z / gain), and the T-year level is gain × log(0.2 T).
    gain, runs = np.array([0.5, 1.0, 2.0]), np.linspace(0, 10, 15)[:, None]
    sizes = -np.log((np.arange(3000) + 0.5) / 3000)[:, None]
    pred = mf.fit(mf.Runs([runs], [runs * gain], gain)).predict(sizes)
    levels = np.array([2.0, 0.5, 1.0])
    curve = mf.hazard.curves(pred, 0.2 / 3000, levels, n=10)
    np.testing.assert_allclose(curve.mean, 0.2 * np.exp(-levels[:, None] / gain), rtol=0.04)
    periods = mf.hazard.return_levels(pred, 0.2 / 3000, [100, 500], n=10)
    np.testing.assert_allclose(periods.mean, np.outer(np.log([20, 100]), gain), rtol=0.02)
    overall = mf.hazard.return_levels(pred.aggregate(), 0.2 / 3000, 100, n=10)
    assert overall.places == ["spatial mean"]
    assert overall.mean[0, 0] == pytest.approx(gain.mean() * np.log(20), rel=0.02)


@given(st.integers(0, 2**31), st.integers(1, 150))
def test_products_match_their_definitions(seed, count):
    rng = np.random.default_rng(seed)
    water, rates = rng.normal(size=(count, 3)).round(1), rng.lognormal(0, 3, count)
    levels, periods = rng.normal(size=4).round(1), rng.uniform(1.1, 60, 2) / rates.sum()
    expected = [[rates[column > level].sum() for column in water.T] for level in levels]
    np.testing.assert_allclose(mf.hazard.curves(water, rates, levels).mean, expected)
    expected = [
        [min(z for z in column if rates[column > z].sum() <= 1 / period) for column in water.T]
        for period in periods
    ]
    np.testing.assert_array_equal(mf.hazard.return_levels(water, rates, periods).mean, expected)


def test_products_use_the_joint_samples_and_ignore_dry_ground():
    draws, ground = PRED.sample(20, seed=4), PRED.locations.ground
    water, rates = np.where(draws > ground, draws, -np.inf), np.arange(1, 6) / 100
    curve = mf.hazard.curves(PRED, rates, [0.9], at=[23, 2], n=20, seed=4)
    np.testing.assert_allclose(curve.draws[:, 0], (rates @ (water > 0.9))[:, [23, 2]])
    np.testing.assert_allclose(
        mf.hazard.regional_maximum(PRED, n=20, seed=4)[..., 0], water.max(axis=2)
    )
    land = np.arange(24) >= 12
    area = mf.hazard.flooded_area(PRED, land, 20, depth=0.1, areas=2.5, seed=4)
    np.testing.assert_allclose(area[..., 0], 2.5 * (draws > ground + 0.1)[..., land].sum(axis=2))


@pytest.mark.parametrize("fit", [mf.SEP().fit, mf.fit], ids=["SEP", "recommended"])
def test_storms_err_together_beyond_the_limit_of_exact_sampling(fit):
    storms = np.random.default_rng(0).uniform(0.1, 0.9, (300, 2))
    model = fit(mf.Runs(X, Y, COORDS))
    spreads = [
        mf.hazard.sample_function(model.predict(x).aggregate(), np.mean, 250).std()
        for x in (storms, np.tile(storms, (7, 1)))
    ]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.25)


def test_areas_on_the_globe():
    lon, lat = np.meshgrid(np.linspace(0, 90, 31), np.linspace(0, 90, 31))
    octant = flat(np.column_stack([lon.ravel(), lat.ravel()]), geographic=True)
    assert mf.regions.areas(octant).sum() == pytest.approx(np.pi / 2 * 6371**2)
    wedge = flat([[0, 60], [1, 60], [0, 61.0]], geographic=True, triangles=[[0, 1, 2]])
    assert mf.regions.areas(wedge).sum() == pytest.approx(111.195**2 / 4, rel=1e-3)


def test_regional_means_weight_by_area_and_not_by_nodes():
    place = np.concatenate([np.linspace(0, 0.1, 50), np.linspace(0.2, 1, 5)])
    regions = mf.regions.by_labels(flat(place), ["all"] * 55)
    assert (regions.weights @ place)[0] == pytest.approx(0.5)
    assert mf.regions.by_labels(flat(place), [None] * 50 + ["b"] * 2 + ["a"] * 3).names == [
        "a",
        "b",
    ]


def test_polygons_go_either_way_round():
    runs, corners = flat(COORDS), [(0, 0), (1, 0), (0, 1)]
    regions = mf.regions.by_polygons(runs, {"one": corners, "other": corners[::-1]}, areas=1)
    assert ((regions.weights.toarray() > 0) == (COORDS.sum(axis=1) < 1)).all()


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: mf.regions.by_labels(PRED, np.zeros(24)), "areas are unknown"),
        (lambda: mf.regions.by_polygons(PRED, {"far": [(5, 5), (6, 5), (5, 6)]}, areas=1), "'far'"),
        (lambda: mf.hazard.curves(PRED, [0.1, 0.2], [1]), "5 annual rates"),
        (lambda: mf.hazard.curves(PRED, 0.1, [1], at=[24]), "24 places"),
        (lambda: mf.hazard.return_levels(PRED, 0.001, 100), "once in 200 years"),
    ],
)
def test_bad_requests_are_refused(slip, message):
    with pytest.raises(mf.InputError, match=message):
        slip()
