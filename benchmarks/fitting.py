"""The time to fit the Duke walk test: against another checkout, and two fits at once.

python -m benchmarks.fitting CHECKOUT

For release 0.1.0, make the checkout with: git worktree add ../released cb304cf
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import towns
from benchmarks.measuring import geoplan_cost

ROOT = Path(__file__).parents[1]
REPEATS = 3
_CALL = """
import sys, time, warnings, geoplan
warnings.simplefilter("ignore")
sites, survey, buildings, trees = sys.argv[1:]
scene = geoplan.Scene(buildings=buildings, trees=trees)
geoplan.predict(sites, survey, model="free-space")  # imports, and the compiled kernel
start = time.perf_counter(), time.process_time()
geoplan.fit(sites, survey, scene, unknown_power=True)
print(time.perf_counter() - start[0], time.process_time() - start[1])
"""


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = towns.require(towns.DATA / "duke")
    checkouts = (ROOT, Path(sys.argv[1]).resolve())
    names = ("sites.csv", "survey.csv", "buildings.geojson", "woods.geojson")
    sites, survey, buildings, trees = files = [str(folder.resolve() / name) for name in names]
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # as on a user's laptop
        os.environ.pop(name, None)

    def call(checkout: Path) -> list[float]:
        command = [sys.executable, "-c", _CALL, *files]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        return list(map(float, subprocess.check_output(command, env=environment).split()))

    def command(checkout: Path, name: str = "model") -> list[float]:
        scene = ("--buildings", buildings, "--trees", trees, "--unknown-power")
        cost = geoplan_cost(
            "fit", sites, survey, *scene, "-o", f"{name}.json", PYTHONPATH=str(checkout)
        )
        return [cost.wall_s, cost.cpu_s]

    def both(checkout: Path) -> float:
        start = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(command, [checkout] * 2, "ab"))
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        print("| | This checkout | The other | Ratio |\n|---|---|---|---|")
        for label, run in (("`fit()`", call), ("The command", command)):
            runs = [[run(checkout) for checkout in checkouts] for _ in range(REPEATS)]
            for k, clock in enumerate(("wall", "CPU")):
                ours, other = (min(each[side][k] for each in runs) for side in (0, 1))
                print(f"| {label}, {clock} | {ours:.1f} s | {other:.1f} s | {ours / other:.2f} |")
        ratios = [
            min(both(own) for _ in range(REPEATS)) / min(each[side][0] for each in runs)
            for side, own in enumerate(checkouts)
        ]
        print(f"| Two commands at once, over one | {ratios[0]:.1f} | {ratios[1]:.1f} | |")
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
