"""What each kind of caller names an option, so that a message can speak in their terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import NamedTuple


class Caller(Enum):
    PYTHON = "python"
    COMMAND = "command"
    PLANNER = "planner"


class Term(NamedTuple):
    python: str
    command: str
    label: str | None = None
    """In the planner. Without one, the planner shows the command's word."""


TERMS = {
    # The scene
    "building_height": Term(
        "Scene(building_height_m=)", "--building-height", "Default building height (m)"
    ),
    "buildings": Term("Scene(buildings=)", "--buildings", "Get the scene"),
    "crown_radius": Term("Scene(crown_radius_m=)", "--crown-radius"),
    "dem": Term("Scene(dem=)", "--dem", "Get the scene"),
    "dem_scale": Term("Scene(dem_scale=)", "--dem-scale"),
    "dem_unit": Term("Scene(dem_unit=)", "--dem-unit"),
    "environment": Term("Scene(environment=)", "--environment", "Surroundings"),
    "los_clearance": Term("los_clearance=", "--los-clearance"),
    "clutter": Term("Scene(clutter=)", "--clutter", "Clutter"),
    "height_attribute": Term("Scene(height_attribute=)", "--height-attribute"),
    "height_unit": Term("Scene(height_unit=)", "--height-unit"),
    "osm": Term("Scene(osm=)", "--osm"),
    "streets": Term("Scene(streets=)", "--streets"),
    "tree_attribute": Term("Scene(tree_attribute=)", "--tree-attribute"),
    "tree_unit": Term("Scene(tree_unit=)", "--tree-unit"),
    "tree_height": Term("Scene(tree_height_m=)", "--tree-height"),
    "trees": Term("Scene(trees=)", "--trees"),
    # Tables and logs
    "column": Term("Table(columns=)", "--column"),
    "crs": Term("Table(crs=)", "--crs"),
    "equipment": Term("Table(defaults={'equipment': ...})", "--equipment"),
    "frequency_mhz": Term("Table(defaults={'frequency_mhz': ...})", "--frequency", "Band (MHz)"),
    "height_m": Term("Table(defaults={'height_m': ...})", "--height", "Height (m)"),
    "log_stops": Term("Table(stops=)", "--log-stops"),
    "power_dbm": Term("Table(defaults={'power_dbm': ...})", "--power", "Power (dBm)"),
    "site_presets": Term("Table(presets=)", "--config"),
    "timezone": Term("Table(timezone=)", "--timezone"),
    "track": Term("Table(track=)", "--track"),
    "transmitter": Term("Table(transmitters=)", "--transmitter", "Cell, BSSID or SSID"),
    # Predictions and maps
    "area": Term("area=", "--area", "Draw the area"),
    "bandwidth": Term("bandwidth_mhz=", "--bandwidth"),
    "client": Term("client=", "--client", "Device"),
    "client_power": Term("Receiver(power_dbm=)", "--client-power"),
    "demand": Term("demand=", "--demand"),
    "device": Term("device=", "--device", "Default technology"),
    "load": Term("load=", "--load", "Others' load (%)"),
    "min_downlink": Term("min_downlink_mbps=", "--min-downlink", "Downlink (Mbit/s)"),
    "min_uplink": Term("min_uplink_mbps=", "--min-uplink", "Uplink (Mbit/s)"),
    "model": Term("model=", "--model"),  # the planner's list cannot take a model's options
    "noise_figure": Term("noise_figure_db=", "--noise-figure"),
    "plot_frequency": Term("frequency_mhz=", "--frequency"),
    "plot_height": Term("tx_height_m=", "--height"),
    "radius": Term("radius_m=", "--radius", "Radius (m)"),
    "reach": Term("reach_m=", "--reach"),
    "reliability": Term("reliability=", "--reliability", "Reliability (%)"),
    "resolution": Term("resolution_m=", "--resolution", "Cells (m)"),
    "rsrp_threshold": Term("rsrp_threshold_dbm=", "--rsrp-threshold"),
    "rx_gain": Term("rx_gain_dbi=", "--rx-gain"),
    "rx_height": Term("rx_height_m=", "--rx-height", "Its height (m)"),
    "rx_height_ref": Term("Receiver(height_ref=)", "--rx-height-ref"),
    "scheduler": Term("scheduler=", "--scheduler"),
    "site": Term("site_id=", "--site"),
    "threshold": Term("threshold_dbm=", "--threshold", "Threshold"),
    "tile_cells": Term("tile_cells=", "--tile-cells"),
    "user_mbps": Term("user_mbps=", "--user-mbps"),
    # Premises and backhaul
    "addresses": Term("addresses=", "--addresses"),
    "air_loss": Term("BackhaulRadio(air_loss_db_km=)", "--air-loss"),
    "fade_margin": Term("BackhaulRadio(fade_margin_db=)", "--fade-margin"),
    "fibre": Term("fibre=", "--fibre", "It has fibre"),
    "indoor_client": Term("indoor_client=", "--indoor-client"),
    "link_frequency": Term("BackhaulRadio(frequency_mhz=)", "--link-frequency"),
    "link_gain": Term("BackhaulRadio(gain_dbi=)", "--link-gain"),
    "link_power": Term("BackhaulRadio(power_dbm=)", "--link-power"),
    "link_threshold": Term("BackhaulRadio(threshold_dbm=)", "--link-threshold"),
    "max_height": Term("max_height_m=", "--max-height"),
    "max_mast": Term("max_mast_m=", "--max-mast"),
    "min_clearance": Term("BackhaulRadio(min_clearance=)", "--min-clearance"),
    "prefer": Term("prefer=", "--prefer"),
    "snap": Term("snap_m=", "--snap"),
    # Calibration
    "base": Term("base=", "--base", "Model to shift"),
    "floor": Term("floor_dbm=", "--floor"),
    "method": Term("method=", "--method", "Method"),
    "unknown_power": Term("unknown_power=True", "--unknown-power"),
    # Placement
    "beamwidth": Term("beamwidth_deg=", "--beamwidth"),
    "budget": Term("budget=", "--budget"),
    "candidate_equipment": Term("Candidates(equipment=)", "--equipment"),
    "candidate_frequency": Term("Candidates(frequency_mhz=)", "--frequency"),
    "candidate_power": Term("Candidates(power_dbm=)", "--power"),
    "candidate_height": Term("Candidates(height_m=)", "--height", "Height above it (m)"),
    "channels": Term("channels=", "--channels"),
    "count": Term("count=", "--count", "Add this many"),
    "max_candidates": Term("Candidates(most=)", "--max-candidates"),
    "no_tuning": Term("tune=False", "--no-tune"),
    "premises": Term("premises=True", "--premises"),
    "sectors": Term("sectors=", "--sectors"),
    "target": Term("target=", "--target", "Cover this %"),
    "time_limit": Term("time_limit_s=", "--time-limit"),
    # Routes
    "azimuths": Term("RadialDesign(azimuths_deg=)", "--azimuths"),
    "bands": Term("PathDesign(bands_mhz=)", "--bands"),
    "bearing": Term("PathDesign(bearing_deg=)", "--bearing"),
    "days": Term("days=", "--days"),
    "distances": Term("RadialDesign(distances_m=)", "--distances"),
    "grid_spacing": Term("GridDesign(spacing_m=)", "--spacing"),
    "heights": Term("PathDesign(heights_m=)", "--heights"),
    "length": Term("PathDesign(length_m=)", "--length"),
    "line": Term("PathDesign(line=)", "--line"),
    "minutes": Term("SmartDesign(minutes=)", "--minutes"),
    "move": Term("move=True", "--move"),
    "repeats": Term("PathDesign(repeats=)", "--repeats"),
    "smart_floor": Term("SmartDesign(floor_dbm=)", "--floor"),
    "speed": Term("speed_kmh=", "--speed"),
    "step": Term("PathDesign(step_m=)", "--step"),
    "stop_minutes": Term("stop_minutes=", "--stop-minutes"),
    "stops": Term("SmartDesign(stops=)", "--stops", "Stops"),
    "teams": Term("teams=", "--teams"),
    "wavelengths": Term("GridDesign(spacing_wavelengths=)", "--wavelengths"),
    # Indoors
    "colour": Term("FloorPlan(colours=)", "--colour"),
    "floor_height": Term("FloorPlan(floor_height_m=)", "--floor-height"),
    "scale": Term("FloorPlan(metres_per_pixel=)", "--scale"),
    "set": Term("coefficients=", "--set"),
    "spacing": Term("spacing_m=", "--spacing"),
    "storeys": Term("FloorPlan(storeys=)", "--storeys"),
    "unit": Term("FloorPlan(unit=)", "--unit"),
    # Downloads
    "box": Term("box=", "--box"),
    "canopy_url": Term("Sources(canopy_url=)", "--canopy-url"),
    "footprints_from": Term("Sources(footprints=)", "--footprints-from"),
    "gedtm_url": Term("Sources(gedtm_url=)", "--gedtm-url"),
    "geocoder_url": Term("Sources(geocoder_url=)", "--geocoder-url"),
    "google_url": Term("Sources(google_url=)", "--google-url"),
    "ground_from": Term("Sources(ground=)", "--ground-from"),
    "heights_from": Term("Sources(heights=)", "--heights-from"),
    "overture_url": Term("Sources(overture_url=)", "--overture-url"),
    "pick": Term("pick=", "--pick"),
    "place": Term("place=", "--place"),
    "trees_from": Term("Sources(trees=)", "--trees-from"),
    "dem_url": Term("dem_url=", "--dem-url"),
    "no_dem": Term("dem=False", "--no-dem"),
    "overpass_url": Term("overpass_url=", "--overpass-url"),
    "refresh": Term("refresh=True", "--refresh"),
    # Commands
    "fit": Term("geoplan.fit()", "geoplan fit", "Calibrate"),
    "indoor_save": Term("geoplan.indoor.save_model()", "geoplan indoor fit"),
    "logs": Term("geoplan.list_transmitters()", "'geoplan logs'"),
    "models": Term("docs/models.md", "'geoplan models'"),
    "save": Term("geoplan.save_model()", "geoplan fit", "Calibrate"),
}

