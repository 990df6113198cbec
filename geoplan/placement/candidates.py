"""Where a site could go, and the ways to equip it there."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.notes import Notes
from geoplan.radio.equipment import Preset
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.scene import Scene, scene_layer
from geoplan.readers.sites.antennas import is_directional
from geoplan.readers.sites.presets import POWERS, left_by
from geoplan.readers.sites.table import preset_fields
from geoplan.routes.candidates import along_streets
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

AIM_STEP_DEG = 30
_USUAL_HEIGHT_M = {"rooftops": 3.0, "streets": 6.0}
_SMALLEST_ROOF_M2 = 20.0


@dataclass(frozen=True)
class Candidates:
    """Candidates for `place` that are made from the scene, all with the same radio.

    Parameters
    ----------
    on : str
        "rooftops" or "streets".
    frequency_mhz : float, optional
        The frequency, in MHz. It is needed unless `equipment` gives it.
    power_dbm : float, optional
        The transmitter's power, in dBm. It is needed unless `equipment` gives it.
    gain_dbi : float, default 0.0
        The antenna's gain, in dBi. At 0, that of `equipment` is used.
    height_m : float, optional
        The antenna's height, in metres. The default is 3 above a roof, or 6 above a street, unless
        `equipment` has a height for that kind of place.
    most : int, default 500
        The most candidates to make, up to 5,000. They are spread evenly.
    equipment : str or mapping, optional
        A preset such as "rooftop-cell", or fields of the sites table such as `technology`,
        `antenna` and `beamwidth_deg`. The arguments above overrule it.
    """

    on: str
    frequency_mhz: float | None = None
    power_dbm: float | None = None
    gain_dbi: float = 0.0
    height_m: float | None = None
    most: int = 500
    equipment: str | Preset | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.on not in _USUAL_HEIGHT_M:
            raise InputError(f"Candidates cannot go on {self.on!r}. Use rooftops or streets.")
        check_range("max_candidates", self.most)
        radio = _radio(self)
        if "frequency_mhz" not in radio or radio.keys().isdisjoint(POWERS):
            raise InputError(
                f"Candidates on {self.on} need a radio. Give {term('candidate_frequency')} and "
                f"{term('candidate_power')}, or {term('candidate_equipment')}."
            )


def _radio(wanted: Candidates) -> dict[str, Any]:
    """The fields that every candidate shares."""
    kit = wanted.equipment or {}
    radio: dict[str, Any] = (
        preset_fields(kit) if isinstance(kit, str) else preset_fields("own", {"own": kit})
    )
    radio.pop("azimuth_deg", None)
    height_ref = "roof" if wanted.on == "rooftops" else "ground"
    if radio.pop("height_ref", "ground") != height_ref:
        radio.pop("height_m", None)
    given = {
        "frequency_mhz": wanted.frequency_mhz,
        "power_dbm": wanted.power_dbm,
        "gain_dbi": wanted.gain_dbi or None,
        "height_m": wanted.height_m,
    }
    stated = {name: value for name, value in given.items() if value is not None}
    usual = {"height_m": _USUAL_HEIGHT_M[wanted.on], "loss_db": 0.0}
    return usual | left_by(stated, radio) | stated | {"height_ref": height_ref}


def generate(
    wanted: Candidates, scene: Scene, area: Area, outline: Any, notes: Notes
) -> pd.DataFrame:
    """A sites table of candidates inside `outline`."""
    on_roofs = wanted.on == "rooftops"
    if on_roofs:
        xy, merit = _roofs(area)
    else:
        xy, merit = _kerbs(scene, area, outline, notes)
    inside = shapely.intersects_xy(outline, *xy.T)
    if not inside.any():
        layer = "buildings" if on_roofs else "streets"
        raise InputError(
            f"There are no {wanted.on} in the area to put a site on. Give {term(layer)} or "
            f"{term('osm')}."
        )
    xy = xy[inside][_spread(xy[inside], merit[inside], wanted.most)]
    radio = _radio(wanted)
    code = "roof-candidates" if on_roofs else "street-candidates"
    notes.assume(code, candidates=len(xy), height_m=radio["height_m"])
    lon, lat = area.frame.to_lonlat(*xy.T)
    return pd.DataFrame(
        {
            "id": [f"{'roof' if on_roofs else 'pole'}-{k + 1}" for k in range(len(xy))],
            "lat": np.round(lat, 7),
            "lon": np.round(lon, 7),
            **radio,
        }
    )


def _roofs(area: Area) -> tuple[Floats, Floats]:
    built = area.buildings
    roomy = shapely.area(built.footprints) >= _SMALLEST_ROOF_M2 * (built.outlines is None)
    spots = shapely.point_on_surface(built.footprints[roomy])
    return shapely.get_coordinates(spots), area.roof_m[roomy]


def _kerbs(scene: Scene, area: Area, outline: Any, notes: Notes) -> tuple[Floats, Floats]:
    layer = scene_layer(scene, "streets", Region(area.frame, outline), notes)
    xy = along_streets(layer.features, 15.0) if layer else np.empty((0, 2))
    built_on = area.building_index.query(shapely.points(xy), "dwithin", distance=0.5)[0]
    xy = np.delete(xy, built_on, axis=0)
    return xy, np.random.default_rng(0).random(len(xy))


def _spread(xy: Floats, merit: Floats, most: int) -> Ints:
    """The best of each square, with squares as small as `most` allows."""
    rows = np.argsort(-merit, kind="stable")
    side_m = 5.0
    kept = rows
    while len(kept) > most:
        squares = ((xy[rows] - xy.min(axis=0)) // side_m) @ [1, 1j]
        kept = rows[np.unique(squares, return_index=True)[1]]
        side_m = side_m * 1.02
    return np.sort(kept)


def aimed(table: pd.DataFrame, sectors: int, beamwidth_deg: float | None) -> pd.DataFrame:
    """A row for each antenna of each option, numbered in `_mast` and `_option`.

    A candidate with no azimuth has one option for each way to turn its `sectors`. If none are asked
    for but its antenna has a beam, it gets one. `_turns` marks the antennas that were aimed here.
    """
    rows: list[dict[str, Any]] = []
    option = 0
    for mast, row in enumerate(table.to_dict("records")):
        turns: list[list[dict[str, Any]]] = [[{}]]
        beams = sectors or int(is_directional(row["antenna"], row["beamwidth_deg"]))
        free = bool(beams and np.isnan(row["azimuth_deg"]))
        if free:
            apart_deg = 360 / beams
            turns = [
                [_sector(row, k, beams, first + k * apart_deg, beamwidth_deg) for k in range(beams)]
                for first in np.arange(0, apart_deg, AIM_STEP_DEG)
            ]
        for antennas in turns:
            rows += [
                row | antenna | {"_mast": mast, "_option": option, "_turns": free}
                for antenna in antennas
            ]
            option += 1
    return pd.DataFrame(rows)


def _sector(
    row: dict[str, Any], k: int, sectors: int, azimuth_deg: float, beamwidth_deg: float | None
) -> dict[str, Any]:
    has_beam = is_directional(row["antenna"], row["beamwidth_deg"])
    return {
        "id": f"{row['id']}{'abcdef'[k] if sectors > 1 else ''}",
        "azimuth_deg": round(float(azimuth_deg), 1),
        "antenna": "sector" if row["antenna"] in ("", "omni", "isotropic") else row["antenna"],
        "beamwidth_deg": beamwidth_deg or (row["beamwidth_deg"] if has_beam else np.nan),
    }
