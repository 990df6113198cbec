"""Checking the user's own equipment presets, and finding one by name."""

import difflib
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.radio.bands import find_band
from geoplan.radio.carrier import TECHNOLOGIES, Carrier
from geoplan.radio.equipment import SITE_PRESETS, Preset
from geoplan.readers.sites.antenna_types import antenna_kind
from geoplan.readers.sites.technologies import technology_named
from geoplan.readers.tables.fields import POSITION, Field, words

POWERS = ("power_dbm", "eirp_dbm", "erp_dbm")
OF_TECHNOLOGY = (
    "technology", "bandwidth_mhz", "subcarrier_khz", "channel", "streams", "duplex", "band",
    "arfcn", "tdd_split", "max_qam", "beamforming_gain_db", "rate_table",
)  # fmt: skip
OF_ANTENNA = (
    "antenna", "beamwidth_deg", "vertical_beamwidth_deg", "tilt_deg", "electrical_tilt_deg"
)  # fmt: skip
_OF_ONE_SITE = {"id", "equipment", "floor", "cost", "pci", *(field.name for field in POSITION)}


def preset_key(name: object) -> str:
    """
    >>> preset_key("Lamp Post"), preset_key("lamp_post")
    ('lamp-post', 'lamp-post')
    """
    return "-".join(words(name))


def known_presets(own: Mapping[str, Any], fields: Sequence[Field]) -> dict[str, Preset]:
    """The built-in presets and the user's, checked, with each `like` followed; by `preset_key`."""
    if not isinstance(own, Mapping):
        raise InputError("The presets must be a mapping from each name to its fields.")
    allowed = {field.name: field for field in fields if field.name not in _OF_ONE_SITE}
    known = dict(SITE_PRESETS)
    names = {}
    for name in own:
        key = preset_key(name)
        if key in known or key in names or not key:
            raise InputError(
                f"The preset name {shorten(name)!r} is taken or blank. Choose another; to start "
                "from a built-in preset, name that as its like."
            )
        names[key] = name

    def resolve(key: str, waiting: tuple[str, ...]) -> Preset:
        if key not in known:
            where = f"The preset {shorten(names[key])!r}"
            given = own[names[key]]
            if not isinstance(given, Mapping):
                raise InputError(f"{where} must be a table of fields, such as power_dbm = 30.")
            base: Preset = {}
            if "like" in given:
                like = preset_key(given["like"])
                if like in (*waiting, key) or not (like in known or like in names):
                    raise InputError(
                        f"{where} cannot be like {shorten(given['like'])!r}. Use "
                        f"{', '.join(SITE_PRESETS)}, or one of your own that does not lead back."
                    )
                base = resolve(like, (*waiting, key))
            values = {k: _checked(where, k, v, allowed) for k, v in given.items() if k != "like"}
            known[key] = _whole(where, {**left_by(values, base), **values})
        return known[key]

    for key in names:
        resolve(key, ())
    return known


def left_by(given: Preset, preset: Preset) -> dict[str, float | str]:
    """The preset's fields that are not given, without those that what is given makes untrue."""
    void = set(given)
    if void.intersection(POWERS):
        void.update(POWERS)
    if "frequency_mhz" not in given and _names_a_frequency(given):
        void.add("frequency_mhz")
    if "height_m" in given:
        void.add("height_ref")  # or a mast of 25 m would be put on top of the roof
    if "technology" in given and technology_named(str(given["technology"])) != preset.get(
        "technology", technology_named(str(given["technology"]))
    ):
        void.update(OF_TECHNOLOGY)
    kind = _kind(given)
    if kind and kind != (_kind(preset) or kind):
        void.update(OF_ANTENNA)
        if kind not in ("omni", "sector", "isotropic"):
            void.add("gain_dbi")  # a pattern file has its own
    return {name: value for name, value in preset.items() if name not in void}


def _names_a_frequency(given: Preset) -> bool:
    return "arfcn" in given or find_band(str(given.get("band", "")), "") is not None


def _kind(values: Preset) -> str:
    if "antenna" in values or "beamwidth_deg" not in values:
        return antenna_kind(str(values.get("antenna", "")))
    return "omni" if values["beamwidth_deg"] == 360 else "sector"


def _checked(where: str, name: str, value: Any, allowed: Mapping[str, Field]) -> float | str:
    if name not in allowed:
        close = difflib.get_close_matches(str(name), [*allowed, "like"], 1)
        fix = f"Did you mean {close[0]}?" if close else f"Use like, {', '.join(allowed)}."
        raise InputError(f"{where} cannot set {shorten(name)!r}. {fix}")
    field = allowed[name]
    has = f"{where} has {name} {shorten(value)!r}"
    number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if field.units:
        if not (number and field.low <= value <= field.high):
            raise InputError(f"{has}. Give a number from {field.low:g} to {field.high:g}.")
        return float(value)
    if not (isinstance(value, str) or (number and name in ("channel", "band", "arfcn"))):
        raise InputError(f"{has}. Give it as text.")
    text = str(value).strip()
    if name == "technology":
        technology = technology_named(text)
        if technology not in TECHNOLOGIES:
            raise InputError(f"{has}. Use {', '.join(TECHNOLOGIES)}.")
        return technology
    if name == "height_ref" and text.lower() not in ("ground", "roof"):
        raise InputError(f"{has}. Use ground or roof.")
    return antenna_kind(text) if name == "antenna" else text


def _whole(where: str, preset: dict[str, Any]) -> Preset:
    if len(preset.keys() & set(POWERS)) > 1:
        raise InputError(f"{where} has more than one of {', '.join(POWERS)}. Keep one.")
    if {"technology", "frequency_mhz"} <= preset.keys() and "rate_table" not in preset:
        bandwidth_mhz = preset.get("bandwidth_mhz")
        subcarrier_khz = preset.get("subcarrier_khz")
        try:
            Carrier.of(preset["technology"], preset["frequency_mhz"], bandwidth_mhz, subcarrier_khz)
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
    return preset
