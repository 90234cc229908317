"""The synthetic case, the unit of time, and the report that speed.py and scale.py share."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import scipy

import mfcokrig as mf

RESULTS = Path(__file__).parent / "results"
SURGE_LOCATIONS = 9284


def simulate(x: np.ndarray, coords: np.ndarray, high: bool) -> np.ndarray:
    """A smooth, nonlinear field of six inputs: a moving bump on a wave."""
    strength, landfall, size, reach, swell, twist = x.T[:, :, None]
    along, across = coords.T
    distance = (along - 0.2 - 0.6 * landfall) ** 2 / (0.08 + 0.1 * size)
    field = (1 + strength) * np.exp(-distance - 2 * (across - 0.3 * reach) ** 2)
    field += 0.3 * swell * np.sin(3 * along + 2 * twist * across)
    return 1.1 * field + 0.1 * strength * np.cos(2 * across + reach) if high else field


def inputs(count: int, seed: int) -> np.ndarray:
    """Uniform inputs; the first half of a training set is also run at high fidelity."""
    return np.random.default_rng(seed).uniform(size=(count, 6))


def scattered(count: int) -> np.ndarray:
    """Locations in no useful order, which is the worst case for reading neighbours."""
    return np.random.default_rng(2).uniform(size=(count, 2))


def make_runs(locations: int = SURGE_LOCATIONS, cheap: int = 120) -> mf.Runs:
    """The case, built a run at a time so that making it needs no more memory than it has."""
    coords, x = scattered(locations), inputs(cheap, seed=0)
    levels = [x, x[: cheap // 2]]
    outputs = [np.empty((len(level), locations)) for level in levels]
    for high, (level, y) in enumerate(zip(levels, outputs, strict=True)):
        for row in range(len(level)):
            y[row] = simulate(level[row : row + 1], coords, bool(high))
    return mf.Runs(levels, outputs, coords)


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The median time of `job`."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def one_pass(locations: int = SURGE_LOCATIONS) -> float:
    """The time of one float64 product of a 120 × 120 matrix with a 120 × N matrix."""
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(120, 120)), rng.normal(size=(120, locations))
    taken = seconds(lambda: left @ right, repeats=max(5, 2_000_000 // locations))
    time.sleep(0.3)  # let BLAS's threads stop spinning
    return taken


def machine() -> str:
    """The hardware and versions, for the method's paragraph."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}, Python "
        f"{platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, with every column but the first aligned right."""
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, rule, *rows])


def report(name: str, *paragraphs: str) -> None:
    """Print a results page and write it where the docs include it."""
    text = "\n\n".join(paragraphs) + "\n"
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
    print(text)
