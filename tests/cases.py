"""Small smooth problems, and the list of models, that several test modules share."""

import numpy as np

import mfcokrig as mf

# Each fits runs. NONSEP keeps every component, so that it interpolates like the rest.
MODELS = {
    "SEP": lambda runs: mf.SEP().fit(runs),
    "SEP3": lambda runs: mf.SEP(neighbors=3, gamma="estimate").fit(runs),
    "NONSEP": lambda runs: mf.NONSEP("all").fit(runs),
    "PP": lambda runs: mf.PP().fit(runs),
    "PPCokriging": lambda runs: mf.PPCokriging().fit(runs),
    "recommended": mf.fit,
}
MULTIFIDELITY = [name for name in MODELS if name != "PP"]


def simulate(x, coords, level):
    """A travelling bump on a wave; each level up is stronger and adds a ripple."""
    a, b = x[:, :1], x[:, 1:2]
    s, t = coords[:, 0], coords[:, -1]
    base = (1 + a) * np.exp(-3 * (s - b) ** 2) + 0.5 * np.sin(4 * a * t + 2 * b)
    return (1 + 0.15 * level) * base + 0.2 * level * np.cos(3 * s + 5 * a - level * b)


def problem(sizes=(16, 9), locations=24, seed=0):
    """Nested inputs, outputs, coordinates and five new inputs."""
    rng = np.random.default_rng(seed)
    x = mf.designs.latin_hypercube(sizes[0], [(0, 1), (0, 1)], seed=seed)
    coords = rng.uniform(size=(locations, 2))
    inputs = [x[:size].copy() for size in sizes]
    outputs = [simulate(level_x, coords, level) for level, level_x in enumerate(inputs)]
    return inputs, outputs, coords, rng.uniform(0.15, 0.85, size=(5, 2))


def assert_same(first, second, *, factor=1.0, columns=slice(None), tolerance=1e-3):
    """Two predictions agree, up to a factor, to a small share of the predictive sd."""
    slack = tolerance * factor * first.sd.mean()
    np.testing.assert_allclose(second.mean[:, columns], factor * first.mean, rtol=0, atol=slack)
    np.testing.assert_allclose(second.sd[:, columns], factor * first.sd, rtol=tolerance, atol=slack)
