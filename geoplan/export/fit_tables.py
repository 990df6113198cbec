"""A fit's errors and a comparison as rows of text, for the terminal and the report."""

from typing import Any

import pandas as pd

from geoplan.calibration.compare import ADAPTATIONS
from geoplan.calibration.model import FittedModel
from geoplan.calibration.validation import FOLDS, PASS_RMSE_DB


def _shown(value: Any, form: str) -> str:
    return "-" if value is None or pd.isna(value) else format(value, form)


def error_rows(model: FittedModel) -> list[list[str]]:
    rows = [["Class", "Count", "Bias", "RMSE", "MAE", "R²", "F", "Held-out bias", "Held-out RMSE"]]
    forms = {
        "count": ",",
        "bias_db": "+z.2f",
        "rmse_db": ".2f",
        "mae_db": ".2f",
        "r2": ".3f",
        "f": ",.0f",
    }
    for name, own in model.metrics["in_sample"].items():
        held = model.metrics["cross_validated"].get(name, {})
        cells = [_shown(own[key], form) for key, form in forms.items()]
        rows.append(
            [name, *cells, *(_shown(held.get(key), forms[key]) for key in ("bias_db", "rmse_db"))]
        )
    return rows


def verdict(model: FittedModel) -> list[str]:
    metrics = model.metrics
    in_sample = f"{metrics['in_sample']['all']['rmse_db']:.2f} dB in-sample"
    if "all" not in metrics["cross_validated"]:
        return [f"RMSE {in_sample}; too few readings to cross-validate."]
    lines = [
        f"Expect an error of {metrics['cross_validated']['all']['rmse_db']:.2f} dB RMSE "
        f"(cross-validated: {FOLDS} folds of {metrics['block_m']:.3g} m blocks), "
        f"against {in_sample}.",
        f"The 90% interval holds {metrics['interval_90_holds']:.0%} of the held-out readings.",
    ]
    if plain := metrics["cross_validated_without_kriging"]:
        lines.append(
            f"Away from the readings, or for a new site, "
            f"expect {plain['all']['rmse_db']:.2f} dB or more."
        )
    return lines


def comparison_rows(table: pd.DataFrame) -> list[list[str]]:
    def marked(rmse_db: float) -> str:
        return _shown(rmse_db, ".2f") + ("*" if rmse_db <= PASS_RMSE_DB else " ")

    rows = [["Model", "In range", "Bias", "R²", "Raw ", *(f"{name} " for name in ADAPTATIONS)]]
    for row in table.to_dict("records"):
        errors = (row["rmse_db"], *(row[f"{name}_rmse_db"] for name in ADAPTATIONS))
        facts = (
            f"{row['in_range_share']:.0%}",
            f"{row['bias_db']:+z.1f}",
            _shown(row["r2"], ".2f"),
        )
        rows.append([row["model"], *facts, *map(marked, errors)])
    return rows
