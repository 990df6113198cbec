from pathlib import Path
from typing import Annotated

import geoplan
from geoplan.cli.console import say, say_notes, say_table
from geoplan.cli.options import RadioOptions, SceneOptions, Sites, TableOptions, declared, option


def link(
    *,
    sites: Sites,
    to: Annotated[
        str, option("--to", "LAT,LON", "The receiver's latitude and longitude, in degrees.")
    ],
    radio: RadioOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[
        Path,
        option("--output -o", "FILE", "The picture of the profile to write: .png, .svg or .pdf."),
    ] = Path("link.png"),
    site: Annotated[str | None, declared("site")],
    model: Annotated[str, declared("model")],
) -> None:
    """Show the link budget and the profile of one path.

    It prints each gain and loss between a site and one point, and the strongest paths. It writes a
    picture of the obstacles between them, and of those paths from above.

    Example: geoplan link sites.csv --to -0.2090,-78.4870 --osm town.osm
    """
    from geoplan.export.plots.figures import save_plot
    from geoplan.export.wording import obstacle_lines, path_rows, service_rows
    from geoplan.readers.tables.numbers import parse_position

    lat, lon = parse_position(to, "--to")
    path = geoplan.link(
        tables.sites(sites),
        where.scene(),
        lat=lat,
        lon=lon,
        site_id=site,
        model=model,
        **where.receiver | radio.keywords,
    )
    save_plot(geoplan.plot_link(path), output)
    indoors = ", indoors" if path.indoor else ""
    say(
        f"{path.site_id} to {lat:.6f}, {lon:.6f}: {path.distance_m:,.1f} m toward "
        f"{round(path.azimuth_deg, 1) % 360:.1f}°, {path.path_class}{indoors}."
    )
    units = ("dBm", "dBi", "dB ", "dB ", "dB ", "dBi")
    terms = zip(path.budget_db.items(), units, strict=True)
    say_table(
        [
            *([name, f"{value:+.1f} {unit}"] for (name, value), unit in terms),
            ["Received power", f"{path.rx_dbm:+.1f} dBm"],
            ["Expected scatter (sigma)", f"{path.sigma_db:.1f} dB "],
            *service_rows(path),
        ]
    )
    for line in obstacle_lines(path):
        say(line)
    say(f"Model {path.model} ({path.model_reason}). Strongest path: {path.dominant_path}.")
    if len(path.paths) > 1:
        say_table(path_rows(path))
    say_notes({"assumptions": path.assumptions, "warnings": path.warnings})
    say(f"Wrote {output}")
