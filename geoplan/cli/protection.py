"""Refusing an output that would destroy an input or an afternoon's readings."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from geoplan.errors import InputError

_OUTPUTS = ("output", "report")


def protect_files(values: dict[str, Any]) -> None:
    """`values` are a command's options by name."""

    def files(wanted: bool) -> list[Path]:
        chosen = (value for name, value in values.items() if (name in _OUTPUTS) == wanted)
        items = (
            item for value in chosen for item in (value if isinstance(value, list) else [value])
        )
        return [item for item in items if isinstance(item, Path) and os.path.isfile(item)]  # noqa: PTH113

    for output in files(True):
        if any(output.samefile(source) for source in files(False)):
            raise InputError(f"{output} is one of the inputs. Choose another name with -o.")
        if output.suffix.lower() in (".csv", ".xlsx") and _is_filled_sheet(output):
            raise InputError(
                f"{output} is a field sheet with readings in it. Choose another name with -o."
            )


def _is_filled_sheet(path: Path) -> bool:
    from geoplan.readers.readings import holds_field_readings

    with suppress(InputError):
        return holds_field_readings(path)
    return False


def protect_sites(path: Path) -> None:
    """`place` may replace its own earlier result, and no other sites file."""
    with suppress(OSError), path.open("rb") as file:
        if b"status" not in file.readline().strip().split(b","):
            raise InputError(f"{path} was not written by place. Choose another folder with -o.")
