import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.export.coverage.legends import legend_of, row_of
from tests.world import World

W = World()


@pytest.mark.parametrize(("across", "down"), [(5, 1), (6, 3)])
def test_neighbouring_sectors_never_share_a_colour(across, down):

    places = [W.lonlat(90 * x, 70 * y) for y in range(down) for x in range(across)]
    sites = pd.concat(
        W.site(id=f"{k}-{aim}", lon=lon, lat=lat, height_m=8, azimuth_deg=aim)
        for k, (lon, lat) in enumerate(places)
        for aim in (0, 120, 240)
    )
    result = geoplan.coverage(sites, radius_m=80, resolution_m=4, model="umi")
    legend = legend_of(row_of(result, "best_server"), result)
    colours = np.array(["", *legend.colours])[legend.index(result)]
    for server, colour in ((result.best_server, colours), (result.best_server.T, colours.T)):
        border = (server[1:] != server[:-1]) & (server[1:] > 0) & (server[:-1] > 0)
        assert border.any() and (colour[1:] != colour[:-1])[border].all()
    assert len(set(legend.colours)) == len(legend.colours)
