"""The lamp-post maps of ../shared/data/streets: the default model beside the ray tracer Sionna RT.

python -m benchmarks.sionna [PYTHON]

PYTHON is an interpreter that has the package sionna-rt; on a CPU it needs Debian's libllvm19.
Without it, the tracer's time is quoted from the data's README, and its stored maps are used.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import uniform_filter

import geoplan
from benchmarks import ray_tracer
from benchmarks.rays import scene_of, score, stored_maps
from benchmarks.towns import DATA, require
from geoplan.geometry import density, surroundings
from geoplan.geometry.rays import field, walls
from geoplan.memory import BETWEEN_JOBS
from geoplan.models.selection import find_model
from geoplan.network.engine import deploy
from geoplan.network.layers import blank_rasters, layers_at
from geoplan.notes import Notes
from geoplan.radio.service import Service

_SIDE_M, _CONTEXT_M, _DARKEST_DB, _QUOTED_S = 600.0, 500.0, 160.0, 110.0


def forget_jobs() -> None:
    """So that a timed map has nothing of an earlier one."""
    for memory in (BETWEEN_JOBS, density.TILES, field.LAYERS, walls.GRIDS, surroundings.TRACERS):
        memory.clear()


def _round_site(layer: gpd.GeoSeries, site: pd.Series) -> gpd.GeoSeries:
    return layer.to_crs(f"+proj=aeqd +lat_0={site.lat} +lon_0={site.lon} +datum=WGS84")


def _write_mesh(footprints: gpd.GeoSeries, roof_m: float, path: Path) -> None:
    """Flat ground, walls and roofs, as a binary PLY of triangles that face outward."""
    ground = shapely.box(-_CONTEXT_M, -_CONTEXT_M, _CONTEXT_M, _CONTEXT_M)
    near = footprints[footprints.intersects(ground)].make_valid().buffer(0)
    blocks = shapely.orient_polygons(shapely.get_parts(near.union_all()))
    triangles = []
    for shapes, height_m in ((ground, 0.0), (blocks, roof_m)):
        flat = shapely.get_parts(shapely.constrained_delaunay_triangles(shapes))
        xy = shapely.get_coordinates(shapely.orient_polygons(flat)).reshape(-1, 4, 2)[:, :3]
        triangles.append(np.dstack([xy, np.full(xy.shape[:2], height_m)]))
    xy, ring = shapely.get_coordinates(shapely.get_rings(blocks), return_index=True)
    feet = np.pad(xy, ((0, 0), (0, 1)))
    a, b, up = feet[:-1][ring[1:] == ring[:-1]], feet[1:][ring[1:] == ring[:-1]], (0, 0, roof_m)
    triangles += [np.stack([a, b, b + up], axis=1), np.stack([a, b + up, a + up], axis=1)]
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
    python: str, site: pd.Series, footprints: gpd.GeoSeries, cells: pd.DataFrame
) -> tuple[pd.DataFrame, float]:
    """The cells with a newly traced loss, and the CPU seconds, less the tracer's imports."""
    with tempfile.TemporaryDirectory() as scratch:
        mesh, out = Path(scratch, "town.ply"), Path(scratch, "map.npz")
        _write_mesh(_round_site(footprints, site), site.roof_m, mesh)
        job = (ray_tracer.__file__, mesh, site.height_m, site.frequency_mhz, _SIDE_M, out)
        # Isolated, or this file would be imported in place of the package of the same name.
        subprocess.run([python, "-I", *map(str, job)], check=True)
        with np.load(out) as result:
            gain, cpu_s = uniform_filter(result["gain"].astype(float), 3), float(result["cpu_s"])
    spots = _round_site(gpd.GeoSeries.from_xy(cells.lon, cells.lat, crs=4326), site)
    col, row = ((shapely.get_coordinates(spots) + _SIDE_M / 2) // ray_tracer.CELL_M).astype(int).T
    loss_db = -10 * np.log10(np.maximum(gain[row, col], 10 ** (-_DARKEST_DB / 10)))
    return cells.assign(traced_loss_db=loss_db), cpu_s


def _our_cpu_s(site: pd.Series, footprints: gpd.GeoDataFrame) -> tuple[float, float]:
    """For the tracer's square and cells, with nothing remembered: the map alone, and the whole job.

    The map starts from a scene in local metres with no index, as the tracer starts from its mesh.
    The job also checks the tables, projects the town and writes the summary.
    """
    origin = _round_site(gpd.GeoSeries.from_xy([site.lon], [site.lat], crs=4326), site)
    square = gpd.GeoDataFrame(geometry=origin.buffer(_SIDE_M / 2, cap_style="square"))
    scene = geoplan.Scene(buildings=footprints, building_height_m=site.roof_m)
    forget_jobs()
    started = time.process_time()
    job = geoplan.coverage(pd.DataFrame([site]), scene, area=square, resolution_m=ray_tracer.CELL_M)
    job_s, made, patch = time.process_time() - started, job.deployment, job.target.patch
    forget_jobs()
    started = time.process_time()
    area, notes = replace(made.area), Notes(quiet=True)
    network = deploy(made.sites, area, find_model("microcell"), made.receiver, notes)
    compute = partial(layers_at, network, Service(-90, 10, 7, 0.5), patch.spacing_m)
    patch.fill(blank_rasters(patch.wanted.shape), compute)
    return time.process_time() - started, job_s


def main() -> None:
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    folder = require(DATA / "streets")
    footprints = gpd.read_file(DATA / "cuenca" / "buildings.geojson")[["geometry"]]
    sites, rows = pd.read_csv(folder / "sites.csv").set_index("id", drop=False), {}
    for name, stored in pd.read_csv(folder / "cells.csv").groupby("site_id"):
        site, cells, peer_s, again = sites.loc[name], stored, _QUOTED_S, {}
        if sys.argv[1:]:
            cells, peer_s = _traced(sys.argv[1], site, footprints.geometry, stored)
            reached = stored.traced_loss_db < _DARKEST_DB
            change_db = (cells.traced_loss_db - stored.traced_loss_db)[reached].abs()
            again = {"Tracer's median change from the stored map, dB": change_db.median()}
        map_s, job_s = np.median([_our_cpu_s(site, footprints) for _ in range(7)], axis=0)
        rows[name] = {
            f"Sionna RT, CPU s{'' if again else ' (quoted, not measured here)'}": peer_s,
            "geoplan's map, CPU s": map_s,
            "Times faster": peer_s / map_s,
            "With reading and the summary, CPU s": job_s,
            "Times faster with those": peer_s / job_s,
            **score(site, footprints, cells, "microcell"),
            **again,
        }
    print(pd.DataFrame(rows).round(3).to_string())


if __name__ == "__main__":
    main()
