"""Cloud-optimised GeoTIFFs."""

import errno
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from geoplan.export.coverage.legends import legend_of, rows_of
from geoplan.export.coverage.qgis import write_style
from geoplan.export.palette import colours_of, rgb
from geoplan.network.coverage.disk_rasters import is_on_disk, strips
from geoplan.network.coverage.layers import LAYERS, Classes, MapLayer, Servers
from geoplan.network.coverage.mapping import Coverage
from geoplan.readers.scenes.credits import TAG

FLOAT_NODATA = -9999.0
_PROVENANCE = (
    "model",
    "radius_m",
    "resolution_m",
    "rx_height_m",
    "rx_gain_dbi",
    "threshold_dbm",
    "reliability",
)
_PROVENANCE_JSON = ("layers", "assumptions", "warnings")
_MOST_SITES_TAGGED = 100
_BLOCK = 256  # rows in a tile of a plain GeoTIFF


class Band(NamedTuple):
    values: NDArray[Any]
    description: str
    unit: str = ""
    nodata: float = FLOAT_NODATA
    colours: dict[int, str] | None = None


def class_band(codes: NDArray[Any]) -> Band:
    layer = LAYERS["path_class"]
    return Band(codes, layer.description, nodata=0, colours=_colour_table(layer))


def _colour_table(layer: MapLayer) -> dict[int, str] | None:
    if not isinstance(layer.legend, Classes):
        return None
    codes = layer.legend.names
    return dict(zip(codes, colours_of(layer.palette, len(codes)), strict=True))


def _band_of(layer: MapLayer, result: Coverage, rows: slice = slice(None)) -> Band:
    values = layer.values(
        {name: whole[rows] for name, whole in result.layers.items()}, result.summary
    )
    description = layer.description.format_map(result.summary)
    if values.dtype.kind == "f":
        return Band(values, description, layer.unit)
    if values.dtype == bool:
        values = values.view(np.uint8)
    if isinstance(layer.legend, Classes | Servers):
        return Band(values, description, layer.unit, 0, _colour_table(layer))
    # Zero is a value here, so the type's largest marks the cells outside the map.
    nodata = np.iinfo(values.dtype).max
    return Band(
        np.where(result.target.wanted[rows], values, nodata), description, layer.unit, nodata
    )


def credit_tags(credits: list[str]) -> dict[str, str]:
    return {"TIFFTAG_COPYRIGHT": " ".join(credits), TAG: "\n".join(credits)} if credits else {}


def _statistics(parts: Iterable[NDArray[Any]], size: int, nodata: float) -> dict[str, float]:
    """As GDAL names them. Without these, QGIS scans the raster and leaves a file beside it."""
    low = np.inf
    high = -np.inf
    cells = 0
    total = 0.0
    squares = 0.0
    for rows in parts:
        known = rows[rows != nodata].astype(float)
        if len(known):
            low = min(low, known.min())
            high = max(high, known.max())
            cells = cells + len(known)
            total = total + known.sum()
            squares = squares + np.square(known).sum()
    if not cells:
        return {}
    mean = total / cells
    found = {
        "MINIMUM": low,
        "MAXIMUM": high,
        "MEAN": mean,
        "VALID_PERCENT": 100 * cells / size,
    }
    found["STDDEV"] = np.sqrt(max(squares / cells - mean**2, 0))
    return {f"STATISTICS_{name}": float(value) for name, value in found.items()}


def write_geotiffs(result: Coverage, view: Coverage, folder: Path) -> None:
    """The styles take their bands from the `view` of the same map."""
    summary = result.summary
    tags = {
        "TIFFTAG_SOFTWARE": f"geoplan {summary['geoplan_version']}",
        **{key: summary[key] for key in _PROVENANCE},
        **{key: json.dumps(summary[key]) for key in _PROVENANCE_JSON},
        "sites": json.dumps(summary["sites"][:_MOST_SITES_TAGGED]),
        **credit_tags(summary["credits"]),
    }
    for layer in rows_of(result):
        if layer.written(summary):
            path = folder / f"{layer.name}.tif"
            if is_on_disk(result.rx_dbm):
                _write_in_strips(path, layer, result, tags)
            else:
                write_band(path, _band_of(layer, result), summary["crs"], result.transform, tags)
            if layer.legend:
                write_style(legend_of(layer, view), path.with_suffix(".qml"))


