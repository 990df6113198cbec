"""Single trees, rows of trees and woods."""

import numpy as np
import pandas as pd
import shapely

from geoplan._types import Bools
from geoplan.geometry.area import Vegetation
from geoplan.notes import SLIGHT_DB, Notes, count
from geoplan.readers.scenes.layers import Layer, polygons_only
from geoplan.readers.scenes.tags import USUAL_HEIGHT, HeightAttribute, heights, size, tag

_WOODED = ("tree", "tree_row", "tree_group", "wood", "forest", "orchard")
_OPEN = ("park", "garden", "grass", "lawn", "meadow", "pitch", "scrub", "parque", "cesped")
_TALLEST_M = 120.0
_WIDEST_M = 50.0


def as_vegetation(
    layer: Layer,
    default_height_m: float,
    default_radius_m: float,
    notes: Notes,
    attribute: HeightAttribute = USUAL_HEIGHT,
) -> Vegetation:
    wooded = _wooded(layer.features)
    if not wooded.all():
        others = count(int(np.sum(~wooded)), "feature")
        notes.assume("open-land-left-out", impact_db=SLIGHT_DB, file=layer.name, others=others)
    features = layer.features[wooded]
    if features.empty:
        notes.assume("no-trees-in-area", impact_db=SLIGHT_DB, file=layer.name)
        return Vegetation.none()
    shapes = np.array(features.geometry.array, dtype=object)
    dimension = shapely.get_dimensions(shapes)
    height_m, bad_heights = heights(Layer(layer.name, features), _TALLEST_M, attribute, notes)
    radius_m, bad_radii = size(
        features, ("crown_radius_m", "crown_radius", "radius_m", "radius"), _WIDEST_M
    )
    diameter_m, bad_diameters = size(
        features, ("diameter_crown", "crown_diameter_m", "crown_diameter"), 2 * _WIDEST_M
    )
    radius_m = np.where(np.isnan(radius_m), diameter_m / 2, radius_m)
    bad = bad_heights + bad_radii + bad_diameters
    if bad:
        notes.assume("unusable-tree-sizes", impact_db=SLIGHT_DB, file=layer.name, sizes=bad)
    guessed = int(np.isnan(height_m).sum())
    if guessed:
        notes.assume(
            "default-tree-height",
            guessed=guessed,
            total=len(shapes),
            default_height_m=default_height_m,
        )
    guessed = int(np.sum(np.isnan(radius_m) & (dimension < 2)))
    if guessed:
        notes.assume(
            "default-crown-radius",
            impact_db=SLIGHT_DB,
            trees=guessed,
            default_radius_m=default_radius_m,
        )
    height_m = np.nan_to_num(height_m, nan=default_height_m)
    radius_m = np.nan_to_num(radius_m, nan=default_radius_m)

    rows = dimension == 1
    shapes[rows] = shapely.buffer(shapes[rows], radius_m[rows])
    woods = polygons_only(shapes)
    is_wood = ~shapely.is_missing(woods)
    single = np.flatnonzero(dimension == 0)
    xy, owner = shapely.get_coordinates(shapes[single], return_index=True)
    owner = single[owner]
    return Vegetation(xy, height_m[owner], radius_m[owner], woods[is_wood], height_m[is_wood])


def _wooded(features: pd.DataFrame) -> Bools:
    """A feature with no land-use tag at all is trusted to be what its layer says."""
    tags = [tag(features, key) for key in ("natural", "landuse", "leisure")]
    says_wood = np.any([values.isin(_WOODED) for values in tags], axis=0)
    says_other = np.any([values != "" for values in tags], axis=0)
    kind = tag(features, "fclass", "type", "class", "kind", "tipo")
    says_other |= kind.map(lambda text: text.rpartition(".")[2]).isin(_OPEN).to_numpy()
    return np.asarray(says_wood | ~says_other)