_CALLER = ContextVar("caller", default=Caller.PYTHON)


def current_caller() -> Caller:
    """Part of the key of any cache that keeps messages."""
    return _CALLER.get()


@contextmanager
def called_from(caller: Caller) -> Iterator[None]:
    """Word the messages of this thread, and of its workers, for that caller."""
    token = _CALLER.set(caller)
    try:
        yield
    finally:
        _CALLER.reset(token)


def term(key: str) -> str:
    """The caller's name for an option. Call it as the message is built, never at import.

    >>> term("count")
    'count='
    >>> with called_from(Caller.COMMAND):
    ...     term("count")
    '--count'
    """
    found = TERMS[key]
    caller = current_caller()
    if caller is Caller.PYTHON:
        return found.python
    return f'"{found.label}"' if caller is Caller.PLANNER and found.label else found.command


def setting(key: str, value: float | str | Mapping[str, str | None]) -> str:
    """An option with a value, as the caller would write it.

    >>> setting("column", {"time": "HEADER"})
    "Table(columns={'time': 'HEADER'})"
    >>> with called_from(Caller.COMMAND):
    ...     setting("column", {"time": "HEADER"})
    '--column time=HEADER'
    """
    name = term(key)
    if current_caller() is Caller.PYTHON:
        before, _, after = name.partition("=")
        return f"{before}={value!r}{after}"
    if isinstance(value, Mapping):
        value = ",".join(k if v is None else f"{k}={v}" for k, v in value.items())
        if name == TERMS[key].command and re.search(r"[\s()&;|<>*]", value):
            value = f'"{value}"'  # so that it can be pasted into a shell
    elif not isinstance(value, str):
        value = f"{value:g}"
    if name != TERMS[key].command:
        return f"{value} in {name}"
    return f"{name}={value}" if value.startswith("-") else f"{name} {value}"
