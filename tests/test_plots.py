import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.spatial import Delaunay

import mfcokrig as mf
from mfcokrig import plots

matplotlib.use("Agg")
NOT_A_FORMULA = r"$\cost{$"  # drawing fails if Matplotlib takes this for mathematics
RNG = np.random.default_rng(0)
GRID = RNG.permutation(np.stack(np.meshgrid([0, 0.2, 0.7, 1], [0, 0.5, 1]), -1).reshape(-1, 2))
POINTS = RNG.random((40, 2))
X = mf.designs.latin_hypercube(14, [[0, 1], [0, 1]], seed=0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def simulate(x, points, level):
    place = np.sin(np.reshape(points, (len(points), -1)).sum(axis=1))
    return np.sin(2 * x[:, :1] + 2 * place) + (1 + 0.3 * level * place**2) * x[:, 1:] ** 2


def make_case(kind):
    points = {"grid": GRID, "curve": POINTS[:, 0], "solid": RNG.random((30, 3))}.get(kind, POINTS)
    meshes = [points[:15] if kind == "two meshes" else points, points]
    fields = [simulate(X[:12], meshes[0], 0), simulate(X[:8], points, 1)]
    fields.append(simulate(X[12:], points, 1))
    options = {"units": NOT_A_FORMULA, "geographic": kind == "lonlat"}
    if kind == "dry mesh":
        ground = np.append(9, np.full(len(points) - 1, 0.8))
        fields = [np.where(y > ground, y, np.nan) for y in fields]
        options |= {"ground": ground, "triangles": Delaunay(points).simplices}
    return mf.Runs([X[:12], X[:8]], fields[:2], meshes, **options), fields[2]


@pytest.mark.filterwarnings("ignore::mfcokrig.ExtrapolationWarning")
@pytest.mark.parametrize("kind", ["grid", "curve", "solid", "lonlat", "two meshes", "dry mesh"])
def test_every_map_works_on_every_kind_of_locations(kind):
    runs, y = make_case(kind)
    model = mf.NONSEP(2).fit(runs)
    figures = [
        plots.level_statistics(runs, run=3),
        plots.neighbor_r2(runs),
        plots.component_errors(model, X[12:], y),
        plots.errors({NOT_A_FORMULA: model.predict(X[12:])}, y, row=1),
    ]
    assert [len(figure.axes) for figure in figures] == [6, 2, 3, 2]
    for ax in (ax for figure in figures for ax in figure.axes):
        shown = ax.lines[0].get_ydata() if kind == "curve" else ax.collections[-1].get_array()
        assert np.isfinite(np.ma.filled(shown, np.nan)).any()
    figures[-1].canvas.draw()


def test_a_shuffled_grid_puts_each_value_in_its_cell():
    cells = plots.field(GRID @ [1, 10], GRID).collections[0].get_array()
    np.testing.assert_allclose(cells, np.add.outer([0, 5, 10], [0, 0.2, 0.7, 1]))


def test_repeated_points_are_not_taken_for_a_grid():
    dots = plots.field([1, 2, 3, 4], [[0, 0], [0, 0], [1, 1], [0, 1]]).collections[0]
    assert len(dots.get_offsets()) == 4


def test_a_curve_is_sorted_and_broken_where_dry():
    line = plots.field([3, -99999, 1, 4], [[2, 5], [1, 5], [0, 5], [3, 5]]).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), [1, np.nan, 3, 4])
    assert line.get_markevery()[0]


def test_a_wet_node_among_dry_ones_is_still_shown():
    runs = make_case("dry mesh")[0]
    faces, dots = plots.field(np.where(np.arange(40) == 7, 2.0, np.nan), runs).collections
    assert np.ma.getmaskarray(faces.get_array()).all()
    np.testing.assert_array_equal(dots.get_offsets(), POINTS[[7]])


@pytest.mark.parametrize("lon", [[179, -179, 178], [359, 1, 2]])
def test_longitudes_are_joined_across_a_seam_and_drawn_to_scale(lon):
    ax = plots.field([1, 2, 3], pd.DataFrame({"lat": [59, 60, 61], "lon": lon}))
    assert np.ptp(ax.get_xlim()) < 4 and ax.get_aspect() == pytest.approx(2)


def test_error_maps_show_the_chosen_row():
    data = mf.datasets.testbed()
    pred = mf.PP().fit(data.runs).predict(data.x_test)
    miss, length = (ax.collections[0] for ax in plots.errors(pred, data.y_test, row=4).axes)
    lower, upper = pred.interval()
    np.testing.assert_allclose(miss.get_array().ravel(), (data.y_test - pred.mean)[4], atol=1e-9)
    np.testing.assert_allclose(length.get_array().ravel(), (upper - lower)[4], atol=1e-9)
    regions = pred.aggregate(np.eye(1000)[[3, 500]], names=["a", NOT_A_FORMULA])
    figure = plots.intervals(regions, data.y_test, region=NOT_A_FORMULA, probability=0.5)
    lower, upper = pred.interval(0.5)
    held = ((lower <= data.y_test) & (data.y_test <= upper))[:, 500].sum()
    assert figure.axes[0].get_title() == f"{held} of 30 hold"
    figure.canvas.draw()


