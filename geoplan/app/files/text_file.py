"""A user's text file, to be written back in the encoding and line ending that it came in."""

import re
from contextlib import suppress
from dataclasses import dataclass

from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.readers.files import decode

_ENCODINGS = (
    *("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"),
    *(f"cp{page}" for page in (1252, 1251, 1250, *range(1253, 1259), 866, 874, 850)),
    *("koi8-r", "koi8-u", "cp932", "euc-jp", "gb18030", "cp950", "cp949"),
)


@dataclass(frozen=True)
class TextFile:
    name: str
    text: str
    encoding: str = "utf-8"
    mark: str = ""
    """Its byte-order mark."""

    @classmethod
    def of(cls, data: bytes, name: str) -> "TextFile":
        """In the encoding that gives what the readers see."""
        seen = decode(data, name, Notes(quiet=True))
        for encoding in _ENCODINGS:
            with suppress(UnicodeError):
                if data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x00\x1a") == seen:
                    whole = data.decode(encoding, "surrogateescape").rstrip("\x00\x1a")
                    text = whole.lstrip("\ufeff")
                    return cls(name, text, encoding, whole[: len(whole) - len(text)])
        raise InputError(f"The planner cannot write the encoding of {name}. Save it as UTF-8.")

    @property
    def newline(self) -> str:
        found = re.search(r"\r\n|\r|\n", self.text)
        return found[0] if found else "\n"

    def encoded(self, text: str) -> bytes:
        try:
            return (self.mark + text).encode(self.encoding, "surrogateescape")
        except UnicodeEncodeError as error:
            raise InputError(
                f"The encoding of {self.name} ({self.encoding}) has no "
                f"{error.object[error.start]!r}. Use other letters, or save that file as UTF-8."
            ) from error
