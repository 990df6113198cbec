"""A fit's errors and a comparison as rows of text, for the terminal and the report."""

from typing import Any

import pandas as pd

from geoplan.calibration.checks.compare import ADAPTATIONS
from geoplan.calibration.checks.validation import BUFFER_M, PASS_RMSE_DB
from geoplan.calibration.model.fitted import FittedModel
from geoplan.notes import count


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
    """The three errors in words: beside the walk, away from it, and for a new site."""

    def expect(place: str, rmse_db: float | None, how: str) -> str:
        if rmse_db is None:
            return f"{place}, the error is unknown: there are too few readings to test it."
        return f"{place}, expect an error of {rmse_db:.1f} dB RMSE ({how})."

    block_m = model.metrics.get("block_m", 0)
    masts = model.metrics.get("masts_left_out")
    origin = (
        f"tested by leaving out {count(masts, 'mast')}, one at a time"
        if masts
        else "not tested here: it comes from the benchmark of other towns"
    )
    new_site = expect("For a new site", model.error_new_site_db, origin)
    if model.error_new_site_db is not None and not any(site.power_known for site in model.sites):
        new_site += " Its overall level is uncalibrated, because the measured powers were unknown"
        wider_db = model.tuning and model.tuning.level_sigma_db
        new_site += f", and adds about {wider_db:.0f} dB of uncertainty." if wider_db else "."
    return [
        expect(
            "Beside the walk", model.error_beside_db, f"cross-validated on {block_m:.3g} m blocks"
        ),
        expect(
            "Away from the walk", model.error_away_db, f"{BUFFER_M:g} m or more from any reading"
        ),
        new_site,
    ]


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
