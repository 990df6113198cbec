"""Published equations as pure functions of arrays. Losses are positive dB."""

from geoplan.models.excess import building_entry_loss, knife_edge_loss, weissberger_loss
from geoplan.models.physical import free_space_loss
from geoplan.models.studies import cuenca_loss, cuenca_power, quito_mse_loss, quito_simple_loss
from geoplan.models.tr38901 import umi_loss

__all__ = [
    "building_entry_loss",
    "cuenca_loss",
    "cuenca_power",
    "free_space_loss",
    "knife_edge_loss",
    "quito_mse_loss",
    "quito_simple_loss",
    "umi_loss",
    "weissberger_loss",
]
