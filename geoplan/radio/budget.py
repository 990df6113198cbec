"""From levels to SINR, RSRP and rates, in both directions."""

from collections.abc import Callable, Hashable, Sequence
from typing import Literal

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.radio.carrier import Carrier
from geoplan.radio.clients import Receiver, beam_of
from geoplan.radio.masts import masts_of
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
        self.noise_dbm = self._each(self._thermal_dbm) + service.noise_figure_db
        self._to_uplink_snr_db = self._each(self._uplink_less_downlink_db)

    @property
    def _given_bandwidth_mhz(self) -> float | None:
        return self.service.bandwidth_mhz if self.service.bandwidth_given else None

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
        """SINR = S / (I + N), with the interference and the noise added as powers."""
        floor_dbm = self.noise_dbm[server]
        if interference_mw is not None:
            noise_mw = 10 ** (self.noise_dbm / 10)
            floor_dbm = 10 * np.log10(interference_mw + noise_mw[server])
        return np.asarray(self.channel_dbm(server, rx_dbm) - floor_dbm)

    def uplink_snr_db(self, server: Ints, rx_dbm: Floats) -> Floats:
        return np.asarray(self.channel_dbm(server, rx_dbm) + self._to_uplink_snr_db[server])

    def mbps(
        self, direction: Literal["downlink", "uplink"], server: Ints, snr_db: Floats
    ) -> Floats:
        """NaN where the server has no technology."""
        rates = np.full(len(server), np.nan)
        kind = self._kind[server]
        for k in np.flatnonzero(np.bincount(kind)).tolist():
            carrier = self._carriers[k]
            if carrier:
                rows = np.flatnonzero(kind == k)
                rates[rows] = getattr(carrier, direction).at(snr_db[rows])
        return rates

    def note(self, notes: Notes) -> None:
        if len(self.sites) > 1:
            noise_dbm = np.unique((self.noise_dbm - self._shift_db)[:-1].round())
            notes.assume(
                "sinr-basis" if self.service.load == 1 else "sinr-basis-with-load",
                SLIGHT_DB,
                noise_dbm=[f"{dbm:.0f}" for dbm in noise_dbm],
                noise_figure_db=self.service.noise_figure_db,
                load=self.service.load,
            )
            note_spectrum(self.sites, self._given_bandwidth_mhz, notes)

        carriers = [carrier for carrier in self._carriers if carrier]
        if not carriers:
            return
        powers_dbm = sorted({self.client_power_dbm(carrier) for carrier in carriers})
        notes.assume("uplink-basis", SLIGHT_DB, powers_dbm=[f"{dbm:g}" for dbm in powers_dbm])
        examples = {(carrier.technology, carrier.is_tdd): carrier for carrier in carriers}
        for carrier in examples.values():
            carrier.note_rate_basis(notes)


def _kind_of(site: Site) -> Hashable:
    return (
        site.frequency_mhz,
        site.channel,
        site.carrier,
        site.states_technology,
        site.bandwidth_mhz,
    )
