"""Small scenes, laid out in true metres east and north of a site."""

import io
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from PIL import Image
from pyproj import CRS, Transformer

RELEASED = Path(__file__).parent / "released"
"""Generated files, each written by the release that it names."""


class World:
    """Uses an azimuthal equidistant projection, which geoplan itself never does."""

    def __init__(self, lat=-0.2105, lon=-78.489):
        self.lat, self.lon = lat, lon
        self.crs = CRS(f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84")
        self.lonlat = Transformer.from_crs(self.crs, 4326, always_xy=True).transform

    def site(self, east=0, north=0, **columns):
        lon, lat = self.lonlat(east, north)
        row = {"id": "s", "lat": lat, "lon": lon, "height_m": 26, "frequency_mhz": 944}
        return pd.DataFrame([row | {"power_dbm": 30} | columns])

    def points(self, *xy, **columns):
        lon, lat = self.lonlat(*np.array(xy, float).T)
        return pd.DataFrame({"lat": lat, "lon": lon, **columns})

    def layer(self, *shapes, **columns):
        """Shapes, or boxes as (west, south, east, north)."""
        shapes = [shapely.box(*s) if isinstance(s, tuple) else s for s in shapes]
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=self.crs, index=range(len(shapes)))

    def dem(self, path, altitude, cell_m=10, half_m=600, **profile):
        axis = np.arange(-half_m, half_m + 1, cell_m, dtype=float)
        x, y = np.meshgrid(axis, -axis)
        corner = half_m + cell_m / 2
        transform = rasterio.Affine(cell_m, 0, -corner, 0, -cell_m, corner)
        return write_raster(
            path, altitude(x, y) + 0 * x, **{"crs": self.crs} | profile, transform=transform
        )


def write_raster(path, values, dtype="float32", **profile):
    rows, cols = values.shape
    with rasterio.open(path, "w", "GTiff", cols, rows, 1, dtype=dtype, **profile) as raster:
        raster.write(values.astype(dtype), 1)
    return path


def blank_png():
    buffer = io.BytesIO()
    Image.new("RGB", (256, 256), "white").save(buffer, "PNG")
    return buffer.getvalue()


def said(result):
    """Every note of a frame or a coverage, as one text."""
    notes = result.attrs if hasattr(result, "attrs") else result.summary
    return " ".join(notes["assumptions"] + notes["warnings"])


def fields_by_code(notes):
    """The fields of each note of a frame, a coverage or a `Notes`."""
    if hasattr(notes, "as_dict"):
        notes = notes.as_dict()
    else:
        notes = notes.attrs if hasattr(notes, "attrs") else notes.summary
    return {note.code: note.fields for note in notes["assumptions"] + notes["warnings"]}
