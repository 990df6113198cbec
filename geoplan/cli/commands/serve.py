from contextlib import ExitStack, suppress
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoplan.cli.config import (
    DEFAULT_NAME,
    FORMAT_VERSION,
    THRESHOLDS,
    threshold_typed,
    typed,
    user_presets,
    values_for,
)
from geoplan.cli.console import say
from geoplan.cli.options import (
    LinkOptions,
    RadioOptions,
    RoofOptions,
    SceneOptions,
    ServiceOptions,
    TableOptions,
    declared,
    option,
)
from geoplan.errors import InputError
from geoplan.memory import BETWEEN_JOBS, BUDGET_BYTES
from geoplan.settings.scene import LAYERS
from geoplan.settings.terms import Caller, called_from

if TYPE_CHECKING:
    from geoplan.app.planner import Opening

_DEMO_FOLDER = Path("geoplan-demo")


def serve(
    *,
    context: typer.Context,
    service: ServiceOptions,
    radio: RadioOptions,
    where: SceneOptions,
    tables: TableOptions,
    sites: Annotated[
        Path | None,
        typer.Argument(
            metavar="SITES",
            help="A sites file, or the folder of a new or existing project. With none, and no "
            "geoplan.toml here, the demo opens.",
        ),
    ] = None,
    model: Annotated[str, declared("model")],
    radius: Annotated[float, declared("radius", help="Map this far from each site, in metres.")],
    resolution: Annotated[float, declared("resolution")],
    measurements: Annotated[
        Path | None,
        option("--measurements", "FILE", "Readings that the planner offers for calibration."),
    ] = None,
    tiles: Annotated[str, declared("tiles")],
    port: Annotated[
        int,
        option(
            "--port",
            "N",
            "The port of the planner on this computer (127.0.0.1). With 0, any free port is used.",
        ),
    ] = 8765,
    browser: Annotated[bool, typer.Option(help="Open the planner in your browser.")] = True,
    area: Annotated[Path | None, declared("area")],
    reach: Annotated[float | None, declared("reach")],
) -> None:
    """Open the planner in your browser.

    You can add and move sites on a map, calibrate the model, and plan routes. The planner saves
    each change in the project's folder.

    Example: geoplan serve sites.csv --osm town.osm
    """
    config = context.meta.get("config")
    if not isinstance(context.obj, list):
        has_scene = any(where[layer.option_name] for layer in LAYERS if layer.key != "streets")
        if sites is None and config is None and not has_scene:
            return _listen(context, _demo(), None, port, browser)
        is_new = sites and typed(context, "sites") and not (sites.suffix or sites.exists())
        if sites and (sites.is_dir() or is_new):
            return _listen(context, _project_in(sites), None, port, browser)

    from geoplan.app.draft import IN_A_DRAFT, Draft, relative_to
    from geoplan.app.files.settings_file import as_setting
    from geoplan.app.planner import Opening, Setup
    from geoplan.radio.clients import CLIENTS, receiver_for
    from geoplan.radio.service import ServiceRequest

    config = config or Path(DEFAULT_NAME)
    if model.lower().endswith(".json"):
        model = relative_to(config.parent, model)
    lasting = where.values | service.values | radio.values | tables.values
    lasting |= {"model": model, "radius": radius, "resolution": resolution}
    lasting |= {"area": area, "reach": reach}
    settings = {}
    for setting in IN_A_DRAFT:
        value = lasting[setting.option_name]
        if value not in (setting.default, [], ()):
            settings[setting.toml_key] = as_setting(config.parent, value)
    of_roofs, own_of_roofs, of_links = _of_other_commands(context, config)

    def configure(values: dict[str, Any]) -> Setup:
        """As the commands will read these settings, once they are saved."""
        for_map = {each.option_name: values.get(each.toml_key, each.default) for each in IN_A_DRAFT}
        for_roofs = for_map | {name: of_roofs[name] for name in own_of_roofs if name in of_roofs}

        roof_radio = radio.changed(for_roofs | {"rx_height_ref": None})
        premises = RoofOptions(of_roofs).keywords(roof_radio, tables)
        premises |= service.changed(for_roofs).arguments()
        above_roof_m = values.get("roof-antenna")
        if "rx_height" in own_of_roofs:
            above_roof_m = of_roofs["roof_antenna"]
        premises["rx_height_m"] = above_roof_m and float(above_roof_m)
        premises["rx_gain_dbi"] = for_roofs["rx_gain"]
        if "radius" in own_of_roofs:
            premises["radius_m"] = of_roofs["radius"]

        client = radio.changed(for_map)
        return Setup(
            where.changed(for_map).scene(),
            receiver_for(client.receiver(), for_map["rx_height"], for_map["rx_gain"]),
            ServiceRequest.from_arguments(service.changed(for_map).arguments() | client.keywords),
            premises,
            LinkOptions(of_links).keywords,
            values.get("area"),
            reach,
            tiles,
            measurements,
            (*CLIENTS, *user_presets("client")),
        )

    with_presets = copy_context()  # a request's thread would not know the user's own
    opening = Opening(
        replace(tables.sites(Path()), source=sites or ""),
        Draft([], model, 0.0, radius, resolution, settings),
        lambda values: with_presets.copy().run(configure, values),
        {name.replace("_", "-"): lasting[name] for name in lasting if typed(context, name)},
    )
    if isinstance(context.obj, list):
        return context.obj.append(opening)
    return _listen(context, config, opening, port, browser)


