"""Buildings and canopy from rasters of height above the ground, or of altitudes."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely
from numpy.typing import NDArray
from rasterio import features

from geoplan._types import Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.area import FROM_RASTER, Buildings, Vegetation
from geoplan.geometry.terrain import Terrain
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.readers import limits
from geoplan.readers.scenes.mosaic import Mosaic
from geoplan.readers.scenes.raster_tiles import GOOGLE_QUANTILE
from geoplan.settings.terms import term

LOWEST_M = 2.0
"""Anything lower is taken for cars, walls and shrubs."""
STEP_M = 0.5
_TALLEST_M = 900.0
_MOST_FACETS = 2_000_000
_SAMPLES = 60_000


class HeightRaster:
    def __init__(
        self,
        mosaic: Mosaic,
        is_canopy: bool,
        ground: Callable[[Floats], Terrain] | None,
        notes: Notes,
    ) -> None:
        """`ground` loads the DEM so that it takes in some more places."""
        self._mosaic = mosaic
        self.name = mosaic.name
        self.quantile = GOOGLE_QUANTILE if mosaic.tiles[0].is_google else 0.5
        mosaic.require_cover()
        window = mosaic.window(
            shapely.get_coordinates(mosaic.outline(mosaic.region.with_context)),
            20,
            limits.HEIGHT_RASTER_CELLS,
        )
        self._first = np.array([window.col_off, window.row_off])
        self._corner = rasterio.Affine.translation(window.col_off - 0.5, window.row_off - 0.5)
        values = mosaic.read(window, -100, 9000)
        mosaic.note_reading(values, notes)
        if np.isnan(values).any():
            notes.assume("raster-voids-open", impact_db=SLIGHT_DB, file=self.name)
        self.height_m = np.nan_to_num(values)
        self._settle_datum(is_canopy, ground, notes)

    def _places(self, rows: Ints, cols: Ints) -> tuple[Floats, Floats]:
        return self._mosaic.from_grid(cols + self._first[0], rows + self._first[1])

    def _settle_datum(
        self, is_canopy: bool, ground: Callable[[Floats], Terrain] | None, notes: Notes
    ) -> None:
        """Take the ground out of a surface model, or refuse one that cannot be read so."""
        n_rows, n_cols = self.height_m.shape
        step = max(1, round(np.sqrt(n_rows * n_cols / _SAMPLES)))
        rows, cols = np.mgrid[:n_rows:step, :n_cols:step].reshape(2, -1)
        x, y = self._places(rows, cols)
        values_m = self.height_m[rows, cols]
        block = blocks_of(x, y)
        if ground:
            terrain = ground(np.column_stack([x, y])[:: max(1, len(x) // 5000)])
            datum = compare_with_ground(values_m, terrain.at(x, y), block, is_canopy)
        else:
            datum = judge_alone(values_m, block, is_canopy)
        if datum is Datum.SURFACE:
            for row in range(0, n_rows, 256):
                strip = self.height_m[row : row + 256]
                rows, cols = np.indices(strip.shape).reshape(2, -1)
                ground_m = terrain.at(*self._places(rows + row, cols)).reshape(strip.shape)
                strip[:] = np.where(strip == 0, 0, strip - ground_m)
            notes.warn(
                "surface-model-as-heights",
                file=self.name,
                taken_as="trees" if is_canopy else "buildings",
            )
        if datum is Datum.UNUSABLE or self.height_m.max() > _TALLEST_M:
            fix = (
                "It does not fit the DEM closely enough to subtract that. Give the DEM of the same "
                "survey, in the same unit,"
                if ground
                else f"Give the bare ground too ({term('dem')}),"
            )
            raise InputError(
                f"{self.name} runs from {values_m.min():.0f} to {values_m.max():.0f} m, so it "
                f"holds altitudes. {fix} or give heights above the ground."
            )

    def facets(self) -> tuple[NDArray[Any], Floats]:
        """Patches of equal height as polygons, so that the one kernel serves rasters too."""
        steps = np.where(self.height_m >= LOWEST_M, np.round(self.height_m / STEP_M), 0)
        changes = np.count_nonzero(
            (steps[1:, 1:] != steps[1:, :-1]) & (steps[1:, 1:] != steps[:-1, 1:])
        )
        fix = "Use a smaller area, or resample it to larger cells"
        limits.require_within(self.name, int(changes), _MOST_FACETS, "patches of equal height", fix)
        shapes, values = self._polygons(steps.astype(np.int16))
        return shapes, values * STEP_M

    def outlines(self) -> NDArray[Any]:
        return self._polygons((self.height_m >= LOWEST_M).astype(np.int16))[0]

    def _polygons(self, grid: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        points: list[Any] = []
        ring_ends = [0]
        polygon_ends = [0]
        values = []
        for shape, value in features.shapes(grid, mask=grid > 0, transform=self._corner):
            for ring in shape["coordinates"]:
                points += ring
                ring_ends.append(len(points))
            polygon_ends.append(len(ring_ends) - 1)
            values.append(value)
        if not values:
            return np.empty(0, object), np.empty(0)
        xy = np.column_stack(self._mosaic.from_grid(*np.array(points).T))
        offsets = (np.array(ring_ends), np.array(polygon_ends))
        return shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy, offsets), np.array(
            values
        )

    def under(self, footprints: NDArray[Any]) -> Floats:
        """The typical height of the raised cells in each footprint; NaN where there are none."""
        if not len(footprints):
            return np.empty(0)
        on_grid = shapely.transform(footprints, self._mosaic.to_grid, interleaved=False)
        return heights_under(on_grid, self.height_m, self._corner, self.quantile)


def heights_under(
    shapes: NDArray[Any], height_m: Floats, transform: rasterio.Affine, quantile: float
) -> Floats:
    """A quantile of the raised cells in each shape. A shape between cell centres takes one cell."""
    order = np.argsort(-shapely.area(shapes), kind="stable")  # a tower is drawn over its podium
    owner = features.rasterize(
        zip(shapes[order], order.tolist(), strict=True),
        height_m.shape,
        fill=-1,
        transform=transform,
        dtype="int32",
    )
    raised = (owner >= 0) & (height_m >= LOWEST_M)
    each = pd.Series(height_m[raised]).groupby(owner[raised]).quantile(quantile)
    found_m = np.array(each.reindex(range(len(shapes))), dtype=float)
    missed = np.flatnonzero(np.bincount(owner[owner >= 0], minlength=len(shapes)) == 0)
    if len(missed):
        x, y = shapely.get_coordinates(shapely.point_on_surface(shapes[missed])).T
        rows, cols = map(np.asarray, rasterio.transform.rowcol(transform, x, y))
        inside = (rows >= 0) & (rows < owner.shape[0]) & (cols >= 0) & (cols < owner.shape[1])
        under_m = height_m[rows[inside], cols[inside]]
        found_m[missed[inside]] = np.where(under_m >= LOWEST_M, under_m, np.nan)
    return found_m


def raster_buildings(raster: HeightRaster, notes: Notes) -> Buildings:
    shapes, height_m = raster.facets()
    _note_facets(raster, "buildings", len(shapes), notes)
    names = np.full(len(shapes), f"in {raster.name}", object)
    source = np.full(len(shapes), FROM_RASTER, np.int8)
    return Buildings(shapes, height_m, names, raster.outlines(), height_source=source)


def raster_canopy(raster: HeightRaster, notes: Notes) -> Vegetation:
    shapes, height_m = raster.facets()
    _note_facets(raster, "canopy", len(shapes), notes)
    return replace(
        Vegetation.none(), woods=shapes, wood_height_m=height_m, outlines=raster.outlines()
    )


def _note_facets(raster: HeightRaster, what: str, facets: int, notes: Notes) -> None:
    fields: dict[str, Any] = {
        "file": raster.name,
        "what": what,
        "step_m": STEP_M,
        "lowest_m": LOWEST_M,
    }
    if facets:
        notes.assume("height-raster-read", patches=facets, **fields)
    else:
        notes.warn("height-raster-empty", **fields)


_BLOCK_M = 80.0
_OPEN_SHARE = 0.05
_NEAR_M = 2.0
# A wood need have no open ground, but it is never this tall all over. Nor are a town's roofs.
_CLOSED_CANOPY_M = 60.0
_ROOFS_M = 120.0
_FEWEST_CELLS = 2500


class Datum(Enum):
    GROUND = auto()
    SURFACE = auto()
    """Altitudes, from which the DEM can be subtracted."""
    UNUSABLE = auto()


def blocks_of(x: Floats, y: Floats) -> Ints:
    return np.asarray((x // _BLOCK_M) * 1e6 + y // _BLOCK_M, np.int64)


def _floor_m(values_m: Floats, block: Ints) -> float:
    """How far from 0 the lowest ground of a typical block is."""
    return float(pd.Series(values_m).groupby(block).quantile(_OPEN_SHARE).abs().median())


def judge_alone(values_m: Floats, block: Ints, is_canopy: bool) -> Datum:
    most_m = _CLOSED_CANOPY_M if is_canopy else _NEAR_M
    floats = _floor_m(values_m, block) > most_m and len(values_m) > _FEWEST_CELLS
    return Datum.UNUSABLE if floats else Datum.GROUND


def compare_with_ground(values_m: Floats, ground_m: Floats, block: Ints, is_canopy: bool) -> Datum:
    telling = np.abs(ground_m) > _NEAR_M / 2  # at sea level the two are the same
    if not telling.any():
        return judge_alone(values_m, block, is_canopy)
    values = values_m[telling]
    above_m = (values_m - ground_m)[telling]
    from_zero_m = _floor_m(values, block[telling])
    from_dem_m = _floor_m(above_m, block[telling])
    held = values != 0
    if from_dem_m < from_zero_m / 2:
        if from_dem_m <= _NEAR_M and np.mean(above_m[held] < -_NEAR_M) < _OPEN_SHARE:
            return Datum.SURFACE
        if from_zero_m > (_CLOSED_CANOPY_M if is_canopy else _NEAR_M):
            return Datum.UNUSABLE
    # Altitudes of roofs or crowns alone, or of a part of the area, with nothing in the other cells.
    if held.any() and np.mean(above_m[held] > -_NEAR_M) > 0.99:
        on_dem = np.mean(np.abs(above_m[held]) < _NEAR_M / 4) > 0.3
        if np.median(ground_m[telling][held]) > _ROOFS_M or (on_dem and held.mean() > 0.25):
            return Datum.SURFACE
    return judge_alone(values_m, block, is_canopy)
