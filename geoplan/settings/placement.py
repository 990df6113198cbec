"""The settings of placement."""

from pathlib import Path

from geoplan.settings.setting import Range, Setting

PLACEMENT = (
    Setting(
        "target",
        kind=float,
        metavar="SHARE",
        range=Range("target share", 0.0001, 1),
        is_share=True,
        label="Cover this %",
        help="Cover this share, such as 90 or 0.9, with the fewest sites or the lowest cost.",
    ),
    Setting(
        "count",
        kind=int,
        metavar="N",
        range=Range("count", 1, 10_000),
        label="Add this many",
        help="Cover as much as possible with at most this many new masts.",
    ),
    Setting(
        "budget",
        kind=float,
        metavar="COST",
        range=Range("budget", 0, 1e15),
        help="Cover as much as possible for this total cost. The candidates need a cost column.",
    ),
    Setting(
        "existing",
        kind=Path,
        metavar="FILE",
        help="A file of sites that already exist. They stay in the plan, and cost nothing.",
    ),
    Setting(
        "sectors",
        kind=int,
        metavar="N",
        default=0,
        range=Range("number of sectors", 0, 6),
        label="Sectors",
        help="The number of sectors on each new mast that has no azimuth. With 0, only equipment "
        "that has a beam gets a sector.",
    ),
    Setting(
        "beamwidth",
        keyword="beamwidth_deg",
        kind=float,
        metavar="DEG",
        range=Range("beamwidth", 1, 359, "degrees"),
        help="The horizontal beamwidth of each new sector, in degrees.  [default: the "
        "equipment's, or 65]",
    ),
    Setting(
        "channels",
        kind=str,
        metavar="LIST",
        default="",
        label="Channels",
        help="The channels to share among the new sites, such as 1,6,11.",
    ),
    Setting(
        "max_candidates",
        owner="Candidates",
        keyword="most",
        kind=int,
        metavar="N",
        default=500,
        range=Range("number of candidates", 1, 5000),
        help="The largest number of candidates to generate on rooftops or streets.",
    ),
    Setting(
        "time_limit",
        keyword="time_limit_s",
        kind=float,
        metavar="S",
        default=20.0,
        range=Range("time limit", 0.1, 86_400, "s"),
        help="How long the solver may search for a better plan, in seconds.",
    ),
    Setting(
        "premises",
        kind=bool,
        default=False,
        help="Plan for an antenna on the roof of each building in the area, and not for the area "
        "itself.",
    ),
    Setting(
        "tune",
        flag="--tune/--no-tune",
        kind=bool,
        default=True,
        help="As a last step, adjust the azimuths, tilts and channels of the new sites.",
    ),
)
