"""Building XML in which users' text stays text."""

import html
import re
from xml.etree import ElementTree as ET

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: ET.Element, tag: str, text: object = None, /, **attributes: str) -> ET.Element:
    child = ET.SubElement(parent, tag, {k: _FORBIDDEN.sub(" ", v) for k, v in attributes.items()})
    if text is not None:
        child.text = _FORBIDDEN.sub(" ", str(text))
    return child


def add_all(parent: ET.Element, **texts: object) -> ET.Element:
    for tag, text in texts.items():
        add(parent, tag, text)
    return parent


def balloon(*lines: str) -> str:
    """A description. Viewers render it as HTML, so it is escaped once more than other text."""
    return "<br>".join(html.escape(line) for line in lines)


def to_bytes(root: ET.Element) -> bytes:
    ET.indent(root, " ")
    return bytes(ET.tostring(root, encoding="utf-8", xml_declaration=True))
