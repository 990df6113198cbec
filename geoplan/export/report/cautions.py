"""What a client must be told to note, for templates/cautions.html."""

from collections.abc import Iterable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from geoplan.network.coverage.mapping import Coverage
from geoplan.network.proposal import Proposal, warnings_of
from geoplan.notes.coded import Note, note

_LEAST_SHARE_TO_TELL = 0.01


@dataclass(frozen=True)
class Caution:
    text: str
    other_sites: list[str]
    """Of which the same would be said."""
    scenario: str | None
    """None for the main one."""


@dataclass(frozen=True)
class Cautions:
    caveats: list[str]
    """Assumptions of a model that make its maps too hopeful."""
    share_without_data: float
    premises_without_data: int
    """This and the share reach the threshold, which a client would take for a working service."""
    warnings: list[Caution]
    unconnected_masts: int

    @property
    def count(self) -> int:
        points = len(self.caveats) + len(self.warnings)
        if self.share_without_data or self.premises_without_data:
            points += 1
        if self.unconnected_masts:
            points += 1
        return points


def cautions_of(proposal: Proposal) -> Cautions:
    warnings = _gathered(proposal.notes.warnings, None)
    told = {_for_client(text) for text in proposal.notes.warnings}
    for other, _ in proposal.others:
        untold = [text for text in warnings_of(other) if _for_client(text) not in told]
        warnings += _gathered(untold, other.name)
    backhaul = proposal.backhaul
    return Cautions(
        caveats=_caveats(proposal.notes.assumptions),
        share_without_data=_share_without_data(proposal.coverage),
        premises_without_data=_premises_without_data(proposal.main.premises),
        warnings=warnings,
        unconnected_masts=int((~backhaul.masts.connected).sum()) if backhaul else 0,
    )


def _caveats(assumptions: list[str]) -> list[str]:
    """Other notes may have a client's wording too, for when they are grave enough to warn."""
    return [
        _for_client(text)
        for text in assumptions
        if isinstance(text, Note) and text.code.startswith("caveat-") and text.for_client()
    ]


def _share_without_data(coverage: Coverage) -> float:
    if "downlink_mbps" not in coverage.layers or not coverage.covered.any():
        return 0.0
    share = float(np.mean(coverage.layers["downlink_mbps"][coverage.covered] == 0))
    return share if share >= _LEAST_SHARE_TO_TELL else 0.0


def _premises_without_data(premises: gpd.GeoDataFrame | None) -> int:
    if premises is None or "downlink_mbps" not in premises:
        return 0
    return int((premises.served & (premises.downlink_mbps == 0)).sum())


def _for_client(warning: str) -> str:
    """One that has no wording for a client is still told, in its own words."""
    if isinstance(warning, Note):
        return warning.for_client() or warning
    return warning


def _gathered(warnings: Iterable[str], scenario: str | None) -> list[Caution]:
    """Warnings that a client would read alike but for their antenna become one."""
    cautions: dict[str, Caution] = {}
    told = set()
    for warning in warnings:
        text = _for_client(warning)
        if text in told:
            continue
        told.add(text)
        if not (isinstance(warning, Note) and "site" in warning.fields):
            cautions[text] = Caution(text, [], scenario)
            continue
        of_any_site = _for_client(note(warning.code, **warning.fields | {"site": ""}))
        if of_any_site in cautions:
            cautions[of_any_site].other_sites.append(warning.fields["site"])
        else:
            cautions[of_any_site] = Caution(text, [], scenario)
    return list(cautions.values())
