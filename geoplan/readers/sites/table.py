"""The sites table."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.geometry.crs import GEOD, WGS84, Frame
from geoplan.notes import SLIGHT_DB, Notes, listing
from geoplan.radio.carrier import OTHER, TECHNOLOGIES, Carrier
from geoplan.radio.features import Features
from geoplan.radio.masts import SAME_MAST_M, WIDEST_MAST_M, SiteRow, name_masts
from geoplan.radio.sites import Site
from geoplan.readers.sites.antenna_types import type_columns
from geoplan.readers.sites.antennas import as_sector, read_antennas
from geoplan.readers.sites.bands import read_spectrum
from geoplan.readers.sites.cloudrf import with_cloudrf_columns
from geoplan.readers.sites.equipment import equipped, named_preset
from geoplan.readers.sites.features import FEATURE_FIELDS, as_features, read_features
from geoplan.readers.sites.presets import known_presets
from geoplan.readers.sites.technologies import adopt_loose_headers, read_technologies, stated
from geoplan.readers.tables import fields as f
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import Field, words
from geoplan.readers.tables.positions import read_positions
from geoplan.readers.tables.table import TableSource, as_table, open_sheet

SITE_FIELDS = (
    Field("id", "site id, id sitio | name, nombre, site, sitio, site name | code, codigo"),
    *f.POSITION,
    Field(
        "height_m", "altura, antenna height, altura antena, tx height | alto | height amsl, "
        "height asl, antenna height amsl, antenna height asl", f.LENGTH, 0.01, 1000,
        "It is the antenna's height above the ground, not its altitude. For an altitude, add a "
        "height_ref column that says sea.",
    ),
    Field(
        "frequency_mhz", "frecuencia, freq, frec", f.FREQUENCY, 20, 100_000,
        "If it is in GHz or Hz, say so in the header, as in frequency_ghz.",
    ),
    Field(
        "power_dbm", "potencia, tx power, potencia tx, ptx, potencia transmision", f.POWER, -60, 90,
        "If it is in watts, say so in the header, as in power_w.",
    ),
    Field(
        "gain_dbi", "ganancia, antenna gain, ant gain, ganancia antena, tx gain", f.GAIN, -30, 60
    ),
    Field("loss_db", "losses, perdida, perdidas, cable loss, feeder loss", f.DECIBEL, 0, 100),
    Field("eirp_dbm", "pire", f.POWER, -60, 100),
    Field("erp_dbm", "pra", f.POWER, -60, 100),
    Field("height_ref", "referencia altura, height reference, height type, height datum"),
    f.AZIMUTH,
    Field("tilt_deg", "downtilt, mechanical tilt, mech tilt, mdt, inclinacion", f.ANGLE, -90, 90),
    Field("electrical_tilt_deg", "etilt, elec tilt, edt, tilt electrico", f.ANGLE, -90, 90),
    Field("vertical_beamwidth_deg", "vbw, v beamwidth, apertura vertical", f.ANGLE, 1, 360),
    Field("beamwidth_deg", "apertura, ancho haz, hpbw, hbw", f.ANGLE, 1, 360),
    Field("antenna", "antena | pattern, patron"),
    Field("channel", "canal"),
    Field("technology", "tecnologia | rat"),
    Field(
        "bandwidth_mhz", "ancho banda, channel bandwidth | channel width, ancho canal | bw",
        f.FREQUENCY, 0.001, 10_000,
        "If it is in kHz or Hz, say so in the header, as in bandwidth_khz.",
        needs_unit=True,
    ),
    Field("subcarrier_khz", "subcarrier spacing | scs", f.SPACING, 1, 1000),
    *FEATURE_FIELDS,
    Field("equipment", "equipo"),
    Field("propagation_model", "modelo propagacion"),
    Field("mast_id", "mast name, id mastil | mast, mastil", incidental=True),
    Field("pci", "physical cell id", incidental=True),
    Field("ssid", "essid", incidental=True),
)  # fmt: skip
FIBRE = Field("fibre", "fiber, fibra, has fibre, has fiber, fibra optica, tiene fibra")
TRAFFIC = Field("traffic_mbps", "", f.COUNT, 0, 1e6)
_LABELS = ("mast_id", "pci", "ssid")
"""These are in the table that is read only if they are in the user's."""
# Beyond this, one projection no longer serves all the sites.
_WIDEST_M = 1_000_000.0
_SOUNDS_LIKE_RADIO = re.compile(
    r"(?i)gain|ganancia|tilt|loss|p[eé]rdida|a[zc]imut|beam|[ep]irp"
    r"|^(?:bw|bandwidth|channel.width|ancho.(?:de.)?banda)$"
)
HEIGHT_REFS = {"": "ground", "ground": "ground", "agl": "ground", "suelo": "ground"}
HEIGHT_REFS |= dict.fromkeys(("roof", "rooftop", "techo", "azotea", "terraza"), "roof")
_SEA = re.compile(r"\b(?:a?msl|m?asl|m?snm|rcamsl|sea|nivel mar|absolute)\b")
_ALTITUDES_M = (-450, 9000)


