"""Plan outdoor microcells from sites, buildings, trees and terrain.

The supported names are in `__all__`, and in that of `geoplan.models` and `geoplan.indoor`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geoplan._version import __version__
from geoplan.errors import FetchCancelled, GeoplanWarning, InputError, ServiceError

if TYPE_CHECKING:
    from geoplan import indoor as indoor
    from geoplan import models as models
    from geoplan.calibration.checks.compare import compare
    from geoplan.calibration.fit import fit
    from geoplan.calibration.model.file import load_model, save_model
    from geoplan.calibration.model.fitted import FittedModel
    from geoplan.export.backhaul import backhaul_map, write_backhaul
    from geoplan.export.calibration.report import write_report
    from geoplan.export.coverage.bundle import write_coverage
    from geoplan.export.coverage.webmap import coverage_map
    from geoplan.export.demo import demo
    from geoplan.export.placement import plot_placement, write_placement
    from geoplan.export.plots.catalogue import plot_antenna, plot_models
    from geoplan.export.plots.profile import plot_link
    from geoplan.export.premises import premises_map, write_premises
    from geoplan.export.report.client import write_client_report
    from geoplan.export.routes.files import write_route
    from geoplan.export.routes.webmap import route_map
    from geoplan.fetching.fetch import FetchResult, fetch
    from geoplan.fetching.geocoder import Place, find_places
    from geoplan.fetching.progress import FetchProgress
    from geoplan.fetching.sources import Sources
    from geoplan.network.api import coverage, link, predict, premises
    from geoplan.network.backhaul.planning import Backhaul, backhaul
    from geoplan.network.coverage.classes import ClassMap, classify_area
    from geoplan.network.coverage.mapping import Coverage
    from geoplan.network.points.link import Link
    from geoplan.network.points.predict import classify
    from geoplan.placement.candidates import Candidates
    from geoplan.placement.channel_plan import ChannelPlan, plan_channels
    from geoplan.placement.place import Placement, place
    from geoplan.radio.clients import Receiver
    from geoplan.radio.dishes import BackhaulRadio
    from geoplan.readers.logs.readings import list_transmitters
    from geoplan.readers.points import read_points
    from geoplan.readers.scenes.credits import Credit
    from geoplan.readers.scenes.scene import Scene, scene_credits
    from geoplan.readers.sites.table import read_sites
    from geoplan.readers.tables.table import Table
    from geoplan.routes.designs import GridDesign, PathDesign, RadialDesign, SmartDesign
    from geoplan.routes.route import Route, route

# Imported on first use, so that `geoplan --help` does not wait for GDAL and numba.
_MODULE_OF = {
    "calibration.checks.compare": ("compare",),
    "calibration.fit": ("fit",),
    "calibration.model.fitted": ("FittedModel",),
    "calibration.model.file": ("load_model", "save_model"),
    "export.calibration.report": ("write_report",),
    "export.backhaul": ("backhaul_map", "write_backhaul"),
    "export.premises": ("premises_map", "write_premises"),
    "export.coverage.bundle": ("write_coverage",),
    "export.plots.catalogue": ("plot_antenna", "plot_models"),
    "export.report.client": ("write_client_report",),
    "export.demo": ("demo",),
    "export.placement": ("plot_placement", "write_placement"),
    "export.plots.profile": ("plot_link",),
    "export.routes.files": ("write_route",),
    "export.routes.webmap": ("route_map",),
    "export.coverage.webmap": ("coverage_map",),
    "network.backhaul.planning": ("Backhaul", "backhaul"),
    "network.api": ("coverage", "link", "predict", "premises"),
    "fetching.fetch": ("FetchResult", "fetch"),
    "fetching.geocoder": ("Place", "find_places"),
    "fetching.progress": ("FetchProgress",),
    "fetching.sources": ("Sources",),
    "network.coverage.classes": ("ClassMap", "classify_area"),
    "network.coverage.mapping": ("Coverage",),
    "network.points.link": ("Link",),
    "placement.candidates": ("Candidates",),
    "placement.channel_plan": ("ChannelPlan", "plan_channels"),
    "placement.place": ("Placement", "place"),
    "network.points.predict": ("classify",),
    "routes.designs": ("GridDesign", "PathDesign", "RadialDesign", "SmartDesign"),
    "routes.route": ("Route", "route"),
    "radio.clients": ("Receiver",),
    "radio.dishes": ("BackhaulRadio",),
    "readers.scenes.credits": ("Credit",),
    "readers.points": ("read_points",),
    "readers.logs.readings": ("list_transmitters",),
    "readers.scenes.scene": ("Scene", "scene_credits"),
    "readers.sites.table": ("read_sites",),
    "readers.tables.table": ("Table",),
}

__all__ = [
    "Backhaul",
    "BackhaulRadio",
    "Candidates",
    "ChannelPlan",
    "ClassMap",
    "Coverage",
    "Credit",
    "FetchCancelled",
    "FetchProgress",
    "FetchResult",
    "FittedModel",
    "GeoplanWarning",
    "GridDesign",
    "InputError",
    "Link",
    "PathDesign",
    "Place",
    "Placement",
    "RadialDesign",
    "Receiver",
    "Route",
    "Scene",
    "ServiceError",
    "SmartDesign",
    "Sources",
    "Table",
    "__version__",
    "backhaul",
    "backhaul_map",
    "classify",
    "classify_area",
    "compare",
    "coverage",
    "coverage_map",
    "demo",
    "fetch",
    "find_places",
    "fit",
    "link",
    "list_transmitters",
    "load_model",
    "place",
    "plan_channels",
    "plot_antenna",
    "plot_link",
    "plot_models",
    "plot_placement",
    "predict",
    "premises",
    "premises_map",
    "read_points",
    "read_sites",
    "route",
    "route_map",
    "save_model",
    "scene_credits",
    "write_backhaul",
    "write_client_report",
    "write_coverage",
    "write_placement",
    "write_premises",
    "write_report",
    "write_route",
]

if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

    def __getattr__(name: str) -> Any:
        if name in ("indoor", "models"):
            return import_module(f"geoplan.{name}")
        for home, names in _MODULE_OF.items():
            if name in names:
                return getattr(import_module(f"geoplan.{home}"), name)
        raise AttributeError(f"module 'geoplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "indoor", "models"]
