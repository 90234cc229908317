"""Dry locations, over all models."""

import numpy as np
import pytest
from cases import MODELS, assert_same, problem, simulate

import mfcokrig as mf

X, WATER, COORDS, NEW = problem(sizes=(24, 14))
GROUND = np.linspace(-1, 3.8, 24)
Y = [np.where(level > GROUND, level, np.nan) for level in WATER]
every_model = pytest.mark.parametrize("name", MODELS)


@every_model
def test_all_ways_of_saying_dry_agree(name):
    expected = MODELS[name](mf.Runs(X, Y, COORDS)).predict(NEW)
    assert np.isfinite(expected.mean).all()
    for y, dry in [
        ([np.ma.array(np.nan_to_num(level), mask=np.isnan(level)) for level in Y], None),
        ([np.nan_to_num(level, nan=-99999) for level in Y], None),
        ([np.nan_to_num(level, nan=0) for level in Y], 0.0),
    ]:
        assert_same(
            expected, MODELS[name](mf.Runs(X, y, COORDS, dry=dry)).predict(NEW), tolerance=1e-9
        )


def test_otherwise_zero_is_a_value():
    runs = mf.Runs(X, [np.nan_to_num(level) for level in Y], COORDS)
    assert runs.locations[-1].ground is None
    assert (mf.PP().fit(runs).predict(NEW).wet_probability == 1).all()


@every_model
def test_no_water_below_the_ground(name):
    pred = MODELS[name](mf.Runs(X, Y, COORDS, ground=GROUND)).predict(NEW)
    draws = pred.sample(300, seed=0)
    assert min((values - GROUND).min() for values in (pred.mean, pred.interval()[0], draws)) >= 0
    assert (pred.wet_probability[:, -1] == 0).all() and (pred.exceedance(0.0)[:, -1] == 0).all()
    assert pred.wet_probability[:, 0].min() > 0.99
    assert np.abs((draws > GROUND + 1e-8).mean(axis=0) - pred.wet_probability).max() < 0.15

    overall, means = pred.aggregate(), draws.mean(axis=2, keepdims=True)
    np.testing.assert_allclose(overall.mean[:, 0], pred.mean.mean(axis=1))
    np.testing.assert_allclose(overall.sd, means.std(axis=0), rtol=0.3)
    np.testing.assert_allclose(overall.sample(4, seed=0), means[:4])
    assert_same(overall[2], pred[2].aggregate(), tolerance=1e-6)


def test_dry_truth_is_scored_at_the_ground_or_skipped():
    pred = mf.SEP().fit(mf.Runs(X, Y, COORDS, ground=GROUND)).predict(NEW)
    water = simulate(NEW, COORDS, 1)
    truth = np.where(water > GROUND, water, np.nan)
    assert mf.score(pred, truth) == mf.score(pred, np.maximum(water, GROUND))
    assert mf.score(pred, truth, dry="skip").count == np.sum(water > GROUND)
    regional = mf.score(pred.aggregate(), np.maximum(water, GROUND).mean(axis=1))
    assert mf.score(pred.aggregate(), truth).rmspe == pytest.approx(regional.rmspe)


def test_nan_truth_without_a_ground_is_reported():
    truth = simulate(NEW, COORDS, 1)
    truth[0, 0] = np.nan
    with pytest.warns(UserWarning, match="Not scored: 1 value"):
        assert mf.score(mf.PP().fit(mf.Runs(X, WATER)).predict(NEW), truth).count == 119


def test_depth_given_for_ground_is_noticed():
    with pytest.raises(mf.InputError, match="-depth"):
        mf.Runs(X, WATER, COORDS, ground=np.full(24, 20.0))


def test_weak_storms_may_leave_everything_dry():
    storm = np.linspace(0, 1, 30)[:, None]
    runs = mf.Runs([storm], [np.maximum(storm - np.linspace(0.2, 0.9, 40), 0)], dry=0.0)
    assert (runs.locations[0].ground == 0).all()
