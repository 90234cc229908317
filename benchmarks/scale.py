"""Large meshes, many runs, many inputs and Dask: `python benchmarks/scale.py [PART ...]`.

Every case runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from common import inputs, machine, make_runs, report, scattered, seconds, simulate, table

import mfcokrig as mf

NEW = inputs(106, seed=1)


def peak_gb() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )


def apart(case: Callable[..., Any], *arguments: Any) -> Any:
    """The result of `case`, run in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(case, *arguments).result()
    print(result, file=sys.stderr)
    return result


def fit(name: str, runs: mf.Runs) -> tuple[Any, float]:
    """The fitted model, and the seconds that it took."""
    model = mf.SEP() if name == "SEP" else mf.Emulator()
    return model, seconds(lambda: model.fit(runs))


def mesh_case(name: str, locations: int, cheap: int) -> list[str]:
    runs = make_runs(locations, cheap)
    data_gb = sum(y.nbytes for y in runs.y) / 1e9
    model, taken = fit(name, runs)
    peak = peak_gb()
    one = seconds(lambda: model.predict(NEW[0]).interval(), repeats=3)
    scores = mf.score(model.predict(NEW[:20]), simulate(NEW[:20], runs.coords, high=True))
    sizes = [f"{cheap:,} + {cheap // 2:,}", f"{locations:,}", f"{data_gb:.2f}"]
    return [
        name,
        *sizes,
        f"{taken:.1f}",
        f"{peak:.2f}",
        f"{1000 * one:,.0f}",
        f"{scores.rmspe:.2g}",
    ]


def meshes() -> list[str]:
    sizes = [(10**4, 120), (10**5, 120), (10**6, 120), (9284, 1200)]
    rows = [apart(mesh_case, name, *size) for name in ("SEP", "`mf.fit`") for size in sizes]
    header = [
        "model",
        "runs",
        "locations",
        "data, GB",
        "fit, s",
        "peak, GB",
        "one field, ms",
        "RMSPE",
    ]
    return [
        "## Large meshes and many runs",
        "The peak is the whole process's during the fit: the data, the model and Python itself. "
        "SEP's fit includes the ordering. *One field* is the interval at every location for one "
        "new input. RMSPE is over 20 new inputs.",
        table(header, rows),
    ]


def inputs_case(name: str, job: str) -> list[str]:
    runs = make_runs()
    model, _ = fit(name, runs)
    pred = model.predict(inputs(10_000 if "storms" in job else 35_000, seed=3))
    with tempfile.TemporaryDirectory() as folder:
        if "regions" in job:
            regions = mf.regions.by_labels(runs, (10 * runs.coords[:, 0]).astype(int), areas=1)
            taken = seconds(lambda: pred.aggregate(regions).interval())
        elif "file" in job:
            taken = seconds(lambda: mf.io.write_netcdf(pred, Path(folder, "fields.nc")))
        else:
            taken = seconds(lambda: mf.hazard.return_levels(pred, 0.2 / 10_000, 100, n=20))
    return [f"{name}: {job}", f"{taken:.1f}", f"{peak_gb():.2f}"]


def many_inputs() -> list[str]:
    regions, stream = (
        "35,000 inputs, intervals for 10 regions",
        "35,000 inputs, all fields to a file",
    )
    storms = "10,000 storms, map of the 100-year level from 20 draws"
    cases = [("SEP", regions), ("`mf.fit`", regions), ("`mf.fit`", stream), ("`mf.fit`", storms)]
    return [
        "## Many new inputs",
        "At 9,284 locations, one array of all 35,000 fields would take 2.6 GB. Time grows with the "
        "number of draws, and memory hardly does.",
        table(["job", "s", "peak, GB"], [apart(inputs_case, *case) for case in cases]),
    ]


def stored_runs(folder: str, locations: int, cheap: int) -> mf.Runs:
    """Runs with outputs in Zarr stores, numbered strip by strip as meshes roughly are."""
    import dask.array
    import zarr

    coords, x = scattered(locations), inputs(cheap, seed=0)
    coords = coords[np.lexsort([coords[:, 1], (coords[:, 0] * locations**0.5).astype(int)])]
    levels, outputs, width = [x, x[: cheap // 2]], [], 10_000
    for high, level in enumerate(levels):
        path, shape = f"{folder}/{high}.zarr", (len(level), locations)
        store = zarr.create_array(
            path, shape=shape, chunks=(len(level), width), dtype="f8", compressors=None
        )
        for start in range(0, locations, width):
            part = slice(start, start + width)
            store[:, part] = simulate(level, coords[part], bool(high))
        outputs.append(dask.array.from_zarr(path))
    return mf.Runs(levels, outputs, coords)


def dask_case(name: str, locations: int, lose_a_worker: bool) -> list[str]:
    from distributed import Client, LocalCluster

    limit_gb = 0.6
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, memory_limit=int(limit_gb * 1e9), **options) as cluster,
        Client(cluster) as client,
    ):
        runs, killed = stored_runs(folder, locations, 120), threading.Event()

        def kill_a_busy_worker() -> None:
            time.sleep(2)
            while not (busy := [worker for worker, keys in client.processing().items() if keys]):
                time.sleep(0.01)
            os.kill(client.run(os.getpid, workers=busy[:1])[busy[0]], 9)
            killed.set()

        if lose_a_worker:
            threading.Thread(target=kill_a_busy_worker, daemon=True).start()
        model, taken = fit(name, runs)
        if killed.is_set() != lose_a_worker:
            raise RuntimeError("The fit ended before a worker was killed.")
        mean, peak = model.predict(NEW[:3]).mean, peak_gb()
        in_memory = mf.Runs(runs.x, [y.compute(scheduler="threads") for y in runs.y], runs.coords)
    expected = fit(name, in_memory)[0].predict(NEW[:3])
    gap = np.abs(mean - expected.mean).max() / expected.sd.mean()
    sizes = [f"{sum(y.nbytes for y in in_memory.y) / 1e9:.2f}", f"{2 * limit_gb:.1f}"]
    label = f"{name}, {locations:,} locations" + ", a worker killed" * lose_a_worker
    return [label, *sizes, f"{taken:.0f}", f"{peak:.2f}", f"{gap:.0e}"]


def clusters() -> list[str]:
    cases = [("`mf.fit`", 10**6, False), ("SEP", 200_000, True)]
    header = ["fit", "data, GB", "workers' limit, GB", "fit, s", "client's peak, GB", "difference"]
    return [
        "## Dask",
        "Two single-threaded workers on this machine read the outputs from Zarr. In the second "
        "case one is killed while it has work. The difference is the largest between the "
        "predictive means on the cluster and in memory, as a share of the mean predictive sd.",
        table(header, [apart(dask_case, *case) for case in cases]),
    ]


PARTS = {"meshes": meshes, "inputs": many_inputs, "dask": clusters}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; no page is written")
    chosen = parser.parse_args().parts
    paragraphs = [text for name in chosen or PARTS for text in PARTS[name]()]
    if chosen:
        print("\n\n".join(paragraphs))
        return
    method = (
        "From `python benchmarks/scale.py`, on the synthetic field of the speed benchmark, each "
        f"case once in a fresh process ({machine()})."
    )
    report("scale", "# Scale", method, *paragraphs)


if __name__ == "__main__":
    main()
