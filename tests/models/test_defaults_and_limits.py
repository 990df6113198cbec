"""Defaults and limits that the outside reference values do not reach."""

import numpy as np
import pytest

import geoplan
from geoplan import models
from geoplan.models.ranges import Range
from tests.scenes import friis_db
from tests.world import World

W = World()


def test_the_ground_is_average_by_default():
    """Permittivity 15 and 0.005 S/m, as in Longley and Rice. It matters at a low frequency."""
    ends = (np.array([30, 300.0]), 30, 10, 2)
    stated = models.two_ray_loss(*ends, permittivity=15, conductivity_s_m=0.005)
    assert models.two_ray_loss(*ends) == pytest.approx(stated, abs=1e-9)


def test_log_distance_starts_from_free_space_at_a_metre_with_an_exponent_of_3():
    assert models.log_distance_loss(100, 900) == pytest.approx(friis_db(1, 900) + 60, abs=0.01)
    found = geoplan.predict(W.site(frequency_mhz=900), W.points((100, 0)), model="log-distance")
    assert found.path_loss_db[0] == pytest.approx(friis_db(1, 900) + 60, abs=0.01)
    shadowed_db = models.log_distance_loss(np.full(20_000, 100), 900, seed=0)
    assert shadowed_db.std() == pytest.approx(8, abs=0.15)


def test_deygout_ignores_an_edge_far_below_the_ray():
    alone_db = models.deygout_loss([0, 300, 1000], [10, 22, 2], 944)
    assert models.deygout_loss([0, 300, 700, 1000], [10, 22, -50, 2], 944) == alone_db > 15
    assert models.deygout_loss([0, 300, 1000], [10, -50, 2], 944) == 0


def test_longley_rice_takes_each_receivers_own_height():
    heights_m = [1.5, 9, 20]
    points = W.points(*[(3000, 0)] * 3, rx_height_m=heights_m)
    together = geoplan.predict(W.site(), points, model="longley-rice").path_loss_db
    for height_m, loss_db in zip(heights_m, together, strict=True):
        alone = geoplan.predict(
            W.site(), W.points((3000, 0)), model="longley-rice", rx_height_m=height_m
        )
        assert loss_db == pytest.approx(alone.path_loss_db[0])


def test_a_range_includes_its_limits():
    valid = Range(((800, 900),), None, (10, 30), (1, 3))
    assert not valid.objections(800, 10, 1) and not valid.objections(900, 30.04, 3)
    codes = [note.code for note in valid.objections(901, 9.9, 3.1)]
    assert codes == ["band-out-of-range", "antenna-out-of-range", "receiver-out-of-range"]


def test_below_a_narrow_beam_multipath_hears_its_side_lobes():
    def level_dbm(**antenna):
        site = W.site(height_m=60, azimuth_deg=90, vertical_beamwidth_deg=5, **antenna)
        return geoplan.predict(site, W.points((60, 0)), geoplan.Scene(environment="open")).rx_dbm[0]

    isotropic = geoplan.predict(
        W.site(height_m=60), W.points((60, 0)), geoplan.Scene(environment="open")
    )
    assert isotropic.rx_dbm[0] - level_dbm() == pytest.approx(16, abs=0.01)
