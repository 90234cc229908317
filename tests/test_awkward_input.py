"""Input that users of similar tools have had trouble with, over all models."""

import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import MODELS, assert_same, problem, simulate

import mfcokrig as mf

X, Y, COORDS, NEW = problem()
every_model = pytest.mark.parametrize("name", MODELS)


def predict(name, x=X, y=Y, coords=COORDS, new=NEW, **options):
    return MODELS[name](mf.Runs(x, y, coords, **options)).predict(new)


@cache
def usual(name):
    return predict(name)


def assert_sound(pred):
    for part in (pred, pred.aggregate()):
        assert np.isfinite(part.mean).all() and np.isfinite(part.sd).all() and (part.sd >= 0).all()
        assert np.isfinite(part.sample(2, seed=0)).all()


def with_first_again(levels, change=0.0):
    return [np.vstack([level, level[0] + change]) for level in levels]


@every_model
def test_a_repeated_run_is_merged(name):
    assert_same(usual(name), predict(name, with_first_again(X), with_first_again(Y)))


@every_model
def test_a_repeat_that_disagrees_is_named(name):
    with pytest.raises(mf.InputError, match=r"rows 0 and (16|9)\b.*nugget"):
        predict(name, with_first_again(X), with_first_again(Y, 0.1))


@pytest.mark.parametrize("kind", [mf.SEP, mf.NONSEP, mf.PP, mf.PPCokriging, mf.Emulator])
def test_a_nugget_accepts_repeats_that_disagree(kind):
    model = kind(nugget="estimate").fit(
        mf.Runs(with_first_again(X), with_first_again(Y, 0.1), COORDS)
    )
    assert_sound(model.predict(NEW))
    assert_sound(model.loo())
    assert np.abs(model.predict(X[1][0]).mean - Y[1][0] - 0.05).mean() < 0.05


@every_model
def test_two_inputs_almost_the_same(name):
    x = with_first_again(X, 1e-10)
    pred = predict(name, x, [simulate(level, COORDS, t) for t, level in enumerate(x)])
    assert_sound(pred)
    truth = simulate(NEW, COORDS, 1)
    assert mf.score(pred, truth).rmspe < 2 * mf.score(usual(name), truth).rmspe


@every_model
def test_an_exactly_linear_response(name):
    pred = predict(name, y=[(1 + t) * x @ COORDS.T + t for t, x in enumerate(X)])
    assert_sound(pred)
    np.testing.assert_allclose(pred.mean, 2 * NEW @ COORDS.T + 1, atol=0.1)


@every_model
@pytest.mark.parametrize("factor", [1, 2])
@pytest.mark.parametrize("runs", [9, 16])
def test_high_is_exactly_a_multiple_of_low(name, factor, runs):
    pred = predict(name, [X[0], X[0][:runs]], [Y[0], factor * Y[0][:runs]])
    assert_sound(pred)
    assert mf.score(pred, factor * simulate(NEW, COORDS, 0)).rmspe < 0.25 * factor


@every_model
def test_constant_outputs_come_back_and_change_nothing_else(name):
    y = [np.hstack([level, np.tile([0.0, 5.0], (len(level), 1))]) for level in Y]
    pred = predict(name, y=y, coords=np.vstack([COORDS, [[0.5, 0.5], [0.2, 0.7]]]))
    np.testing.assert_allclose(pred.mean[:, 24:], np.tile([0, 5], (5, 1)), rtol=1e-14, atol=0)
    assert pred.sd[:, 24:].max() < 1e-14
    assert_same(usual(name), pred, columns=slice(24))


@every_model
def test_outputs_that_are_all_constant(name):
    pred = predict(name, y=[np.full_like(level, 5.0) for level in Y])
    assert_sound(pred)
    assert mf.score(pred, np.full((5, 24), 5.0)) == mf.Scores(0, 100, 0, 0, 120)


@every_model
def test_a_constant_input_changes_nothing(name):
    *x, new = (np.insert(level, 1, 0.1, axis=1) for level in [*X, NEW])
    assert_same(usual(name), predict(name, [x[0], x[1].astype(np.float32)], new=new))


@every_model
@pytest.mark.parametrize("rounded", [np.float32, np.vectorize(lambda value: float(f"{value:.6g}"))])
def test_shuffled_and_rounded_inputs_are_still_nested(name, rounded):
    order = np.random.default_rng(0).permutation(9)
    x, y = [X[0], rounded(X[1][order])], [Y[0], Y[1][order]]
    assert mf.Runs(x, y, COORDS).twins().tolist() == order.tolist()
    assert_same(usual(name), predict(name, x, y))


@every_model
def test_a_huge_offset_on_an_integer_input(name):
    *x, new = (np.column_stack([np.round(level[:, 0] * 50), level[:, 1]]) for level in [*X, NEW])
    shifted = predict(name, [level + [1e12, 0] for level in x], new=new + [1e12, 0])
    assert_same(predict(name, x, new=new), shifted, tolerance=1e-9)


@every_model
def test_shapes(name):
    assert predict(name, new=NEW[0]).sample(3, seed=0).shape == (3, 1, 24)
    single = predict(name, y=[level[:, 0] for level in Y], coords=COORDS[:1])
    assert single.sd.shape == single.aggregate().interval()[0].shape == (5, 1)
    square = predict(name, y=[level[:, :5] for level in Y], coords=COORDS[:5])
    assert_same(
        square[3], predict(name, y=[level[:, :5] for level in Y], coords=COORDS[:5], new=NEW[3])
    )
    assert square.to_xarray()["mean"].dims == ("input", "location")


