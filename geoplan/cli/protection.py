"""Refusing an output before a long job. `atomic.py` checks again, when all inputs are known."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from geoplan.errors import InputError
from geoplan.writing.inputs import note_input, noting_inputs, refuse_input

OUTPUTS = ("output", "report")


def protect_files(values: dict[str, Any]) -> None:
    """`values` are a command's options by name."""

    def files(wanted: bool) -> list[Path]:
        chosen = (value for name, value in values.items() if (name in OUTPUTS) == wanted)
        items = (
            item for value in chosen for item in (value if isinstance(value, list) else [value])
        )
        return [item for item in items if isinstance(item, Path)]

    note_input(*files(False))
    for output in files(True):
        refuse_input(output)
        if output.suffix.lower() in (".csv", ".xlsx") and _is_filled_sheet(output):
            raise InputError(
                f"{output} is a field sheet with readings in it. Choose another name with -o."
            )


def _is_filled_sheet(path: Path) -> bool:
    from geoplan.readers.logs.readings import holds_field_readings

    with suppress(InputError), noting_inputs():  # looking at it does not make it an input
        return holds_field_readings(path)
    return False


def protect_sites(path: Path) -> None:
    """`place` may replace its own earlier result, and no other sites file."""
    from geoplan.writing.atomic import require_replaceable
    from geoplan.writing.ownership import Record

    if path.is_file() and path.name not in Record(path.parent).names:
        refuse_input(path)
        raise InputError(
            f"{path} was not written by place, or has been changed since. Move it, or choose "
            "another folder with -o."
        )
    require_replaceable(path.parent, [path.name])
