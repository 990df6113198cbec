"""The exceptions and warnings that geoplan raises."""

import math


class InputError(ValueError):
    """An input cannot be used. The message names the file, row or field, and the fix."""


class ServiceError(RuntimeError):
    """A download failed. The message names the service and what to try."""


class FetchCancelled(Exception):
    """Raise it in the `progress` function of `fetch` to stop. Nothing is written."""


class GeoplanWarning(UserWarning):
    """The job ran, but something may make its result misleading."""


def require_between(
    name: str, value: float, low: float, high: float, unit: str, setting: str = ""
) -> None:
    """Refuse what is not a finite number from `low` to `high`. `setting` is the one to change."""
    if math.isfinite(value) and low <= value <= high:
        return
    unit = f" {unit}".rstrip()
    where = f" ({setting})" if setting else ""
    raise InputError(f"The {name} is {value:g}{unit}. Give {low:g} to {high:g}{unit}{where}.")
