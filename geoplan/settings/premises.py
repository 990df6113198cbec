"""The settings of premises and backhaul."""

from pathlib import Path

from geoplan.settings.setting import Range, Setting

PREMISES = (
    Setting(
        "addresses",
        kind=Path,
        metavar="FILE",
        help="Check every point in this table, in place of --radius or --area.",
    ),
    Setting(
        "snap",
        keyword="snap_m",
        kind=float,
        metavar="M",
        default=5.0,
        range=Range("distance to a building", 0, 50, "m"),
        help="An address takes the nearest building within this distance, in metres.",
    ),
    Setting(
        "max_mast",
        keyword="max_mast_m",
        kind=float,
        metavar="M",
        default=30.0,
        range=Range("tallest mast", 0, 200, "m"),
        help="The tallest mast to try on a roof that is not served, in metres above the roof.",
    ),
    Setting(
        "los_clearance",
        kind=float,
        metavar="RADII",
        range=Range("clearance", 0, 3, "Fresnel radii"),
        help="Serve a roof only if it has line of sight to its site, with this clearance in "
        "radii of the first Fresnel zone. 0.6 is usual for a dish.  [default: not required]",
    ),
    Setting(
        "indoor_client",
        kind=str,
        metavar="NAME",
        default="phone",
        help="The user's equipment indoors. It takes the same names as --client.",
    ),
)

BACKHAUL = (
    Setting(
        "link_frequency",
        owner="BackhaulRadio",
        keyword="frequency_mhz",
        kind=float,
        metavar="MHZ",
        default=5800.0,
        range=Range("link's frequency", 100, 100_000, "MHz"),
        help="The frequency of every link, in MHz.",
    ),
    Setting(
        "link_power",
        owner="BackhaulRadio",
        keyword="power_dbm",
        kind=float,
        metavar="DBM",
        default=20.0,
        range=Range("link's power", -30, 60, "dBm"),
        help="The transmit power at each end of a link, in dBm.",
    ),
    Setting(
        "link_gain",
        owner="BackhaulRadio",
        keyword="gain_dbi",
        kind=float,
        metavar="DBI",
        default=23.0,
        range=Range("link's gain", -10, 70, "dBi"),
        help="The gain of each dish minus its cable loss, in dBi.",
    ),
    Setting(
        "link_threshold",
        owner="BackhaulRadio",
        keyword="threshold_dbm",
        kind=float,
        metavar="DBM",
        default=-75.0,
        range=Range("link's threshold", -150, 0, "dBm"),
        help="The lowest received power that gives the rate you need, in dBm.",
    ),
    Setting(
        "fade_margin",
        owner="BackhaulRadio",
        keyword="fade_margin_db",
        kind=float,
        metavar="DB",
        default=10.0,
        range=Range("fade margin", 0, 80, "dB"),
        help="A usable link must be this far above --link-threshold, in dB.",
    ),
    Setting(
        "min_clearance",
        owner="BackhaulRadio",
        kind=float,
        metavar="RADII",
        default=0.6,
        range=Range("least clearance", -3, 3, "Fresnel radii"),
        help="A usable link must clear every obstacle by this share of the radius of the first "
        "Fresnel zone.",
    ),
    Setting(
        "air_loss",
        owner="BackhaulRadio",
        keyword="air_loss_db_km",
        kind=float,
        metavar="DB/KM",
        range=Range("loss to air and rain", 0, 100, "dB/km"),
        help="The loss to air and rain, in dB for each km.  [default: that of the air alone]",
    ),
    Setting(
        "link_bandwidth",
        owner="BackhaulRadio",
        keyword="bandwidth_mhz",
        kind=float,
        metavar="MHZ",
        range=Range("link's bandwidth", 1, 10_000, "MHz"),
        help="The width of each link's channel, in MHz.  [default: 40, or 2160 from 57 GHz]",
    ),
    Setting(
        "link_streams",
        owner="BackhaulRadio",
        keyword="streams",
        kind=int,
        metavar="N",
        default=2,
        range=Range("number of a link's streams", 1, 2),
        help="The spatial streams of each link: 1, or 2 with both polarisations.",
    ),
    Setting(
        "link_rates",
        owner="BackhaulRadio",
        keyword="rate_table",
        kind=str,
        metavar="STEPS",
        help="The radio's own rates in Mbit/s, such as '100 at -80 dBm; 400 at -65 dBm'.  "
        "[default: those of Wi-Fi]",
    ),
    Setting(
        "rain_rate",
        owner="BackhaulRadio",
        keyword="rain_mm_h",
        kind=float,
        metavar="MM/H",
        default=42.0,
        range=Range("rain rate", 0, 300, "mm/h"),
        help="The rain that is exceeded for 0.01% of the year, in mm/h, for each link's "
        "availability.",
    ),
    Setting(
        "fibre",
        flag="--fibre --fiber",
        kind=list[str],
        metavar="ID",
        label="It has fibre",
        help="The id of a site that has fibre. You can repeat this option, or give the sites a "
        "fibre column.",
    ),
    Setting(
        "prefer",
        kind=str,
        metavar="WHAT",
        default="hops",
        help="How each mast's route to the fibre is chosen: hops (the fewest links) or margin "
        "(the largest margin on the weakest link).",
    ),
    Setting(
        "max_height",
        keyword="max_height_m",
        kind=float,
        metavar="M",
        default=60.0,
        range=Range("tallest mast", 0, 1000, "m"),
        help="The tallest mast to try for a site that cannot reach the fibre, in metres.",
    ),
)