def read_sites(source: TableSource) -> gpd.GeoDataFrame:
    """Read and check a table of sites.

    Parameters
    ----------
    source : path, DataFrame or Table
        A row for each antenna, with a position, `height_m`, `frequency_mhz`, and `power_dbm` or
        `eirp_dbm`. Optional columns include `id`, `height_ref` (ground, roof or sea), `gain_dbi`,
        `loss_db`, `antenna` (omni, sector or a pattern file), `azimuth_deg` (clockwise from true
        north), `tilt_deg` (positive downward), `beamwidth_deg`, `channel`, `technology` (lte, nr,
        wifi or lora), `bandwidth_mhz`, `subcarrier_khz` and `equipment` (a preset that fills the
        row's blanks). `streams`, `duplex`, `band`, `arfcn`, `tdd_split`, `max_qam`,
        `beamforming_gain_db`, `rate_table` and `noise_floor_dbm` set its rates, as
        docs/technologies.md explains. `mast_id` names the row's mast; without it, rows within 5 m
        share one. `pci` and `ssid` are kept as text. Usual English and Spanish headers are
        recognised, with their units.

    Returns
    -------
    GeoDataFrame
        The sites in WGS 84, with `lat`, `lon` and the standard column names and units above.
        `attrs` holds the lists "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    """
    notes = Notes()
    frame = load_sites(source, notes)
    frame.attrs.update(notes.as_dict())
    return frame


def load_sites(
    source: TableSource, notes: Notes, *, need_power: bool = True, candidates: bool = False
) -> gpd.GeoDataFrame:
    located = locate_sites(source, notes, (*SITE_FIELDS, *([f.COST] if candidates else [])))
    return read_radios(*located, need_power=need_power, need_azimuth=not candidates)


def locate_sites(
    source: TableSource, notes: Notes, fields: Sequence[Field] = SITE_FIELDS
) -> tuple[Columns, Floats, Floats]:
    """The table's columns, and each site's longitude and latitude."""
    table = as_table(source)
    sheet = open_sheet(table, "sites", fields, notes)
    columns = Columns(sheet, fields, with_cloudrf_columns(sheet, table, fields, notes), notes)
    lon, lat = read_positions(columns)
    columns.refuse(np.isnan(lat), "lat", "is blank. Every site needs a position")
    return columns, lon, lat


def read_radios(
    columns: Columns,
    lon: Floats,
    lat: Floats,
    *,
    need_power: bool = True,
    need_azimuth: bool = True,
) -> gpd.GeoDataFrame:
    """All of a sites table but its positions."""
    sheet = columns.sheet
    notes = columns.notes
    adopt_loose_headers(columns)
    columns = equipped(columns, need_power=need_power, need_azimuth=need_azimuth)
    height_m, height_ref = _heights(columns)
    read = {"id": columns.text("id"), "lat": lat, "lon": lon, "height_m": height_m}
    spectrum = read_spectrum(columns)
    read["frequency_mhz"] = spectrum.frequency_mhz
    read |= read_antennas(columns, lon + 1j * lat, need_power=need_power, need_azimuth=need_azimuth)
    read |= {"id": _ids(columns, pd.DataFrame(read)), "height_ref": height_ref}
    read |= {name: columns.text(name) for name in ("channel", "propagation_model")}
    read |= read_technologies(columns, spectrum.frequency_mhz, spectrum.technology, spectrum.duplex)
    read |= read_features(columns, spectrum.duplex)
    read["equipment"] = columns.text("equipment")
    read |= {name: columns.text(name) for name in _LABELS if columns.has(name)}
    if columns.has("cost"):
        read["cost"] = columns.numbers("cost", required=True)
    unused = columns.unused()
    explained = ("status", "cost", "neighbours", TRAFFIC.name, *type_columns(columns))
    unexplained = [h for h in unused if h not in explained and not f.match(h, FIBRE)]
    if unexplained:
        notes.assume("columns-unused", file=sheet.name, unused=unexplained)
    suspect = [header for header in unused if _SOUNDS_LIKE_RADIO.search(str(header))]
    if suspect:
        notes.warn("radio-columns-unused", file=sheet.name, suspect=suspect)
    others = columns.passed_through({})[unused]
    others = others.rename(columns={name: f"input_{name}" for name in (*read, *_LABELS)})
    clean = pd.DataFrame(read, index=others.index)
    clean[list(others)] = others
    return gpd.GeoDataFrame(clean, geometry=gpd.points_from_xy(lon, lat), crs=WGS84)


