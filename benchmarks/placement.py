"""Placement on 1 km² of Cuenca, beside greedy and a regular grid of the same candidates.

python -m benchmarks.placement
"""

import time
import warnings
from typing import Any
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd

import geoplan
from benchmarks.scenes import CRS, cuenca
from geoplan.notes import Notes
from geoplan.placement import choice as placing
from geoplan.placement.options import load_options
from geoplan.placement.problem import Goal, Problem
from geoplan.placement.search import greedy
from geoplan.placement.solver import Solution
from geoplan.radio.clients import Receiver
from geoplan.radio.service import ServiceRequest

ROOFS = geoplan.Candidates("rooftops", frequency_mhz=2400, power_dbm=23, gain_dbi=6)
THRESHOLD_DBM = -85.0


def only_greedy(problem: Problem, goal: Goal, _time_limit_s: float) -> Solution:
    return Solution(greedy(problem, goal), 0.0, 0.0)


def main() -> None:
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    case = cuenca()
    middle = geoplan.read_sites(case.sites).to_crs(CRS)
    area = gpd.GeoDataFrame(geometry=middle.buffer(500, cap_style="square"))
    job: dict[str, Any] = {"area": area, "threshold_dbm": THRESHOLD_DBM}
    options = load_options(
        ROOFS,
        None,
        case.scene,
        area,
        None,
        (0, None),
        "auto",
        Receiver(),
        Notes(),
        ServiceRequest(),
    )
    spots = np.array([mast.x + 1j * mast.y for mast in options.network.mounts])

    def grid(side: int) -> float:
        axis = (np.arange(side) + 0.5) * 1000 / side - 500
        nodes = (middle.geometry.x[0] + axis[:, None] + 1j * (middle.geometry.y[0] + axis)).ravel()
        rows = np.unique(np.abs(spots - nodes[:, None]).argmin(axis=1))
        return float(
            geoplan.coverage(options.antennas.iloc[rows], case.scene, **job).summary[
                "covered_share"
            ]
        )

    found = []
    goals: list[dict[str, Any]] = [{"count": 9}, {"count": 16}, {"target": 0.9}]
    for goal in goals:
        started = time.perf_counter()
        ours = geoplan.place(ROOFS, case.scene, **job, **goal).summary
        between = time.perf_counter()
        with (
            mock.patch.object(placing, "solve", only_greedy),
            mock.patch.object(placing, "improve", lambda *given: given[2]),
        ):
            peer = geoplan.place(ROOFS, case.scene, **job, **goal).summary
        peer_s = time.perf_counter() - between
        sides = [round(goal["count"] ** 0.5)] if "count" in goal else range(4, 12)
        side, share = next((n, s) for n in sides if (s := grid(n)) >= goal.get("target", 0))
        found.append(
            {
                "goal": goal,
                "candidates": ours["candidates"],
                "geoplan": f"{ours['new_sites']} sites, {ours['covered_share']:.1%}",
                "greedy": f"{peer['new_sites']} sites, {peer['covered_share']:.1%}",
                "grid": f"{side**2} sites, {share:.1%}",
                "bound": ours["bound"],
                "gap": f"{ours['gap']:.1%}",
                "seconds": round(between - started, 1),
                "x greedy": round((between - started) / peer_s, 1),
            }
        )
    print(pd.DataFrame(found).to_string(index=False))


if __name__ == "__main__":
    main()
