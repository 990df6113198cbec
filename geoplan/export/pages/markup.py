"""HTML and SVG elements whose text is escaped unless it is marked as markup."""

from collections.abc import Iterable, Sequence
from html import escape


class Html(str):
    __slots__ = ()


def join(*children: str) -> Html:
    return Html("".join(child if isinstance(child, Html) else escape(child) for child in children))


def tag(name: str, *children: str, **attributes: object) -> Html:
    """
    >>> tag("p.small", "a < b", tag("b", "c"), aria_label='"')
    '<p class="small" aria-label="&quot;">a &lt; b<b>c</b></p>'
    """
    name, *classes = name.split(".")
    given = ({"class": " ".join(classes)} if classes else {}) | attributes
    listed = "".join(f' {k.replace("_", "-")}="{escape(str(v))}"' for k, v in given.items())
    return Html(f"<{name}{listed}>{join(*children)}</{name}>")


def table(
    head: Sequence[str], rows: Iterable[Sequence[str]], align: str, total: Sequence[str] = ()
) -> Html:
    """`align` has l or r for each column."""

    def line(cell: str, values: Sequence[str], row: str = "tr") -> Html:
        return tag(row, *(tag(f"{cell}.{a}", v) for a, v in zip(align, values, strict=True)))

    body = [line("td", row) for row in rows] + ([line("td", total, "tr.total")] if total else [])
    return tag("div.scroll", tag("table", tag("thead", line("th", head)), tag("tbody", *body)))
