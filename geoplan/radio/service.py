"""What counts as being served."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

from geoplan._types import Floats
from geoplan.callers import setting, term
from geoplan.errors import InputError, require_between
from geoplan.notes import SLIGHT_DB, Notes, listing, shorten
from geoplan.radio.carrier import Carrier
from geoplan.radio.clients import Receiver
from geoplan.radio.sites import Site


class Device(NamedTuple):
    """Usual planning figures over the whole channel, not any one product's."""

    technology: str | None
    threshold_dbm: float
    bandwidth_mhz: float
    noise_figure_db: float


DEVICES = {
    "wifi": Device("wifi", -75.0, 20.0, 7.0),
    "wifi-voice": Device("wifi", -67.0, 20.0, 7.0),
    "lte": Device("lte", -85.0, 10.0, 7.0),  # an RSRP of about -113 dBm
    "nr": Device("nr", -82.0, 20.0, 7.0),
    "lora": Device("lora", -123.0, 0.125, 6.0),  # spreading factor 7
    "lora-sf12": Device("lora", -137.0, 0.125, 6.0),
}
_GENERIC = Device(None, -90.0, 10.0, 7.0)
_WEAKEST_USEFUL_RSRP_DBM = -124.0


def find_device(name: str | None) -> Device:
    if name is not None and name.lower() not in DEVICES:
        raise InputError(f"There is no device {shorten(name)!r}. Use {', '.join(DEVICES)}.")
    return DEVICES[name.lower()] if name else _GENERIC


def thermal_noise_dbm(bandwidth_mhz: float) -> float:
    return -174 + 10 * math.log10(bandwidth_mhz * 1e6)


@dataclass(frozen=True)
class Service:
    """The figures in force. They are all in a coverage's summary."""

    threshold_dbm: float
    """Of `rx_dbm`, for the first site. `Site.threshold_shift_db` gives the others'."""
    bandwidth_mhz: float
    """For a site that states none."""
    noise_figure_db: float
    reliability: float
    load: float = 1.0
    min_downlink_mbps: float = 0.0
    min_uplink_mbps: float = 0.0
    user_mbps: float = 1.0
    bandwidth_given: bool = False
    level: str = "channel power"
    """What `rx_dbm` is: that, or "RSRP"."""

    @property
    def asks_rate(self) -> bool:
        return bool(self.min_downlink_mbps or self.min_uplink_mbps)

    def fade_margin_db(self, sigma_db: Floats) -> Floats:
        return NormalDist().inv_cdf(self.reliability) * sigma_db

    def assured_dbm(self, rx_dbm: Floats, sigma_db: Floats) -> Floats:
        """The level that is beaten with the reliability: the median less the fade margin."""
        return rx_dbm if self.reliability == 0.5 else rx_dbm - self.fade_margin_db(sigma_db)


