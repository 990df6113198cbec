"""The names that the page offers, and so the only ones that it may send."""

from collections.abc import Iterable
from typing import Any

from geoplan.app.draft import BUILT_IN_ANTENNAS, Draft
from geoplan.app.files.project import Project
from geoplan.geometry.paths import ENVIRONMENTS
from geoplan.models.catalogue import PRESETS
from geoplan.radio.service import DEVICES
from geoplan.readers.sites.presets import known_presets
from geoplan.readers.sites.table import SITE_FIELDS

PATTERN_SUFFIXES = (".msi", ".pln", ".ant", ".az")
_STUDIES = {"quito": "Quito study", "cuenca": "Cuenca study"}
_TECHNOLOGIES = {"lte": "LTE", "nr": "5G NR", "wifi": "Wi-Fi", "lora": "LoRa"}


def choices(project: Project, plan: Draft, clients: Iterable[str]) -> dict[str, list[str]]:
    folder = project.folder
    files = sorted(p.name for p in folder.glob("*.*") if p.resolve().parent == folder)
    own = [name for name in files if name.startswith("model") and name.endswith(".json")]
    presets = [*_STUDIES, *PRESETS]
    offered: dict[str, list[Any]] = {
        "models": ["auto", *own, plan.model if plan.model not in presets else "", *presets],
        "propagation_models": ["auto", *presets, *(r.get("propagation_model") for r in plan.sites)],
        "antennas": [
            *BUILT_IN_ANTENNAS,
            *(name for name in files if name.lower().endswith(PATTERN_SUFFIXES)),
            *(row.get("antenna") for row in plan.sites),
        ],
        "devices": [*DEVICES],
        "clients": [*clients],
        "environments": [*ENVIRONMENTS],
    }
    return {key: [n for n in dict.fromkeys(names) if n] for key, names in offered.items()}


def model_groups(models: list[str]) -> list[tuple[str, list[tuple[str, str]]]]:
    """Each heading, with its models and their labels."""
    groups = {
        "Recommended": [("auto", "Default")],
        "Your calibrations": [(n, n) for n in models if n != "auto" and n not in PRESETS],
        "Measured in Ecuador": list(_STUDIES.items()),
        "Catalogue": [(name, name) for name in PRESETS if name not in _STUDIES],
    }
    return [(heading, listed) for heading, listed in groups.items() if listed]


def equipment(project: Project) -> list[dict[str, Any]]:
    def line(preset: Any) -> str:
        parts = {
            "technology": _TECHNOLOGIES.get(preset.get("technology"), ""),
            "frequency_mhz": "{:g} MHz",
            "power_dbm": "{:g} dBm",
            "gain_dbi": "{:g} dBi",
            "height_m": f"{{:g}} m above the {preset.get('height_ref', 'ground')}",
        }
        return ", ".join(form.format(preset[key]) for key, form in parts.items() if key in preset)

    return [
        {"name": name, "line": line(preset), "aimed": preset.get("antenna", "omni") != "omni"}
        for name, preset in known_presets(project.presets, SITE_FIELDS).items()
    ]
