"""Every preset, declared once, and `auto`, which chooses among them."""

from dataclasses import dataclass, replace

import numpy as np

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.models import studies
from geoplan.models.inputs import Paths, SiteModel
from geoplan.models.physical import free_space_loss
from geoplan.models.presets import Law, Preset
from geoplan.models.ranges import Range
from geoplan.models.tr38901 import UMI_SIGMA_DB, umi_loss
from geoplan.notes import Notes, shorten
from geoplan.radio import Receiver, Site

# Where a source measured at one height, the span around it is our judgement.
_QUITO_RANGE = Range(((928, 960),), (70, 350), tx_height_m=(20, 32), rx_height_m=(1, 3))
_WIFI_2, _WIFI_5 = (2400, 2500), (5725, 5875)
_CUENCA_HEIGHTS_M = (0.7, 2.5)
_CUENCA_RANGE = Range((_WIFI_2, _WIFI_5), (1, 150), _CUENCA_HEIGHTS_M, rx_height_m=(0.5, 1.5))
# Neither study gives a sigma for obstructed paths, so UMi's stands in.
_STUDY_SIGMA_DB = (4.3, UMI_SIGMA_DB[1])


def _free_space(paths: Paths) -> Floats:
    return free_space_loss(paths.slant_m, paths.frequency_mhz)


def _quito_simple(path_class: str) -> Law:
    return lambda paths: studies.quito_simple_loss(paths.ground_m, path_class)


def _quito_mse(path_class: str, base: str) -> Law:
    bases = studies.QUITO_MSE[path_class]
    chosen = base if base in bases else next(iter(bases))
    return lambda p: studies.quito_mse_loss(p.ground_m, p.frequency_mhz, path_class, chosen)


def _cuenca(paths: Paths) -> Floats:
    # The slope falls with height and turns negative at 7.54 m, so the height is held in range.
    height_m = float(np.clip(paths.tx_height_m, *_CUENCA_HEIGHTS_M))
    return studies.cuenca_loss(paths.ground_m, paths.frequency_mhz, height_m)


def _cuenca_phase(case: str) -> Law:
    return lambda p: (
        studies.CUENCA_BUDGET_DB - studies.cuenca_power(p.ground_m, p.frequency_mhz, case)
    )


def _umi(*, los: bool) -> Law:
    # At 1 m or lower the breakpoint distance is zero or negative.
    return lambda p: umi_loss(
        p.ground_m, p.frequency_mhz, max(p.tx_height_m, 1.5), max(p.rx_height_m, 1.5), los=los
    )


QUITO = Preset(
    "quito",
    "900 MHz microcells: the simple method's line for each class",
    "Quistial, Lupera Morillo, Tipantuña and Carvajal, 2018, Table 6",
    _QUITO_RANGE,
    _STUDY_SIGMA_DB,
    los=_quito_simple("LOS"),
    tree=_quito_simple("NLOS-tree"),
    building=_quito_simple("NLOS-building"),
    caveat="Quito's building line is below its LOS line under 129 m, so the LOS loss is used "
    "there: building shadows that near the site are optimistic.",
)
CUENCA = Preset(
    "cuenca",
    "Street-level Wi-Fi, by distance, band and height",
    "Molina Reino, 2017, equation 4.15",
    _CUENCA_RANGE,
    _STUDY_SIGMA_DB,
    los=_cuenca,
    caveat="Cuenca measured open paths only: the loss behind buildings and through trees is "
    "added from diffraction, wall and foliage formulas.",
)
UMI = Preset(
    "umi",
    "3GPP urban micro, LOS and NLOS; foliage loss through trees",
    "3GPP TR 38.901, Table 7.4.1-1",
    Range(((500, 100_000),), (10, 5000), tx_height_m=(3, 25), rx_height_m=(1.5, 22.5)),
    UMI_SIGMA_DB,
    los=_umi(los=True),
    building=_umi(los=False),
)
FREE_SPACE = Preset(
    "free-space",
    "Friis loss for every class: an upper bound on the signal",
    "ITU-R P.525",
    Range(distance_m=(0, 5000)),
    UMI_SIGMA_DB,
    los=_free_space,
    tree=_free_space,
    building=_free_space,
    caveat="Free space takes no loss for buildings or trees on the way: it is an upper bound.",
)


def _quito_mse_preset(base: str) -> Preset:
    return replace(
        QUITO,
        name="quito-mse" if base == "free-space" else f"quito-mse-{base}",
        summary=f"Quito's MSE method over {base}, for the classes that print it",
        source=QUITO.source.replace("Table 6", "Table 5"),
        los=_quito_mse("LOS", base),
        tree=_quito_mse("NLOS-tree", base),
        building=_quito_mse("NLOS-building", base),
        caveat="The tree and building headings of Quito's Table 5 look swapped; "
        "they are used as printed.",
    )


def _cuenca_preset(case: str) -> Preset:
    bands = {"5.8ghz": (_WIFI_5,), "both-bands": (_WIFI_2, _WIFI_5)}.get(case, (_WIFI_2,))
    return replace(
        CUENCA,
        name=f"cuenca-{case}",
        summary=f"Cuenca's {case} line, measured from 2.5 m",
        source="Molina Reino, 2017, equations 4.3 to 4.9",
        valid=replace(_CUENCA_RANGE, bands_mhz=bands, tx_height_m=(2, 3)),
        los=_cuenca_phase(case),
    )


PRESETS = {
    preset.name: preset
    for preset in (
        QUITO,
        *map(_quito_mse_preset, ("free-space", "okumura", "hata", "cost231", "walfisch")),
        CUENCA,
        *map(_cuenca_preset, studies.CUENCA_POWER),
        UMI,
        FREE_SPACE,
    )
}
# Egli is the first of the tree lines, so the default preset already uses it.
_ALIASES = {"3gpp-umi": "umi", "quito-mse-free-space": "quito-mse", "quito-mse-egli": "quito-mse"}


@dataclass(frozen=True)
class Auto:
    """A study's model where the site matches its conditions; 3GPP's otherwise."""

    name: str = "auto"

    def for_site(
        self, site: Site, tx_height_m: float, receiver: Receiver, notes: Notes
    ) -> SiteModel:
        preset, reason = choose(site.frequency_mhz, tx_height_m, receiver.height_m)
        return preset.for_site(site, tx_height_m, receiver, notes, reason)


def choose(frequency_mhz: float, tx_height_m: float, rx_height_m: float) -> tuple[Preset, str]:
    """The preset that `auto` takes, and why."""
    conditions = f"{frequency_mhz:g} MHz at {tx_height_m:.3g} m, receiver at {rx_height_m:g} m,"
    for preset in (QUITO, CUENCA):
        if not preset.valid.objections(frequency_mhz, tx_height_m, rx_height_m):
            return preset, f"{conditions} matches the {preset.name.title()} study"
    return UMI, f"{conditions} matches neither study, so the general 3GPP model is used"


def is_preset(name: str) -> bool:
    return name.strip().lower() in PRESETS.keys() | _ALIASES.keys()


def find_preset(name: str) -> Preset:
    key = name.strip().lower()
    try:
        return PRESETS[_ALIASES.get(key, key)]
    except KeyError:
        raise InputError(
            f"There is no model named {shorten(name)!r}. Use auto, a fitted model file, "
            "or a name from 'geoplan models'."
        ) from None
