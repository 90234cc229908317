"""Regenerate mfcokrig/data/surge.npz: hurricanes over an idealised coast, solved by ANUGA.

This is not the Cape Coral data of the paper; only the kinds of input and the sample sizes are.

    pip install anuga==4.2.0                      # needed by this script alone
    python scripts/make_surge_ensemble.py check   # physical checks
    python scripts/make_surge_ensemble.py run     # resumes, then writes the data set

Coast. The shore runs east to west with the sea to the south, over a shelf that levels off at
60 m. A barrier island with two inlets shelters a bay and an estuary; low land lies behind them.

Storms. Holland hurricanes move on straight tracks and fill after landfall with an e-folding time
of ten hours. The design is a maximin Latin hypercube of 226 storms, split at random into 60 for
both fidelities, 60 for the low one and 106 to test.

Solver. ANUGA's DE0 shallow-water scheme, with wetting and drying, Manning friction, wind stress,
air pressure and the Coriolis force, and without tides. Low fidelity has 2.8 km triangles at the
coast. High fidelity has 1.4 km triangles and adds waves.

Waves. They run downwind with root-mean-square height H = c h tanh(H0 / (c h)) in depth h, where
c = 0.55 and H0 = 0.16 s times the wind speed, falling to 30% of that behind the island. Where
the bed rises downwind they break and shed the radiation stress S = 3 rho g H^2 / 16, which pushes
the water downwind with the force dS/dh times that slope. There is no refraction or swell.

Output. Peak water level at the fine mesh's coastal centroids, dry where the water is never more
than 5 cm deep. Low-fidelity peaks are interpolated to the same points.
"""

import argparse
from pathlib import Path

from surge_ensemble.checks import check
from surge_ensemble.ensemble import pack, run

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    """Run the command named on the command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("check", help="test the set-up for physical sense")
    runner = commands.add_parser("run", help="simulate the missing runs and write the data set")
    runner.add_argument(
        "--work",
        type=Path,
        default=ROOT / "build/surge",
        help="folder of finished runs; empty it after changing the set-up",
    )
    runner.add_argument("--output", type=Path, default=ROOT / "mfcokrig/data/surge.npz")
    arguments = parser.parse_args()
    if arguments.command == "check":
        raise SystemExit(0 if check() else 1)
    run(arguments.work)
    pack(arguments.work, arguments.output)


if __name__ == "__main__":
    main()
