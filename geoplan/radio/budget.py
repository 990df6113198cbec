"""From levels to SINR, RSRP and rates, in both directions."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.callers import term
from geoplan.notes import SLIGHT_DB, Notes, listing
from geoplan.radio.carrier import Carrier
from geoplan.radio.clients import Receiver, beam_of
from geoplan.radio.service import Service, rsrp_gap_db, thermal_noise_dbm
from geoplan.radio.sites import Site
from geoplan.radio.spectrum import note_spectrum, overlap_shares


class LinkBudget:
    """Each site's figures as arrays. A `server` is a site's index, or -1 where there is none."""

    def __init__(self, sites: Sequence[Site], service: Service, receiver: Receiver) -> None:
        self.sites = sites
        self.service = service
        self.receiver = receiver
        self.beam = beam_of(receiver)
        kinds = [
            (s.frequency_mhz, s.channel, s.carrier, s.states_technology, s.bandwidth_mhz)
            for s in sites
        ]
        examples = dict(zip(kinds, sites, strict=True))
        number = {kind: k for k, kind in enumerate(examples)}
        self._kind = np.array([*(number[kind] for kind in kinds), 0])
        given_mhz = service.bandwidth_mhz if service.bandwidth_given else None
        self._overlap = overlap_shares(list(examples.values()), given_mhz)
        places = {(site.lat, site.lon): k for k, site in enumerate(sites)}
        self.mast = np.array([*(places[site.lat, site.lon] for site in sites), -1])
        """A number that the sites at one position share."""
        self.has_shared_mast = len(places) < len(sites)
        self._carriers = [site.carrier for site in examples.values()]
        self._shift_db = self._each(lambda site: site.rsrp_shift_db)
        self._rsrp_offset_db = self._each(lambda s: rsrp_gap_db(s) or np.nan)
        self.noise_dbm = self._each(self._thermal_dbm) + service.noise_figure_db
        self._to_uplink_snr_db = self._each(self._uplink_less_downlink_db)

    def _each(self, value: Callable[[Site], float]) -> Floats:
        return np.array([*map(value, self.sites), np.nan])

    def _thermal_dbm(self, site: Site) -> float:
        stated_mhz = site.carrier.bandwidth_mhz if site.carrier else site.bandwidth_mhz
        return thermal_noise_dbm(stated_mhz or self.service.bandwidth_mhz)

    def client_power_dbm(self, carrier: Carrier) -> float:
        given_dbm = self.receiver.power_dbm
        return carrier.client_power_dbm if given_dbm is None else given_dbm

    def _uplink_less_downlink_db(self, site: Site) -> float:
        """The path and both antennas are the same either way, so only power and noise differ."""
        if not (site.carrier and site.power_known):
            return np.nan
        noise_dbm = self._thermal_dbm(site) + site.carrier.noise_figure_db
        return self.client_power_dbm(site.carrier) - site.power_dbm - noise_dbm

    def channel_dbm(self, server: Ints | int, rx_dbm: Floats) -> Floats:
        return np.asarray(rx_dbm + self._shift_db[server])

    def rsrp_dbm(self, server: Ints, rx_dbm: Floats) -> Floats:
        return np.asarray(self.channel_dbm(server, rx_dbm) - self._rsrp_offset_db[server])

    def interferes(self, k: int) -> bool:
        """Whether site `k` shares spectrum with any other."""
        return bool(np.count_nonzero(self._overlap[self._kind[:-1], self._kind[k]]) > 1)

    def share_heard(self, server: Ints, k: int) -> Floats:
        """Of site `k`'s power, the part that interferes with each server."""
        shares = self.service.load * self._overlap[self._kind, self._kind[k]]
        shares[k] = 0
        return np.asarray(shares[server])

    def sinr_db(self, server: Ints, rx_dbm: Floats, interference_mw: Floats | None) -> Floats:
        floor_dbm = self.noise_dbm[server]
        if interference_mw is not None:
            floor_dbm = 10 * np.log10(interference_mw + (10 ** (self.noise_dbm / 10))[server])
        return np.asarray(self.channel_dbm(server, rx_dbm) - floor_dbm)

    def uplink_snr_db(self, server: Ints, rx_dbm: Floats) -> Floats:
        return np.asarray(self.channel_dbm(server, rx_dbm) + self._to_uplink_snr_db[server])

    def mbps(self, way: Literal["downlink", "uplink"], server: Ints, snr_db: Floats) -> Floats:
        """NaN where the server has no technology."""
        rates = np.full(len(server), np.nan)
        kind = self._kind[server]
        for k in np.flatnonzero(np.bincount(kind)).tolist():
            carrier = self._carriers[k]
            if carrier:
                rows = np.flatnonzero(kind == k)
                rates[rows] = getattr(carrier, way).at(snr_db[rows])
        return rates

    def note(self, notes: Notes) -> None:
        service = self.service
        if len(self.sites) > 1:
            noise = listing(
                [f"{dbm:.0f}" for dbm in np.unique((self.noise_dbm - self._shift_db)[:-1].round())]
            )
            busy = "all" if service.load == 1 else f"{service.load:.0%} of"
            notes.assume(
                f"The SINR counts {noise} dBm of noise (noise figure {service.noise_figure_db:g} "
                f"dB) and every site on the same spectrum, sending {busy} the time "
                f"({term('load')}).",
                SLIGHT_DB,
            )
            note_spectrum(
                self.sites, service.bandwidth_mhz if service.bandwidth_given else None, notes
            )
        carriers = [carrier for carrier in self._carriers if carrier]
        if carriers:
            powers = listing(
                [f"{dbm:g}" for dbm in sorted(set(map(self.client_power_dbm, carriers)))]
            )
            notes.assume(
                f"The client sends {powers} dBm ({term('client')}), and the uplink counts noise "
                "but no interference.",
                SLIGHT_DB,
            )
            for carrier in {(c.technology, c.is_tdd): c for c in carriers}.values():
                notes.assume(carrier.rate_basis, SLIGHT_DB)
