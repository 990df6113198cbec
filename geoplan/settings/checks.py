"""Refusing a setting that is out of its range."""

from collections.abc import Iterable

from geoplan.errors import require_between
from geoplan.settings.setting import Setting
from geoplan.settings.table import SETTINGS
from geoplan.settings.terms import term


def check_range(
    key: str, value: float | None, *, low: float | None = None, high: float | None = None
) -> None:
    """None passes. `low` and `high` are a job's own limits, in place of the declared ones."""
    limits = SETTINGS[key].range
    if value is None or limits is None:
        return
    if low is None:
        low = limits.low
    if high is None:
        high = limits.high
    require_between(limits.noun, value, low, high, limits.unit, term(key))


def check_fields(holder: object, settings: Iterable[Setting]) -> None:
    """Check each attribute of `holder` that is the argument of one of these settings."""
    for setting in settings:
        if setting.range:
            check_range(setting.key, getattr(holder, setting.argument, None))
