"""The `geoplan` command. Modules here import the library late, so that --help is instant."""

import errno
import gc
import logging
import os
import sys
import warnings
from typing import Annotated

import typer

from geoplan._version import __version__
from geoplan.cli.command import GroupedCommand, command
from geoplan.cli.commands import (
    antenna,
    backhaul,
    channels,
    compare,
    coverage,
    demo,
    fetch,
    fit,
    indoor,
    link,
    logs,
    models,
    place,
    predict,
    premises,
    report,
    route,
    serve,
)
from geoplan.cli.console import say
from geoplan.errors import GeoplanWarning, InputError, ServiceError
from geoplan.memory import BETWEEN_JOBS
from geoplan.settings.terms import Caller, called_from
from geoplan.writing.inputs import noting_inputs

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _function in (
    demo.demo,
    fetch.fetch,
    coverage.coverage,
    premises.premises,
    backhaul.backhaul,
    report.report,
    serve.serve,
    place.place,
    channels.channels,
    predict.predict,
    link.link,
    logs.logs,
    fit.fit,
    compare.compare,
    models.models,
    antenna.antenna,
):
    app.command(cls=GroupedCommand)(command(_function))
app.add_typer(route.app, name="route")
app.add_typer(indoor.app, name="indoor")


def _show_version(asked: bool) -> None:
    if asked:
        say(f"geoplan {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Plan outdoor microcells from sites, buildings, trees and terrain.

    To see a first map, run 'geoplan demo'. For the options of a command, run 'geoplan COMMAND
    --help'.
    """


def main(args: list[str] | None = None) -> None:
    if args is None:  # the process is ours: importing makes many objects and little garbage
        gc.set_threshold(200_000)
    log = logging.getLogger("geoplan")
    to_stderr = logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(to_stderr)
    try:
        # A command runs one job, so there is nothing to remember it for.
        with (
            warnings.catch_warnings(),
            BETWEEN_JOBS.switched_off(),
            called_from(Caller.COMMAND),
            noting_inputs(),
        ):
            warnings.simplefilter("ignore", GeoplanWarning)  # each command prints them itself
            app(args, prog_name="geoplan")
    except (InputError, ServiceError) as error:
        say(f"Error: {error}", error=True)
        sys.exit(2)
    except MemoryError:
        say("Error: out of memory. Use a smaller area, larger cells or fewer rows.", error=True)
        sys.exit(2)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise
        say(f"Error: Cannot write the result: {error.strerror}. Free some space.", error=True)
        if args is None:  # or Python would try to flush it again, and exit with 120
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(2)
    finally:
        log.removeHandler(to_stderr)
        if args is None:
            gc.freeze()  # spares a last collection, which takes a third of a second
