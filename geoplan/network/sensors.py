"""Each LoRa gateway's airtime and loss of packets, for a number of sensors."""

from typing import Any

import numpy as np

from geoplan._types import Floats
from geoplan.network.signals import Signals
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.radio.lora import CHANNELS, collision_share, time_on_air_s
from geoplan.radio.rates import LORA_SNR_DB, SPREADING_FACTORS

_LOSS_TO_WARN_OF = 0.1


def gateway_figures(signals: Signals, weight: Floats, notes: Notes) -> list[dict[str, Any]]:
    """For each site; empty if it is no gateway. The sensors are spread by `weight`."""
    service = signals.service
    assert service.sensors
    sensors = service.sensors * weight / weight.sum()
    # Each takes the fastest spreading factor that its best gateway can read.
    step = np.searchsorted(LORA_SNR_DB, signals.faded_sinr_db("uplink"), side="right") - 1
    step = np.maximum(step, 0)

    figures: list[dict[str, Any]] = []
    lossy = []
    for k, site in enumerate(signals.sites):
        if not (site.carrier and site.is_lora):
            figures.append({})
            continue
        rows = signals.covered & (signals.transmitter == k)
        own = np.bincount(step[rows], sensors[rows], len(LORA_SNR_DB))
        # A gateway hears its neighbours' sensors about as often as they hear its own.
        heard = np.bincount(step[rows], (sensors * signals.gateways)[rows], len(LORA_SNR_DB))
        message_s = [
            time_on_air_s(factor, site.carrier.bandwidth_mhz, service.payload_bytes)
            for factor in SPREADING_FACTORS.tolist()
        ]
        airtime = heard * service.messages_per_hour * message_s / 3600 / CHANNELS
        loss = float(own @ collision_share(airtime) / own.sum()) if own.any() else 0.0
        figures.append(
            {
                "sensors": round(float(own.sum()), 1),
                "airtime": round(float(airtime.sum()), 6),
                "packet_loss": round(loss, 6),
            }
        )
        if loss > _LOSS_TO_WARN_OF:
            lossy.append(f"{site.id} ({loss:.0%})")

    notes.assume(
        "sensor-traffic",
        SLIGHT_DB,
        messages=service.messages_per_hour,
        payload_bytes=service.payload_bytes,
        channels=CHANNELS,
    )
    if lossy:
        notes.warn("packets-collide", lossy=lossy)
    return figures
