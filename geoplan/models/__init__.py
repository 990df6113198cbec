"""Published equations as pure functions of arrays, exactly as printed.

Losses are positive dB. Lengths are in metres and frequencies in MHz, whatever the source uses.
"""

from typing import TYPE_CHECKING, Any

from geoplan.models.diffraction import (
    bullington_loss,
    deygout_loss,
    fresnel_parameter,
    knife_edge_loss,
)
from geoplan.models.excess import building_entry_loss, p833_loss, weissberger_loss
from geoplan.models.indoor import multi_wall_loss, p1238_loss
from geoplan.models.macrocell import (
    cost231_hata_loss,
    egli_loss,
    hata_loss,
    okumura_loss,
    sui_loss,
    young_loss,
)
from geoplan.models.p1411 import p1411_loss, p1411_street_loss
from geoplan.models.physical import (
    free_space_loss,
    log_distance_loss,
    plane_earth_loss,
    two_ray_loss,
)
from geoplan.models.selection import define
from geoplan.models.studies import (
    bucaramanga_power,
    cuenca_loss,
    cuenca_power,
    quito_mse_loss,
    quito_simple_loss,
)
from geoplan.models.tr38901 import uma_loss, umi_loss
from geoplan.models.urban import (
    sakagami_extended_loss,
    sakagami_loss,
    venezuela_colombia_loss,
    walfisch_bertoni_loss,
    walfisch_ikegami_loss,
)

if TYPE_CHECKING:
    from geoplan.models.itm.loss import itm_area_loss, itm_loss
else:

    def __getattr__(name: str) -> Any:
        if name not in ("itm_area_loss", "itm_loss"):
            raise AttributeError(f"module 'geoplan.models' has no attribute {name!r}")
        from geoplan.models.itm import loss  # brings in numba

        return getattr(loss, name)


__all__ = [
    "bucaramanga_power",
    "building_entry_loss",
    "bullington_loss",
    "cost231_hata_loss",
    "cuenca_loss",
    "cuenca_power",
    "define",
    "deygout_loss",
    "egli_loss",
    "free_space_loss",
    "fresnel_parameter",
    "hata_loss",
    "itm_area_loss",
    "itm_loss",
    "knife_edge_loss",
    "log_distance_loss",
    "multi_wall_loss",
    "okumura_loss",
    "p833_loss",
    "p1238_loss",
    "p1411_loss",
    "p1411_street_loss",
    "plane_earth_loss",
    "quito_mse_loss",
    "quito_simple_loss",
    "sakagami_extended_loss",
    "sakagami_loss",
    "sui_loss",
    "two_ray_loss",
    "uma_loss",
    "umi_loss",
    "venezuela_colombia_loss",
    "walfisch_bertoni_loss",
    "walfisch_ikegami_loss",
    "weissberger_loss",
    "young_loss",
]
