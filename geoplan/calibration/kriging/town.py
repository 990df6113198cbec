"""The part of the residuals that belongs to the place, and so carries over to a new site.

Trees, walls and slopes round a receiver weaken every mast's signal there. How much of the residual
that is, is measured where two masts were heard at one place.
"""

import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats
from geoplan.calibration.kriging.covariance import Covariance, Positions
from geoplan.calibration.kriging.support import Support
from geoplan.calibration.methods.robust import Residuals
from geoplan.calibration.model.tuning import TownField
from geoplan.calibration.survey.traced import Survey
from geoplan.geometry.crs import GEOD

_CELL_M = 15.0
_RANGE_M = 50.0
_MOST_NODES = 45_000
_MOST_SHARE = 0.5
_WORTH_PLACES = 30
_NOISE_SHARE = 0.25
_NO_MAST = -1


class Town:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        mast = survey.parts[0].mast
        self._lon, self._lat = map(float, survey.area.frame.to_lonlat(mast.x, mast.y))
        lon, lat = survey.area.frame.to_lonlat(survey.x, survey.y)
        azimuth_deg, _, away_m = GEOD.inv(0 * lon + self._lon, 0 * lat + self._lat, lon, lat)
        east_m = away_m * np.sin(np.radians(azimuth_deg))
        north_m = away_m * np.cos(np.radians(azimuth_deg))
        self._at = Positions(east_m, north_m, survey.location[survey.part], 0 * survey.part)

    def _support(self, left: Residuals, train: Bools) -> Support | None:
        survey = self.survey
        rows = np.flatnonzero(train & survey.placed & ~survey.indoor & (left.weight > 0.02))
        at = self._at.take(rows)
        loss_db = left.loss_db[rows]
        if len(np.unique(at.part)) < 2:
            return None
        keys = [at.east_m // _CELL_M, at.north_m // _CELL_M, at.part]
        means = pd.Series(loss_db * left.weight[rows]).groupby(keys).mean()
        places = (
            pd.DataFrame({"sum": means, "squares": means**2, "n": 1}).groupby(level=[0, 1]).sum()
        )
        places = places[places.n > 1]
        products = (places["sum"] ** 2 - places.squares) / (places.n * (places.n - 1))
        variance = left.sigma_db**2
        share = min(products.sum() / (len(products) + _WORTH_PLACES) / variance, _MOST_SHARE)
        if share < 0.02:
            return None
        noise_db, town_db, own_db = np.sqrt(
            variance * np.array([_NOISE_SHARE, share, 1 - share - _NOISE_SHARE])
        ).tolist()
        covariance = Covariance(noise_db, town_db, _RANGE_M, 0.0, 1.0, 1.0, own_db, 0.0, _RANGE_M)
        return Support.pooled(covariance, at, loss_db, left.extra_noise[rows], _CELL_M)

    def held_out_db(self, left: Residuals, train: Bools) -> Floats:
        """At the readings outside `train`."""
        support = self._support(left, train)
        at = self._at.take(np.flatnonzero(~train))
        return support.at(at)[0] if support else np.zeros(len(at.part))

    def field(self, left: Residuals) -> TownField | None:
        support = self._support(left, np.ones(len(self.survey), bool))
        if support is None:
            return None
        return TownField(self._lat, self._lon, support.lattices([(_NO_MAST, 0)], _MOST_NODES)[0])
