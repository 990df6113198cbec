"""Which source each layer comes from, and at what address."""

import os
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from geoplan.errors import InputError
from geoplan.fetching import canopy, copernicus, gedtm, open_buildings, overpass, overture
from geoplan.fetching.transfer import host_of
from geoplan.notes import shorten
from geoplan.settings.terms import term

GEOCODER_URL = "https://nominatim.openstreetmap.org"
_CHOICES = {
    "ground": ("gedtm", "copernicus", "surface"),
    "footprints": ("overture", "osm"),
    "heights": ("google", "estimate", "own"),
    "trees": ("meta", "osm"),
}
_ADDRESSES = {
    "ground": "gedtm_url",
    "footprints": "overture_url",
    "heights": "google_url",
    "trees": "canopy_url",
}


@dataclass(frozen=True, kw_only=True)
class Sources:
    """Where `fetch` gets each layer. A source that fails gives way to the next one named here.

    An address that is not given is read from an environment variable, such as GEOPLAN_GEDTM_URL
    for `gedtm_url`. Without that, it is the publisher's own.

    Parameters
    ----------
    ground : str, optional
        "gedtm"; "copernicus", less the mapped buildings and trees; or "surface", which is
        Copernicus as it is.
    footprints : str, optional
        "overture" or "osm".
    heights : str, optional
        For footprints that have none: "google", "estimate", or "own", which adds none.
    trees : str, optional
        "meta", for the canopy map with OpenStreetMap's trees, or "osm".
    gedtm_url : str, optional
        The GeoTIFF of GEDTM30.
    overture_url : str, optional
        The folder that holds Overture's catalog.json.
    overture_data_url : str, optional
        The folder that holds Overture's release/. If you changed `overture_url`, it is that.
    google_url : str, optional
        The folder that holds v1/ of Open Buildings 2.5D Temporal.
    canopy_url : str, optional
        The folder that holds the canopy tiles.
    geocoder_url : str, optional
        A Nominatim service.
    """

    ground: str | None = None
    footprints: str | None = None
    heights: str | None = None
    trees: str | None = None
    gedtm_url: str | None = None
    overture_url: str | None = None
    overture_data_url: str | None = None
    google_url: str | None = None
    canopy_url: str | None = None
    geocoder_url: str | None = None

    def __post_init__(self) -> None:
        for layer, choices in _CHOICES.items():
            chosen = getattr(self, layer)
            if chosen not in (None, *choices):
                raise InputError(
                    f"{term(f'{layer}_from')} is {shorten(chosen)!r}. Use {', '.join(choices)}."
                )


class SourceChoice(NamedTuple):
    """`Sources` with nothing left open."""

    ground: str | None
    """None for no DEM."""
    footprints: str
    heights: str
    trees: str
    overpass_url: str
    dem_urls: tuple[str, str]
    gedtm_url: str
    overture_urls: tuple[str, str]
    google_url: str
    canopy_url: str
    geocoder_url: str
    may_guess_place: bool
    """Whether a name that is no file may be sent to the geocoder."""

    @property
    def writes_buildings(self) -> bool:
        return (self.footprints, self.heights) != ("osm", "own")

    @property
    def is_plain(self) -> bool:
        """Only OpenStreetMap and Copernicus, as they are. Neither has a stand-in."""
        layers = (self.ground or "surface", self.footprints, self.heights, self.trees)
        return layers == tuple(choices[-1] for choices in _CHOICES.values())


def _from_environment(name: str) -> str | None:
    return os.environ.get(f"GEOPLAN_{name.upper()}") or None


def choose_sources(
    sources: Sources | None,
    dem: bool = True,
    overpass_url: str = overpass.URL,
    dem_url: str = copernicus.URL,
    coarse_dem_url: str | None = None,
) -> SourceChoice:
    given = sources or Sources()
    names = [field.name for field in fields(given) if field.name.endswith("_url")]
    urls = {name: getattr(given, name) or _from_environment(name) for name in names}
    given = replace(given, **urls)
    if overpass_url == overpass.URL:
        overpass_url = _from_environment("overpass_url") or overpass_url
    if dem_url == copernicus.URL:
        dem_url = _from_environment("dem_url") or dem_url
    # Whoever runs their own servers must not be sent on to public ones that they did not ask for.
    private = (overpass_url, dem_url) != (overpass.URL, copernicus.URL)
    private |= coarse_dem_url not in (None, copernicus.COARSE_URL)
    coarse_dem_url = coarse_dem_url or (
        copernicus.COARSE_URL if dem_url == copernicus.URL else dem_url
    )
    dem_urls = (dem_url, coarse_dem_url) if dem else ()
    for url in filter(None, (overpass_url, *dem_urls, *urls.values())):
        host_of(url)
    chosen = {}
    for layer, choices in _CHOICES.items():
        stays_private = private and not urls[_ADDRESSES[layer]]
        usual = choices[-1] if stays_private else choices[0]
        chosen[layer] = getattr(given, layer) or usual
    index_url = given.overture_url or overture.URL
    data_url = overture.DATA_URL if index_url == overture.URL else index_url
    return SourceChoice(
        chosen["ground"] if dem else None,
        chosen["footprints"],
        chosen["heights"],
        chosen["trees"],
        overpass_url,
        (dem_url, coarse_dem_url),
        given.gedtm_url or gedtm.URL,
        (index_url, given.overture_data_url or data_url),
        given.google_url or open_buildings.URL,
        given.canopy_url or canopy.URL,
        given.geocoder_url or GEOCODER_URL,
        bool(given.geocoder_url) or not private,
    )
