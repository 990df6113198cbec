"""Finding a user's file, and decoding it."""

import codecs
import os
from pathlib import Path

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.readers import limits
from geoplan.readers.tables.code_pages import code_page
from geoplan.writing.inputs import note_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing(path: FilePath, what: str) -> Path:
    """The path, checked here so that GDAL is never handed a URL to fetch."""
    found = Path(path).expanduser()
    if not os.path.exists(found):  # noqa: PTH110 (Path.exists raises on an over-long name)
        raise InputError(f"The {what} file {found} does not exist. Check the name and folder.")
    note_input(found)
    return found


def read_bytes(path: Path, limit: int = limits.SMALL_FILE_BYTES) -> bytes:
    note_input(path)
    try:
        limits.check_size(path, limit)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a readable file.") from error


def _not_unicode(data: bytes, name: str, notes: Notes) -> str:
    text = data.decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 5 * broken:
        notes.warn("damaged-characters", file=name, characters=broken)
        return text
    codec, known_as = code_page(data)
    notes.assume("not-utf-8", file=name, known_as=known_as)
    return data.decode(codec, errors="replace")


def decode(data: bytes, name: str, notes: Notes) -> str:
    encoding = next((code for mark, code in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{name} is not valid {encoding} at byte {error.start}. Save it as UTF-8."
            ) from error
        text = _not_unicode(data, name, notes)
    # Some editors leave padding or an end-of-file mark behind.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV in UTF-8, or as xlsx.")
    return text
