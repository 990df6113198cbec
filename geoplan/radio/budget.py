"""From levels to SINR, RSRP and rates, in both directions."""

import copy
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Self

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.radio.bands import has_both_duplexes
from geoplan.radio.carrier import Direction, RateTable
from geoplan.radio.clients import Receiver, beam_of, client_power_dbm
from geoplan.radio.masts import masts_of
from geoplan.radio.service import Service, rsrp_gap_db
from geoplan.radio.sites import Site
from geoplan.radio.spectrum import note_spectrum, overlap_shares

# IEEE 802.11's clear channel assessment: a station waits for a preamble, or for any strong energy.
_PREAMBLE_HEARD_DBM = -82.0
_ENERGY_HEARD_DBM = -62.0


class LinkBudget:
    """Each site's figures as arrays. A `server` is a site's index, or -1 where there is none."""

    def __init__(self, sites: Sequence[Site], service: Service, receiver: Receiver) -> None:
        self.sites = sites
        self.service = service
        self.receiver = receiver
        self.beam = beam_of(receiver)

        # Sites with one channel and carrier are of one kind. Each array by site has one more entry,
        # which a server of -1 reads.
        kind_of_site = [_kind_of(site) for site in sites]
        example_of_kind = dict(zip(kind_of_site, sites, strict=True))
        number_of_kind = {kind: number for number, kind in enumerate(example_of_kind)}
        self._kind = np.array([*(number_of_kind[kind] for kind in kind_of_site), 0])
        self._carriers = [site.carrier for site in example_of_kind.values()]
        self._overlap = overlap_shares(list(example_of_kind.values()), self._given_bandwidth_mhz)

        masts = masts_of(sites)
        self.has_shared_mast = len(masts) < len(sites)
        self.mast = np.full(len(sites) + 1, -1)
        """A number that the sites on one mast share."""
        for number, members in enumerate(masts.values()):
            self.mast[members] = number

        self._shift_db = self._each(lambda site: site.rsrp_shift_db)
        self._rsrp_offset_db = self._each(lambda site: rsrp_gap_db(site) or np.nan)
        self._beamforming_db = self._each(lambda site: site.features.beamforming_gain_db)
        self.noise_dbm = self._each(service.client_noise_dbm)
        self.site_noise_dbm = self._each(self._site_noise_dbm)
        self.uplink_less_downlink_db = self._each(self._uplink_less_downlink_db)
        self.activity = self._each(self._activity)
        """The share of the time that each site, and each site's clients together, send."""

        self._takes_turns = np.array([bool(each and each.takes_turns) for each in self._carriers])
        # A gateway listens nearly all the time, and so disturbs nobody.
        self._overlap[:, [site.is_lora for site in example_of_kind.values()]] = 0

    @property
    def _given_bandwidth_mhz(self) -> float | None:
        return self.service.bandwidth_mhz if self.service.bandwidth_given else None

    def _each(self, value: Callable[[Site], float]) -> Floats:
        return np.array([*map(value, self.sites), np.nan])

    def _activity(self, site: Site) -> float:
        return self.service.load if site.activity is None else site.activity

    def _site_noise_dbm(self, site: Site) -> float:
        return self.service.site_noise_dbm(site) if site.carrier else np.nan

    def _uplink_less_downlink_db(self, site: Site) -> float:
        """The path and both antennas are the same either way, so only the power differs."""
        if not (site.carrier and site.power_known):
            return np.nan
        return client_power_dbm(self.receiver, site.carrier) - site.power_dbm

    def with_activity(self, activity: Floats) -> Self:
        changed = copy.copy(self)
        changed.activity = np.append(activity, np.nan)
        return changed

    def channel_dbm(self, server: Ints | int, rx_dbm: Floats) -> Floats:
        return np.asarray(rx_dbm + self._shift_db[server])

    def rsrp_dbm(self, server: Ints, rx_dbm: Floats) -> Floats:
        return np.asarray(self.channel_dbm(server, rx_dbm) - self._rsrp_offset_db[server])

    def traffic_dbm(self, direction: Direction, server: Ints, rx_dbm: Floats) -> Floats:
        """The level of a user's own data, which a beam is formed for."""
        gain_db = self._shift_db + self._beamforming_db
        if direction == "uplink":
            gain_db += self.uplink_less_downlink_db
        return np.asarray(rx_dbm + gain_db[server])

    def interferes(self, k: int) -> bool:
        """Whether site `k` shares spectrum with any other."""
        return bool(np.count_nonzero(self._overlap[self._kind[:-1], self._kind[k]]) > 1)

    def share_heard(self, server: Ints, k: int) -> Floats:
        """Of site `k`'s power, the part that falls in each server's channel."""
        shares = self._overlap[self._kind, self._kind[k]].astype(float)
        shares[k] = 0
        return np.asarray(shares[server])

    def takes_turns(self, server: Ints, k: int, heard_mw: Floats) -> Bools | None:
        """Where site `k` and each server wait for each other. None if `k` never waits.

        `heard_mw` is the power of `k` at each client, within the server's channel.
        """
        own = self._kind[k]
        if not self._takes_turns[own]:
            return None
        # On a channel that only overlaps, a station cannot read the preamble.
        is_nested = (self._overlap[:, own] == 1) | (self._overlap[own] == 1)
        busy_dbm = np.where(is_nested, _PREAMBLE_HEARD_DBM, _ENERGY_HEARD_DBM)
        busy_mw = np.where(self._takes_turns, 10 ** (busy_dbm / 10), np.inf)[self._kind]
        busy_mw[(self.mast == self.mast[k]) & np.isfinite(busy_mw)] = 0
        return np.asarray(heard_mw > busy_mw[server])

    def sinr_db(
        self, direction: Direction, server: Ints, rx_dbm: Floats, interference_mw: Floats | None
    ) -> Floats:
        """SINR = S / (I + N), with the interference and the noise added as powers."""
        noise_dbm = self.noise_dbm if direction == "downlink" else self.site_noise_dbm
        floor_dbm = noise_dbm[server]
        if interference_mw is not None:
            noise_mw = 10 ** (noise_dbm / 10)
            floor_dbm = 10 * np.log10(interference_mw + noise_mw[server])
        return np.asarray(self.traffic_dbm(direction, server, rx_dbm) - floor_dbm)

    def mbps(self, direction: Direction, server: Ints, snr_db: Floats) -> Floats:
        """With all the airtime. NaN where the server has no technology."""
        rates = np.full(len(server), np.nan)
        for table, rows in self._tables(direction, server):
            rates[rows] = table.at(snr_db[rows])
        return rates

    def needed_snr_db(self, direction: Direction, server: Ints, mbps: Floats) -> Floats:
        """Infinite where the server's radio cannot give that rate."""
        snr_db = np.full(len(server), np.nan)
        for table, rows in self._tables(direction, server):
            snr_db[rows] = table.snrs_db_for(mbps[rows])
        return snr_db

    def _tables(self, direction: Direction, server: Ints) -> Iterator[tuple[RateTable, Ints]]:
        kind = self._kind[server]
        for k in np.flatnonzero(np.bincount(kind)).tolist():
            carrier = self._carriers[k]
            if carrier:
                yield getattr(carrier, direction), np.flatnonzero(kind == k)

    def note(self, notes: Notes) -> None:
        if len(self.sites) > 1 and not all(site.is_lora for site in self.sites):
            self._note_interference(notes)
        if any(self.service.noise_rise_db(site) > 0.05 for site in self.sites):
            notes.assume("noise-floor-measured", impact_db=3)

        carriers = [carrier for carrier in self._carriers if carrier]
        if not carriers:
            return
        powers_dbm = sorted({client_power_dbm(self.receiver, carrier) for carrier in carriers})
        notes.assume("uplink-basis", SLIGHT_DB, powers_dbm=[f"{dbm:g}" for dbm in powers_dbm])
        examples = {
            (
                each.technology,
                each.time_shares,
                each.features,
                has_both_duplexes(each.frequency_mhz),
            ): each
            for each in carriers
        }
        for carrier in examples.values():
            carrier.note_rate_basis(notes)

    def _note_interference(self, notes: Notes) -> None:
        code = "sinr-basis" if self.service.load == 1 else "sinr-basis-with-load"
        if any(site.activity is not None for site in self.sites):
            code = "sinr-basis-with-own-loads"
        noise_dbm = np.unique((self.noise_dbm - self._shift_db)[:-1].round())
        notes.assume(
            code,
            SLIGHT_DB,
            noise_dbm=[f"{dbm:.0f}" for dbm in noise_dbm],
            noise_figure_db=self.service.noise_figure_db,
            load=self.service.load,
        )
        sharing = [k for k in range(len(self.sites)) if self.interferes(k)]
        if any(self._carriers[self._kind[k]] for k in sharing):
            notes.assume("uplink-interference", SLIGHT_DB)
        if self._takes_turns[self._kind[sharing]].any():
            notes.assume("wifi-takes-turns", impact_db=3, heard_dbm=_PREAMBLE_HEARD_DBM)
        note_spectrum(self.sites, self._given_bandwidth_mhz, notes)


def _kind_of(site: Site) -> Hashable:
    return (
        site.frequency_mhz,
        site.channel,
        site.carrier,
        site.states_technology,
        site.bandwidth_mhz,
    )