@dataclass(frozen=True, kw_only=True)
class ServiceRequest:
    """What a user asked for. The fields are as for `coverage`."""

    device: str | None = None
    threshold_dbm: float | None = None
    rsrp_threshold_dbm: float | None = None
    reliability: float = 0.5
    bandwidth_mhz: float | None = None
    noise_figure_db: float | None = None
    load: float = 1.0
    min_downlink_mbps: float = 0.0
    min_uplink_mbps: float = 0.0
    user_mbps: float = 1.0

    def __post_init__(self) -> None:
        find_device(self.device)
        for name, value, low, high, unit, key in (
            ("threshold", self.threshold_dbm, -200, 50, "dBm", "threshold"),
            ("RSRP threshold", self.rsrp_threshold_dbm, -156, -30, "dBm", "rsrp_threshold"),
            ("bandwidth", self.bandwidth_mhz, 0.001, 10_000, "MHz", "bandwidth"),
            ("noise figure", self.noise_figure_db, 0, 50, "dB", "noise_figure"),
            ("reliability", self.reliability, 0.01, 0.9999, "", "reliability"),
            ("load", self.load, 0, 1, "", "load"),
            ("downlink rate", self.min_downlink_mbps, 0, 1e5, "Mbit/s", "min_downlink"),
            ("uplink rate", self.min_uplink_mbps, 0, 1e5, "Mbit/s", "min_uplink"),
            ("rate of a user", self.user_mbps, 1e-9, 1e5, "Mbit/s", "user_mbps"),
        ):
            if value is not None:
                require_between(name, value, low, high, unit, key)
        if None not in (self.threshold_dbm, self.rsrp_threshold_dbm):
            raise InputError(f"Give {term('threshold')} or {term('rsrp_threshold')}, not both.")

    def resolve(
        self, sites: Sequence[Site], receiver: Receiver, fitted_rsrp_db: float | None, notes: Notes
    ) -> tuple[Service, list[Site]]:
        """The figures in force, and the sites with their carriers and thresholds.

        `fitted_rsrp_db` is the model's `rsrp_offset_db`, if it was fitted to RSRP.
        """
        device = find_device(self.device)
        figures = (self.noise_figure_db, receiver.noise_figure_db, device.noise_figure_db)
        service = Service(
            device.threshold_dbm,
            self.bandwidth_mhz or device.bandwidth_mhz,
            next(figure for figure in figures if figure is not None),
            self.reliability,
            self.load,
            self.min_downlink_mbps,
            self.min_uplink_mbps,
            self.user_mbps,
            self.bandwidth_mhz is not None,
        )
        equipped = [replace(site, carrier=self._carrier(site, notes)) for site in sites]
        if fitted_rsrp_db and not any(site.states_technology for site in sites):
            service = replace(service, level="RSRP")
            equipped = [
                replace(site, rsrp_shift_db=rsrp_offset_db(site) or fitted_rsrp_db)
                for site in equipped
            ]
            notes.assume(
                "The model was fitted to RSRP and the sites have no technology, so rx_dbm and "
                f"{term('threshold')} are RSRP. The usual thresholds, the noise and unmeasured "
                f"sites are lowered by {equipped[0].rsrp_shift_db:.1f} dB to match.",
                impact_db=28,
            )
        own = [self._threshold_dbm(site, service) for site in equipped] or [
            self._plain_dbm(service)
        ]
        return replace(service, threshold_dbm=own[0]), [
            replace(site, threshold_shift_db=dbm - own[0])
            for site, dbm in zip(equipped, own, strict=False)
        ]

    def _carrier(self, site: Site, notes: Notes) -> Carrier | None:
        technology = (
            site.carrier.technology if site.carrier else find_device(self.device).technology
        )
        if technology is None or (site.carrier and (site.bandwidth_mhz or not self.bandwidth_mhz)):
            return site.carrier
        bandwidth_mhz = site.bandwidth_mhz or self.bandwidth_mhz
        try:
            return Carrier.of(technology, site.frequency_mhz, bandwidth_mhz, site.subcarrier_khz)
        except InputError as error:
            if site.carrier:
                raise InputError(
                    f"{term('bandwidth')} does not suit site {site.id}: {error}"
                ) from None
            # A device with any bandwidth still gives a threshold and noise.
            notes.warn(f"No RSRP or rates are given for {self.device} at that bandwidth: {error}")
            return None

    def _plain_dbm(self, service: Service) -> float:
        return service.threshold_dbm if self.threshold_dbm is None else self.threshold_dbm

    def _threshold_dbm(self, site: Site, service: Service) -> float:
        carrier = site.carrier
        device = find_device(self.device)
        if service.asks_rate and carrier is None:
            raise InputError(
                f"A rate needs a technology, and site {site.id} has none. "
                f"Add a technology column, or give {term('device')}."
            )
        if self.threshold_dbm is not None:
            return self.threshold_dbm
        if self.rsrp_threshold_dbm is not None:
            offset_db = rsrp_gap_db(site)
            if not offset_db:
                raise InputError(
                    f"Only LTE and NR have RSRP, and site {site.id} is neither. "
                    f"Give it a technology, or use {term('threshold')}."
                )
            return round(self.rsrp_threshold_dbm + offset_db - site.rsrp_shift_db, 2)
        channel_dbm = device.threshold_dbm
        if carrier and service.asks_rate:
            noise_dbm = thermal_noise_dbm(carrier.bandwidth_mhz) + service.noise_figure_db
            snr_db = min(
                carrier.downlink.snr_db_for(self.min_downlink_mbps), carrier.downlink.snr_db[-1]
            )
            channel_dbm = math.floor(10 * (noise_dbm + snr_db)) / 10
        elif carrier and (site.states_technology or carrier.technology == "nr"):
            is_special = device.technology == carrier.technology != str(self.device).lower()
            channel_dbm = device.threshold_dbm if is_special else carrier.usual_threshold_dbm
        return round(float(channel_dbm - site.rsrp_shift_db), 1)

    def note_threshold(self, service: Service, sites: Sequence[Site], notes: Notes) -> None:
        """For a job that judges coverage."""
        carriers = {site.carrier for site in sites if site.carrier}
        if self.threshold_dbm is None and self.rsrp_threshold_dbm is None:
            kinds = sorted({carrier.technology for carrier in carriers if not self.device})
            origin = self.device or " and ".join(kinds)
            origin = f"the usual one for {origin}" if origin else "a default"
            origin = "the least that gives the downlink's rate" if service.asks_rate else origin
            notes.assume(
                f"The threshold, {service.threshold_dbm:g} dBm, is {origin} ({term('threshold')}, "
                f"{term('device')}).",
                SLIGHT_DB,
            )
        elif self.threshold_dbm is not None and sites and service.level != "RSRP":
            offset_db = rsrp_offset_db(sites[0])
            if offset_db and self.threshold_dbm - offset_db < _WEAKEST_USEFUL_RSRP_DBM:
                notes.warn(
                    f"{term('threshold')} is the whole channel's power, so {self.threshold_dbm:g} "
                    f"dBm is an RSRP of {self.threshold_dbm - offset_db:.0f} dBm. If you mean "
                    f"RSRP, give {setting('rsrp_threshold', self.threshold_dbm)}."
                )
        shifts = {site.threshold_shift_db for site in sites} - {0.0}
        if shifts:
            others = listing([f"{service.threshold_dbm + db:.4g}" for db in sorted(shifts)])
            notes.assume(
                f"Sites of another technology or bandwidth have their own threshold: {others} dBm."
            )
        for carrier in sorted(carriers, key=repr):
            for name, table, mbps in (
                ("downlink", carrier.downlink, self.min_downlink_mbps),
                ("uplink", carrier.uplink, self.min_uplink_mbps),
            ):
                if mbps > table.mbps[-1]:
                    notes.warn(
                        f"The {name} of {carrier.bandwidth_mhz:g} MHz {carrier.technology} gives "
                        f"at most {table.mbps[-1]:.3g} Mbit/s, so it never reaches {mbps:g}."
                    )


def rsrp_offset_db(site: Site) -> float | None:
    return site.carrier.rsrp_offset_db if site.carrier else None


def rsrp_gap_db(site: Site) -> float:
    """How far RSRP lies below channel power, by the carrier or else by the fit. 0 for no RSRP."""
    return rsrp_offset_db(site) or site.rsrp_shift_db
