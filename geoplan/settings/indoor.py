"""The settings of floor plans."""

from geoplan.settings.setting import Range, Setting

FLOOR_PLAN = (
    Setting(
        "floor_height",
        owner="FloorPlan",
        keyword="floor_height_m",
        kind=float,
        metavar="M",
        default=3.0,
        range=Range("floor height", 1.5, 50, "m"),
        help="The height from one floor to the next, in metres.",
    ),
    Setting(
        "storeys",
        owner="FloorPlan",
        kind=int,
        metavar="N",
        default=1,
        range=Range("number of storeys", 1, 200),
        help="Repeat a plan of one floor, to make this many floors.",
    ),
    Setting(
        "unit",
        owner="FloorPlan",
        kind=str,
        metavar="UNIT",
        help="The unit of a plan in local coordinates: m, cm, mm, ft or in.  [default: the "
        "file's, or m]",
    ),
    Setting(
        "plan_crs",
        owner="FloorPlan",
        keyword="crs",
        kind=str,
        metavar="CRS",
        help="The coordinate system of a plan that states none, such as EPSG:32717.",
    ),
    Setting(
        "scale",
        owner="FloorPlan",
        keyword="metres_per_pixel",
        kind=float,
        metavar="M",
        range=Range("scale", 0.001, 1, "m a pixel"),
        help="The size of one pixel of an image plan, in metres.",
    ),
    Setting(
        "colour",
        owner="FloorPlan",
        keyword="colours",
        kind=list[str],
        metavar="MATERIAL=COLOUR",
        help="The colour of a material in an image plan, such as door=#b06020. You can repeat "
        "this option.  [default: wall=black]",
    ),
)

INDOOR_MODEL = (
    Setting(
        "indoor_model",
        keyword="model",
        flag="--model",
        kind=str,
        metavar="NAME",
        default="multi-wall",
        help="The indoor model: multi-wall, motley-keenan, modified-free-space, p1238, "
        "p1238-residential, p1238-commercial, guayaquil, venezuela, or a file from 'geoplan "
        "indoor fit'.",
    ),
    Setting(
        "set",
        keyword="coefficients",
        kind=list[str],
        metavar="NAME=VALUE",
        help="Set a material's loss in dB, or a coefficient of the model, such as brick=7. You "
        "can repeat this option.",
    ),
)

INDOOR = (
    Setting(
        "spacing",
        keyword="spacing_m",
        kind=float,
        metavar="M",
        range=Range("spacing", 0.01, 100, "m"),
        help="The distance between the stops of a matrix, in metres.",
    ),
    Setting(
        "storey",
        keyword="floor",
        kind=int,
        metavar="N",
        help="The number of the floor on which the readings are taken.",
    ),
    Setting(
        "outdoor_model",
        kind=str,
        metavar="NAME",
        default="auto",
        help="The propagation model from a site outside the building to its outer wall. auto "
        "means multipath.",
    ),
)
