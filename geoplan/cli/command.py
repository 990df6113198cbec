"""Turns a function into a command, whose help lists its options under headings."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from geoplan.cli.config import apply_config
from geoplan.cli.console import VERBOSE
from geoplan.cli.options import option
from geoplan.cli.protection import protect_files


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
    """Spread each dataclass parameter into its own options, and add --verbose and --config."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [p for name, p in own.items() if name not in groups]
    flat += [p for parameters in members.values() for p in parameters.values()]
    flat += [_VERBOSE]
    flat += [_CONFIG] if groups or "rx_height" in own else []

    @functools.wraps(function)
    def run(config: None = None, verbose: bool = False, **values: Any) -> None:
        VERBOSE.set(verbose)
        protect_files(values)
        for name, group in groups.items():
            values[name] = group(**{member: values.pop(member) for member in members[name]})
        function(**values)

    run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in flat]
    )
    run.__annotations__ = {p.name: p.annotation for p in flat}
    run.headings = {  # type: ignore[attr-defined]
        member: group.HEADING
        for name, group in groups.items()
        for member in members[name]
        if hasattr(group, "HEADING") and member not in ("rx_height", "rx_gain")
    }
    return run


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
