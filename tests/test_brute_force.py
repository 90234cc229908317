"""The paper's models against independent brute force, with three levels and several neighbours."""

import numpy as np
import pytest
import reference
from cases import problem

import mfcokrig as mf

X, Y, COORDS, NEW = problem(sizes=(16, 13, 11), locations=6)
RUNS = mf.Runs(X, Y, COORDS)
PRIOR = {"tau2": 1.5, "eta": 5.0, "lam": 0.4}
DRAWS = 60_000


def discrepancy(level, gamma):
    return Y[level] - (gamma * Y[level - 1][: len(X[level])] if level else 0)


def log_likelihood(part, u):
    return part.target().value(u) - part.process.log_prior(u)[0]


def assert_moments(pred, draws):
    assert np.abs((pred.mean - draws.mean(axis=0)) / pred.sd).max() < 0.02
    np.testing.assert_allclose(pred.sd, draws.std(axis=0), rtol=0.025)


@pytest.mark.parametrize("neighbors", [1, 3])
@pytest.mark.parametrize("level", [0, 1, 2])
def test_sep_posterior_matches_monte_carlo_integration(level, neighbors):
    part = mf.SEP(neighbors=neighbors, gamma=0.9, **PRIOR).fit(RUNS)._parts[level]
    sets, extent = reference.neighbor_sets(COORDS, neighbors), np.ptp(X[0], axis=0)
    ours, simulated = [], []
    for theta in np.array([[0.15, 0.2], [0.4, 0.25], [0.2, 0.5]]):
        matrix, rng = reference.correlation(X[level], theta * extent), np.random.default_rng(0)
        y = discrepancy(level, 0.9)
        simulated.append(reference.sep_evidence_by_simulation(y, matrix, sets, **PRIOR, rng=rng))
        ours.append(log_likelihood(part, np.log(theta)))
    assert np.ptp(ours) > 3
    np.testing.assert_allclose(np.diff(ours), np.diff(simulated), atol=0.3)


@pytest.mark.parametrize("neighbors", [1, 3])
def test_sep_prediction_matches_draws_of_beta_a_and_d(neighbors):
    model = mf.SEP(neighbors=neighbors, gamma=0.9, **PRIOR).fit(RUNS)
    sets, rng = reference.neighbor_sets(COORDS, neighbors), np.random.default_rng(1)
    new, draws = np.array([NEW[0], NEW[0] + 0.04]), 0
    for t in range(3):
        theta, y = model.mode[f"theta_{t}"].values, discrepancy(t, 0.9)
        own = reference.sep_level_draws(X[t], y, new, theta, sets, **PRIOR, rng=rng, draws=DRAWS)
        draws = 0.9 * draws + own
        assert_moments(model.predict(new, level=t), draws)
    weights = rng.normal(size=(2, 6))
    assert_moments(model.predict(new).aggregate(weights), draws @ weights.T)
    ours = model.predict(new).sample(700, seed=0).reshape(700, -1)
    assert np.abs(np.corrcoef(ours.T) - np.corrcoef(draws.reshape(DRAWS, -1).T)).max() < 0.16


def pp_basis(level, column):
    lower = [Y[level - 1][: len(X[level]), column]] if level else []
    return np.column_stack([np.ones(len(X[level])), *lower])


def test_pp_cokriging_matches_column_by_column_regressions():
    model, rng = mf.PPCokriging().fit(RUNS), np.random.default_rng(2)
    draws = np.zeros((DRAWS, 6))
    for t, part in enumerate(model._parts):
        gaps = []
        for theta in np.array([[0.3, 0.5], [0.9, 0.4]]):
            matrix = reference.correlation(X[t], theta * np.ptp(X[0], axis=0))
            terms = [
                reference.regression_log_evidence(Y[t][:, j], pp_basis(t, j), matrix)
                for j in range(6)
            ]
            gaps.append(log_likelihood(part, np.log(theta)) - sum(terms))
        np.testing.assert_allclose(gaps, 0, atol=1e-6)
        theta = model.mode[f"theta_{t}"].values
        for j in range(6):
            at_new = np.column_stack([np.ones(DRAWS), *([draws[:, j]] if t else [])])
            draws[:, j] = reference.regression_draws(
                X[t], Y[t][:, j], pp_basis(t, j), NEW[0], at_new, theta, rng
            )
    assert_moments(model.predict(NEW[0]), draws[:, None])
    assert_moments(model.predict(NEW[0]).aggregate(), draws.mean(axis=1)[:, None, None])


