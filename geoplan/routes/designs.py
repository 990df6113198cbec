"""The layouts that `geoplan.route` can plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.tables.table import TableSource


@dataclass(frozen=True, kw_only=True)
class RadialDesign:
    """A stop at each distance on each azimuth. The defaults are the Quito study's.

    Parameters
    ----------
    azimuths_deg : sequence of float, default range(0, 136, 15)
        The directions from each mast, in degrees clockwise from true north.
    distances_m : sequence of float, default range(70, 351, 70)
        The distances from each mast, in metres.
    """

    azimuths_deg: Sequence[float] = range(0, 136, 15)
    distances_m: Sequence[float] = range(70, 351, 70)


@dataclass(frozen=True, kw_only=True)
class PathDesign:
    """Stops along one path from a mast: at 1 m, then at every step, as in the Cuenca study.

    Give either `bearing_deg` or `line`. The sheet has a row for each repeat, band and height.

    Parameters
    ----------
    bearing_deg : float, optional
        The direction of a straight path, in degrees clockwise from true north.
    line : path or GeoDataFrame, optional
        A drawn line to follow.
    length_m : float, optional
        The path's length, in metres. The default is 120 on a bearing, or the whole line.
    step_m : float, default 5.0
        The distance between stops, in metres.
    repeats : int, default 3
        How many times each reading is taken.
    bands_mhz : sequence of float, optional
        The frequencies to measure, in MHz. The default is the site's.
    heights_m : sequence of float, optional
        The heights of the transmitting antenna, in metres. The default is the site's.
    """

    bearing_deg: float | None = None
    line: LayerSource | None = None
    length_m: float | None = None
    step_m: float = 5.0
    repeats: int = 3
    bands_mhz: Sequence[float] = ()
    heights_m: Sequence[float] = ()


@dataclass(frozen=True, kw_only=True)
class GridDesign:
    """Stops in rows and columns.

    Give either `spacing_m` or `spacing_wavelengths`.

    Parameters
    ----------
    spacing_m : float, optional
        The distance between stops, in metres.
    spacing_wavelengths : float, optional
        The distance between stops, in wavelengths of the first site.
    area : path or GeoDataFrame, optional
        The polygons to stay inside.
    radius_m : float, default 350.0
        Without `area`, the stops are this near to a site, in metres.
    """

    spacing_m: float | None = None
    spacing_wavelengths: float | None = None
    area: LayerSource | None = None
    radius_m: float = 350.0


@dataclass(frozen=True, kw_only=True, eq=False)
class SmartDesign:
    """The stops that should teach `fit` the most.

    Give either `stops` or `minutes`. Earlier `measurements`, or a fitted model given to `route`,
    send the walk where least is known.

    Parameters
    ----------
    stops : int, optional
        How many stops to choose.
    minutes : float, optional
        How long each walk may take, in minutes.
    candidates : path, DataFrame or Table, optional
        The points to choose among. Any readings in them are not looked at. By default the stops are
        along the streets, or else on open ground.
    measurements : path, DataFrame or Table, optional
        The readings that were taken so far.
    area : path or GeoDataFrame, optional
        The polygons to stay inside.
    radius_m : float, default 350.0
        Without `area`, the stops are this near to a site, in metres.
    floor_dbm : float, optional
        Places where a weaker level is expected are skipped, in dBm. The default is -120, or -95 in
        the Wi-Fi bands.
    """

    stops: int | None = None
    minutes: float | None = None
    candidates: TableSource | None = None
    measurements: TableSource | None = None
    area: LayerSource | None = None
    radius_m: float = 350.0
    floor_dbm: float | None = None


Design: TypeAlias = RadialDesign | PathDesign | GridDesign | SmartDesign