def _of_other_commands(
    context: Any, config: Path
) -> tuple[dict[str, Any], set[str], dict[str, Any]]:
    """The settings of `premises`, the names in its own table, and the settings of `backhaul`."""
    command = context.find_root().command.commands["report"]  # it takes the options of both
    named = ["--config", str(config)] if config.exists() else []
    other = command.make_context("report", ["sites", *named], context.parent)
    own = other.meta.get("settings", ({}, {}))[1].get("premises", {})
    of_roofs = values_for(other, "premises", {"roof_antenna": "rx_height"})
    return of_roofs, {key.replace("-", "_") for key in own}, values_for(other, "backhaul")


def _listen(context: Any, config: Path, first: "Opening | None", port: int, browser: bool) -> None:
    import webbrowser

    from geoplan.app.answers import state
    from geoplan.app.files.project import Project, sole_planner
    from geoplan.app.planner import Planner
    from geoplan.app.server import Server
    from geoplan.processes import stopping_cleanly

    BETWEEN_JOBS.budget_bytes = BUDGET_BYTES
    demo_config = (_DEMO_FOLDER / DEFAULT_NAME).resolve()
    home = Path() if config.resolve() == demo_config else config.parent

    def opened(config: Path, opening: "Opening | None" = None) -> Planner:
        """Its folder is locked in place of the one before."""
        spent = set() if opening else {"sites"}
        with ExitStack() as trial:
            trial.enter_context(sole_planner(config.resolve().parent))
            opening = opening or _reopen(context, config, spent)
            project = Project(config, opening.source, opening.plan, opening.flags)
            planner = Planner(project, opening, lambda more: _reopen(context, config, spent | more))
            planner.is_demo = config.resolve() == demo_config
            lock.close()
            lock.push(trial.pop_all())
        return planner

    def switch(to_demo: bool) -> Planner:
        return opened(_demo() if to_demo else _project_in(home))

    with ExitStack() as lock, stopping_cleanly():
        planner = opened(config, first)
        with Server(planner, port, switch) as server, suppress(KeyboardInterrupt):
            with called_from(Caller.PLANNER):
                state(planner)  # the first run compiles: better seen here than as a blank page
            say(
                f"The planner is at {server.url} (Ctrl+C stops it). "
                f"Edits are saved in {planner.project.folder}."
            )
            if browser:
                webbrowser.open(server.url)
            server.serve_forever()


def _project_in(folder: Path) -> Path:
    """Its settings file, which is made if it is a new one."""
    from geoplan.writing.atomic import staged_file

    if not (folder / DEFAULT_NAME).exists():
        with staged_file(folder / DEFAULT_NAME) as scratch:
            scratch.write_text(f"format_version = {FORMAT_VERSION}\n", "utf-8")
    return folder / DEFAULT_NAME


def _reopen(context: Any, config: Path, spent_flags: set[str]) -> "Opening":
    found: list[Opening] = []
    try:
        _start_again(context, config, spent_flags, found)
    except typer.BadParameter as error:
        raise InputError(f"{config}: {error.format_message()}") from error
    return found[0]


def _start_again(context: Any, config: Path, without: set[str], opening: "list[Opening]") -> None:
    """From these settings, keeping the typed flags. `serve` only adds to the list."""
    again = context.command.make_context(
        "serve", ["--config", str(config)], context.parent, obj=opening
    )
    kept = [n for n in context.params if typed(context, n) and n.replace("_", "-") not in without]
    for name in kept:
        again.set_parameter_source(name, context.get_parameter_source(name))
    if threshold_typed(again) and "threshold" not in without:
        again.params |= dict.fromkeys(THRESHOLDS)
    again.params |= {name: context.params[name] for name in kept}
    context.command.invoke(again)


def _demo() -> Path:
    from geoplan.export.demo import staged_example

    if not (_DEMO_FOLDER / DEFAULT_NAME).exists():
        with staged_example("quito", _DEMO_FOLDER) as scratch:
            text = (scratch / DEFAULT_NAME).read_text("utf-8")
            text = text.replace("resolution = 1\n", "resolution = 2\n")
            (scratch / DEFAULT_NAME).write_text(text, "utf-8")
    return _DEMO_FOLDER / DEFAULT_NAME
