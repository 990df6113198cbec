"""What each site costs, which sites have fibre, and the traffic that each needs of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.errors import require_between
from geoplan.notes import Notes
from geoplan.radio.masts import masts_of
from geoplan.radio.sites import Site
from geoplan.readers.sites.table import FIBRE, SITE_FIELDS, TRAFFIC, only_site
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import COST, Field, words
from geoplan.readers.tables.table import Table, TableSource, as_table, open_sheet


def load_costs(source: TableSource) -> Floats:
    """For each row of a sites table; NaN where it gives none."""
    return _numbers(source, COST)


def load_traffic(source: TableSource, sites: list[Site], by_id: Mapping[str, float]) -> Floats:
    """For each of the table's `sites`, in Mbit/s: its own cell, or else `by_id`, or else NaN."""
    for name, mbps in by_id.items():
        only_site(sites, name)
        require_between(f"traffic of site {name}", mbps, TRAFFIC.low, TRAFFIC.high, "Mbit/s")
    stated_mbps = _numbers(source, TRAFFIC)
    given_mbps = [by_id.get(site.id, np.nan) for site in sites]
    return np.where(np.isnan(stated_mbps), given_mbps, stated_mbps)


def _numbers(source: TableSource, field: Field) -> Floats:
    table = as_table(source)
    quiet_notes = Notes(quiet=True)
    sheet = open_sheet(table, "sites", (*SITE_FIELDS, field), quiet_notes)
    named = {key: header for key, header in table.columns.items() if key == field.name}
    columns = Columns(sheet, [field], replace(table, columns=named, defaults={}), quiet_notes)
    return np.asarray(columns.numbers(field.name))


_YES = {"yes", "y", "true", "t", "1", "x", "si", "s", "verdadero", "fibre", "fiber", "fibra"}
_NO = {"", "no", "n", "false", "f", "0", "falso", "none", "na"}


def load_fibre(source: TableSource, sites: list[Site], named: Sequence[str] = ()) -> Bools:
    """For each of the table's `sites`: whether its fibre column says so, or it is `named`."""
    table = as_table(source)
    quiet_notes = Notes(quiet=True)
    sheet = open_sheet(table, "sites", SITE_FIELDS, quiet_notes)
    columns = Columns(sheet, [FIBRE], Table(table.source), quiet_notes)
    answers = [_plain(text) for text in columns.text("fibre")]
    unknown = np.array([text not in _YES | _NO for text in answers])
    columns.refuse(unknown, "fibre", "is unknown. Use yes or no")
    masts = masts_of(sites)
    ids = set()
    for name in named:
        ids.add(sites[masts[name][0]].id if name in masts else only_site(sites, name)[0].id)
    return np.array([t in _YES or site.id in ids for t, site in zip(answers, sites, strict=True)])


def _plain(text: str) -> str:
    """A lone sign such as ? is kept, so that it does not pass for a blank.

    >>> _plain("Sí"), _plain("1,0"), _plain("-"), _plain("?")
    ('si', '1', '', '?')
    """
    return "".join(words(text.removesuffix(".0").removesuffix(",0"))) or text.strip("-")
