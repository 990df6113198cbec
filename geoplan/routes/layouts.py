"""The stops of the fixed designs, as tables of `lon`, `lat` and, where it matters, `site_id`."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.geometry.crs import GEOD, Frame
from geoplan.geometry.paths import LIGHT_M_PER_US
from geoplan.notes import Notes
from geoplan.radio.masts import masts_of
from geoplan.radio.sites import Site
from geoplan.readers.shapes import load_line
from geoplan.routes.designs import GridDesign, PathDesign, RadialDesign
from geoplan.settings.checks import check_range
from geoplan.settings.routes import MOST_STOPS
from geoplan.settings.terms import term


def require_few_enough(stops: float) -> None:
    if not 1 <= stops <= MOST_STOPS:
        raise InputError(
            f"That makes {stops:,.0f} stops; a route takes 1 to {MOST_STOPS:,}. "
            "Change the spacing or the area."
        )


def _from_site(site: Site, azimuth_deg: Floats, distance_m: Floats) -> pd.DataFrame:
    ones = np.ones(len(distance_m))
    lon, lat, _ = GEOD.fwd(site.lon * ones, site.lat * ones, azimuth_deg * ones, distance_m)
    return pd.DataFrame({"lon": lon, "lat": lat, "origin": site.id})


def _masts(sites: Sequence[Site]) -> list[Site]:
    return [sites[members[0]] for members in masts_of(sites).values()]


def radial_stops(design: RadialDesign, sites: Sequence[Site]) -> pd.DataFrame:
    require_few_enough(len(design.azimuths_deg) * len(design.distances_m) * len(_masts(sites)))
    for distance_m in design.distances_m:
        check_range("distances", distance_m)
    for azimuth_deg in design.azimuths_deg:
        check_range("azimuths", azimuth_deg)
    # 0 and 360 are one bearing.
    pairs = dict.fromkeys(product(np.mod(design.azimuths_deg, 360), design.distances_m))
    azimuths_deg, distances_m = np.array(list(pairs), float).T
    return pd.concat(
        [_from_site(site, azimuths_deg, distances_m) for site in _masts(sites)], ignore_index=True
    )


def path_stops(
    design: PathDesign, sites: Sequence[Site], frame: Frame, notes: Notes
) -> pd.DataFrame:
    (site, *others) = _masts(sites)
    if others:
        raise InputError(
            f"A path starts from one mast, and there are several. Choose one with {term('site')}."
        )
    if (design.bearing_deg is None) == (design.line is None):
        raise InputError(f"Give the path either {term('bearing')} or {term('line')}.")
    check_range("step", design.step_m)
    check_range("repeats", design.repeats)
    for band_mhz in design.bands_mhz:
        check_range("bands", band_mhz)
    for height_m in design.heights_m:
        check_range("heights", height_m)
    start = shapely.Point(*frame.to_xy(site.lon, site.lat))
    scale = frame.distortion(start.x, start.y)[0]
    line = None if design.line is None else load_line(design.line, frame, start, notes)
    whole_m = np.inf if line is None else line.length / scale
    length_m = min(design.length_m or (120.0 if line is None else whole_m), whole_m)
    check_range("length", length_m)
    require_few_enough(1 + length_m / design.step_m)
    along_m = np.unique(
        np.r_[1.0, np.arange(1, (length_m + 0.01) // design.step_m + 1) * design.step_m]
    )
    if line is None:
        check_range("bearing", design.bearing_deg or 0)
        return _from_site(site, np.array(design.bearing_deg), along_m)
    lon, lat = frame.to_lonlat(*shapely.get_coordinates(line.interpolate(along_m * scale)).T)
    return pd.DataFrame({"lon": lon, "lat": lat, "origin": site.id})


def grid_points(within: Any, spacing: float, origin: Sequence[float]) -> Floats:
    """Grid coordinates of the points of a square lattice through `origin` that lie in a shape."""
    ends = (np.reshape(within.bounds, (2, 2)) - origin) / spacing
    if np.prod(np.ptp(ends, axis=0) + 1) > 2e7:
        raise InputError(
            "The grid would have millions of points. Use a wider spacing or a smaller area."
        )
    axes = (np.arange(np.ceil(low), np.floor(high) + 1) * spacing for low, high in ends.T)
    xy = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)]) + origin
    return np.asarray(xy[shapely.intersects_xy(within, *xy.T)])


def grid_stops(
    design: GridDesign, sites: Sequence[Site], frame: Frame, within: Any
) -> pd.DataFrame:
    if (design.spacing_m is None) == (design.spacing_wavelengths is None):
        raise InputError(
            f"Give the grid either {term('grid_spacing')} in metres or {term('wavelengths')}."
        )
    spacing_m = (
        design.spacing_m
        or (design.spacing_wavelengths or 0) * LIGHT_M_PER_US / sites[0].frequency_mhz
    )
    check_range("grid_spacing", spacing_m)
    x, y = map(float, frame.to_xy(sites[0].lon, sites[0].lat))
    require_few_enough(max(within.area / spacing_m**2, 1))
    # Half a step off, so that no stop falls under the mast.
    spacing = spacing_m * frame.distortion(x, y)[0]
    xy = grid_points(within, spacing, (x + spacing / 2, y + spacing / 2))
    require_few_enough(len(xy))
    return pd.DataFrame(dict(zip(("lon", "lat"), frame.to_lonlat(*xy.T), strict=True)))
