"""Cloud-optimised GeoTIFFs."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from numpy.typing import NDArray

from geoplan.export.palette import CLASS_COLOURS, rgb
from geoplan.models.inputs import CLASS_NAMES
from geoplan.planning.coverage import Coverage

FLOAT_NODATA = -9999.0
_PROVENANCE = ("model", "radius_m", "resolution_m", "rx_height_m", "rx_gain_dbi", "threshold_dbm")
_PROVENANCE_JSON = ("layers", "assumptions", "warnings")
_MOST_SITES_TAGGED = 100


class Band(NamedTuple):
    values: NDArray[Any]
    description: str
    unit: str = ""
    nodata: float = FLOAT_NODATA


def bands(result: Coverage) -> dict[str, Band]:
    mapped = result.path_class > 0
    classes = ", ".join(f"{code} {name}" for code, name in CLASS_NAMES.items())

    def flag(values: NDArray[Any], description: str) -> Band:
        return Band(np.where(mapped, values, np.uint8(255)), description, nodata=255)

    found = {
        "rx_dbm": Band(result.rx_dbm, "Received power from the best server", "dBm"),
        "path_loss_db": Band(result.path_loss_db, "Path loss from the best server", "dB"),
        "path_class": Band(result.path_class, f"Path class: {classes}", nodata=0),
        "in_range": flag(result.in_range, "1 inside the model's range, 0 extrapolated"),
        "indoor": flag(result.indoor, "1 below a roof, 0 outdoors"),
    }
    if result.summary["calibrated"]:
        chance = f"Probability of {result.summary['threshold_dbm']:g} dBm or more"
        found["sigma_db"] = Band(result.sigma_db, "Standard deviation of the error", "dB")
        found["probability"] = Band(result.probability, chance)
    return found


def write_geotiffs(result: Coverage, folder: Path) -> None:
    summary = result.summary
    tags = {
        "TIFFTAG_SOFTWARE": f"geoplan {summary['geoplan_version']}",
        **{key: summary[key] for key in _PROVENANCE},
        **{key: json.dumps(summary[key]) for key in _PROVENANCE_JSON},
        "sites": json.dumps(summary["sites"][:_MOST_SITES_TAGGED]),
    }
    for name, band in bands(result).items():
        continuous = band.values.dtype.kind == "f"
        values = np.nan_to_num(band.values, nan=band.nodata) if continuous else band.values
        with rasterio.open(
            folder / f"{name}.tif",
            "w",
            driver="COG",
            width=values.shape[1],
            height=values.shape[0],
            count=1,
            dtype=values.dtype,
            crs=summary["crs"],
            transform=result.transform,
            nodata=band.nodata,
            compress="deflate",
            level=1,
            predictor="yes" if continuous else "no",
            resampling="average" if continuous else "nearest",
            bigtiff="if_safer",
            num_threads="all_cpus",
        ) as raster:
            raster.write(values, 1)
            raster.set_band_description(1, band.description)
            raster.set_band_unit(1, band.unit)
            raster.update_tags(**tags, **({"units": band.unit} if band.unit else {}))
            if name == "path_class":
                colours = {code: (*rgb(colour), 255) for code, colour in CLASS_COLOURS.items()}
                raster.write_colormap(1, {0: (0, 0, 0, 0)} | colours)
