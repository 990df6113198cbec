"""Jinja2 templates, in which every value is escaped unless it is marked as markup."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from geoplan.export.wording import percent
from geoplan.notes import count, rate, shorten


def templates_of(package: str) -> Environment:
    """Those in the `templates` folder of a package, with the filters that all of them use."""
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(
        count=count,
        g="{:,g}".format,
        number="{:,.0f}".format,
        percent=percent,
        rate=rate,
        shorten=shorten,
    )
    return templates
