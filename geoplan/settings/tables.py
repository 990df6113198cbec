"""The settings of reading the user's tables and logs."""

from pathlib import Path

from geoplan.settings.setting import Setting

TABLES = (
    Setting(
        "column",
        owner="Table",
        keyword="columns",
        kind=list[str],
        metavar="FIELD=HEADER",
        help="Read a field from the column with this header. The field can state a unit, as in "
        "power_w=txw. FIELD= with no header leaves the field unread. You can repeat this "
        "option.",
    ),
    Setting(
        "crs",
        owner="Table",
        kind=str,
        metavar="CRS",
        help="The coordinate system of the x and y columns, such as EPSG:32717.",
    ),
)

SITE_DEFAULTS = (
    Setting(
        "height_m",
        python="Table(defaults={'height_m': ...})",
        flag="--height",
        kind=float,
        metavar="M",
        label="Height (m)",
        help="The antenna height of a site that has none, in metres.",
    ),
    Setting(
        "frequency_mhz",
        python="Table(defaults={'frequency_mhz': ...})",
        flag="--frequency",
        kind=float,
        metavar="MHZ",
        label="Band (MHz)",
        help="The frequency of a site that has none, in MHz.",
    ),
    Setting(
        "power_dbm",
        python="Table(defaults={'power_dbm': ...})",
        flag="--power",
        kind=float,
        metavar="DBM",
        label="Power (dBm)",
        help="The transmit power of a site that has none, in dBm.",
    ),
    Setting(
        "gain_dbi",
        python="Table(defaults={'gain_dbi': ...})",
        flag="--gain",
        kind=float,
        metavar="DBI",
        help="The antenna gain of a site that has none, in dBi.  [default: 0]",
    ),
    Setting(
        "equipment",
        python="Table(defaults={'equipment': ...})",
        kind=str,
        metavar="NAME",
        help="Fill the sites' empty cells from this preset: lamp-post, rooftop-cell, outdoor-ap, "
        "isp-sector, lora-gateway, or one from geoplan.toml.",
    ),
)

LOGS = (
    Setting(
        "transmitter",
        owner="Table",
        keyword="transmitters",
        kind=list[str],
        metavar="ID[=SITE]",
        label="Cell, BSSID or SSID",
        help="Use the log's readings of this cell, BSSID, SSID or gateway, as readings of SITE. "
        "'geoplan logs' lists the IDs. You can repeat this option.",
    ),
    Setting(
        "track",
        owner="Table",
        kind=Path,
        metavar="FILE",
        help="A GPX track that gives positions to a log that has only times.",
    ),
    Setting(
        "timezone",
        owner="Table",
        kind=str,
        metavar="ZONE",
        help="The time zone of the log, such as America/Guayaquil or -05:00.",
    ),
    Setting(
        "log_stops",
        owner="Table",
        keyword="stops",
        kind=Path,
        metavar="FILE",
        help="A table of the stops, for a folder that holds one log for each stop.",
    ),
    Setting(
        "max_gps_error",
        owner="Table",
        keyword="max_gps_error_m",
        kind=float,
        metavar="M",
        default=30.0,
        help="Drop a reading if its stated GPS error is larger than this, in metres.",
    ),
)