def preset_fields(name: str, presets: Mapping[str, Any] | None = None) -> dict[str, float | str]:
    """The sites fields that a preset sets. `presets` are the user's own, as `Table` takes them."""
    return dict(named_preset(name, known_presets(presets or {}, SITE_FIELDS)))


def _heights(columns: Columns) -> tuple[Floats, np.ndarray]:
    """Each height, and what it is above."""
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(columns.headers.get("height_m", "")))
    usual = "sea" if _SEA.search(" ".join(words(header))) else "ground"
    refs = np.array([_height_ref(text) if text else usual for text in columns.text("height_ref")])
    columns.refuse(refs == "", "height_ref", "is unknown. Use ground, roof or sea")
    at_sea = refs == "sea"
    if not at_sea.any():
        return columns.numbers("height_m", required=True), refs.astype(object)
    altitude_m = columns.unchecked("height_m")
    height_m = np.where(at_sea, altitude_m, columns.numbers("height_m", skip=at_sea))
    columns.refuse(np.isnan(height_m), "height_m", "is blank. Fill it in, or remove the row")
    low, high = _ALTITUDES_M
    outside = (height_m < low) | (height_m > high)
    columns.refuse(outside, "height_m", f"is outside {low} to {high} m above sea level")
    return height_m, refs.astype(object)


def _height_ref(text: str) -> str:
    plain = " ".join(words(text.replace(".", ""))) or text.replace(".", "").lower()
    bare = plain.removeprefix("above ").removesuffix(" level")
    return "sea" if _SEA.search(plain) else HEIGHT_REFS.get(bare, "")


def _ids(columns: Columns, read: pd.DataFrame) -> np.ndarray:
    ids = columns.text("id")
    blank = np.flatnonzero(ids == "")
    if len(blank):
        ids[blank] = [f"site-{row + 1}" for row in blank]
        columns.notes.assume(
            "sites-named", impact_db=SLIGHT_DB, file=columns.sheet.name, names=ids[blank]
        )
    masts = read.assign(id=ids)
    for name, own in masts[masts.id.duplicated(keep=False)].groupby("id"):
        # One name for a mast, as a merged cell gives it, with a row for each sector.
        aimed_apart = own.azimuth_deg.nunique() == len(own)
        rows = [SiteRow(name, lat, lon) for lat, lon in zip(own.lat, own.lon, strict=True)]
        if aimed_apart and len(set(name_masts(rows))) == 1:
            ids[own.index] = [f"{name}-{k + 1}" for k in range(len(own))]
            columns.notes.assume("sectors-numbered", impact_db=SLIGHT_DB, file=columns.sheet.name)
    repeated = pd.Series(ids).duplicated().to_numpy()
    if (
        repeated.any()
        and str(columns.headers["id"]).lower() == "name"
        and columns.sheet.geometry is not None
    ):
        # Map editors name every new placemark alike.
        ids[repeated] = [f"{ids[row]}-{row + 1}" for row in np.flatnonzero(repeated)]
        columns.notes.assume(
            "repeated-names", impact_db=SLIGHT_DB, file=columns.sheet.name, names=ids[repeated]
        )
        repeated = pd.Series(ids).duplicated().to_numpy()
    columns.refuse(repeated, "id", "is used twice. Give each site and sector its own id")
    return ids


