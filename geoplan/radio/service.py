"""What counts as served: what a user asks for, and the rule that it comes to for their sites."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.errors import InputError
from geoplan.notes import SLIGHT_DB, Note, Notes, note, shorten
from geoplan.radio.carrier import Carrier
from geoplan.radio.clients import Receiver, client_power_dbm
from geoplan.radio.rates import thermal_noise_dbm
from geoplan.radio.sites import Site
from geoplan.settings.checks import check_fields
from geoplan.settings.setting import Setting
from geoplan.settings.table import OF_A_PROJECT
from geoplan.settings.terms import term

_WEAKEST_USEFUL_RSRP_DBM = -124.0
_ANY_MBPS = 1e-9
"""Where no rate is asked of a direction, it must still carry something."""


class Device(NamedTuple):
    """Usual planning figures over the whole channel, not any one product's."""

    technology: str | None
    threshold_dbm: float
    bandwidth_mhz: float
    noise_figure_db: float
    overrules_carrier: bool = False
    """Its threshold holds in place of the usual one for its technology."""


DEVICES = {
    "wifi": Device("wifi", -75.0, 20.0, 7.0),
    "wifi-voice": Device("wifi", -67.0, 20.0, 7.0, overrules_carrier=True),
    "lte": Device("lte", -85.0, 10.0, 7.0),  # an RSRP of about -113 dBm
    "nr": Device("nr", -82.0, 20.0, 7.0),
    "lora": Device("lora", -123.0, 0.125, 6.0),  # spreading factor 7
    "lora-sf12": Device("lora", -137.0, 0.125, 6.0, overrules_carrier=True),
}
_GENERIC_DEVICE = Device(None, -90.0, 10.0, 7.0)


def find_device(name: str | None) -> Device:
    if name is None:
        return _GENERIC_DEVICE
    if name.lower() not in DEVICES:
        raise InputError(f"There is no device {shorten(name)!r}. Use {', '.join(DEVICES)}.")
    return DEVICES[name.lower()]


@dataclass(frozen=True)
class Threshold:
    """The level that one kind of site must deliver."""

    technology: str | None
    bandwidth_mhz: float | None
    level_dbm: float
    """Of `rx_dbm`."""
    rsrp_dbm: float | None
    """The same level as RSRP, for a site that has one."""


