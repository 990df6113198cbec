from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.commands.coverage import say_summary
from geoplan.cli.console import progress_bar, say
from geoplan.cli.options import option
from geoplan.cli.viewing import Open, open_map


def demo(
    *,
    name: Annotated[
        str,
        typer.Argument(
            metavar="[quito|cuenca]",
            help="The study whose radio settings are used: quito (944 MHz) or cuenca (Wi-Fi).",
        ),
    ] = "quito",
    output: Annotated[
        Path, option("--output -o", "DIR", "The folder to write the example to.")
    ] = Path("demo"),
    show: Open,
) -> None:
    """Make an example map of a generated town, offline.

    It writes the input files and their coverage map into one folder. You can edit the inputs, and
    use them to try the other commands.

    Example: geoplan demo quito -o demo
    """
    with progress_bar("Mapping") as progress:
        result = geoplan.demo(name, output, progress=progress)
    say_summary(result.summary)
    say(f"Open {output / 'map.html'}. The inputs are beside it; edit them and run:")
    say(f"  geoplan coverage --config {output / 'geoplan.toml'} -o {output}")
    if show:
        open_map([output / "map.html"])
