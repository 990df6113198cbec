from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.console import progress_bar, say, say_models, say_notes
from geoplan.cli.options import RadioOptions, SceneOptions, Sites, TableOptions, declared, option
from geoplan.notes import count

_DECIMALS = {"path_loss_db": 3, "rx_dbm": 3, "sigma_db": 2, "fresnel_clearance": 3}
_DECIMALS |= {"diffraction_db": 2, "building_depth_m": 2, "foliage_depth_m": 2, "lat": 9, "lon": 9}
_DECIMALS |= {"rsrp_dbm": 3, "sinr_db": 2, "downlink_mbps": 6, "uplink_mbps": 6}


def predict(
    *,
    sites: Sites,
    points: Annotated[
        Path,
        typer.Argument(
            metavar="POINTS",
            help="The points to predict: a table or vector file with their positions.",
        ),
    ],
    radio: RadioOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[
        Path | None,
        option(
            "--output -o",
            "FILE",
            "The file to write: .csv, .geojson or .gpkg.  [default: CSV on the screen]",
        ),
    ] = None,
    model: Annotated[str, declared("model")],
) -> None:
    """Predict the signal at a list of points.

    It writes your table again, and adds each point's site, path class, path loss and received
    power. If the sites have a technology, it adds the rates.

    Example: geoplan predict sites.csv points.csv --osm town.osm -o levels.csv
    """
    from geoplan.export.tables import check_suffix, csv_text, write_table

    if output:
        check_suffix(output)
    with progress_bar("Predicting") as progress:
        result = geoplan.predict(
            tables.sites(sites),
            tables.points(points),
            where.scene(),
            model=model,
            progress=progress,
            **where.receiver | radio.keywords,
        )
    rounded = result.round(_DECIMALS)
    if output:
        write_table(rounded, output)
    else:
        print(csv_text(rounded), end="", flush=True)
    aside = output is None
    classes = ", ".join(f"{name} {n:,}" for name, n in result.path_class.value_counts().items())
    say(f"{count(len(result), 'point')}: {classes}.", error=aside)
    say_models(result.attrs["sites"], error=aside)
    say_notes(result.attrs, error=aside)
    if output:
        say(f"Wrote {output}")
