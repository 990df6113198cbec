"""The user's end of a link."""

import difflib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, TypeAlias

from geoplan._types import Floats
from geoplan.errors import InputError, require_between
from geoplan.notes import listing, shorten
from geoplan.radio.antennas import ELEMENT_GAIN_DBI, round_beamwidth_deg, sector_loss
from geoplan.radio.carrier import Carrier
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

DEFAULT_RX_HEIGHT_M = 1.5
MOST_STREAMS = 8
_BACK_LOBE_DB = 25.0


@dataclass(frozen=True)
class Receiver:
    """A client device. Pass it as `client=`.

    Parameters
    ----------
    height_m : float, default 1.5
        Its height in metres, above whatever `height_ref` names.
    gain_dbi : float, default 0.0
        The gain of its antenna, in dBi.
    height_ref : str, default "ground"
        "ground" or "roof". Where there is no roof, the ground is used.
    power_dbm : float, optional
        Its transmit power, in dBm. The default is usual for the site's technology.
    noise_figure_db : float, optional
        Its noise figure, in dB. The default is the job's.
    beamwidth_deg : float, optional
        For an antenna that is aimed at its site: its half-power width, in degrees. Such an antenna
        turns away reflections and interference from other directions. With a gain over 8 dBi, the
        default follows from the gain.
    streams : int, optional
        The most spatial streams that it can take. By default it takes all that a site sends.
    """

    height_m: float = DEFAULT_RX_HEIGHT_M
    gain_dbi: float = 0.0
    _: KW_ONLY
    height_ref: str = "ground"
    power_dbm: float | None = None
    noise_figure_db: float | None = None
    beamwidth_deg: float | None = None
    streams: int | None = None

    def __post_init__(self) -> None:
        check_range("rx_height", self.height_m)
        check_range("rx_gain", self.gain_dbi)
        if self.height_ref not in ("ground", "roof"):
            raise InputError(
                f"{term('rx_height_ref')} is {shorten(self.height_ref)!r}. Use ground or roof."
            )
        check_range("client_power", self.power_dbm)
        check_range("noise_figure", self.noise_figure_db)
        if self.beamwidth_deg is not None:
            require_between("client's beamwidth", self.beamwidth_deg, 1, 360, "degrees")
        if self.streams is not None and self.streams not in range(1, MOST_STREAMS + 1):
            raise InputError(
                f"The client has {shorten(self.streams)} streams. Give a whole number from 1 to "
                f"{MOST_STREAMS}."
            )


ClientSource: TypeAlias = str | Receiver | None

# Typical of each class, not of any one product.
CLIENTS = {
    "phone": Receiver(1.5, 0.0, noise_figure_db=7.0, streams=2),
    "5g-phone": Receiver(1.5, 0.0, noise_figure_db=7.0, streams=4),
    "laptop": Receiver(1.0, 2.0, noise_figure_db=7.0, streams=2),
    "rooftop-terminal": Receiver(
        2.0,
        19.0,
        height_ref="roof",
        power_dbm=23.0,
        noise_figure_db=6.0,
        beamwidth_deg=20.0,
        streams=2,
    ),
    "60ghz-terminal": Receiver(
        2.0, 30.0, height_ref="roof", power_dbm=10.0, noise_figure_db=8.0, streams=1
    ),
    "sensor": Receiver(1.0, 0.0, power_dbm=14.0, noise_figure_db=6.0, streams=1),
}


def find_client(name: str, own: Mapping[str, Mapping[str, Any]] | None = None) -> Receiver:
    """By name, among the built-in clients and the user's `own` tables of fields."""
    own = own or {}
    if name in own:
        values = dict(own[name])
        start = find_client(str(values.pop("like"))) if "like" in values else Receiver()
        known = [field.name for field in fields(Receiver)]
        for key, value in values.items():
            number = isinstance(value, int | float) and not isinstance(value, bool)
            if key not in known or number == (key == "height_ref"):
                numbers = ", ".join(k for k in known if k != "height_ref")
                raise InputError(
                    f"The client preset {shorten(name)!r} has {shorten(key)} = "
                    f"{shorten(repr(value))}. Use like, height_ref, or a number for {numbers}."
                )
        return replace(start, **values)
    if name.lower() not in CLIENTS:
        names = [*CLIENTS, *own]
        close = "".join(f"Did you mean {n}? " for n in difflib.get_close_matches(name, names, 1))
        raise InputError(f"There is no client {shorten(name)!r}. {close}Use {listing(names, 12)}.")
    return CLIENTS[name.lower()]


def receiver_for(client: ClientSource, height_m: float, gain_dbi: float) -> Receiver:
    """A height or gain other than the default overrules the client's own."""
    receiver = find_client(client) if isinstance(client, str) else client or Receiver()
    return replace(
        receiver,
        height_m=receiver.height_m if height_m == DEFAULT_RX_HEIGHT_M else height_m,
        gain_dbi=gain_dbi or receiver.gain_dbi,
    )


@dataclass(frozen=True)
class Beam:
    """That of a client's antenna which is aimed at its site."""

    width_deg: float
    back_lobe_db: float

    def rejection_db(self, off_axis_deg: Floats) -> Floats:
        """How much weaker it hears another direction."""
        return sector_loss(off_axis_deg, 0.0, self.width_deg, 1.0, self.back_lobe_db)


def beam_of(receiver: Receiver) -> Beam | None:
    """None for an antenna that hears all round. A high gain needs a narrow beam."""
    width_deg = receiver.beamwidth_deg
    if width_deg is None and receiver.gain_dbi > ELEMENT_GAIN_DBI:
        width_deg = round_beamwidth_deg(receiver.gain_dbi)
    if width_deg is None:
        return None
    # Outside its beam, no antenna is better than an isotropic one.
    return Beam(width_deg, max(_BACK_LOBE_DB, receiver.gain_dbi))


def client_power_dbm(receiver: Receiver, carrier: Carrier) -> float:
    return carrier.client_power_dbm if receiver.power_dbm is None else receiver.power_dbm
