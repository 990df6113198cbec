"""Turning what a user gave as `model` into a model."""

import os
from os import PathLike
from typing import TypeAlias

import geopandas as gpd

from geoplan._types import FilePath
from geoplan.calibration.model import FittedModel
from geoplan.calibration.model_file import load_model
from geoplan.models.inputs import Model
from geoplan.models.selection import RuleSource, find_rule, is_preset
from geoplan.notes import Notes
from geoplan.radio import Site
from geoplan.readers.scene import Scene, fingerprint
from geoplan.readers.sites import as_sites, load_sites
from geoplan.readers.table import TableSource

ModelSource: TypeAlias = FilePath | Model | RuleSource


def resolve_model(model: ModelSource) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | PathLike):
        return find_rule(model)
    name = str(model)
    if not is_preset(name) and (name.lower().endswith(".json") or os.path.isfile(name)):  # noqa: PTH113
        return load_model(name)
    return find_rule(name)


def model_and_sites(
    model: ModelSource, sites: TableSource, scene: Scene, notes: Notes
) -> tuple[Model, gpd.GeoDataFrame, list[Site]]:
    """Read together, because a fitted model may hold the power that the sites lack."""
    chosen = resolve_model(model)
    table = load_sites(sites, notes, need_power=not isinstance(chosen, FittedModel))
    if isinstance(chosen, FittedModel):
        _note_fit(chosen, scene, notes)
    return chosen, table, as_sites(table, notes)


def _note_fit(model: FittedModel, scene: Scene, notes: Notes) -> None:
    now = fingerprint(scene)
    changed = [
        f"{key}: {model.scene[key]}, now {now[key]}"
        for key in now
        if model.scene.get(key, now[key]) != now[key]
    ]
    if changed:
        notes.warn(
            f"The model was fitted with another scene ({'; '.join(changed)}). Its error holds "
            "only with the same layers and sizes."
        )
    scored = model.metrics.get("cross_validated")
    rmse_db = scored.get("all", {}).get("rmse_db") if isinstance(scored, dict) else None
    if isinstance(rmse_db, float):
        notes.assume(f"The model's cross-validated error among its readings is {rmse_db:.1f} dB.")
