"""The settings of routes."""

from pathlib import Path

from geoplan.settings.maps import FARTHEST_M
from geoplan.settings.setting import Range, Setting

MOST_STOPS = 3000

WALK = (
    Setting(
        "move",
        kind=bool,
        default=False,
        help="Move a stop that is inside a building, or far from a street, by up to 100 m.",
    ),
    Setting(
        "start",
        kind=str,
        metavar="LAT,LON",
        help="The latitude and longitude where each walk begins and ends.  [default: the stop "
        "nearest the site]",
    ),
    Setting(
        "days",
        kind=int,
        metavar="N",
        default=1,
        range=Range("number of days", 1, 100),
        help="Divide the stops among this many days.",
    ),
    Setting(
        "teams",
        kind=int,
        metavar="N",
        default=1,
        range=Range("number of teams", 1, 100),
        help="Divide each day's stops among this many teams.",
    ),
    Setting(
        "speed",
        keyword="speed_kmh",
        kind=float,
        metavar="KMH",
        default=4.5,
        range=Range("speed", 0.5, 120, "km/h"),
        help="The walking speed, in km/h.",
    ),
    Setting(
        "stop_minutes",
        kind=float,
        metavar="MIN",
        default=1.0,
        range=Range("time at a stop", 0, 600, "minutes"),
        help="The time spent at each stop, in minutes.",
    ),
)

DESIGNS = (
    Setting(
        "azimuths",
        owner="RadialDesign",
        keyword="azimuths_deg",
        kind=str,
        metavar="A:B:STEP",
        default="0:135:15",
        range=Range("azimuth", -360, 720, "degrees"),
        help="The azimuths, in degrees from true north: FIRST:LAST:STEP with both ends included, "
        "or a list with commas.",
    ),
    Setting(
        "distances",
        owner="RadialDesign",
        keyword="distances_m",
        kind=str,
        metavar="A:B:STEP",
        default="70:350:70",
        range=Range("distance", 0.1, FARTHEST_M, "m"),
        help="The distances from the site, in metres: FIRST:LAST:STEP, or a list with commas.",
    ),
    Setting(
        "bearing",
        owner="PathDesign",
        keyword="bearing_deg",
        kind=float,
        metavar="DEG",
        range=Range("bearing", -360, 360, "degrees"),
        help="The direction of the path from the site, in degrees clockwise from true north.",
    ),
    Setting(
        "line",
        owner="PathDesign",
        kind=Path,
        metavar="FILE",
        help="A vector file with a line to follow, in place of --bearing.",
    ),
    Setting(
        "length",
        owner="PathDesign",
        keyword="length_m",
        kind=float,
        metavar="M",
        range=Range("length of the path", 1, FARTHEST_M, "m"),
        help="The length of the path, in metres.  [default: 120, or the whole line]",
    ),
    Setting(
        "step",
        owner="PathDesign",
        keyword="step_m",
        kind=float,
        metavar="M",
        default=5.0,
        range=Range("step", 0.1, 10_000, "m"),
        help="The distance between stops, in metres.",
    ),
    Setting(
        "repeats",
        owner="PathDesign",
        kind=int,
        metavar="N",
        default=3,
        range=Range("number of repeats", 1, 20),
        help="The number of readings to take at each stop.",
    ),
    Setting(
        "bands",
        owner="PathDesign",
        keyword="bands_mhz",
        kind=str,
        metavar="LIST",
        default="",
        range=Range("band", 20, 100_000, "MHz"),
        help="The frequencies to measure, in MHz, separated by commas.  [default: the site's]",
    ),
    Setting(
        "heights",
        owner="PathDesign",
        keyword="heights_m",
        kind=str,
        metavar="A:B:STEP",
        default="",
        range=Range("antenna height", 0.01, 1000, "m"),
        help="The heights of the site's antenna to measure, in metres: FIRST:LAST:STEP, or a "
        "list with commas.  [default: the site's]",
    ),
    Setting(
        "grid_spacing",
        owner="GridDesign",
        keyword="spacing_m",
        flag="--spacing",
        kind=float,
        metavar="M",
        range=Range("spacing", 0.01, 10_000, "m"),
        help="The distance between stops, in metres.",
    ),
    Setting(
        "wavelengths",
        owner="GridDesign",
        keyword="spacing_wavelengths",
        kind=float,
        metavar="N",
        help="The distance between stops in wavelengths, in place of --spacing.",
    ),
    Setting(
        "stops",
        owner="SmartDesign",
        kind=int,
        metavar="N",
        range=Range("number of stops", 1, MOST_STOPS),
        label="Stops",
        help="The number of stops to choose.",
    ),
    Setting(
        "minutes",
        owner="SmartDesign",
        kind=float,
        metavar="MIN",
        range=Range("time", 1, 1440, "minutes"),
        help="The time for each walk, in minutes, in place of --stops.",
    ),
    Setting(
        "smart_floor",
        owner="SmartDesign",
        keyword="floor_dbm",
        flag="--floor",
        kind=float,
        metavar="DBM",
        help="Skip places where the expected level is below this, in dBm.  [default: -120; Wi-Fi "
        "-95]",
    ),
)