def as_sites(frame: gpd.GeoDataFrame, notes: Notes) -> list[Site]:
    """The rows of a table from `load_sites`."""
    names = [wanted.name for wanted in SITE_FIELDS if wanted.name in frame]
    rows = list(frame[names].itertuples())
    mast_ids = _mast_ids(rows, notes)
    return [
        Site(
            row.id,
            row.lat,
            row.lon,
            row.height_m,
            row.frequency_mhz,
            float(np.nan_to_num(row.power_dbm)),
            row.gain_dbi,
            row.loss_db,
            on_roof=row.height_ref == "roof",
            above_sea=row.height_ref == "sea",
            pci=_label(row, "pci"),
            ssid=_label(row, "ssid"),
            mast_id=mast_id,
            channel=row.channel,
            model=row.propagation_model,
            sector=as_sector(row, notes),
            power_known=not np.isnan(row.power_dbm),
            carrier=_carrier(row, features),
            features=features,
            states_technology=row.technology in TECHNOLOGIES or features.data_sheet is not None,
            bandwidth_mhz=stated(row.bandwidth_mhz),
            subcarrier_khz=stated(row.subcarrier_khz),
        )
        for row, mast_id, features in zip(rows, mast_ids, map(as_features, rows), strict=True)
    ]


def _mast_ids(table_rows: list[Any], notes: Notes) -> list[str]:
    rows = [SiteRow(row.id, row.lat, row.lon, _label(row, "mast_id")) for row in table_rows]
    mast_ids = name_masts(rows)
    positions: dict[str, set[tuple[float, float]]] = {}
    masts_of_label: dict[str, set[str]] = {}
    for row, mast_id in zip(rows, mast_ids, strict=True):
        if row.mast_id:
            masts_of_label.setdefault(row.mast_id, set()).add(mast_id)
        else:
            positions.setdefault(mast_id, set()).add((row.lat, row.lon))

    joined = [mast_id for mast_id, places in positions.items() if len(places) > 1]
    if joined:
        notes.assume("near-sites-share-a-mast", SLIGHT_DB, within_m=SAME_MAST_M, masts=joined)
    split = [label for label, masts in masts_of_label.items() if len(masts) > 1]
    if split:
        notes.warn("mast-rows-far-apart", masts=split, widest_m=WIDEST_MAST_M)
    return mast_ids


def _label(row: Any, name: str) -> str:
    value = getattr(row, name, "")
    return "" if pd.isna(value) else str(value)


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """A table from `load_sites` for writing: without the standard columns that no site uses."""
    table = pd.DataFrame(table.drop(columns="geometry", errors="ignore"))
    own = ~table.columns.isin([field.name for field in SITE_FIELDS])
    return table.loc[:, (table.notna() & (table != "")).any() | own]


def only_site(sites: list[Site], site_id: str | None) -> list[Site]:
    """That site alone; all of them for None."""
    found = [site for site in sites if site_id in (None, site.id)]
    if found:
        return found
    raise InputError(
        f"There is no site {site_id!r}. Use one of {listing([s.id for s in sites], 8)}."
    )


def frame_for(sites: Sequence[Site]) -> Frame:
    lon, lat = np.array([(site.lon, site.lat) for site in sites]).T
    apart_m = GEOD.inv(np.full_like(lon, lon[0]), np.full_like(lat, lat[0]), lon, lat)[2]
    if apart_m.max() > _WIDEST_M:
        raise InputError(
            f"Sites {sites[0].id} and {sites[apart_m.argmax()].id} are {apart_m.max() / 1000:,.0f} "
            "km apart. Check for swapped latitude and longitude or a lost minus sign, "
            "or plan each town on its own."
        )
    return Frame.around(lon, lat)


def _carrier(row: Any, features: Features) -> Carrier | None:
    technology = row.technology if row.technology in TECHNOLOGIES else OTHER
    if technology == OTHER and not features.data_sheet:
        return None
    bandwidth_mhz = stated(row.bandwidth_mhz)
    subcarrier_khz = stated(row.subcarrier_khz)
    return Carrier.of(technology, row.frequency_mhz, bandwidth_mhz, subcarrier_khz, features)
