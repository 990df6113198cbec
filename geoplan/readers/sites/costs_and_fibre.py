"""What each site costs, and which sites have fibre."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.notes import Notes
from geoplan.radio.sites import Site
from geoplan.readers.sites.table import FIBRE, SITE_FIELDS, only_site
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import COST, words
from geoplan.readers.tables.table import Table, TableSource, as_table, open_sheet


def load_costs(source: TableSource) -> Floats:
    """For each row of a sites table; NaN where it gives none."""
    table = as_table(source)
    quiet_notes = Notes(quiet=True)
    sheet = open_sheet(table, "sites", (*SITE_FIELDS, COST), quiet_notes)
    named = {key: header for key, header in table.columns.items() if key == COST.name}
    columns = Columns(sheet, [COST], replace(table, columns=named, defaults={}), quiet_notes)
    return np.asarray(columns.numbers(COST.name))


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
    ids = {only_site(sites, name)[0].id for name in named}
    return np.array([t in _YES or site.id in ids for t, site in zip(answers, sites, strict=True)])


def _plain(text: str) -> str:
    """A lone sign such as ? is kept, so that it does not pass for a blank.

    >>> _plain("Sí"), _plain("1,0"), _plain("-"), _plain("?")
    ('si', '1', '', '?')
    """
    return "".join(words(text.removesuffix(".0").removesuffix(",0"))) or text.strip("-")
