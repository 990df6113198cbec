"""Which code page a text file is in, when it is not Unicode.

A table may hold one short name among its numbers, which is too little for detectors made for prose.
So each code page is asked how likely its reading of the bytes is.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import partial

_Chance = Callable[[str, str], float]
"""Of a character outside ASCII, given the one before it."""

_ASCII = 1 / 30
_RARE = 1e-6
_COMMON_WESTERN = "áàâãäåçéèêëíîïñóôõöøúüßæ°º–\u2014’“”€±µ²×\u00a0ª·¿¡™®©«»"
_CYRILLIC_BY_USE = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіїєёъґўјљњћђџ"
# Tense initials, most compound vowels, and every final but the six usual ones.
_RARE_SOUNDS = frozenset(
    map(
        chr,
        [0x1101, 0x1104, 0x1108, 0x110A, 0x110D, 0x1164, 0x116B, 0x1170, *range(0x11A9, 0x11C3)],
    )
) - set("\u11ab\u11af\u11b7\u11b8\u11bc")


def _is_latin(char: str) -> bool:
    return char.isascii() and char.isalpha()


def _western(char: str, before: str) -> float:
    if char.lower() in _COMMON_WESTERN:
        chance = 1 / 15
    elif char.isalpha():
        chance = 1 / 400
    else:
        chance = 0.0001
    if char.isupper():
        chance /= 100 if before.islower() else 4
    return chance if before.isascii() else chance / 100


def _cyrillic(char: str, before: str) -> float:
    rank = _CYRILLIC_BY_USE.find(char.lower())
    if rank < 0:
        return 1 / 200 if char in "°№«»–\u2014\u00a0" else _RARE
    chance = 0.11 * 0.9**rank
    if _is_latin(before) or (char.isupper() and before.islower()):
        return chance / 300
    if before.isalpha():
        return chance / 2 if char.isupper() else chance
    return chance if char.isupper() else chance / 5


def _east_asian(code: str, common: list[tuple[int, int, float]], char: str, before: str) -> float:
    """`common` has the blocks of everyday characters, by their bytes in `code`."""
    number = int.from_bytes(char.encode(code, "ignore"))
    chance = next((each for low, high, each in common if low <= number <= high), _RARE / 10)
    return chance / 10 if _is_latin(before) else chance


def _korean(char: str, before: str) -> float:
    """Chinese bytes spell Korean syllables too, but mostly ones with rare sounds."""
    chance = _east_asian("euc_kr", [(0xA1A1, 0xA3FE, 5e-4), (0xB0A1, 0xC8FE, 8e-4)], char, before)
    return chance / 30 if _RARE_SOUNDS.intersection(unicodedata.normalize("NFD", char)) else chance


_japanese = partial(
    _east_asian, "euc_jp", [(0xA1A1, 0xA3FE, 5e-4), (0xA4A1, 0xA5F6, 3e-3), (0xB0A1, 0xCFD3, 2e-4)]
)
_PAGES: dict[str, tuple[str, _Chance]] = {
    "cp1252": ("Windows-1252", _western),
    "cp1251": ("Windows-1251 (Cyrillic)", _cyrillic),
    "koi8_u": ("KOI8 (Cyrillic)", _cyrillic),
    "cp866": ("DOS 866 (Cyrillic)", _cyrillic),
    "gb18030": (
        "GB 18030 (Chinese)",
        partial(_east_asian, "gb2312", [(0xA1A1, 0xA3FE, 5e-4), (0xB0A1, 0xD7F9, 3e-4)]),
    ),
    "cp950": ("Big5 (Chinese)", partial(_east_asian, "big5", [(0xA140, 0xC67E, 2e-4)])),
    "cp932": ("Shift JIS (Japanese)", _japanese),
    "euc_jp": ("EUC-JP (Japanese)", _japanese),
    "cp949": ("Windows-949 (Korean)", _korean),
}
_ODDS = {"cp1252": 20, "cp1251": 3}
"""In favour of the commonest, where the text is too short to decide."""


def code_page(data: bytes) -> tuple[str, str]:
    """The likeliest codec, and its usual name.

    >>> code_page("id\\nCañar".encode("cp1252"))[0], code_page("id\\n北京站".encode("gbk"))[0]
    ('cp1252', 'gb18030')
    """
    found = re.search(rb"[\x80-\xff]", data)
    start = found.start() if found else 0
    # No code page has a second byte under 0x30, so none of these cuts a character in two.
    pieces = re.split(rb"[\x00-\x2f]", data[max(start - 1, 0) : start + 1_000_000])
    sample = [piece[:200] for piece in dict.fromkeys(pieces) if not piece.isascii()][:300]

    def likelihood(codec: str) -> float:
        text = b" ".join([b"", *sample]).decode(codec, "replace")
        chance = _PAGES[codec][1]
        total = math.log(_ODDS.get(codec, 1))
        for before, char in zip(text, text[1:], strict=False):  # noqa: RUF007
            if char.isascii():
                mixed = codec != "cp1252" and char.isalpha() and not before.isascii()
                total += math.log(_ASCII / 30 if mixed else _ASCII)
            else:
                total += math.log(_RARE**2 if char == "\ufffd" else chance(char, before))
        return total

    best = max(_PAGES, key=likelihood)
    return best, _PAGES[best][0]
