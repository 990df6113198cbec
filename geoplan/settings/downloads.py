"""The settings of downloads."""

from pathlib import Path

from geoplan.settings.setting import Setting

SOURCES = (
    Setting(
        "ground_from",
        owner="Sources",
        keyword="ground",
        kind=str,
        metavar="SOURCE",
        help="The source of the terrain: gedtm (bare ground), copernicus (with buildings and "
        "trees subtracted) or surface (Copernicus unchanged).  [default: gedtm]",
    ),
    Setting(
        "footprints_from",
        owner="Sources",
        keyword="footprints",
        kind=str,
        metavar="SOURCE",
        help="The source of the building outlines: overture or osm (OpenStreetMap).  [default: "
        "overture]",
    ),
    Setting(
        "heights_from",
        owner="Sources",
        keyword="heights",
        kind=str,
        metavar="SOURCE",
        help="The source of missing building heights: google, estimate (from nearby buildings) "
        "or own (add none).  [default: google]",
    ),
    Setting(
        "trees_from",
        owner="Sources",
        keyword="trees",
        kind=str,
        metavar="SOURCE",
        help="The source of the trees: meta (a map of canopy heights) or osm.  [default: meta]",
    ),
    Setting(
        "gedtm_url",
        owner="Sources",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_GEDTM_URL",
        help="Another address for the GeoTIFF of GEDTM30.",
    ),
    Setting(
        "overture_url",
        owner="Sources",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_OVERTURE_URL",
        help="Another address for Overture's folder with catalog.json.",
    ),
    Setting(
        "overture_data_url",
        owner="Sources",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_OVERTURE_DATA_URL",
        help="Another address for Overture's release folder, if it is not beside catalog.json.",
    ),
    Setting(
        "google_url",
        owner="Sources",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_GOOGLE_URL",
        help="Another address for Google's building heights.",
    ),
    Setting(
        "canopy_url",
        owner="Sources",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_CANOPY_URL",
        help="Another address for the tiles of canopy heights.",
    ),
    Setting(
        "geocoder_url",
        owner="Sources",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_GEOCODER_URL",
        help="Another Nominatim service, which finds places by name.",
    ),
)

DOWNLOAD = (
    Setting(
        "box",
        kind=str,
        metavar="W,S,E,N",
        help="Download this box: its west, south, east and north edges, in degrees.",
    ),
    Setting(
        "place",
        kind=str,
        metavar="NAME",
        help="Download the place with this name.",
    ),
    Setting(
        "pick",
        kind=int,
        metavar="N",
        default=1,
        help="If several places have the name, take this one from the printed list.",
    ),
    Setting(
        "with_dem",
        keyword="dem",
        flag="--with-dem/--no-dem",
        kind=bool,
        default=True,
        help="Download the terrain (a DEM) too, or leave it out.",
    ),
    Setting(
        "cache",
        kind=Path,
        metavar="DIR",
        help="The folder that keeps downloads for later runs.  [default: your cache folder]",
    ),
    Setting(
        "refresh",
        kind=bool,
        default=False,
        help="Download again, even if the data is in the cache.",
    ),
    Setting(
        "overpass_url",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_OVERPASS_URL",
        help="Another Overpass service, which gives OpenStreetMap data.",
    ),
    Setting(
        "dem_url",
        kind=str,
        metavar="URL",
        variable="GEOPLAN_DEM_URL",
        help="Another address for the tiles of the Copernicus DEM.",
    ),
)
