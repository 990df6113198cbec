from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.console import say, say_notes
from geoplan.cli.options import option
from geoplan.notes import Notes


def antenna(
    pattern: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="The pattern file: MSI/Planet, Radio Mobile, SPLAT! or a table."
        ),
    ],
    output: Annotated[
        Path, option("--output -o", "FILE", "The picture to write: .png, .svg or .pdf.")
    ] = Path("antenna.png"),
) -> None:
    """Plot an antenna pattern, to check how it is read.

    It prints the gain and the strongest direction, and writes a picture of the horizontal and
    vertical patterns.

    Example: geoplan antenna sector.msi -o sector.png
    """
    from geoplan.export.plots.figures import save_plot
    from geoplan.readers.sites.patterns import read_pattern

    notes = Notes()
    read = read_pattern(pattern, notes)
    save_plot(geoplan.plot_antenna(pattern), output)
    across, down = (cut[cut[:, 1].argmin(), 0] for cut in (read.horizontal, read.vertical))
    gain = "No gain stated" if read.gain_dbi is None else f"Gain {read.gain_dbi:.2f} dBi"
    say(
        f"{gain}. Strongest {across:g}° clockwise of boresight and {(down + 180) % 360 - 180:g}° "
        "down."
    )
    say_notes(notes.as_dict())
    say(f"Wrote {output}")
