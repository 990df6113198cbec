"""All the settings, by key."""

from geoplan.settings.calibration import FIT, READINGS
from geoplan.settings.downloads import DOWNLOAD, SOURCES
from geoplan.settings.indoor import FLOOR_PLAN, INDOOR, INDOOR_MODEL
from geoplan.settings.maps import MAP, PLOTS, TARGET
from geoplan.settings.placement import PLACEMENT
from geoplan.settings.premises import BACKHAUL, PREMISES
from geoplan.settings.report import REPORT, REPORT_TEXT
from geoplan.settings.routes import DESIGNS, WALK
from geoplan.settings.scene import SCENE
from geoplan.settings.service import ANTENNA, RADIO, SERVED
from geoplan.settings.tables import LOGS, SITE_DEFAULTS, TABLES

OF_A_PROJECT = (
    *SERVED,
    *RADIO,
    *ANTENNA,
    *TARGET,
    *MAP,
    *SCENE,
    *TABLES,
    *SITE_DEFAULTS,
    *PREMISES,
    *BACKHAUL,
    *REPORT_TEXT,
    *REPORT,
)
"""Those that the planner reads from a project's geoplan.toml."""

_OF_OTHER_JOBS = (
    *LOGS,
    *PLOTS,
    *READINGS,
    *FIT,
    *PLACEMENT,
    *WALK,
    *DESIGNS,
    *FLOOR_PLAN,
    *INDOOR_MODEL,
    *INDOOR,
    *SOURCES,
    *DOWNLOAD,
)

SETTINGS = {setting.key: setting for setting in (*OF_A_PROJECT, *_OF_OTHER_JOBS)}
