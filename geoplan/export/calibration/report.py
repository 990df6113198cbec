"""The calibration report, as one HTML file."""

import io
import math
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from geoplan._types import FilePath, Floats
from geoplan.calibration.model.fitted import FittedModel
from geoplan.errors import InputError
from geoplan.export.calibration.plots import plot_agreement, plot_loss
from geoplan.export.calibration.tables import error_rows, verdict
from geoplan.export.pages import leaflet as page
from geoplan.export.pages.templates import templates_of
from geoplan.geometry.crs import unwrap
from geoplan.notes import listing
from geoplan.radio.masts import SiteRow, name_masts
from geoplan.writing.atomic import staged_file


def write_report(model: FittedModel, path: FilePath, *, tiles: str | None = "osm") -> None:
    """Write a calibration's equations, errors, plots and residual map as one HTML file.

    Parameters
    ----------
    model : FittedModel
        As `fit` returned it. One from `load_model` lacks its readings, and is refused.
    path : str or path-like
        The file to write.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}.
    """
    text = report_text(model, tiles)
    with staged_file(path) as scratch:
        scratch.write_text(text, "utf-8")


def report_text(model: FittedModel, tiles: str | None) -> str:
    if model.residuals is None:
        raise InputError("A model file does not hold its readings. Run fit again for a report.")
    step = math.ceil(len(model.residuals) / page.MOST_DOTS)
    shown = model.residuals.iloc[::step]
    by_reason = model.dropped.groupby("reason", sort=False)
    template = templates_of("geoplan.export.calibration").get_template("report.html")
    return template.render(
        model=model,
        sites=listing([site.id for site in model.sites], 4),
        shown=len(shown),
        verdict=verdict(model),
        errors=error_rows(model),
        loss_plot=_as_picture(plot_loss(shown)),
        agreement_plot=_as_picture(plot_agreement(shown)),
        map_page=_map_page(model, shown[shown.has_position & ~shown.censored], tiles),
        dropped_rows={reason: group.row.tolist() for reason, group in by_reason},
    )


def _as_picture(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return page.data_url(buffer.getvalue())


def residual_dots(rows: Any, lon: Floats) -> list[tuple[Any, ...]]:
    """What `residualDot` in map.js needs, for rows of a model's residuals."""
    residual_db = rows.rssi_dbm - rows.held_out_dbm.fillna(rows.fitted_dbm)
    columns = (rows.geometry.y.round(7), lon.round(7), residual_db.round(1), rows.rssi_dbm.round(1))
    return list(zip(*columns, rows.site_id, rows.path_class, strict=True))


def _map_page(model: FittedModel, rows: Any, tiles: str | None) -> str | None:
    if rows.empty:
        return None
    area = model.area
    mast_ids = name_masts([SiteRow(site.id, site.lat, site.lon) for site in model.sites])
    sites = [
        {
            "id": site.id,
            "mast_id": mast_id,
            "lat": site.lat,
            "lon": float(unwrap(np.array(site.lon), area.frame.centre_lon)),
            "azimuth_deg": site.sector.azimuth_deg
            if site.sector and site.sector.beamwidth_deg < 360
            else None,
            "line": f"{site.frequency_mhz:g} MHz, {site.height_m:.3g} m high",
            "model_reason": "",
        }
        for site, mast_id in zip(model.sites, mast_ids, strict=True)
    ]
    lon = unwrap(rows.geometry.x.to_numpy(), area.frame.centre_lon)
    lat = rows.geometry.y.to_numpy()
    all_lon = np.r_[lon, [s["lon"] for s in sites]]
    all_lat = np.r_[lat, [s["lat"] for s in sites]]
    bounds = (all_lon.min(), all_lat.min(), all_lon.max(), all_lat.max())
    within = shapely.linestrings(*area.frame.to_xy(all_lon, all_lat)).envelope.buffer(60)
    view = page.new_map("Residuals", bounds)
    data = {
        "bounds": [bounds[1::-1], bounds[:1:-1]],
        "tiles": page.tile_layer(tiles),
        "generated": area.generated,
        "scene": page.scene_data(area, None, within),
        "sites": sites,
        "readings": residual_dots(rows, lon),
    }
    page.run_script(view, "residuals.js", data)
    return page.render(view)
