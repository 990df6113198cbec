"""Prediction and calibration on a floor plan."""

from geoplan.calibration.indoor import IndoorFit, load_model, save_model
from geoplan.export.floors import plot_floor, write_coverage
from geoplan.models.indoor import IndoorModel
from geoplan.planning.indoor.maps import IndoorCoverage, coverage, predict
from geoplan.planning.indoor.survey import compare, fit, grid
from geoplan.readers.indoor.plan import FloorPlan

__all__ = [
    "FloorPlan",
    "IndoorCoverage",
    "IndoorFit",
    "IndoorModel",
    "compare",
    "coverage",
    "fit",
    "grid",
    "load_model",
    "plot_floor",
    "predict",
    "save_model",
    "write_coverage",
]