@dataclass(frozen=True)
class Service:
    """The rule for what counts as served. It decides that, and it describes it.

    Its fields are all in the summary of a map and of premises, from which it can be made again.
    """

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
    threshold_given: bool = False
    thresholds: tuple[Threshold, ...] = ()
    """One for each kind of site, in an order that does not depend on the table's."""
    los_clearance: float | None = None
    """If set, a site serves only over a path with this clearance, in Fresnel radii."""
    noise_floor_dbm: float | None = None
    min_gateways: int = 1
    take_up: float | None = None
    sensors: int | None = None
    messages_per_hour: float = 1.0
    payload_bytes: int = 20

    @classmethod
    def from_summary(cls, summary: Mapping[Any, Any]) -> Self:
        values = {field.name: summary[field.name] for field in fields(cls) if field.name in summary}
        values["thresholds"] = tuple(Threshold(**each) for each in summary["thresholds"])
        return cls(**values)

    def as_summary(self) -> dict[str, Any]:
        return asdict(self) | {
            "thresholds": [asdict(threshold) for threshold in self.thresholds],
            "rsrp_threshold_dbm": self.rsrp_threshold_dbm,
        }

    @property
    def rsrp_threshold_dbm(self) -> float | None:
        """None unless one RSRP stands for every site's threshold, to within its rounding."""
        rsrp_dbm = [each.rsrp_dbm for each in self.thresholds if each.rsrp_dbm is not None]
        if not rsrp_dbm or len(rsrp_dbm) < len(self.thresholds):
            return None
        return max(rsrp_dbm) if max(rsrp_dbm) - min(rsrp_dbm) <= 0.1 else None

    @property
    def asks_rate(self) -> bool:
        return bool(self.min_downlink_mbps or self.min_uplink_mbps)

    @property
    def is_one_median_level(self) -> bool:
        """Whether a place is served exactly where `rx_dbm` reaches `threshold_dbm`."""
        levels_dbm = {threshold.level_dbm for threshold in self.thresholds}
        asks_more = self.asks_rate or self.min_gateways > 1
        return len(levels_dbm) <= 1 and self.reliability == 0.5 and not asks_more

    def client_noise_dbm(self, site: Site) -> float:
        """On this site's channel. A measured floor holds the receiver's own noise too."""
        own_dbm = self._thermal_dbm(site) + self.noise_figure_db
        return max(own_dbm, self.noise_floor_dbm or site.features.noise_floor_dbm or own_dbm)

    def site_noise_dbm(self, site: Site) -> float:
        assert site.carrier
        own_dbm = self._thermal_dbm(site) + site.carrier.noise_figure_db
        return max(own_dbm, site.features.noise_floor_dbm or self.noise_floor_dbm or own_dbm)

    def noise_rise_db(self, site: Site) -> float:
        return self.client_noise_dbm(site) - self._thermal_dbm(site) - self.noise_figure_db

    def _thermal_dbm(self, site: Site) -> float:
        stated_mhz = site.carrier.bandwidth_mhz if site.carrier else site.bandwidth_mhz
        return thermal_noise_dbm(stated_mhz or self.bandwidth_mhz)

    def threshold_of(self, site: Site) -> float:
        return round(self.threshold_dbm + site.threshold_shift_db, 2)

    def fade_margin_db(self, sigma_db: Floats) -> Floats:
        # Log-normal shadowing: the margin is the reliability's quantile of the error.
        return NormalDist().inv_cdf(self.reliability) * sigma_db

    def assured_dbm(self, rx_dbm: Floats, sigma_db: Floats) -> Floats:
        """The level that is beaten with the reliability: the median less the fade margin."""
        if self.reliability == 0.5:
            return rx_dbm
        return rx_dbm - self.fade_margin_db(sigma_db)

    def meets_threshold(self, assured_dbm: Floats) -> Bools:
        """`assured_dbm` is less its site's `threshold_shift_db`."""
        return assured_dbm >= self.threshold_dbm

    def meets_downlink(self, downlink_mbps: Floats) -> Bools:
        return downlink_mbps >= max(self.min_downlink_mbps, _ANY_MBPS)

    def meets_uplink(self, uplink_mbps: Floats) -> Bools:
        """An uplink that is unknown, as with a site of unknown power, does not fail."""
        return np.isnan(uplink_mbps) | (uplink_mbps >= max(self.min_uplink_mbps, _ANY_MBPS))

    def describe(self, *, with_threshold: bool = True) -> Note | None:
        """Every condition, in words that follow "80% of the area". None if there is none.

        The planner shows the threshold on its slider, and asks for the rest alone.
        """
        conditions = []
        # With a rate and no threshold of the user's, the threshold is just what that rate needs.
        if with_threshold and (self.threshold_given or not self.asks_rate):
            conditions.append(note("rule-level", levels=self._describe_levels()))
        if self.asks_rate:
            conditions.append(note("rule-rates", rates=self._describe_rates()))
        if self.min_gateways > 1:
            conditions.append(note("rule-gateways", gateways=self.min_gateways))
        if self.los_clearance is not None:
            conditions.append(note("rule-line-of-sight", clearance=self.los_clearance))

        percent = 100 * self.reliability
        if self.reliability == 0.5:
            return note("rule", conditions=conditions) if conditions else None
        if not conditions:
            return note("rule-reliability-alone", percent=percent)
        return note("rule-with-reliability", conditions=conditions, percent=percent)

    def _describe_levels(self) -> list[Note]:
        levels = [self._describe_level(threshold) for threshold in self.thresholds]
        if len(set(levels)) == 1:
            return levels[:1]
        if self.rsrp_threshold_dbm is not None:
            return [note("rule-rsrp", rsrp_dbm=round(self.rsrp_threshold_dbm, 1))]

        kinds_of_technology = Counter(threshold.technology for threshold in self.thresholds)
        described = []
        for threshold, level in zip(self.thresholds, levels, strict=True):
            technology = note(f"technology-{threshold.technology or 'none'}")
            if kinds_of_technology[threshold.technology] > 1 and threshold.bandwidth_mhz:
                described.append(
                    note(
                        "rule-level-of-width",
                        level=level,
                        technology=technology,
                        bandwidth_mhz=threshold.bandwidth_mhz,
                    )
                )
            else:
                described.append(note("rule-level-of-kind", level=level, technology=technology))
        return described

    def _describe_level(self, threshold: Threshold) -> Note:
        if self.level == "RSRP":
            return note("rule-rsrp", rsrp_dbm=threshold.level_dbm)
        if threshold.rsrp_dbm is None:
            return note("rule-power", level_dbm=threshold.level_dbm)
        return note(
            "rule-power-and-rsrp", level_dbm=threshold.level_dbm, rsrp_dbm=threshold.rsrp_dbm
        )

    def _describe_rates(self) -> list[Note]:
        downlink = note("rule-downlink", mbps=self.min_downlink_mbps)
        uplink = note("rule-uplink", mbps=self.min_uplink_mbps)
        if not self.min_uplink_mbps:
            return [downlink, note("rule-any-uplink")]
        if not self.min_downlink_mbps:
            return [uplink, note("rule-any-downlink")]
        return [downlink, uplink]


