from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.console import say
from geoplan.cli.options import declared, option

_USUAL = ("free-space", "multipath", "general", "quito", "umi", "uma", "walfisch-ikegami", "hata")


def models(
    *,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="The models to show. Without names, all are listed, or the usual ones are "
            "plotted.",
        ),
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Plot path loss against distance, in place of the list.")
    ] = False,
    output: Annotated[
        Path, option("--output -o", "FILE", "The picture that --plot writes: .png, .svg or .pdf.")
    ] = Path("models.png"),
    frequency: Annotated[float, declared("plot_frequency")],
    height: Annotated[float, declared("plot_height")],
    rx_height: Annotated[float, declared("rx_height")],
    path_class: Annotated[
        str,
        option(
            "--path-class",
            "CLASS",
            "The kind of path for the plot: LOS (line of sight), NLOS-building or NLOS-tree.",
        ),
    ] = "LOS",
) -> None:
    """List the propagation models, or plot them.

    It prints the valid range, source and options of each model. With --plot, it writes a picture
    instead.

    Example: geoplan models --plot multipath hata --frequency 1800
    """
    from geoplan.models.catalogue import PRESETS
    from geoplan.models.presets import Preset
    from geoplan.models.selection import AUTO, find_model

    chosen = [
        part for name in names or () for part in (name.split(",") if "=" not in name else [name])
    ]
    if plot:
        from geoplan.export.plots.figures import save_plot

        figure = geoplan.plot_models(
            chosen or _USUAL,
            frequency_mhz=frequency,
            tx_height_m=height,
            rx_height_m=rx_height,
            path_class=path_class,
        )
        save_plot(figure, output)
        say(f"Wrote {output}")
        return
    for model in map(find_model, chosen or ("auto", *PRESETS)):
        if model is AUTO or not isinstance(model, Preset):
            say(f"{model.name}: {'takes multipath' if model is AUTO else 'a model for each class'}")
            continue
        say(f"{model.name}: {model.summary}")
        say(f"    Range: {model.range_text}")
        say(
            f"    Source: {model.source}. "
            + (f"Checked against {model.checked_by}." if model.checked_by else "No outside check.")
        )
        if model.options:
            say(f"    Options: {', '.join(model.options)}")
