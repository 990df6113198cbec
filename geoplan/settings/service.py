"""The settings of the client's radio, and of what counts as covered."""

from geoplan.settings.setting import FormField, Range, Setting

ANTENNA = (
    Setting(
        "rx_height",
        keyword="rx_height_m",
        kind=float,
        metavar="M",
        default=1.5,
        range=Range("receiver height", 0.01, 1000, "m"),
        label="Device height (m)",
        form=FormField("device"),
        help="The height of the receiver's antenna, in metres.",
    ),
    Setting(
        "rx_gain",
        keyword="rx_gain_dbi",
        kind=float,
        metavar="DBI",
        default=0.0,
        range=Range("receiver gain", -50, 60, "dBi"),
        help="The gain of the receiver's antenna, in dBi.",
    ),
)

RADIO = (
    Setting(
        "device",
        kind=str,
        metavar="NAME",
        label="Default technology",
        form=FormField(
            "covered", tip="The threshold, and the technology of a site that states none"
        ),
        help="The kind of service: wifi, wifi-voice, lte, nr, lora or lora-sf12. It sets the "
        "usual threshold, and the technology of sites that have none.",
    ),
    Setting(
        "client",
        kind=str,
        metavar="NAME",
        label="Device",
        form=FormField("device"),
        help="The user's equipment: phone, 5g-phone, laptop, rooftop-terminal, 60ghz-terminal, "
        "sensor, or a preset from geoplan.toml. It sets the receiver's height, gain, noise figure "
        "and streams.",
    ),
    Setting(
        "client_power",
        owner="Receiver",
        keyword="power_dbm",
        kind=float,
        metavar="DBM",
        range=Range("client's power", -60, 60, "dBm"),
        help="The client's transmit power, in dBm, for the uplink.  [default: the client's, or "
        "the technology's]",
    ),
    Setting(
        "rx_height_ref",
        owner="Receiver",
        keyword="height_ref",
        kind=str,
        metavar="REF",
        help="Measure --rx-height from the ground or from the roof.  [default: the client's, or "
        "ground]",
    ),
    Setting(
        "reliability",
        kind=float,
        metavar="SHARE",
        default=0.5,
        range=Range("reliability", 0.01, 0.9999),
        is_share=True,
        label="Reliability (%)",
        form=FormField("covered"),
        help="The probability of service that a place needs to count as covered, such as 90 or "
        "0.9. Above 50%, a fade margin is subtracted from the level.",
    ),
    Setting(
        "bandwidth",
        keyword="bandwidth_mhz",
        kind=float,
        metavar="MHZ",
        range=Range("bandwidth", 0.001, 10_000, "MHz"),
        help="The channel bandwidth of a site that has none, in MHz.  [default: the technology's]",
    ),
    Setting(
        "noise_figure",
        keyword="noise_figure_db",
        kind=float,
        metavar="DB",
        range=Range("noise figure", 0, 50, "dB"),
        help="The noise figure of the client's receiver, in dB.  [default: the client's or the "
        "device's, or 7]",
    ),
    Setting(
        "noise_floor",
        keyword="noise_floor_dbm",
        kind=float,
        metavar="DBM",
        range=Range("noise floor", -150, -30, "dBm"),
        label="Noise floor (dBm)",
        form=FormField("covered", blank="quiet", tip="As measured, over the whole channel"),
        help="The noise that was measured on the channel, in dBm, with other networks included.  "
        "[default: each site's noise_floor_dbm, or the receiver's own noise]",
    ),
    Setting(
        "load",
        kind=float,
        metavar="SHARE",
        default=1.0,
        range=Range("load", 0, 1),
        is_share=True,
        label="Others' load (%)",
        form=FormField("covered", blank="100", tip="How much of the time the other sectors send"),
        help="The share of the time that interfering sites transmit, such as 50 or 0.5. With "
        "--demand or --take-up, each site's own load is used, unless you give less than 100.",
    ),
)

COVERED = (
    Setting(
        "threshold",
        keyword="threshold_dbm",
        kind=float,
        metavar="DBM",
        range=Range("threshold", -200, 50, "dBm"),
        label="Threshold (dBm)",
        form=FormField("covered"),
        help="The lowest received power that counts as covered, in dBm over the whole channel.  "
        "[default: the technology's, or -90]",
    ),
    Setting(
        "rsrp_threshold",
        keyword="rsrp_threshold_dbm",
        kind=float,
        metavar="DBM",
        range=Range("RSRP threshold", -156, -30, "dBm"),
        help="The lowest RSRP that counts as covered, in dBm. For LTE and NR, you can give it in "
        "place of --threshold.",
    ),
    Setting(
        "min_downlink",
        keyword="min_downlink_mbps",
        kind=float,
        metavar="MBPS",
        default=0.0,
        range=Range("downlink rate", 0, 100_000, "Mbit/s"),
        label="Downlink (Mbit/s)",
        form=FormField("covered", blank="any"),
        help="The lowest rate from site to client that counts as covered, in Mbit/s.",
    ),
    Setting(
        "min_uplink",
        keyword="min_uplink_mbps",
        kind=float,
        metavar="MBPS",
        default=0.0,
        range=Range("uplink rate", 0, 100_000, "Mbit/s"),
        label="Uplink (Mbit/s)",
        form=FormField("covered", blank="any"),
        help="The lowest rate from client to site that counts as covered, in Mbit/s.",
    ),
    Setting(
        "min_gateways",
        kind=int,
        metavar="N",
        default=1,
        range=Range("number of gateways", 1, 8),
        label="LoRa gateways",
        form=FormField("covered", blank="1", tip="How many must hear a place"),
        help="For LoRa: a place counts as covered only if so many gateways hear it.",
    ),
)

TRAFFIC = (
    Setting(
        "take_up",
        kind=float,
        metavar="SHARE",
        range=Range("take-up", 0.0001, 1),
        is_share=True,
        label="Take-up (%)",
        form=FormField("traffic", blank="not checked", tip="The share of buildings that subscribe"),
        help="The share of the premises in reach that subscribe, such as 30 or 0.3. With it, each "
        "sector's load is worked out.  [default: not set, or all of --demand]",
    ),
    Setting(
        "user_mbps",
        kind=float,
        metavar="MBPS",
        default=1.0,
        range=Range("rate of a user", 1e-9, 100_000, "Mbit/s"),
        label="Busy hour (Mbit/s each)",
        form=FormField("traffic", blank="1", tip="The mean download of a subscriber"),
        help="The mean downlink traffic of each subscriber in the busy hour, in Mbit/s.",
    ),
    Setting(
        "sensors",
        kind=int,
        metavar="N",
        range=Range("number of sensors", 1, 100_000_000),
        label="LoRa sensors",
        form=FormField("traffic", blank="none"),
        help="For LoRa: the number of sensors, spread over the target. With it, each gateway's "
        "airtime and loss of packets are worked out.",
    ),
    Setting(
        "messages_per_hour",
        kind=float,
        metavar="N",
        default=1.0,
        range=Range("number of messages", 0.001, 3600, "an hour"),
        label="Messages an hour",
        form=FormField("traffic", blank="1", tip="Of each sensor"),
        help="How many messages each sensor sends in an hour.",
    ),
    Setting(
        "payload_bytes",
        kind=int,
        metavar="N",
        default=20,
        range=Range("payload", 0, 242, "bytes"),
        help="The size of a sensor's message, in bytes.",
    ),
)

SERVED = (*COVERED, *TRAFFIC)
"""Every job that judges a service takes these."""
