"""Turning what a user gave as `model` into a model."""

import os
from os import PathLike
from typing import TypeAlias

from geoplan._types import FilePath
from geoplan.calibration.model.file import load_model
from geoplan.calibration.model.fitted import FittedModel
from geoplan.models.base import Model
from geoplan.models.selection import PresetSource, find_model, is_preset
from geoplan.readers.scenes.scene import Scene

ModelSource: TypeAlias = FilePath | Model | PresetSource


def scene_for(model: Model, scene: Scene) -> Scene:
    return model.scene_for(scene) if isinstance(model, FittedModel) else scene


def resolve_model(model: ModelSource) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | PathLike):
        return find_model(model)
    name = str(model)
    if not is_preset(name) and (name.lower().endswith(".json") or os.path.isfile(name)):  # noqa: PTH113
        return load_model(name)
    return find_model(name)
