"""Timing a command in its own process."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def cost_of(*command: object, **environment: str) -> Cost:
    """Through a small go-between, since a child's peak memory starts from its parent's."""
    done = subprocess.run(
        [sys.executable, __file__, *map(str, command)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    return Cost(*map(float, done.stdout.split()))


def geoplan_cost(*arguments: object, **environment: str) -> Cost:
    return cost_of(sys.executable, "-m", "geoplan", *arguments, **environment)


if __name__ == "__main__":
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
    cpu_s = usage.ru_utime + usage.ru_stime
    peak_mb = usage.ru_maxrss * 1024 / 1e6
    print(time.perf_counter() - start, cpu_s, peak_mb)
    sys.exit(bool(status))
