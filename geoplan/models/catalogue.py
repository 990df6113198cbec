"""Every preset, declared once. `geoplan models` and the manual's table are made from this."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geoplan.models import composites, macrocell, p1411, physical, studies, tr38901, urban
from geoplan.models.equation import Equation, Hold
from geoplan.models.general import general_loss
from geoplan.models.microcell.losses import Constants as MicrocellConstants
from geoplan.models.microcell.preset import Microcell
from geoplan.models.multipath.conditions import Constants
from geoplan.models.multipath.preset import Multipath
from geoplan.models.presets import Preset
from geoplan.models.ranges import Range

Function = Callable[..., Any]


def for_open_paths(function: Function, hold: Hold | None = None, **given: Any) -> dict[str, Any]:
    """The equation of a clear path. Buildings and trees add their physical losses."""
    return {"los": Equation(function, given, hold)}


def for_every_path(function: Function, hold: Hold | None = None, **given: Any) -> dict[str, Any]:
    """A median over all paths, which already holds the usual clutter."""
    return dict.fromkeys(("los", "tree", "building"), Equation(function, given, hold))


def los_and_nlos(function: Function, hold: Hold | None = None, **given: Any) -> dict[str, Any]:
    """A function with a `los` argument. Trees add foliage loss to its LOS form."""
    return {
        name: Equation(function, given | {"los": name == "los"}, hold)
        for name in ("los", "building")
    }


def _above_1_m(a: dict[str, Any]) -> dict[str, Any]:
    # At 1 m or lower, 3GPP's breakpoint distance is zero or negative.
    return {name: np.maximum(a[name], 1.5) for name in ("tx_height_m", "rx_height_m")}


def _roofs_above_receiver(a: dict[str, Any]) -> dict[str, Any]:
    return {"roof_height_m": np.maximum(a["roof_height_m"], a["rx_height_m"] + 1)}


def _mast_above_roofs(a: dict[str, Any]) -> dict[str, Any]:
    roofs = _roofs_above_receiver(a)
    return roofs | {"tx_height_m": np.maximum(a["tx_height_m"], roofs["roof_height_m"] + 1)}


def _roofs_below_mast(a: dict[str, Any]) -> dict[str, Any]:
    return {"roof_height_m": min(a["roof_height_m"], a["tx_height_m"])}


def _height_within(low_m: float, high_m: float, a: dict[str, Any]) -> dict[str, Any]:
    """For an equation whose slope depends on height, and would turn negative or explode."""
    return {"tx_height_m": min(max(a["tx_height_m"], low_m), high_m)}


# Where a source measured at one height, the span around it is our judgement.
_WIFI_2 = (2400, 2500)
_WIFI_5 = (5725, 5875)
# Neither study gives a sigma for obstructed paths, so UMi's stands in.
_STUDY_SIGMA_DB = (4.3, tr38901.UMI_SIGMA_DB[1])
_MACRO_SIGMA_DB = (8.0, 8.0)
_HATA = Range(((150, 1500),), (1000, 20_000), (30, 200), (1, 10))
_3GPP = Range(((500, 100_000),), (10, 5000), (3, 25), (1, 22.5))
_FLAT_EARTH_M = 10_000  # the geometry ignores a bulge that reaches 1.5 m here
_PAPER = "the paper's own values"

QUITO = Preset(
    "quito",
    "900 MHz microcells: one regression line for each path class",
    "Quistial, Lupera Morillo, Tipantuña and Carvajal, 2018, Table 6",
    Range(((928, 960),), (70, 350), (20, 32), (1, 3)),
    los=Equation(studies.quito_simple_loss, {"path_class": "LOS"}),
    tree=Equation(studies.quito_simple_loss, {"path_class": "NLOS-tree"}),
    building=Equation(studies.quito_simple_loss, {"path_class": "NLOS-building"}),
    sigma_db=_STUDY_SIGMA_DB,
    checked_by=_PAPER,
    caveat="caveat-quito",
)
CUENCA = Preset(
    "cuenca",
    "Street-level Wi-Fi, by distance, band and height",
    "Molina Reino, 2017, equation 4.15",
    Range((_WIFI_2, _WIFI_5), (1, 150), (0.7, 2.5), (0.5, 1.5)),
    **for_open_paths(studies.cuenca_loss, partial(_height_within, 0.7, 2.5)),
    sigma_db=_STUDY_SIGMA_DB,
    checked_by=_PAPER,
    caveat="caveat-cuenca",
)
GENERAL = Preset(
    "general",
    "Between 3GPP's LOS and NLOS losses; nearer to NLOS in a deeper shadow",
    "This manual; built on 3GPP TR 38.901",
    Range(((400, 6000),), (10, 2000), (1.5, 60), (1, 22.5)),
    los=Equation(general_loss, {"blocked_by": "nothing"}),
    tree=Equation(general_loss, {"blocked_by": "trees"}),
    building=Equation(general_loss, {"blocked_by": "buildings"}),
    sigma_db=(8.0, 8.0),
    caveat="caveat-general",
)
FREE_SPACE = Preset(
    "free-space",
    "Friis loss for every class: an upper bound on the signal",
    "ITU-R P.525",
    Range(distance_m=(0, _FLAT_EARTH_M)),
    **for_every_path(composites.friis),
    checked_by="ns-3 and others",
    caveat="caveat-free-space",
)


def _quito_mse(base: str) -> Preset:
    def equation(path_class: str) -> Equation:
        printed = studies.QUITO_MSE[path_class]
        chosen = base if base in printed else next(iter(printed))
        return Equation(studies.quito_mse_loss, {"path_class": path_class, "base": chosen})

    return replace(
        QUITO,
        name="quito-mse" if base == "free-space" else f"quito-mse-{base}",
        summary=f"{base} plus Quito's MSE offset, for the path classes where the paper gives one",
        source=QUITO.source.replace("Table 6", "Table 5"),
        los=equation("LOS"),
        tree=equation("NLOS-tree"),
        building=equation("NLOS-building"),
        caveat="caveat-quito-table-5",
    )


def _cuenca(case: str) -> Preset:
    bands = {"5.8ghz": (_WIFI_5,), "both-bands": (_WIFI_2, _WIFI_5)}.get(case, (_WIFI_2,))
    return replace(
        CUENCA,
        name=f"cuenca-{case}",
        summary=f"Cuenca's regression line for the {case} case, with the antenna at 2.5 m",
        source="Molina Reino, 2017, equations 4.3 to 4.9",
        valid=replace(CUENCA.valid, bands_mhz=bands, tx_height_m=(2, 3)),
        los=Equation(composites.cuenca_phase, {"case": case}),
    )


def _bucaramanga(case: str) -> Preset:
    equation = Equation(composites.bucaramanga, {"case": case})
    return Preset(
        f"bucaramanga-{case}",
        f"Wi-Fi (802.11b/g), with a path loss exponent of {studies.BUCARAMANGA_EXPONENT[case]:g}",
        "Marín Alfonso, 2009",
        Range((_WIFI_2,), (1, 90)),
        los=equation,
        tree=equation if case == "trees" else None,
        may_beat_free_space=True,
        caveat="caveat-bucaramanga",
    )


def _egli(variant: str, source: str, checked_by: str) -> Preset:
    return Preset(
        "egli" if variant == "original" else f"egli-{variant}",
        f"Rolling terrain, {variant.title()} form".replace("Original", "original"),
        source,
        Range(((928, 960) if variant == "quito" else (40, 1000),), (1000, 50_000)),
        **for_every_path(macrocell.egli_loss, variant=variant),
        sigma_db=_MACRO_SIGMA_DB,
        checked_by=checked_by,
    )


def _p1411(
    setting: str, los: Range, nlos: Range, sigma_db: tuple[float, float], edition: int = 12
) -> Preset:
    family = "p1411" if edition == 12 else f"p1411-{edition}"
    return Preset(
        family if setting == "highrise" else f"{family}-{setting}",
        f"Short urban paths (site-general, {setting}), LOS and NLOS",
        f"ITU-R P.1411-{edition}",
        los,
        **los_and_nlos(p1411.p1411_loss, setting=setting, edition=edition),
        blocked_valid=nlos,
        sigma_db=sigma_db,
        checked_by="OFCOM" if edition == 12 else "CRC Canada's table",
        may_beat_free_space=True,
    )


_BELOW_ROOFS = Range(((800, 82_000),), (5, 660))
_BELOW_ROOFS_13 = Range(((450, 82_000),), (5, 660))
_BULLINGTON = Equation(composites.free_space_and_bullington)
MULTIPATH = Multipath.of(Constants.shipped())
MICROCELL = Microcell.of(MicrocellConstants.shipped())
_ENTRIES = (
    MULTIPATH,
    MICROCELL,
    GENERAL,
    QUITO,
    *map(_quito_mse, ("free-space", "okumura", "hata", "cost231", "walfisch")),
    CUENCA,
    *map(_cuenca, studies.CUENCA_POWER),
    *map(_bucaramanga, studies.BUCARAMANGA_EXPONENT),
    Preset(
        "venezuela-colombia", "Street-level Wi-Fi", "As reported by Molina Reino, 2017",
        Range((_WIFI_2,), (5, 150), (2, 4), (0.5, 1.5)),
        **for_open_paths(urban.venezuela_colombia_loss),
    ),
    FREE_SPACE,
    Preset(
        "plane-earth", "Free space, then 40 dB a decade", "Bullington, 1947", FREE_SPACE.valid,
        **for_open_paths(physical.plane_earth_loss), checked_by="ns-3",
    ),
    Preset(
        "two-ray", "Direct and ground rays, with their nulls", "Bullington, 1947", FREE_SPACE.valid,
        **for_open_paths(physical.two_ray_loss), checked_by="LLAMAComm", may_beat_free_space=True,
        caveat="caveat-two-ray",
    ),
    Preset(
        "log-distance", "One path loss exponent; the option seed adds log-normal shadowing",
        "Rappaport, 2002",
        Range(distance_m=(1, _FLAT_EARTH_M)), **for_every_path(composites.shadowed_log_distance),
        sigma_db=(8.0, 8.0), may_beat_free_space=True,
        caveat="caveat-log-distance",
    ),
    _egli("original", "Egli, 1957", "LLAMAComm"),
    _egli("delisle", "Delisle et al., 1985", "Signal-Server"),
    _egli("quito", "Quistial et al., 2018, Table 1", ""),
    Preset(
        "young", "Plane earth plus a city's clutter", "Young, 1952",
        Range(((150, 3700),), (1000, 20_000)), **for_every_path(macrocell.young_loss),
        sigma_db=_MACRO_SIGMA_DB,
    ),
    Preset(
        "okumura", "Okumura's curves: values that you read from them, or an approximation",
        "Okumura et al., 1968",
        replace(_HATA, tx_height_m=(30, 1000)), **for_every_path(macrocell.okumura_loss),
        sigma_db=_MACRO_SIGMA_DB,
        caveat="caveat-okumura",
    ),
    Preset(
        "hata", "Okumura-Hata", "Hata, 1980", _HATA, **for_every_path(macrocell.hata_loss),
        sigma_db=_MACRO_SIGMA_DB, checked_by="ns-3, LLAMAComm",
    ),
    Preset(
        "cost231-hata", "Hata at 1.5 to 2 GHz", "COST 231 Final Report, 1999",
        replace(_HATA, bands_mhz=((1500, 2000),)), **for_every_path(macrocell.cost231_hata_loss),
        sigma_db=_MACRO_SIGMA_DB, checked_by="ns-3, LLAMAComm",
    ),
    Preset(
        "walfisch-ikegami", "Street canyon (LOS) and over the roofs (NLOS)",
        "COST 231 Final Report, 1999", Range(((800, 2000),), (20, 5000), (4, 50), (1, 3)),
        **los_and_nlos(urban.walfisch_ikegami_loss, _roofs_above_receiver),
        checked_by="LLAMAComm and others",
    ),
    Preset(
        "walfisch-bertoni", "Over rows of even roofs, from above them",
        "Walfisch and Bertoni, 1988", Range(((300, 3000),), (200, 5000)),
        **for_every_path(urban.walfisch_bertoni_loss, _mast_above_roofs),
        sigma_db=_MACRO_SIGMA_DB, checked_by="one teaching calculator",
    ),
    Preset(
        "sui", "Suburban fixed wireless", "Erceg et al., 1999",
        Range(((1900, 3700),), (100, 8000), (10, 80), (1.5, 10)),
        **for_every_path(macrocell.sui_loss, partial(_height_within, 10, 80)),
        sigma_db=(9.6, 9.6), checked_by="LLAMAComm",
    ),
    Preset(
        "sakagami", "Sakagami-Kuboi, from above the roofs", "As printed by Molina Reino, 2017",
        Range(((800, 8000),), (100, 3000), (10, 100)),
        **for_every_path(urban.sakagami_loss, _roofs_below_mast),
        sigma_db=_MACRO_SIGMA_DB,
    ),
    Preset(
        "sakagami-extended", "Sakagami with receiver height", "3GPP TR 38.901, RMa NLOS",
        Range(((500, 8000),), (10, 5000), (10, 150), (1, 10)),
        **for_every_path(urban.sakagami_extended_loss, _mast_above_roofs),
        sigma_db=_MACRO_SIGMA_DB, checked_by="ns-3",
    ),
    Preset(
        "longley-rice", "ITM over the terrain profile; it ignores buildings and trees",
        "Longley and Rice, 1968; ITM 1.2.2",
        Range(((20, 20_000),), (1000, 50_000), (0.5, 3000), (0.5, 3000)),
        **for_every_path(composites.longley_rice), sigma_db=_MACRO_SIGMA_DB, checked_by="NTIA",
        sees_terrain=True, may_beat_free_space=True,
        caveat="caveat-itm",
    ),
    Preset(
        "umi", "3GPP urban micro, LOS and NLOS", "3GPP TR 38.901, Table 7.4.1-1", _3GPP,
        **los_and_nlos(tr38901.umi_loss, _above_1_m), checked_by="ns-3",
    ),
    Preset(
        "uma", "3GPP urban macro, LOS and NLOS", "3GPP TR 38.901, Table 7.4.1-1",
        replace(_3GPP, tx_height_m=(15, 50)), **los_and_nlos(tr38901.uma_loss, _above_1_m),
        sigma_db=tr38901.UMA_SIGMA_DB, checked_by="ns-3", may_beat_free_space=True,
    ),
    _p1411("highrise", _BELOW_ROOFS, Range(((800, 82_000),), (30, 715)), (5.06, 7.60)),
    _p1411("lowrise", _BELOW_ROOFS, Range(((10_000, 73_000),), (30, 250)), (5.06, 9.33)),
    _p1411("residential", _BELOW_ROOFS, Range(((800, 73_000),), (30, 170)), (5.06, 3.07)),
    _p1411(
        "above-roofs", Range(((2200, 73_000),), (55, 1200)), Range(((2200, 66_500),), (260, 1200)),
        (3.48, 6.89),
    ),
    _p1411("highrise", _BELOW_ROOFS_13, Range(((800, 82_000),), (20, 715)), (4.91, 7.62), 13),
    _p1411("lowrise", _BELOW_ROOFS_13, Range(((450, 73_000),), (10, 250)), (4.91, 8.02), 13),
    Preset(
        "p1411-street", "Both ends at street level, LOS and NLOS", "ITU-R P.1411",
        Range(((300, 3000),), (1, 3000), (1.9, 3), (1.4, 3)),
        **los_and_nlos(p1411.p1411_street_loss), sigma_db=(7.0, 7.0), checked_by="OFCOM",
    ),
    Preset(
        "p526", "Free space plus Bullington diffraction over ground and roofs", "ITU-R P.526",
        Range(((30, 100_000),), (10, _FLAT_EARTH_M)),
        los=_BULLINGTON, building=_BULLINGTON,
        checked_by="Py1812", sees_terrain=True,
    ),
    Preset(
        "p833", "Free space plus woodland loss, which has an upper limit", "ITU-R P.833",
        Range(((106, 2200),), (1, _FLAT_EARTH_M)), los=FREE_SPACE.los,
        tree=Equation(composites.free_space_and_woodland), checked_by="Purdue",
    ),
    Preset(
        "weissberger", "Free space plus the loss in up to 400 m of foliage", "Weissberger, 1982",
        Range(((230, 95_000),), (1, _FLAT_EARTH_M)),
        los=FREE_SPACE.los, checked_by="several programs",
    ),
)  # fmt: skip
PRESETS = {preset.name: preset for preset in _ENTRIES}

ALIASES = {
    "3gpp-umi": "umi",
    "3gpp-uma": "uma",
    "itm": "longley-rice",
    "okumura-hata": "hata",
    "cost231-wi": "walfisch-ikegami",
    "quito-mse-free-space": "quito-mse",
    "quito-mse-egli": "quito-mse",  # Egli is the first of the tree lines
}
