"""Turns a function into a command, whose help lists its options under headings."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from geoplan.cli.config import apply_config
from geoplan.cli.console import VERBOSE
from geoplan.cli.options import OptionGroup, option
from geoplan.cli.protection import protect_files
from geoplan.settings.setting import Setting


def _load_config(context: typer.Context, path: Path | None) -> None:
    apply_config(context, path)


_CONFIG = inspect.Parameter(
    "config",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        Path | None,
        option(
            "--config",
            "FILE",
            "A settings file. It can give a value for any option, and the command line "
            "overrules it.  [default: geoplan.toml, if present]",
            callback=_load_config,
            is_eager=True,
        ),
    ],
)


_VERBOSE = inspect.Parameter(
    "verbose",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[
        bool, typer.Option("--verbose", "-v", help="Print every assumption and warning.")
    ],
)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Make options of the function's declared settings and groups, and add --verbose and --config.

    A parameter is an `OptionGroup`, or is annotated with a `Setting` or with typer's own option.
    """
    groups: dict[str, type[OptionGroup]] = {}
    parameters = []
    for name, parameter in inspect.signature(function).parameters.items():
        annotation = parameter.annotation
        metadata = getattr(annotation, "__metadata__", [None])[0]
        if inspect.isclass(annotation) and issubclass(annotation, OptionGroup):
            groups[name] = annotation
        elif isinstance(metadata, Setting):
            parameters.append(_as_parameter(metadata).replace(name=name))
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
    own_names = [parameter.name for parameter in parameters]

    headings = {}
    for group in groups.values():
        for setting in group.SETTINGS:
            parameters.append(_as_parameter(setting))
            if group.HEADING and setting.key not in ("rx_height", "rx_gain"):
                headings[setting.option_name] = group.HEADING
    parameters.append(_VERBOSE)
    if groups or "rx_height" in own_names:
        parameters.append(_CONFIG)

    @functools.wraps(function)
    def run(config: None = None, verbose: bool = False, **values: Any) -> None:
        VERBOSE.set(verbose)
        protect_files(values)
        arguments = {name: values[name] for name in own_names}
        function(**arguments, **{name: group(values) for name, group in groups.items()})

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.headings = headings  # type: ignore[attr-defined]
    return run


def _as_parameter(setting: Setting) -> inspect.Parameter:
    kind = setting.kind if setting.default is not None else setting.kind | None
    typer_option = typer.Option(
        *setting.flags,
        metavar=setting.metavar,
        help=setting.help,
        hidden=not setting.help,
        envvar=setting.variable,
    )
    return inspect.Parameter(
        setting.option_name,
        inspect.Parameter.KEYWORD_ONLY,
        default=setting.default,
        annotation=Annotated[kind, typer_option],
    )


class GroupedCommand(TyperCommand):
    """Takes the headings that `command` found. Typer groups only in its rich output."""

    def option_groups(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        """Each option's name and help, by heading."""
        headings = getattr(self.callback, "headings", {})
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for param in self.get_params(ctx):
            usual = "Arguments" if param.param_type_name == "argument" else "Options"
            record = param.get_help_record(ctx)
            if record:
                # Older releases of typer escape brackets for rich, even where it is not used.
                entry = record[0], record[1].replace("\\[", "[")
                sections.setdefault(headings.get(param.name, usual), []).append(entry)
        return {heading: records for heading, records in sections.items() if records}

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, records in self.option_groups(ctx).items():
            with formatter.section(heading):
                formatter.write_dl(records)
