"""Generate sites/office: two floors of 36 by 18 m, two access points, and a survey.

python tools/make_office.py
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoplan.indoor

FOLDER = Path(__file__).parents[1] / "sites" / "office"
TRUTH = {"exponent": 2.2, "wall": 6.0, "light": 2.5, "door": 3.0, "column": 9.0, "floor": 15.0}


def floor_shapes(floor: int) -> list[tuple[str, object]]:
    line = shapely.LineString
    box = shapely.box
    shapes = [("wall", box(0, 0, 36, 18).difference(box(0.3, 0.3, 35.7, 17.7)))]
    shapes += [
        ("wall", line([(0.3, 7.5), (35.7, 7.5)])),
        ("door", line([(0.15, 8.2), (0.15, 9.8)])),
    ]
    shapes += [("wall", line([(0.3 if floor else 12, 10.5), (35.7, 10.5)]))]
    for x in range(0, 36, 6):
        shapes += [("door", line([(x + 1, 7.5), (x + 2, 7.5)]))]
        shapes += [("light", line([(x, 0.3), (x, 7.5)]))] if x else []
    for x in range(0 if floor else 12, 36, 12):
        shapes += [("door", line([(x + 2, 10.5), (x + 3.6, 10.5)]))]
        shapes += [("wall", line([(x, 10.5), (x, 17.7)]))] if x else []
    return shapes + [("column", box(x - 0.3, 13.7, x + 0.3, 14.3)) for x in (6, 18, 30)]


def main() -> None:
    rows = [(floor, *shape, "generated") for floor in (0, 1) for shape in floor_shapes(floor)]
    plan = gpd.GeoDataFrame(rows, columns=["floor", "material", "geometry", "source"])
    (FOLDER / "plan.geojson").write_text(plan.to_json(drop_id=True) + "\n")
    sites = pd.DataFrame({"id": ["hall", "lab"], "x": [14, 27], "y": [9, 15.5], "floor": [0, 1]})
    sites = sites.assign(height_m=2.5, frequency_mhz=900, power_dbm=0)
    sites.to_csv(FOLDER / "sites.csv", index=False)
    matrix = geoplan.indoor.grid(plan, 2.0)
    x, y = (axis.ravel() for axis in np.meshgrid(matrix.columns, matrix.index))
    stops = pd.DataFrame({"x": x, "y": y, "floor": 0, "site_id": "hall"})
    level_dbm = geoplan.indoor.predict(plan, sites, stops, coefficients=TRUTH).rx_dbm
    level_dbm += np.random.default_rng(0).normal(0, 3, len(stops))
    matrix[:] = level_dbm.round().to_numpy().reshape(matrix.shape)
    matrix.to_csv(FOLDER / "readings.csv", float_format="%g")


if __name__ == "__main__":
    main()
