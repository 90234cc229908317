import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mfcokrig as mf
from mfcokrig import diagnostics


@pytest.fixture(scope="module")
def data():
    return mf.datasets.testbed()


@pytest.fixture(scope="module")
def nonsep(data):
    return mf.NONSEP(3).fit(data.runs)


def random_runs(seed, count=15, **options):
    rng = np.random.default_rng(seed)
    x, low, rows = rng.random((9, 2)), rng.normal(size=(9, count)), rng.permutation(9)[:6]
    y = [low, low[rows] + rng.normal(size=(6, count))]
    return mf.Runs([x, x[rows]], y, rng.random((count, 2)), **options), rows


@given(st.integers(0, 1000), st.integers(0, 5))
def test_level_statistics_describe_the_difference_at_shared_inputs(seed, run):
    runs, rows = random_runs(seed)
    gap = runs.y[1] - runs.y[0][rows]
    expected = [gap.mean(axis=0), gap.var(axis=0, ddof=1), gap[run] - gap.mean(axis=0)]
    np.testing.assert_allclose(diagnostics.level_statistics(runs, run=run).T, expected, atol=1e-12)
    np.testing.assert_allclose(diagnostics.level_statistics(runs, 0)["mean"], runs.y[0].mean(0))


@given(st.integers(0, 1000), st.integers(2, 30))
def test_neighbor_r2_matches_a_regression_at_each_location(seed, count):
    runs, _ = random_runs(seed, count + 1)
    y, points = runs.y[0], runs.coords
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    order = [np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    expected = np.full(len(points), np.nan)
    while len(order) < len(points):
        j = apart[:, order].min(axis=1).argmax()
        basis = np.column_stack([np.ones(len(y)), y[:, order[apart[j, order].argmin()]]])
        expected[j] = 1 - np.linalg.lstsq(basis, y[:, j], rcond=None)[1][0] / y[:, j].var() / len(y)
        order.append(j)
    np.testing.assert_allclose(diagnostics.neighbor_r2(runs, 0), expected, atol=1e-10)


def test_a_level_on_another_mesh_is_interpolated():
    x, coarse, fine = np.linspace(1, 2, 6)[:, None], np.linspace(0, 1, 4), np.linspace(0, 1, 11)
    runs = mf.Runs([x, x], [x * coarse, x * fine + fine**2], [coarse, fine])
    table = diagnostics.level_statistics(runs)
    np.testing.assert_allclose(table["mean"], fine**2, atol=1e-12)
    np.testing.assert_allclose(table["variance"], 0, atol=1e-24)


def test_dry_values_count_as_the_ground_and_constants_have_no_r2():
    y = np.random.default_rng(0).uniform(1, 2, (6, 5))
    y[:, 0], y[:, 1], y[2, 2] = np.nan, 1.1, np.nan
    runs = mf.Runs(np.arange(6.0), y, np.arange(5.0), ground=[3, 0, 0.5, 0, 0])
    table = diagnostics.level_statistics(runs, run=2)
    assert table.loc[0].isna().all() and table.loc[1, "variance"] == 0
    assert np.isnan(table.loc[2, "residual"])
    assert table.loc[2, "mean"] == pytest.approx((np.nansum(y[:, 2]) + 0.5) / 6)
    assert np.isnan(diagnostics.neighbor_r2(runs)).tolist() == [True, True, False, True, False]


def test_levels_with_no_shared_inputs_are_refused_with_a_remedy():
    runs = mf.datasets.testbed(1, nested=False).runs
    with pytest.raises(mf.InputError, match="difference=False"):
        diagnostics.level_statistics(runs)
    with pytest.raises(mf.InputError, match="shares 0 runs"):
        diagnostics.paired_weights(runs)
    table = diagnostics.level_statistics(runs, difference=False)
    np.testing.assert_allclose(table["mean"], runs.y[1].mean(axis=0))


def test_paired_weights_are_each_levels_own_singular_vectors():
    runs, rows = random_runs(0)
    for found, y, at in zip(
        diagnostics.paired_weights(runs, 3), runs.y, [rows, slice(None)], strict=True
    ):
        vectors = np.linalg.svd((y - y.mean(axis=0)) / y.std(axis=0))[0][at, :3]
        np.testing.assert_allclose(found.abs(), np.abs(vectors) * np.sqrt(len(y) - 1), atol=1e-9)


def test_score_table_holds_the_scores_of_each_target(data, nonsep):
    pred, weights = nonsep.predict(data.x_test), np.random.default_rng(0).random((3, 1000))
    row = diagnostics.score_table({"a": pred}, data.y_test, weights, probability=0.5).loc["a"]
    for target, part, truth in [
        ("locations", pred, data.y_test),
        ("spatial mean", pred.aggregate(), data.y_test.mean(axis=1)),
        ("regions", pred.aggregate(weights), data.y_test @ weights.T),
    ]:
        assert dict(row[target]) == pytest.approx(dict(mf.score(part, truth, probability=0.5)))


def test_score_table_of_aggregates_has_each_region_apart(data, nonsep):
    pred, weights = nonsep.predict(data.x_test), np.random.default_rng(0).random((2, 1000))
    truth = data.y_test @ weights.T
    truth[0, 1] = np.nan
    with pytest.warns(UserWarning, match="Not scored: 1 value"):
        row = diagnostics.score_table(pred.aggregate(weights, names=["a", "b"]), truth).iloc[0]
    assert dict(row["a"]) == pytest.approx(dict(mf.score(pred.aggregate(weights[0]), truth[:, 0])))
    expected = mf.score(pred[1:].aggregate(weights[1]), truth[1:, 1])
    assert dict(row["b"]) == pytest.approx(dict(expected))


@pytest.mark.parametrize("count", [1, 3])
def test_score_table_with_as_many_means_as_locations(count):
    runs = random_runs(0, count)[0]
    pred, weights = mf.PP().fit(runs).loo(), np.eye(count)[1:] if count > 1 else None
    row = diagnostics.score_table(pred, runs.y[1], weights).iloc[0]
    expected = mf.score(pred.aggregate(), runs.y[1].mean(axis=1))
    assert dict(row["spatial mean"]) == pytest.approx(dict(expected))


def test_sensitivity_fits_each_setting(data):
    settings = [{"kernel": "matern12"}, {"mean": "linear"}]
    table = diagnostics.sensitivity(mf.PP, settings, data.runs, data.x_test, data.y_test)
    assert list(table.index) == [("matern12", "default"), ("default", "linear")]
    for setting, found in zip(settings, table["locations", "RMSPE"], strict=True):
        pred = mf.PP(**setting).fit(data.runs).predict(data.x_test)
        assert found == pytest.approx(mf.score(pred, data.y_test).rmspe)


@pytest.mark.parametrize("regressors", ["matching", "all", {0: [0, 1], 2: [1]}])
def test_fewer_components_give_what_a_smaller_fit_gives(data, regressors):
    model = mf.NONSEP(3, regressors=regressors).fit(data.runs)
    before = model.predict(data.x_test).mean
    found = diagnostics.component_errors(model, data.x_test, data.y_test, [0, 2])
    fewer = {0: [0, 1]} if isinstance(regressors, dict) else regressors
    mean = mf.NONSEP([3, 2], regressors=fewer).fit(data.runs).predict(data.x_test).mean
    for count, guess in [(0, data.runs.y[1].mean(axis=0)), (2, mean)]:
        expected = np.sqrt(np.mean((guess - data.y_test) ** 2, axis=0))
        np.testing.assert_allclose(found[count], expected, rtol=1e-4)
    np.testing.assert_array_equal(model.predict(data.x_test).mean, before)


def test_component_table_matches_dense_decompositions(data, nonsep):
    def decompose(y):
        centre, scale = y.mean(axis=0), y.std(axis=0)
        return centre, scale, *np.linalg.svd((y - centre) / scale, full_matrices=False)[1:]

    table = diagnostics.component_table(nonsep, data.x_test, data.y_test)
    high = data.runs.y[1]
    for name, y in {"TRE": high, "MRE": np.vstack([high, data.y_test])}.items():
        centre, scale, _, vectors = decompose(y)
        rebuilt = ((data.y_test - centre) / scale @ vectors[:2].T @ vectors[:2]) * scale + centre
        assert table.loc[2, ("MSPE", name)] == pytest.approx(np.mean((rebuilt - data.y_test) ** 2))
    _, _, values, vectors = decompose(high)
    shares = 100 * np.cumsum(values**2)[:3] / np.sum(values**2)
    np.testing.assert_allclose(table["variance explained (%)", "level 1"], shares)
    directions = diagnostics.component_directions(nonsep)
    np.testing.assert_allclose(np.abs(directions), np.abs(vectors[:3]), atol=1e-9)
    alone = mf.NONSEP(3).fit(data.runs.top())
    rmspe = mf.score(alone.predict(data.x_test), data.y_test).rmspe
    assert table.loc[3, ("MSPE", "kriging")] == pytest.approx(rmspe**2)
    single = diagnostics.component_table(alone, data.x_test, data.y_test)["MSPE"]
    pd.testing.assert_frame_equal(single, table["MSPE"].drop(columns="cokriging"))


def test_component_table_scores_dry_fields_as_score_does(data):
    def flooded(y):
        return np.where(y > 3, y, np.nan)

    y = [flooded(level) for level in data.runs.y]
    runs = mf.Runs(data.runs.x, y, data.runs.coords, ground=np.full(1000, 3.0))
    model = mf.NONSEP(2).fit(runs)
    table = diagnostics.component_table(model, data.x_test, flooded(data.y_test))["MSPE"]
    rmspe = mf.score(model.predict(data.x_test), flooded(data.y_test)).rmspe
    assert np.isfinite(table).all(axis=None)
    assert table.loc[2, "cokriging"] == pytest.approx(rmspe**2)


def test_bad_arguments_name_the_remedy(data, nonsep):
    test, runs, pred = (data.x_test, data.y_test), data.runs, nonsep.predict(data.x_test)
    for call, message in [
        (lambda: diagnostics.level_statistics(nonsep), "model.runs"),
        (lambda: diagnostics.level_statistics(runs, run=30), "no row 30"),
        (lambda: diagnostics.neighbor_r2(mf.Runs(runs.x, runs.y)), "coords="),
        (lambda: diagnostics.score_table({"a": nonsep}, data.y_test), "predictions by name"),
        (lambda: diagnostics.score_table(pred.aggregate(), data.y_test, dry="skip"), "already"),
        (lambda: diagnostics.sensitivity(mf.SEP(), [{"lam": 1}], runs, *test), "class"),
        (lambda: diagnostics.sensitivity(mf.SEP, {"lam": [1]}, runs, *test), "list of"),
        (lambda: diagnostics.sensitivity(mf.SEP, [{"lamb": 1}], runs, *test), "lamb"),
        (lambda: diagnostics.component_errors(nonsep, *test, [4]), "keeps 3"),
        (lambda: diagnostics.component_errors(mf.NONSEP(), *test), "not fitted"),
        (lambda: diagnostics.component_table(mf.PP(), *test), "NONSEP"),
        (lambda: diagnostics.component_table(nonsep, *test, kriging=nonsep), "top"),
        (lambda: diagnostics.component_table(nonsep, data.x_test, data.y_test.T), "Transpose"),
    ]:
        with pytest.raises(mf.InputError, match=message):
            call()