def test_levels_that_share_no_inputs_are_shown_as_they_are():
    figure = plots.level_statistics(mf.datasets.testbed(1, nested=False).runs)
    assert figure.axes[3].get_title() == "Mean, level 1"


@pytest.mark.filterwarnings("ignore::mfcokrig.ExtrapolationWarning")
def test_weights_and_the_component_table_are_drawn_as_computed():
    runs, _ = make_case("two meshes")
    lower, upper = mf.diagnostics.paired_weights(runs, 2)
    points = plots.paired_weights(runs, 2).axes[1].lines[0].get_xydata()
    np.testing.assert_array_equal(points.T, [lower["PC2"], upper["PC1"]])
    table = mf.diagnostics.component_table(
        mf.NONSEP(2).fit(runs), X[8:12], simulate(X[8:12], POINTS, 1)
    )
    lines = {line.get_label(): line.get_ydata() for line in plots.component_table(table).lines}
    np.testing.assert_allclose(lines["kriging"] ** 2, table["MSPE", "kriging"])


@pytest.mark.filterwarnings("ignore::mfcokrig.ConvergenceWarning")
def test_trace_draws_each_ensemble_of_the_chosen_component():
    runs = mf.Runs(X, simulate(X, POINTS, 0), input_names=["a", NOT_A_FORMULA])
    model = mf.NONSEP(2).fit(runs, method="mcmc", max_steps=100, n_draws=2)
    figure = plots.trace(model, ["theta_0"], component=1)
    draws = model.posterior["posterior"]["theta_0"].to_numpy()[:, :, 1, 0]
    for line, chain in zip(figure.axes[0].lines, draws, strict=True):
        np.testing.assert_array_equal(line.get_ydata(), chain[line.get_xdata()])
    figure.canvas.draw()
    for options, message in [({"names": ["gamma"]}, "theta_0"), ({"component": 2}, "from 0")]:
        with pytest.raises(mf.InputError, match=message):
            plots.trace(model, **options)


def test_hazard_curves_show_the_mean_and_a_matching_truth():
    draws = RNG.random((20, 50, 2))
    hazard, truth = (mf.hazard.return_levels(y, 0.1, [2, 1]) for y in (draws, draws[0]))
    mean, true = plots.hazard_curves(hazard, truth).axes[1].lines
    np.testing.assert_array_equal(mean.get_xydata(), np.c_[[1, 2], hazard.mean[::-1, 1]])
    np.testing.assert_array_equal(true.get_ydata(), truth.mean[::-1, 1])
    with pytest.raises(mf.InputError, match="same"):
        plots.hazard_curves(hazard, mf.hazard.curves(draws[0], 0.1, [2, 1]))


def test_bad_arguments_are_refused_before_a_figure_is_opened():
    runs, _ = make_case("two meshes")
    model = mf.PP().fit(runs)
    pred, y = model.loo(), runs.y[1]
    for call, message in [
        (lambda: plots.field(y, runs), "one field"),
        (lambda: plots.field(runs.y[0][0], runs), r"locations\[level\]"),
        (lambda: plots.field(y[0], runs, limits=(1, 0)), "above 1"),
        (lambda: plots.field(y[0], runs, cmap="sea"), "colour map"),
        (lambda: plots.field(y[0], RNG.random((40, 4))), "slice"),
        (lambda: plots.level_statistics(runs, run=8), "0 to 7"),
        (lambda: plots.errors(pred, y, row=8), "0 to 7"),
        (lambda: plots.errors(pred.aggregate(), y), "whole fields"),
        (lambda: plots.intervals(pred, y), "aggregate"),
        (lambda: plots.hazard_curves(pred), "mf.hazard"),
        (lambda: plots.hazard_curves(mf.hazard.curves(y, 1, [0, 1])), "at="),
        (lambda: plots.intervals(pred.aggregate(), y, region="bay"), "spatial mean"),
        (lambda: plots.component_table(model), "component_table returns"),
        (lambda: plots.trace(model), "mcmc"),
        (lambda: plots.trace(runs), "mcmc"),
    ]:
        with pytest.raises(mf.InputError, match=message):
            call()
    assert not pyplot.get_fignums()


def test_importing_the_plots_loads_neither_matplotlib_nor_arviz():
    code = "import sys, mfcokrig.plots; sys.exit(bool({'matplotlib', 'arviz'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