@dataclass(frozen=True, kw_only=True)
class ServiceRequest:
    """What a user asked for. Each field is the argument of a declared setting."""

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
    los_clearance: float | None = None
    noise_floor_dbm: float | None = None
    min_gateways: int = 1
    take_up: float | None = None
    sensors: int | None = None
    messages_per_hour: float = 1.0
    payload_bytes: int = 20

    def __post_init__(self) -> None:
        find_device(self.device)
        check_fields(self, [setting for setting in OF_A_PROJECT if not setting.owner])
        if self.threshold_dbm is not None and self.rsrp_threshold_dbm is not None:
            raise InputError(f"Give {term('threshold')} or {term('rsrp_threshold')}, not both.")

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """From those of a public function's arguments that are its fields."""
        names = [field.name for field in fields(cls) if field.name in arguments]
        return cls(**{name: arguments[name] for name in names})

    def arguments(self, settings: Iterable[Setting]) -> dict[str, Any]:
        """Its values of these settings, as a public function takes them."""
        names = {setting.argument for setting in settings}
        return {name: value for name, value in asdict(self).items() if name in names}

    @property
    def gives_threshold(self) -> bool:
        return self.threshold_dbm is not None or self.rsrp_threshold_dbm is not None

    def resolve(
        self, sites: Sequence[Site], receiver: Receiver, fitted_rsrp_db: float | None, notes: Notes
    ) -> tuple[Service, list[Site]]:
        """The rule in force, and the sites with their carriers and thresholds.

        `fitted_rsrp_db` is the model's `rsrp_offset_db`, if it was fitted to RSRP.
        """
        service = self._service(receiver)
        sites = [self._equipped(site, service, receiver, notes) for site in sites]
        self._require_technologies(sites)
        if fitted_rsrp_db and not any(site.states_technology for site in sites):
            service = replace(service, level="RSRP")
            sites = [
                replace(site, rsrp_shift_db=rsrp_offset_db(site) or fitted_rsrp_db)
                for site in sites
            ]
            shift_db = sites[0].rsrp_shift_db if sites else fitted_rsrp_db
            notes.assume("levels-are-rsrp", impact_db=28, rsrp_shift_db=shift_db)
        if not sites:
            return service, []

        levels_dbm = [self._threshold_dbm(site, service, receiver) for site in sites]
        service = replace(
            service, threshold_dbm=levels_dbm[0], thresholds=_kinds(sites, levels_dbm)
        )
        shifted = [
            replace(site, threshold_shift_db=level_dbm - service.threshold_dbm)
            for site, level_dbm in zip(sites, levels_dbm, strict=True)
        ]
        return service, shifted

    def _service(self, receiver: Receiver) -> Service:
        """Before the sites are known. A field that both classes have is passed on as it is."""
        device = find_device(self.device)
        shared = {field.name for field in fields(Service)}
        values = {name: value for name, value in asdict(self).items() if name in shared}
        if self.threshold_dbm is None:
            values["threshold_dbm"] = device.threshold_dbm
        if self.bandwidth_mhz is None:
            values["bandwidth_mhz"] = device.bandwidth_mhz
        if self.noise_figure_db is None:
            values["noise_figure_db"] = receiver.noise_figure_db
        if values["noise_figure_db"] is None:
            values["noise_figure_db"] = device.noise_figure_db
        return Service(
            **values,
            bandwidth_given=self.bandwidth_mhz is not None,
            threshold_given=self.gives_threshold,
        )

    def _equipped(self, site: Site, service: Service, receiver: Receiver, notes: Notes) -> Site:
        carrier = self._carrier(site, notes)
        if carrier is None:
            return site
        for_client = replace(
            carrier,
            client_streams=int(receiver.streams) if receiver.streams else None,
            client_noise_figure_db=service.noise_figure_db,
        )
        return replace(site, carrier=for_client)

    def _require_technologies(self, sites: Sequence[Site]) -> None:
        if not sites:
            return
        fix = f"Add a technology column, or give {term('device')}."
        others = [site.id for site in sites if not site.is_lora]
        if self.min_gateways > 1 and others:
            raise InputError(
                f"{term('min_gateways')} is for LoRa, and site {others[0]} is not. {fix}"
            )
        if self.sensors and len(others) == len(sites):
            raise InputError(f"{term('sensors')} is for LoRa, and no site is. {fix}")
        if self.take_up and not any(site.carrier for site in sites):
            raise InputError(f"{term('take_up')} needs rates, and no site has a technology. {fix}")

    def _carrier(self, site: Site, notes: Notes) -> Carrier | None:
        if site.carrier:
            if site.bandwidth_mhz or not self.bandwidth_mhz:
                return site.carrier
            try:
                return site.carrier.with_bandwidth(self.bandwidth_mhz, site.subcarrier_khz)
            except InputError as error:
                raise InputError(
                    f"{term('bandwidth')} does not suit site {site.id}: {error}"
                ) from None

        technology = find_device(self.device).technology
        if technology is None:
            return None
        bandwidth_mhz = site.bandwidth_mhz or self.bandwidth_mhz
        try:
            return Carrier.of(
                technology, site.frequency_mhz, bandwidth_mhz, site.subcarrier_khz, site.features
            )
        except InputError as error:
            # A device with any bandwidth still gives a threshold and noise.
            notes.warn("no-rates-at-bandwidth", device=self.device, error=error)
            return None

    def _threshold_dbm(self, site: Site, service: Service, receiver: Receiver) -> float:
        threshold_dbm = self._downlink_threshold_dbm(site, service)
        if not (site.carrier and site.is_lora and site.power_known):
            return threshold_dbm
        # LoRa is planned on the uplink. The path is the same both ways, so the gateway hears the
        # sensor as much weaker as the sensor's power is lower.
        weaker_db = site.power_dbm - client_power_dbm(receiver, site.carrier)
        needed_dbm = service.site_noise_dbm(site) + site.carrier.uplink.snr_db[0]
        if not (self.gives_threshold or service.asks_rate):
            needed_dbm = max(needed_dbm, threshold_dbm)
        return max(threshold_dbm, round(float(needed_dbm + weaker_db), 1))

    def _downlink_threshold_dbm(self, site: Site, service: Service) -> float:
        if service.asks_rate and site.carrier is None:
            raise InputError(
                f"A rate needs a technology, and site {site.id} has none. "
                f"Add a technology column, or give {term('device')}."
            )
        if self.threshold_dbm is not None:
            return self.threshold_dbm
        if self.rsrp_threshold_dbm is None:
            return round(float(self._usual_channel_dbm(site, service) - site.rsrp_shift_db), 1)
        if not rsrp_gap_db(site):
            raise InputError(
                f"Only LTE and NR have RSRP, and site {site.id} is neither. "
                f"Give it a technology, or use {term('threshold')}."
            )
        return round(self.rsrp_threshold_dbm + rsrp_gap_db(site) - site.rsrp_shift_db, 2)

    def _usual_channel_dbm(self, site: Site, service: Service) -> float:
        """The threshold where the user gave none."""
        carrier = site.carrier
        device = find_device(self.device)
        rise_db = service.noise_rise_db(site)
        if carrier is None:
            return device.threshold_dbm + rise_db
        if service.asks_rate:
            noise_dbm = service.client_noise_dbm(site) - carrier.features.beamforming_gain_db
            fastest_snr_db = carrier.downlink.snr_db[-1]
            snr_db = min(carrier.downlink.snr_db_for(self.min_downlink_mbps), fastest_snr_db)
            return math.floor(10 * (noise_dbm + snr_db)) / 10
        if device.overrules_carrier and device.technology == carrier.technology:
            return device.threshold_dbm + rise_db
        if site.states_technology or carrier.technology == "nr":
            return carrier.usual_threshold_dbm + rise_db
        return device.threshold_dbm + rise_db

    def note_threshold(self, service: Service, sites: Sequence[Site], notes: Notes) -> None:
        """For a job that judges coverage."""
        carriers = {site.carrier for site in sites if site.carrier}
        if not self.gives_threshold:
            self._note_default_threshold(service, carriers, notes)
        elif self.threshold_dbm is not None and service.level != "RSRP":
            for threshold in service.thresholds:
                if threshold.rsrp_dbm is not None and threshold.rsrp_dbm < _WEAKEST_USEFUL_RSRP_DBM:
                    notes.warn(
                        "threshold-may-be-rsrp",
                        threshold_dbm=self.threshold_dbm,
                        rsrp_dbm=threshold.rsrp_dbm,
                    )

        gateways = [site for site in sites if site.is_lora and site.power_known]
        if gateways:
            threshold_dbm = service.threshold_of(gateways[0])
            notes.assume("lora-on-the-uplink", impact_db=10, threshold_dbm=threshold_dbm)

        shifts_db = sorted({site.threshold_shift_db for site in sites} - {0.0})
        if shifts_db:
            others = [f"{service.threshold_dbm + shift_db:.4g}" for shift_db in shifts_db]
            notes.assume("thresholds-differ", others=others)

        for carrier in sorted(carriers, key=repr):
            for code, table, asked_mbps in (
                ("downlink-too-slow", carrier.downlink, self.min_downlink_mbps),
                ("uplink-too-slow", carrier.uplink, self.min_uplink_mbps),
            ):
                if asked_mbps > table.mbps[-1]:
                    notes.warn(
                        code,
                        bandwidth_mhz=carrier.bandwidth_mhz,
                        technology=carrier.technology,
                        peak_mbps=table.mbps[-1],
                        asked_mbps=asked_mbps,
                    )

    def _note_default_threshold(
        self, service: Service, carriers: set[Carrier], notes: Notes
    ) -> None:
        threshold_dbm = service.threshold_dbm
        kinds = [self.device] if self.device else sorted({each.technology for each in carriers})
        if service.asks_rate:
            notes.assume("threshold-from-rate", SLIGHT_DB, threshold_dbm=threshold_dbm)
        elif kinds:
            notes.assume("usual-threshold", SLIGHT_DB, threshold_dbm=threshold_dbm, kinds=kinds)
        else:
            notes.assume("default-threshold", SLIGHT_DB, threshold_dbm=threshold_dbm)


def _kinds(sites: Sequence[Site], levels_dbm: Sequence[float]) -> tuple[Threshold, ...]:
    kinds = set()
    for site, level_dbm in zip(sites, levels_dbm, strict=True):
        rsrp_dbm = None
        if rsrp_gap_db(site):
            rsrp_dbm = round(level_dbm + site.rsrp_shift_db - rsrp_gap_db(site), 2)
        technology = site.carrier.technology if site.carrier else None
        bandwidth_mhz = site.carrier.bandwidth_mhz if site.carrier else None
        kinds.add(Threshold(technology, bandwidth_mhz, level_dbm, rsrp_dbm))
    return tuple(
        sorted(
            kinds,
            key=lambda kind: (kind.technology or "~", kind.bandwidth_mhz or 0, kind.level_dbm),
        )
    )


def rsrp_offset_db(site: Site) -> float | None:
    return site.carrier.rsrp_offset_db if site.carrier else None


def rsrp_gap_db(site: Site) -> float:
    """How far RSRP lies below channel power, by the carrier or else by the fit. 0 for no RSRP."""
    return rsrp_offset_db(site) or site.rsrp_shift_db
