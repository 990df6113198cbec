"""Trying each source on a small area, to see which of them still work."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from geoplan._types import Box
from geoplan.errors import ServiceError
from geoplan.fetching import canopy, copernicus, gedtm, geocoder, open_buildings, overpass, overture
from geoplan.fetching.grids import Grid, region_of
from geoplan.fetching.http import Downloader
from geoplan.fetching.progress import FetchProgress, Reporter
from geoplan.fetching.sources import SourceChoice
from geoplan.notes import Notes, count

CUENCA: Box = (-79.006, -2.899, -79.003, -2.896)
"""Its main square, which every source covers."""


def check_sources(
    plan: SourceChoice, box: Box = CUENCA, progress: Callable[[FetchProgress], object] | None = None
) -> list[dict[str, Any]]:
    """For each source in the plan: its `source`, whether it `works`, and what was `found`.

    It runs the code of a real fetch, with an empty cache.
    """
    surfaces: list[Grid] = []
    notes = Notes(quiet=True)
    region = region_of(box)

    def altitudes(grid: Grid) -> str:
        return f"{np.nanmin(grid.values):,.0f} to {np.nanmax(grid.values):,.0f} m"

    def some(n: int, noun: str) -> str:
        if not n:
            raise ServiceError(f"It answered, but with no {noun}.")
        return count(n, noun)

    def places() -> str:
        return some(len(geocoder.search("Cuenca, Ecuador", plan.geocoder_url, downloader)), "place")

    def osm() -> str:
        path = overpass.download_osm(box, plan.overpass_url, downloader, notes)
        return some(path.read_bytes().count(b"<way "), "way")

    def footprints() -> str:
        found, release = overture.download_buildings(box, plan.overture_urls, downloader)
        return f"{some(len(found), 'building')}, release {release}"

    def heights() -> str:
        whole = gpd.GeoSeries([region.shape], crs=region.frame.crs)
        found_m = open_buildings.download_heights(whole, box, plan.google_url, downloader)
        if found_m is None or np.isnan(found_m[0]):
            raise ServiceError("It has no heights for this area, or its files have moved.")
        return f"buildings of about {found_m[0]:.0f} m"

    def trees() -> str:
        return f"trees of {altitudes(canopy.download_canopy(box, plan.canopy_url, downloader))}"

    def surface() -> str:
        surfaces.append(copernicus.download_surface(box, plan.dem_urls, downloader, work, notes)[0])
        return altitudes(surfaces[0])

    def ground() -> str:
        other = surfaces[0] if surfaces else None
        return altitudes(
            gedtm.download_ground(box, plan.gedtm_url, other, downloader, work, notes)[0]
        )

    trials = [
        (name, trial)
        for name, trial, wanted in (
            ("Nominatim", places, plan.may_guess_place),
            ("Overpass", osm, True),
            ("Overture", footprints, plan.footprints == "overture"),
            ("Google Open Buildings", heights, plan.heights == "google"),
            ("Meta and WRI canopy", trees, plan.trees == "meta"),
            ("Copernicus", surface, plan.ground is not None),
            ("GEDTM30", ground, plan.ground == "gedtm"),
        )
        if wanted
    ]
    results = []
    reporter = Reporter(progress)
    reporter.plan(len(trials))
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        downloader = Downloader(work / "cache", reporter=reporter)
        with downloader.session:
            for name, trial in trials:
                reporter.begin(name)
                start = time.perf_counter()
                try:
                    works = True
                    found = trial()
                except ServiceError as error:
                    works = False
                    found = str(error)
                cost = {"bytes": reporter.state.step_bytes, "seconds": time.perf_counter() - start}
                results.append({"source": name, "works": works, "found": found} | cost)
    return results
