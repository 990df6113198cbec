"""The calibration report, as one HTML file."""

import io
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from geoplan._types import FilePath, Floats
from geoplan.calibration.model.fitted import FittedModel
from geoplan.errors import InputError
from geoplan.export.calibration.plots import plot_agreement, plot_loss
from geoplan.export.calibration.tables import error_rows, verdict
from geoplan.export.pages import leaflet as page
from geoplan.export.pages.scripts import asset
from geoplan.geometry.crs import unwrap
from geoplan.notes import count, listing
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
    rows = model.residuals
    metrics = model.metrics
    shown = rows.iloc[:: -(-len(rows) // page.MOST_DOTS)]
    title = f"Calibration of {listing([site.id for site in model.sites], 4)}"
    head, *body = error_rows(model)
    tally = (
        f"Method {model.method}, fitted to {model.level}. "
        f"{count(metrics['readings'], 'reading')} after averaging, "
        f"{metrics['censored']:,} censored, {count(metrics['dropped'], 'row')} dropped."
        f"{f' Plots and map show {len(shown):,} of them.' if len(shown) < len(rows) else ''}"
    )
    sections = [
        _tag("h1", title),
        _tag("p", tally, "soft"),
        f"<div class=verdict>{_each('p', verdict(model))}</div>",
        _each("p", model.warnings, "warning"),
        "<h2>Errors, in dB</h2><div class=scroll><table>",
        f"<tr>{_each('th', head)}</tr>",
        *(f"<tr>{_each('td', row)}</tr>" for row in body),
        "</table></div><p class=soft>A positive bias means that the model promises more signal "
        "than was measured. Readings too weak to measure (censored) are used in the fit, but are "
        "left out of the errors.</p>",
        "<div class=plots>",
        _image(plot_loss(shown), "Path loss against distance, by class"),
        _image(plot_agreement(shown), "Measured against predicted level"),
        "</div><h2>Residuals</h2>",
        _map(model, shown[shown.has_position & ~shown.censored], tiles),
        "<h2>Equations</h2>" + _tag("pre", "\n".join(model.equations)),
        f"<h2>Assumptions</h2><ul>{_each('li', model.assumptions)}</ul>",
        _dropped(model.dropped),
    ]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{_tag('title', title)}<style>{asset('report.css')}</style>"
        f"<main>{''.join(sections)}</main></html>\n"
    )


def _tag(name: str, text: str, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(text)}</{name}>"


def _each(name: str, texts: Iterable[str], kind: str = "") -> str:
    return "".join(_tag(name, text, kind) for text in texts)


def _image(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return f'<img alt="{description}" src="{page.data_url(buffer.getvalue())}">'


def residual_dots(rows: Any, lon: Floats) -> list[tuple[Any, ...]]:
    """What `residualDot` in map.js needs, for rows of a model's residuals."""
    residual_db = rows.rssi_dbm - rows.held_out_dbm.fillna(rows.fitted_dbm)
    columns = (rows.geometry.y.round(7), lon.round(7), residual_db.round(1), rows.rssi_dbm.round(1))
    return list(zip(*columns, rows.site_id, rows.path_class, strict=True))


def _map(model: FittedModel, rows: Any, tiles: str | None) -> str:
    if rows.empty:
        return "<p class=soft>The readings give distances only, so there is no map.</p>"
    area = model.area
    sites = [
        {
            "id": site.id,
            "lat": site.lat,
            "lon": float(unwrap(np.array(site.lon), area.frame.centre_lon)),
            "azimuth_deg": site.sector.azimuth_deg
            if site.sector and site.sector.beamwidth_deg < 360
            else None,
            "line": f"{site.frequency_mhz:g} MHz, {site.height_m:.3g} m high",
            "model_reason": "",
        }
        for site in model.sites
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
    return f'<iframe title="Map of residuals" srcdoc="{escape(page.render(view))}"></iframe>'


def _dropped(dropped: pd.DataFrame) -> str:
    items = [
        f"{reason}: {', '.join(map(str, group.row))}"
        for reason, group in dropped.groupby("reason", sort=False)
    ]
    return f"<h2>Dropped rows</h2><ul class=scroll>{_each('li', items)}</ul>" if items else ""
