"""Which sites interfere with each other, and by how much."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from geoplan._types import Floats
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.radio.sites import Site
from geoplan.radio.wifi_channels import WifiBand, wifi_band

_NUMBERED = re.compile(r"(?:ch|chan|channel|canal)?[ .#:_-]*0*(\d{1,9})(?:[.,]0*)?")


class _Channel(NamedTuple):
    frequency_mhz: float
    """As the table has it."""
    centre_mhz: float
    width_mhz: float
    label: str
    numbered: bool
    """The label is a Wi-Fi channel's number, and gave the centre."""
    states_technology: bool


@lru_cache(maxsize=4096)
def channel_key(channel: str) -> str:
    """Equal for all the ways of writing one channel.

    >>> [channel_key(text) for text in ("06", "6.0", "Ch 6", "A")]
    ['6', '6', '6', 'a']
    """
    text = channel.strip().casefold()
    found = _NUMBERED.fullmatch(text)
    return found[1] if found else text


def overlap_shares(sites: Sequence[Site], bandwidth_mhz: float | None) -> Floats:
    """The share of each site's power (columns) that falls in each site's channel (rows).

    `bandwidth_mhz` is the one that the user gave, if any, for sites that state none.
    """
    group, shares = grouped_shares(sites, bandwidth_mhz)
    return np.asarray(shares.astype(np.float32)[group][:, group])


def grouped_shares(sites: Sequence[Site], bandwidth_mhz: float | None) -> tuple[np.ndarray, Floats]:
    """The index of each site's channel among the distinct ones, and `overlap_shares` of those."""
    number_of: dict[_Channel, int] = {}
    group = [number_of.setdefault(_channel(site, bandwidth_mhz), len(number_of)) for site in sites]
    channels = list(number_of)
    if not channels:
        return np.zeros(0, int), np.zeros((0, 0))
    stated_mhz = np.array([channel.frequency_mhz for channel in channels])
    centre_mhz = np.array([channel.centre_mhz for channel in channels])
    width_mhz = np.array([channel.width_mhz for channel in channels])
    label = np.array([channel.label for channel in channels])
    is_numbered = np.array([channel.numbered for channel in channels])
    lacks_technology = np.array([not channel.states_technology for channel in channels])

    # The spectrum that each pair has in common. Rounding makes channels that only touch share 0.
    narrower_mhz = np.minimum.outer(width_mhz, width_mhz)
    apart_mhz = np.abs(np.subtract.outer(centre_mhz, centre_mhz))
    common_mhz = np.add.outer(width_mhz, width_mhz) / 2 - apart_mhz
    common_mhz = np.clip(common_mhz.round(6), 0, narrower_mhz)

    # Different labels on one frequency stand for different channels.
    both_labelled = np.outer(label != "", label != "") & ~np.outer(is_numbered, is_numbered)
    same_label = label[:, None] == label
    same_frequency = stated_mhz[:, None] == stated_mhz
    common_mhz[both_labelled & ~same_label & same_frequency] = 0

    # One label in one band stands for one channel, unless a technology makes the frequency exact.
    band = half_octave(stated_mhz)
    same_band = band[:, None] == band
    by_label = both_labelled & same_label & same_band & np.outer(lacks_technology, lacks_technology)
    return np.array(group), np.where(by_label, narrower_mhz, common_mhz) / width_mhz


def half_octave(frequency_mhz: Floats) -> Floats:
    """A number that the frequencies of one band share."""
    return np.asarray(np.round(2 * np.log2(frequency_mhz / 900)))


def note_spectrum(sites: Sequence[Site], bandwidth_mhz: float | None, notes: Notes) -> None:
    """Say how channels were read, wherever that is not plain from the table."""
    if len(sites) < 2:
        return
    channels = [_channel(site, bandwidth_mhz) for site in sites]
    at_frequency: dict[float, dict[_Channel, list[str]]] = defaultdict(lambda: defaultdict(list))
    for site, channel in zip(sites, channels, strict=True):
        at_frequency[channel.frequency_mhz][channel].append(site.id)
    guessed = {
        channel.width_mhz
        for site, channel in zip(sites, channels, strict=True)
        if not (site.carrier or site.bandwidth_mhz or bandwidth_mhz)
    }
    # Among sites that are all on one channel, its width changes nothing.
    if guessed and len(set(channels)) > 1:
        notes.assume(
            "bandwidth-guessed-for-interference",
            impact_db=SLIGHT_DB,
            widths_mhz=(f"{mhz:g}" for mhz in sorted(guessed)),
        )
    _note_wifi(at_frequency, notes)
    _note_labels(sites, channels, notes)