@pytest.mark.parametrize("regressors", ["matching", "all", {0: [0, 2]}])
def test_nonsep_matches_draws_through_a_plain_svd(regressors):
    model, rng = mf.NONSEP(3, regressors=regressors).fit(RUNS), np.random.default_rng(3)
    lower, below = np.zeros((16, 0)), np.zeros((DRAWS, 0))
    for t in range(3):
        centre, sd = Y[t].mean(axis=0), Y[t].std(axis=0, ddof=1)
        left, singular, directions = np.linalg.svd((Y[t] - centre) / sd, full_matrices=False)
        weights, draws = left * singular, []
        for i in range(3):
            used = (
                [0, 1, 2]
                if regressors == "all"
                else [i]
                if regressors == "matching"
                else regressors.get(i, [i])
            )
            used, theta = used if t else [], model.mode[f"theta_{t}"].values[i]
            basis = lower[: len(X[t]), used]
            draws.append(
                reference.regression_draws(
                    X[t], weights[:, i], basis, NEW[0], below[:, used], theta, rng
                )
            )
        lower, below = weights, np.column_stack(draws)
    discarded = rng.standard_normal((DRAWS, 3)) * weights[:, 3:].std(axis=0, ddof=1)
    fields = centre + np.hstack([below, discarded]) @ directions * sd
    assert_moments(model.predict(NEW[0]), fields[:, None])
    assert_moments(model.predict(NEW[0]).aggregate(), fields.mean(axis=1)[:, None, None])


@pytest.mark.parametrize(
    "model",
    [
        mf.SEP(),
        mf.SEP(neighbors=4, gamma="estimate", nugget="estimate", mean="linear"),
        mf.SEP(gamma="estimate", kernel="matern32", prior=mf.HalfNormal()),
        mf.PPCokriging(kernel="squared_exponential", nugget=1e-3),
        mf.PP(kernel="matern12", nugget="estimate"),
        mf.NONSEP(2, regressors="all", mean="constant"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_gradients_match_finite_differences(model):
    rng = np.random.default_rng(4)
    for part in model.fit(RUNS)._parts:
        target = part.target()
        u = target.starts(1, rng)[0] + rng.uniform(-0.8, 0, len(target.bounds))
        steps = 1e-5 * np.eye(len(u))
        numerical = [(target.value(u + step) - target.value(u - step)) / 2e-5 for step in steps]
        np.testing.assert_allclose(target.value_and_gradient(u)[1], numerical, rtol=1e-4, atol=1e-4)


def test_the_gradient_holds_on_seps_ridge():
    part = mf.SEP(neighbors=3).fit(RUNS)._parts[0]
    target, u = part.target(), np.log([25.0, 30.0])
    assert target.restraint(part.process.factorise(u)[0])[0] < 0
    numerical = [(target.value(u + h) - target.value(u - h)) / 2e-3 for h in 1e-3 * np.eye(2)]
    np.testing.assert_allclose(target.value_and_gradient(u)[1], numerical, rtol=1e-3)


@pytest.mark.parametrize(
    "model", [mf.SEP(neighbors=3, **PRIOR), mf.NONSEP(1)], ids=["SEP", "NONSEP"]
)
def test_emcee_matches_a_gridded_posterior(model):
    model.fit(RUNS, method="mcmc", seed=0)
    grid = np.stack(np.meshgrid(*[np.linspace(-4, 3.5, 61)] * 2), axis=-1).reshape(-1, 2)
    draws = np.log(
        model.posterior.posterior["theta_2"].values.reshape(-1, 2) / np.ptp(X[0], axis=0)
    )

    def agrees(log_density):
        mass = np.exp(log_density - log_density.max())
        mean = np.average(grid, weights=mass, axis=0)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=mass, axis=0))
        return np.allclose((draws.mean(axis=0) - mean) / sd, 0, atol=0.15) and np.allclose(
            draws.std(axis=0), sd, rtol=0.12
        )

    log_density = model._parts[2].target().values(grid)
    assert agrees(log_density)
    assert not agrees(log_density - grid.sum(axis=1))  # it would notice a forgotten Jacobian


def test_loo_matches_kriging_without_the_run():
    model = mf.SEP(gamma=0.9).fit(RUNS)
    expected = np.zeros((11, 6))
    for run in range(11):
        for t in range(3):
            rest, theta = np.arange(len(X[t])) != run, model.mode[f"theta_{t}"].values
            matrix, ones = reference.correlation(X[t][rest], theta), np.ones((rest.sum(), 1))
            system = np.block([[matrix, ones], [ones.T, np.zeros((1, 1))]])
            cross = np.append(reference.matern(X[t][[run]], X[t][rest], theta), 1)
            own = np.linalg.solve(system, cross)[:-1] @ discrepancy(t, 0.9)[rest]
            expected[run] = 0.9 * expected[run] + own
    np.testing.assert_allclose(model.loo().mean, expected, atol=1e-6)