@contextmanager
def new_raster(path: Path, **profile: Any) -> Iterator[Any]:
    """Built in memory and then copied, since GDAL can fail to write a file and raise nothing."""
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as raster:
            yield raster
        path.write_bytes(memory.getbuffer())


def write_band(
    path: Path, band: Band, crs: Any, transform: rasterio.Affine, tags: dict[str, Any]
) -> None:
    values = _stored(band)
    profile = _profile(band, values.shape, crs, transform) | _cloud_optimised(band)
    with rasterio.Env(GDAL_CACHEMAX=32), new_raster(path, **profile) as raster:
        raster.write(values, 1)
        _describe(raster, band, tags, (values[rows] for rows in strips(values)))


def _write_in_strips(path: Path, layer: MapLayer, result: Coverage, tags: dict[str, Any]) -> None:
    """Through a plain file, and then read back, since GDAL may fail to write and raise nothing."""
    shape = result.rx_dbm.shape
    plain = path.with_suffix(".plain")
    band = _band_of(layer, result, slice(1))
    profile = _profile(band, shape, result.summary["crs"], result.transform)

    def parts() -> Iterator[tuple[Any, NDArray[Any]]]:
        for rows in strips(*result.layers.values(), multiple=_BLOCK):
            yield ((rows.start, rows.stop), (0, shape[1])), _stored(_band_of(layer, result, rows))

    try:
        with rasterio.Env(GDAL_CACHEMAX=32 * 2**20):
            with rasterio.open(plain, "w", "GTiff", tiled=True, **profile) as raster:
                for window, values in parts():
                    raster.write(values, 1, window=window)
                _describe(raster, band, tags, (values for _, values in parts()))
            rasterio.shutil.copy(plain, path, **_cloud_optimised(band))
            with rasterio.open(path) as raster:
                whole = all(np.array_equal(raster.read(1, window=w), v) for w, v in parts())
    except (RasterioError, CPLE_BaseError, SystemError):
        whole = False
    plain.unlink(missing_ok=True)
    if not whole:
        raise OSError(errno.EIO, f"{path.name} was cut short")


def _stored(band: Band) -> NDArray[Any]:
    if band.values.dtype.kind != "f":
        return band.values
    return np.where(np.isnan(band.values), np.float32(band.nodata), band.values)


def _profile(
    band: Band, shape: tuple[int, ...], crs: Any, transform: rasterio.Affine
) -> dict[str, Any]:
    size = {"height": shape[0], "width": shape[1], "count": 1, "dtype": band.values.dtype}
    return size | {"crs": crs, "transform": transform, "nodata": band.nodata}


def _cloud_optimised(band: Band) -> dict[str, Any]:
    continuous = band.values.dtype.kind == "f"
    return {
        "driver": "COG",
        "compress": "deflate",
        "level": 1,
        "predictor": "yes" if continuous else "no",
        "resampling": "average" if continuous else "nearest",
        "bigtiff": "if_safer",
        "num_threads": "all_cpus",
    }


def _describe(raster: Any, band: Band, tags: dict[str, Any], parts: Iterable[NDArray[Any]]) -> None:
    raster.set_band_description(1, band.description)
    raster.set_band_unit(1, band.unit)
    raster.update_tags(**tags, **({"units": band.unit} if band.unit else {}))
    raster.update_tags(1, **_statistics(parts, raster.width * raster.height, band.nodata))
    if band.colours:
        colours = {code: (*rgb(colour), 255) for code, colour in band.colours.items()}
        raster.write_colormap(1, {0: (0, 0, 0, 0)} | colours)