@every_model
def test_duplicate_coordinates(name):
    pred = predict(name, y=[np.tile(level, 3) for level in Y], coords=np.tile(COORDS, (3, 1)))
    assert_sound(pred)
    truth = simulate(NEW, COORDS, 1)
    assert mf.score(pred, np.tile(truth, 3)).rmspe < 2 * mf.score(usual(name), truth).rmspe


@every_model
def test_longitude_and_latitude(name):
    lon, lat = (179 + 2 * COORDS[:, 0] + 180) % 360 - 180, 70 + COORDS[:, 1]
    pred = predict(name, coords=pd.DataFrame({"Lat": lat, "Lon": lon}))
    assert pred.locations.geographic
    assert_same(predict(name, coords=np.column_stack([lon % 360, lat]), geographic=True), pred)


@every_model
def test_two_expensive_runs(name):
    with pytest.raises(mf.InputError, match="has 2 distinct runs, and the minimum is 5"):
        predict(name, [X[0], X[1][:2]], [Y[0], Y[1][:2]])
    assert_sound(predict(name, [X[0], X[1][:5]], [Y[0], Y[1][:5]], new=X[1][:5].mean(axis=0)))


@pytest.mark.parametrize("kind", [mf.SEP, mf.NONSEP, mf.PPCokriging])
def test_the_papers_models_refuse_designs_that_are_not_nested(kind):
    x = X[1].copy()
    x[[2, 7]] += 0.01
    with pytest.raises(mf.InputError, match=r"rows 2, 7 of level 1.*mf\.fit"):
        kind().fit(mf.Runs([X[0], x], Y, COORDS))


def changed(levels, index, value):
    top = levels[1].astype(type(value) if isinstance(value, float) else object)
    top[index] = value
    return [levels[0], top]


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (X[::-1], Y[::-1], "reverse order"),
        (X, [y.T for y in Y], "transposed"),
        ([x.T for x in X], Y, "transpose"),
        (X, changed(Y, 4, np.nan), "run 4.*failed run"),
        (X, changed(Y, 4, -99999.0), "run 4.*failed run"),
        (X, changed(Y, (3, 7), np.inf), "run 3, column 7"),
        (changed(X, (3, 1), np.nan), Y, "row 3, column 1"),
        (changed(X, (3, 1), "fast"), Y, "'fast' in column 1, row 3"),
        (X, Y[:1], "2 levels and y lists 1"),
        (X, [Y[0][:, :20], Y[1]], "coords as a list"),
        (X, [y + 1j for y in Y], "real number"),
    ],
)
def test_bad_runs_are_named(x, y, message):
    with pytest.raises(mf.InputError, match=message):
        mf.Runs(x, y, COORDS)


def test_ambiguous_layouts_are_pointed_out():
    with pytest.warns(UserWarning, match="sort_index"):
        mf.Runs([pd.DataFrame(X[0]).iloc[::-1]], [pd.DataFrame(Y[0])])
    with pytest.warns(UserWarning, match="column_stack"):
        mf.Runs(X, Y, coords=list(COORDS.T))


def test_too_many_runs_are_refused_without_a_large_allocation():
    x, y = np.broadcast_to(0.5, (10**6, 6)), np.broadcast_to(1.0, (10**6, 10**6))
    tracemalloc.start()
    with pytest.raises(mf.InputError, match="limit is 5,000"):
        mf.Runs([x], [y])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    "slip",
    [
        lambda: mf.SEP(neighbors=0),
        lambda: mf.SEP(lam=-1),
        lambda: mf.SEP(gamma="auto"),
        lambda: mf.SEP(kernel="rbf"),
        lambda: mf.SEP(prior="cauchy"),
        lambda: mf.SEP(nugget=True),
        lambda: mf.SEP(lam=[1, 2, 3]).fit(mf.Runs(X, Y, COORDS)),
        lambda: mf.SEP().fit(mf.Runs(X, Y)),
        lambda: mf.NONSEP(1.5),
        lambda: mf.NONSEP(2, regressors={0: [5]}).fit(mf.Runs(X, Y)),
        lambda: mf.NONSEP(8, regressors="all").fit(mf.Runs(X, Y)),
        lambda: mf.PP(mean=lambda x: np.ones((len(x), 2))).fit(mf.Runs(X, Y)),
        lambda: mf.PP().fit(mf.Runs(X, Y), method="nuts"),
        lambda: mf.PP().fit(mf.Runs(X, Y), max_steps=10),
        lambda: mf.PP().fit(mf.Runs(X, Y)).posterior,
        lambda: mf.PP().fit(X),
        lambda: mf.PP().predict(NEW),
        lambda: usual("SEP").interval(95),
        lambda: usual("SEP").aggregate(np.ones((24, 2))),
        lambda: usual("SEP").exceedance(np.nan),
        lambda: mf.score(usual("SEP"), np.ones((24, 5))),
    ],
)
def test_bad_options_are_refused(slip):
    with pytest.raises(mf.InputError):
        slip()
