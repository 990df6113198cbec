"""Dense cities, which shaped no fitted constant: the default model beside 3GPP and two surveys.

python -m benchmarks.cities [MODEL]
"""

import sys
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoplan
from benchmarks import towns
from benchmarks.towns import DATA, mean_rmse_db, require, without_levels
from geoplan.models import uma_loss, umi_loss

LOW_MAST_M = 6.0
HIGH_MAST_M = 28.0
BANDS_MHZ = (900, 3500)
RINGS_M = (200, 400, 700, 1100)
_GHENT_ROOFS_M = 12.0
_MUNICH_SITES = ("munich-street", "munich-low", "munich-roof")


def generated_city(lat: float, lon: float) -> gpd.GeoDataFrame:
    """Blocks round courtyards, 12 to 24 m high, that cover about 45% of the ground.

    The place that is given lies in the middle of a street.
    """
    rng = np.random.default_rng(0)
    pitch_m = 110
    blocks = []
    for row in range(-12, 12):
        stagger_m = rng.uniform(0, pitch_m)  # so that no street but the mast's own runs straight
        for col in range(-13, 12):
            west = col * pitch_m + stagger_m
            south = row * pitch_m + 9
            block = shapely.box(west, south, west + pitch_m - 18, south + pitch_m - 18)
            blocks.append(block - block.buffer(-18))
    heights = {"height": rng.uniform(12, 24, len(blocks))}
    return gpd.GeoDataFrame(heights, geometry=blocks, crs=f"+proj=aeqd +lat_0={lat} +lon_0={lon}")


def cases(lat: float, lon: float) -> pd.DataFrame:
    """A low and a high mast at one place, in each band."""
    rows = [
        {"id": f"{height_m:g} m, {mhz} MHz", "height_m": height_m, "frequency_mhz": mhz}
        for height_m in (LOW_MAST_M, HIGH_MAST_M)
        for mhz in BANDS_MHZ
    ]
    return pd.DataFrame(rows).assign(lat=lat, lon=lon, power_dbm=0.0)


def points_round(sites: pd.DataFrame, count: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    places = {
        "distance_m": rng.uniform(RINGS_M[0], RINGS_M[-1], count),
        "azimuth_deg": rng.uniform(0, 360, count),
    }
    return pd.DataFrame(places).merge(sites.id.rename("site_id"), "cross")


def nlos_line_db(points: pd.DataFrame, sites: pd.DataFrame) -> pd.Series:
    """UMi's for a low mast, and UMa's for a high one."""
    own = sites.set_index("id").loc[points.site_id]
    ends = points.distance_m.to_numpy(), own.frequency_mhz.to_numpy(), own.height_m.to_numpy(), 1.5
    micro_db = umi_loss(*ends, los=False)
    macro_db = uma_loss(*ends, los=False)
    return pd.Series(np.where(own.height_m == LOW_MAST_M, micro_db, macro_db), points.index)


def beside_3gpp(sites: pd.DataFrame, scene: geoplan.Scene, model: str) -> pd.DataFrame:
    """The predicted loss less 3GPP's, at outdoor places; with footprints, only those behind one."""
    found = geoplan.predict(sites, points_round(sites, 3000), scene, model=model)
    if scene.buildings is not None:
        found = found[(found.path_class == "NLOS-building") & ~found.indoor]
    gap_db = found.path_loss_db - nlos_line_db(found, sites)
    ring = pd.cut(found.distance_m, RINGS_M)
    return pd.DataFrame({"case": found.site_id, "ring, m": ring, "gap_db": gap_db})


def munich(model: str) -> dict[str, pd.DataFrame]:
    """The median gap for each case and ring, over the three places of the ray-traced sites."""
    places = pd.read_csv(require(DATA / "rays") / "sites.csv").set_index("id")
    mapped = geoplan.Scene(buildings=DATA / "munich" / "buildings.geojson")
    tables = {}
    for label, scene in (("footprints", mapped), ("none", geoplan.Scene(environment="urban"))):
        gaps = []
        for name in _MUNICH_SITES:
            sites = cases(places.lat[name], places.lon[name])
            if name == "munich-roof":  # a low mast there would be indoors
                sites = sites[sites.height_m == HIGH_MAST_M]
            gaps.append(beside_3gpp(sites, scene, model))
        table = pd.concat(gaps).pivot_table("gap_db", "case", "ring, m", "median", observed=True)
        tables[label] = table
    return tables


def ghent_rmse_db(model: str, *, with_buildings: bool = True) -> float:
    town = towns.load("ghent")
    scene = replace(town.scene, building_height_m=_GHENT_ROOFS_M)
    scene = scene if with_buildings else geoplan.Scene()
    found = geoplan.predict(town.sites, town.outdoors(), scene, model=model)
    return mean_rmse_db(without_levels(found.rx_dbm - found.rssi_dbm, found), found)


def london_bias_db(model: str, environment: str) -> float:
    """Predicted less measured level."""
    town = towns.load("london")
    scene = geoplan.Scene(environment=environment)
    found = geoplan.predict(town.sites, town.survey, scene, model=model)
    return float(np.mean(found.rx_dbm - found.rssi_dbm))


def main() -> None:
    model = sys.argv[1] if sys.argv[1:] else "auto"
    for label, table in munich(model).items():
        print(f"Munich, with {label}: median loss less 3GPP's NLOS line, dB")
        print(table.round(1).to_string(), end="\n\n")
    bare_db = ghent_rmse_db(model, with_buildings=False)
    print(f"Ghent, RMSE: {ghent_rmse_db(model):.2f} dB; with no buildings, {bare_db:.2f} dB")
    for environment in ("urban", "suburban"):
        print(f"London, {environment}, bias: {london_bias_db(model, environment):+.1f} dB")


if __name__ == "__main__":
    main()
