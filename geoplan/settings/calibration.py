"""The settings of calibration."""

from geoplan.settings.setting import Range, Setting

READINGS = (
    Setting(
        "floor",
        keyword="floor_dbm",
        kind=float,
        metavar="DBM",
        range=Range("floor", -200, 0, "dBm"),
        help="The weakest level that your receiver can report, in dBm. A reading at or below it "
        "counts as 'this weak or weaker'.  [default: found from the readings]",
    ),
    Setting(
        "unknown_power",
        kind=bool,
        default=False,
        help="Do not trust the sites' transmit power. Fit a level for each site instead.",
    ),
)

FIT = (
    Setting(
        "method",
        kind=str,
        metavar="NAME",
        default="auto",
        label="Method",
        help="How to fit. auto suits most jobs. The simpler methods are offset, mse, simple, "
        "log-distance, cuenca, cuenca-distance, cuenca-frequency and cuenca-height.",
    ),
    Setting(
        "base",
        kind=str,
        metavar="NAME",
        label="Model to shift",
        help="The model that the fit starts from.  [default: multipath for auto, else free space]",
    ),
    Setting(
        "kriging",
        flag="--kriging/--no-kriging",
        kind=bool,
        default=True,
        help="Near the readings, correct the map by the errors measured there (kriging).",
    ),
)
