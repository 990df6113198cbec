"""A fitted model in words."""

from typing import TYPE_CHECKING

from geoplan.calibration.terms import TERMS
from geoplan.notes import count

if TYPE_CHECKING:
    from geoplan.calibration.model import FittedModel, Line, MeasuredSite

_MOST_SITES = 12


def equations(model: "FittedModel") -> list[str]:
    text = [
        f"{name}: L = {_line(model, line)}  (sigma {line.sigma_db:.2f} dB, "
        f"{count(line.readings, 'reading')})"
        for name, line in model.lines.items()
    ]
    text += [
        f"  {_signed(factor)} × {TERMS[name].label}"
        for name, factor in model.terms.items()
        if abs(factor) >= 0.005
    ]
    distance = "the ray's length" if model.method == "auto" else "along the ground"
    text.append(f"d in metres, {distance}; f in GHz; h in metres.")
    text += [words for site in model.sites[:_MOST_SITES] if (words := _site(site, model))]
    text += [
        f"Device {name or '(unnamed)'} reads {db:+.1f} dB." for name, db in model.device_db.items()
    ]
    if model.kriging:
        text.append(
            f"Kriged correction, fading out by {model.kriging['reach_m']:.0f} m from a reading."
        )
    return text


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.2f}"


def _line(model: "FittedModel", line: "Line") -> str:
    start = (
        f"{model.base.name} {_signed(line.intercept_db)}"
        if model.base
        else f"{line.intercept_db:.2f}"
    )
    factors = {
        "log d": line.slope_db,
        "log f": line.per_frequency_db,
        "h": line.per_height_db,
        "h log d": line.slope_per_height_db,
    }
    return " ".join([start, *(f"{_signed(v)} {name}" for name, v in factors.items() if v)])


def _site(site: "MeasuredSite", model: "FittedModel") -> str:
    facts = []
    if not site.power_known:
        facts.append(f"effective power {(site.power_dbm or 0) + site.level_db:.1f} dBm")
    elif len(model.sites) > 1 and site.level_db:
        facts.append(f"level {site.level_db:+.1f} dB")
    if sector := site.fitted_sector:
        facts.append(
            f"effective azimuth {sector.azimuth_deg % 360:.0f}°, "
            f"tilt {sector.tilt_deg + sector.electrical_tilt_deg:.1f}°, "
            f"beam {sector.beamwidth_deg:.0f}° × {sector.vertical_beamwidth_deg:.0f}°"
        )
    return f"Site {site.id}: {'; '.join(facts)}." if facts else ""
