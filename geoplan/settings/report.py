"""The settings of the report for a client."""

from geoplan.settings.setting import FormField, Range, Setting

REPORT_TEXT = (
    Setting(
        "title",
        kind=str,
        metavar="TEXT",
        default="Radio coverage plan",
        label="Title",
        form=FormField("report", blank="Radio coverage plan", is_wide=True),
        help="The heading of the report.",
    ),
    Setting(
        "prepared_for",
        kind=str,
        metavar="TEXT",
        default="",
        label="Prepared for",
        form=FormField("report"),
        help="The name of the client.",
    ),
    Setting(
        "prepared_by",
        kind=str,
        metavar="TEXT",
        default="",
        label="Prepared by",
        form=FormField("report"),
        help="The name of the author.",
    ),
    Setting(
        "currency",
        kind=str,
        metavar="TEXT",
        default="",
        label="Currency of the costs",
        form=FormField("report", blank="such as USD"),
        help="A label for costs, such as USD.",
    ),
    Setting(
        "scenario_name",
        kind=str,
        metavar="TEXT",
        default="This plan",
        help="What to call the plan in SITES.",
    ),
)

REPORT = (
    Setting(
        "roof_antenna",
        python="premises_options={'rx_height_m': ...}",
        kind=float,
        metavar="M",
        range=Range("height on the roof", 0.1, 100, "m"),
        label="Antenna above a customer's roof (m)",
        form=FormField("device", blank="2", is_wide=True),
        help="The height of the antenna above the roof of each building, in metres.  [default: "
        "the client's, or 2]",
    ),
)
