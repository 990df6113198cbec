import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.network import scenarios
from geoplan.network.scenarios import Scenario, common_area, difference
from geoplan.readers.sites.costs_and_fibre import load_costs
from tests.world import World

# At 1 GHz, free space takes 30 dBm down to this in 100 m.
JOB = {"model": "free-space", "threshold_dbm": -42.45}
DISC_KM2 = np.pi * 0.1**2


def masts(world, *east_m, **columns):
    radio = {"height_m": 1.5, "frequency_mhz": 1000} | columns
    return pd.concat([world.site(e, id=f"m{e}", **radio) for e in east_m], ignore_index=True)


def compared(*tables, scene=None):
    area, both = common_area(tables, 150), []
    for table in tables:
        result = geoplan.coverage(table, area=area, resolution_m=2, **JOB)
        homes = scene and geoplan.premises(table, scene, area=area, max_mast_m=0, **JOB)
        both.append(Scenario("", result, homes, load_costs(table)))
    return difference(*both)


@pytest.mark.parametrize("lon", [-78.489, -78.0005], ids=["one zone", "two zones"])
def test_a_moved_mast_gains_and_loses_what_two_discs_do(lon):
    world = World(lon=lon)
    found = compared(masts(world, 0, cost=500), masts(world, 120, cost=800))
    lens_km2 = 2 * 0.1**2 * np.arccos(0.6) - 0.06 * np.sqrt(0.04 - 0.12**2)
    moved = DISC_KM2 - lens_km2
    expected = {"before": DISC_KM2, "after": DISC_KM2, "gained": moved, "lost": moved}
    assert found.figures["km2"] == pytest.approx(expected, rel=0.01)
    assert found.figures["masts"] == {"before": 1, "after": 1, "gained": 1, "lost": 1}
    assert found.figures["cost"]["spent"] == 300
    row = found.change[len(found.change) // 2, [10, 50, 105, 160]]
    assert row.tolist() == [scenarios.NEVER, scenarios.LOST, scenarios.KEPT, scenarios.GAINED]


def test_deleting_a_poor_mast_raises_nothing():
    world = World()
    both = masts(world, 0, 400).assign(power_dbm=[30, 16])
    homes = [(e - 3, 8, e + 3, 14) for e in (40, 135, 400)]
    found = compared(
        both, both[:1], scene=geoplan.Scene(buildings=world.layer(*homes, height=[3] * 3))
    )
    assert found.figures["km2"]["gained"] == 0
    assert found.figures["km2"]["lost"] == pytest.approx(np.pi * 0.02**2, rel=0.05)
    assert found.figures["premises"] == {"before": 2, "after": 1, "gained": 0, "lost": 1}
    assert found.figures["cost"] is None


def test_maps_of_different_ground_are_refused():
    tables = masts(World(), 0), masts(World(), 0, 400)
    maps = [Scenario("", geoplan.coverage(t, radius_m=100, resolution_m=5, **JOB)) for t in tables]
    with pytest.raises(geoplan.InputError, match="different ground"):
        difference(*maps)


def test_rows_at_one_position_are_one_mast_with_one_cost(tmp_path):
    table = masts(World(), 0, 0, 300, 300, 600, 600)
    table["id"] = ["hill-1", "hill-2", "site-1", "site-2", "site-3", "site-4"]
    table["Costo"] = ["1200,50", "", "300", "40", "", ""]
    table.to_csv(tmp_path / "s.csv", sep=";", decimal=",", index=False)
    result = geoplan.coverage(tmp_path / "s.csv", radius_m=50, resolution_m=10, **JOB)
    plan = Scenario("", result, costs=load_costs(tmp_path / "s.csv"))
    assert plan.masts == {"hill": [0, 1], "site-1": [2, 3], "site-3": [4, 5]}
    assert (plan.cost, plan.unpriced) == (1540.5, ["site-3"])
