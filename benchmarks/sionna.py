"""The default model's time beside the ray tracer Sionna RT's, on its maps in ../shared/data.

python -m benchmarks.sionna PYTHON [streets] [rays]

PYTHON is an interpreter that has the package sionna-rt; on a CPU it needs Debian's libllvm19.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import uniform_filter

import geoplan
from benchmarks import ray_tracer
from benchmarks.rays import scene_of, score, stored_maps
from benchmarks.towns import DATA
from geoplan._types import Floats
from geoplan.geometry import density, surroundings
from geoplan.geometry.area import Area
from geoplan.geometry.rays import field, walls
from geoplan.memory import BETWEEN_JOBS
from geoplan.models.selection import find_model
from geoplan.network.coverage.layers import blank_rasters, layers_at
from geoplan.network.engine import deploy
from geoplan.notes import Notes
from geoplan.radio.service import Service

_MARGIN_M = 200.0
_DARKEST_DB = 160.0
# As the stored maps of each folder were traced: the side of the square, and the number of rays.
_MAPS = {"streets": (600.0, 20_000_000), "rays": (1000.0, 30_000_000)}


def forget_jobs() -> None:
    """So that a timed map has nothing of an earlier one."""
    for memory in (BETWEEN_JOBS, density.TILES, field.LAYERS, walls.GRIDS, surroundings.TRACERS):
        memory.clear()


def _round_site(layer: gpd.GeoSeries, site: pd.Series) -> gpd.GeoSeries:
    return layer.to_crs(f"+proj=aeqd +lat_0={site.lat} +lon_0={site.lon} +datum=WGS84")


def _flat_triangles(shapes: Any, height_m: float) -> Floats:
    flat = shapely.get_parts(shapely.constrained_delaunay_triangles(shapes))
    xy = shapely.get_coordinates(shapely.orient_polygons(flat)).reshape(-1, 4, 2)[:, :3]
    return np.dstack([xy, np.full(xy.shape[:2], height_m)])


def _write_mesh(footprints: gpd.GeoSeries, heights_m: Floats, side_m: float, path: Path) -> None:
    """Flat ground, walls and roofs, as a binary PLY of triangles that face outward."""
    ground = shapely.Point(0, 0).buffer(side_m / 2 + _MARGIN_M, cap_style="square")
    near = footprints.intersects(ground).to_numpy()
    triangles = [_flat_triangles(ground, 0.0)]
    for roof_m, own in footprints[near].make_valid().buffer(0).groupby(heights_m[near]):
        blocks = shapely.orient_polygons(shapely.get_parts(own.union_all()))
        xy, ring = shapely.get_coordinates(shapely.get_rings(blocks), return_index=True)
        feet = np.pad(xy, ((0, 0), (0, 1)))
        joined = ring[1:] == ring[:-1]
        up = (0, 0, roof_m)
        a = feet[:-1][joined]
        b = feet[1:][joined]
        triangles += [np.stack([a, b, b + up], axis=1), np.stack([a, b + up, a + up], axis=1)]
        triangles.append(_flat_triangles(blocks, roof_m))
    points, index = np.unique(np.vstack(triangles).reshape(-1, 3), axis=0, return_inverse=True)
    faces = np.column_stack([np.full(index.size // 3, 3), index.reshape(-1, 3)])
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
        "property float x\nproperty float y\nproperty float z\n"
        f"element face {len(faces)}\nproperty list int int vertex_indices\nend_header\n"
    )
    path.write_bytes(
        header.encode() + points.astype("<f4").tobytes() + faces.astype("<i4").tobytes()
    )


def _traced(
    python: str, site: pd.Series, area: Area, cells: pd.DataFrame
) -> tuple[pd.DataFrame, float]:
    """The cells with a newly traced loss, and the CPU seconds, less the tracer's imports."""
    with tempfile.TemporaryDirectory() as scratch:
        mesh = Path(scratch, "town.ply")
        out = Path(scratch, "map.npz")
        footprints = gpd.GeoSeries(area.buildings.footprints, crs=area.frame.crs)
        _write_mesh(_round_site(footprints, site), area.buildings.height_m, site.side_m, mesh)
        job = (
            ray_tracer.__file__,
            mesh,
            site.height_m,
            site.frequency_mhz,
            site.side_m,
            site.rays,
            out,
        )
        # Isolated, or this file would be imported in place of the package of the same name.
        subprocess.run([python, "-I", *map(str, job)], check=True)
        with np.load(out) as result:
            gain = uniform_filter(result["gain"].astype(float), 3)
            cpu_s = float(result["cpu_s"])
    spots = _round_site(gpd.GeoSeries.from_xy(cells.lon, cells.lat, crs=4326), site)
    col, row = (
        ((shapely.get_coordinates(spots) + site.side_m / 2) // ray_tracer.CELL_M).astype(int).T
    )
    loss_db = -10 * np.log10(np.maximum(gain[row, col], 10 ** (-_DARKEST_DB / 10)))
    return cells.assign(traced_loss_db=loss_db), cpu_s


def _our_cpu_s(site: pd.Series) -> tuple[float, float, Area]:
    """For the tracer's square and cells, with nothing remembered: the map alone, and the whole job.

    The map starts from a scene in local metres with no index, as the tracer starts from its mesh.
    The job also checks the tables, projects the town and writes the summary.
    """
    origin = _round_site(gpd.GeoSeries.from_xy([site.lon], [site.lat], crs=4326), site)
    square = gpd.GeoDataFrame(geometry=origin.buffer(site.side_m / 2, cap_style="square"))
    scene = replace(scene_of(site), buildings=gpd.read_file(scene_of(site).buildings))
    forget_jobs()
    started = time.process_time()
    job = geoplan.coverage(pd.DataFrame([site]), scene, area=square, resolution_m=ray_tracer.CELL_M)
    job_s = time.process_time() - started
    made = job.deployment
    patch = job.target.patch
    forget_jobs()
    started = time.process_time()
    area = replace(made.area)
    notes = Notes(quiet=True)
    network = deploy(made.sites, area, find_model("auto"), made.receiver, notes)
    compute = partial(layers_at, network, Service(-90, 10, 7, 0.5), patch.spacing_m)
    patch.fill(blank_rasters(patch.wanted.shape), compute)
    return time.process_time() - started, job_s, area


def _compare(python: str, folder: str) -> None:
    rows = {}
    for listed, stored in stored_maps(DATA / folder):
        site = pd.concat([listed, pd.Series(_MAPS[folder], ["side_m", "rays"])])
        runs = [_our_cpu_s(site) for _ in range(5)]
        map_s, job_s = np.median([run[:2] for run in runs], axis=0)
        cells, peer_s = _traced(python, site, runs[0][2], stored)
        reached = stored.traced_loss_db < _DARKEST_DB
        change_db = (cells.traced_loss_db - stored.traced_loss_db)[reached].abs()
        rows[site.id] = {
            "Sionna RT, CPU s": peer_s,
            "geoplan's map, CPU s": map_s,
            "Times faster": peer_s / map_s,
            "With reading and the summary, CPU s": job_s,
            "Times faster with those": peer_s / job_s,
            **score(site, cells, "auto"),
            "Tracer's median change from the stored map, dB": change_db.median(),
        }
    table = pd.DataFrame(rows)
    print(table.round(2).to_string())
    totals_s = table.sum(axis=1)
    for ours in ("geoplan's map, CPU s", "With reading and the summary, CPU s"):
        print(f"All the sites, {ours}: {totals_s['Sionna RT, CPU s'] / totals_s[ours]:.0f} times")


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for folder in sys.argv[2:] or _MAPS:
        _compare(sys.argv[1], folder)


if __name__ == "__main__":
    main()
