from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.console import say, say_notes, say_table
from geoplan.cli.options import TableOptions


def logs(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log file, or a folder of logs.")],
    tables: TableOptions,
) -> None:
    """List the transmitters in a log from a phone or laptop.

    It prints the ID, band and levels of each one, and writes no file. Give the ID of yours to fit
    or compare with --transmitter.

    Example: geoplan logs walk.txt
    """
    found = geoplan.list_transmitters(tables.points(log))
    forms = {
        "band_mhz": ".0f",
        "rows": ",",
        "readings": ",",
        "median_dbm": ".0f",
        "strongest_dbm": ".0f",
    }
    rows = [
        [
            format(value, forms.get(name, "")).replace("nan", "-") if name in forms else value
            for name, value in row.items()
        ]
        for row in found.to_dict("records")
    ]
    say_table([["ID", "Name", "Kind", "MHz", "Rows", "Readings", "Median", "Strongest"], *rows], 3)
    say_notes(found.attrs)
    say("Choose yours in fit or compare with --transmitter ID, or --transmitter ID=SITE.")