def _channel(site: Site, bandwidth_mhz: float | None) -> _Channel:
    band = wifi_band(site.frequency_mhz)
    label = channel_key(site.channel)
    stated_mhz = site.carrier.bandwidth_mhz if site.carrier else site.bandwidth_mhz
    width_mhz = stated_mhz or bandwidth_mhz or (20.0 if band else 10.0)
    centre_mhz = site.frequency_mhz
    numbered = False
    if band and _may_be_wifi(site) and _NUMBERED.fullmatch(label) and int(label) in band.numbers:
        centre_mhz = band.centre_mhz(int(label), width_mhz)
        numbered = True
    return _Channel(
        site.frequency_mhz, centre_mhz, width_mhz, label, numbered, site.states_technology
    )


def wifi_band_of(site: Site) -> WifiBand | None:
    """None unless a number in its `channel` would be read as a Wi-Fi channel."""
    return wifi_band(site.frequency_mhz) if _may_be_wifi(site) else None


def _may_be_wifi(site: Site) -> bool:
    return site.carrier is None or site.carrier.technology == "wifi"


def _note_wifi(at_frequency: dict[float, dict[_Channel, list[str]]], notes: Notes) -> None:
    clashes: list[str] = []
    vague: list[str] = []
    for frequency_mhz, ids in at_frequency.items():
        band = wifi_band(frequency_mhz)
        numbered = [c for c in ids if c.numbered]
        if not (band and numbered):
            continue
        if not band.is_centre(frequency_mhz):
            vague += [name for c, names in ids.items() if not c.label for name in names]
        for channel in numbered:
            primary_mhz = band.centre_mhz(int(channel.label))
            if channel.centre_mhz != primary_mhz:
                notes.assume("bonded-wifi-channels", impact_db=SLIGHT_DB)
            if frequency_mhz in (primary_mhz, channel.centre_mhz):
                continue
            # One frequency beside several channels stands for the band, as placement leaves it.
            if band.is_centre(frequency_mhz) and len({c.label for c in numbered}) == 1:
                clashes += [
                    f"{name} (channel {channel.label} is {primary_mhz:g} MHz, "
                    f"not {frequency_mhz:g})"
                    for name in ids[channel]
                ]
            else:
                notes.assume("channel-read-as-wifi", impact_db=SLIGHT_DB, band=band.name)
    if clashes:
        notes.warn("channel-and-frequency-disagree", clashes=clashes)
    if vague:
        notes.warn("channel-missing", vague=vague)


def _note_labels(sites: Sequence[Site], channels: Sequence[_Channel], notes: Notes) -> None:
    named = [(s, c) for s, c in zip(sites, channels, strict=True) if c.label and not c.numbered]
    strays = [
        f"{site.id} (channel {channel.label} at {site.frequency_mhz:g} MHz)"
        for site, channel in named
        if channel.label.isdecimal() and _may_be_wifi(site) and wifi_band(site.frequency_mhz)
    ]
    if strays:
        notes.warn("no-such-wifi-channel", strays=strays)
    labelled_mhz = {channel.frequency_mhz for _, channel in named}
    blank = [s.id for s in sites if not s.channel and s.frequency_mhz in labelled_mhz]
    if blank:
        notes.assume("blank-channels-interfere", blank=blank)
    distinct = list({channel: site for site, channel in named}.values())
    group, shares = grouped_shares(distinct, None)
    keys = np.array([channel_key(site.channel) for site in distinct], str)
    stated = np.array([site.frequency_mhz for site in distinct])
    same_label = keys[:, None] == keys
    same_mhz = stated[:, None] == stated
    if np.any(~same_label & same_mhz):
        notes.assume("named-channels-apart", impact_db=SLIGHT_DB)
    if np.any(same_label & ~same_mhz & (shares[group][:, group] == 1)):
        notes.assume("named-channels-together")
