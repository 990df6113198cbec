"""Maps for paper: a picture of the ground, with the masts and the words over it as SVG."""

import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from PIL import Image

from geoplan._types import Floats, Ints
from geoplan.export.pages.leaflet import data_url
from geoplan.export.pages.markup import Html, tag
from geoplan.export.palette import rgb
from geoplan.export.plots.figures import INK
from geoplan.geometry.area import Area
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.scenarios import masts_of
from geoplan.notes import shorten
from geoplan.readers.scenes.credits import credit_of

WIDTH = 1000
_PIXELS = 1600
"""In the units of the SVG, and of the picture."""
MAST_COLOUR = "#c8102e"
_PAPER, _ROOF, _LEAF, _STREET = "#f6f5f1", "#3a4350", "#2f7d46", "#8d939c"
_MOST_LABELS = 60
_LABEL_SIZE = 16


@dataclass(frozen=True)
class Pin:
    """A mast, in the working CRS."""

    name: str
    x: float
    y: float
    azimuths_deg: tuple[float, ...] = ()
    colour: str = MAST_COLOUR


@dataclass(frozen=True)
class Entry:
    """A line of a legend. `shape` is a class of the style sheet."""

    label: str
    colour: str
    aside: str = ""
    shape: str = "box"


def pins_of(result: Coverage) -> list[Pin]:
    placed = result.deployment
    sites = result.summary["sites"]
    return [
        Pin(
            name,
            placed.masts[rows[0]].x,
            placed.masts[rows[0]].y,
            tuple(
                {sites[k]["azimuth_deg"]: 0 for k in rows if sites[k]["azimuth_deg"] is not None}
            ),
        )
        for name, rows in masts_of(placed.sites).items()
    ]


@dataclass
class PaperMap:
    result: Coverage
    """Gives the scene, the frame and the outline of the study."""
    pins: Sequence[Pin]
    shown: Any = None
    """What must fit in, if it is not that outline."""
    tallest: float = 0.74
    """As a share of the width."""
    outlined: bool = True
    """False where the mapped polygon is not the user's target."""
    _lines: list[Html] = field(default_factory=list)
    _crossed: list[Any] = field(default_factory=list)
    _keys: list[Entry] = field(default_factory=list)

    def __post_init__(self) -> None:
        masts = shapely.multipoints([(pin.x, pin.y) for pin in self.pins]).buffer(20)
        shown = self.result.target.outline if self.shown is None else self.shown
        west, south, east, north = shapely.total_bounds([shown, masts])
        self._height = round(WIDTH * min(max((north - south) / (east - west), 0.5), self.tallest))
        self._unit_m = max((east - west) / (WIDTH - 90), (north - south) / (self._height - 70))
        self._west = (west + east - WIDTH * self._unit_m) / 2
        self._north = (south + north + self._height * self._unit_m) / 2
        self._view = shapely.box(
            self._west,
            self._north - self._height * self._unit_m,
            self._west + WIDTH * self._unit_m,
            self._north,
        )
        self._figure = Figure((8, 8 * self._height / WIDTH), dpi=_PIXELS / 8, facecolor=_PAPER)
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()

    @property
    def _area(self) -> Area:
        return self.result.deployment.area

    def cells(self, index: Ints, colours: Sequence[str]) -> None:
        """`index` counts the colours from 1, and 0 is clear."""
        grid = self.result.target.grid
        step = max(1, max(index.shape) // (2 * _PIXELS))
        table = np.array([(0, 0, 0, 0), *((*rgb(colour), 255) for colour in colours)], np.uint8)
        east = grid.west + grid.cols * grid.resolution_m
        extent = (grid.west, east, grid.north - grid.rows * grid.resolution_m, grid.north)
        self._axes.imshow(table[index[::step, ::step]], extent=extent, interpolation="nearest")

    def shapes(self, shapes: Any, zorder: int = 4, **style: Any) -> bool:
        """Polygons. It says whether any was in view."""
        parts = shapely.get_parts(shapes[shapely.intersects(self._view, shapes)])
        paths = [
            Path.make_compound_path(
                *(Path(shapely.get_coordinates(r), closed=True) for r in shapely.get_rings(part))
            )
            for part in shapely.orient_polygons(parts[shapely.area(parts) > 0])
        ]
        self._axes.add_collection(PathCollection(paths, zorder=zorder, **style), autolim=False)
        return bool(paths)

    def dots(self, xy: Floats, colour: str) -> None:
        size = float(np.clip(4000 / max(len(xy), 1), 5, 28))
        x, y = xy.T
        self._axes.scatter(x, y, size, colour, edgecolors="white", linewidths=0.3, zorder=5)

    def link(self, first: Pin, second: Pin, colour: str, *, dashed: bool = False) -> None:
        (x1, y1) = self._at(first)
        (x2, y2) = self._at(second)
        style = {"stroke": colour, "stroke_width": 4, "stroke_dasharray": "10 7" * dashed or "none"}
        self._crossed.append(shapely.LineString([(x1, y1), (x2, y2)]).buffer(3))
        self._lines.append(tag("line", x1=x1, y1=y1, x2=x2, y2=y2, **style))

    def _at(self, pin: Pin) -> tuple[float, float]:
        x = (pin.x - self._west) / self._unit_m
        y = (self._north - pin.y) / self._unit_m
        return round(x, 1), round(y, 1)

    def _ground(self) -> None:
        built = self._area.buildings
        plants = self._area.vegetation
        streets = None
        if self.result.deployment.streets is not None:
            streets = shapely.get_parts(self.result.deployment.streets.geometry.to_numpy())
            streets = streets[shapely.intersects(self._view, streets)]
            lines = [shapely.get_coordinates(s) for s in streets if s.geom_type == "LineString"]
            for colour, width in ((_STREET, 1.1), ("white", 0.6)):
                self._axes.add_collection(LineCollection(lines, colors=colour, lw=width, zorder=2))
            self._keys += [Entry("Street", _STREET, shape="line")] * bool(lines)
        crowns = shapely.buffer(shapely.points(plants.tree_xy), plants.crown_radius_m, quad_segs=4)
        green = np.r_[plants.woods if plants.outlines is None else plants.outlines, crowns]
        # Over coloured cells, a green fill would pass for another band.
        if self.shapes(
            green, 3, fc="none" if self._axes.images else f"{_LEAF}30", ec=_LEAF, lw=0.3
        ):
            self._keys.append(Entry("Trees", _LEAF, shape="ring"))
        roofs = built.footprints if built.outlines is None else built.outlines
        fine = min(0.35, 0.35 / self._unit_m**0.5)
        if self.shapes(roofs, 3, fc=f"{_ROOF}14", ec=f"{_ROOF}b0", lw=fine):
            self._keys.append(Entry("Building", _ROOF, shape="outline"))
        if self.result.summary["radius_m"] is None and self.outlined:
            self.shapes(
                np.array([self.result.target.outline]), 6, fc="none", ec=INK, lw=1.0, ls="--"
            )
            self._keys.append(Entry("Target area", INK, shape="dashed"))

    def _picture(self) -> str:
        self._ground()
        west, south, east, north = self._view.bounds
        self._axes.set(xlim=(west, east), ylim=(south, north), aspect="auto")
        canvas = FigureCanvasAgg(self._figure)
        file = io.BytesIO()
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]
        Image.fromarray(pixels).save(file, "PNG")
        return data_url(file.getvalue())

    def _masts(self, north_deg: float) -> list[Html]:
        size = 1 if len(self.pins) <= 20 else 0.6
        return [
            tag(
                "g",
                *(
                    tag("path", d="M0 0L-12-29A32 32 0 0 1 12-29Z", transform=f"rotate({a:.1f})")
                    for a in np.add(pin.azimuths_deg, north_deg)
                ),
                tag("circle", r=8, stroke_width=2.5),
                transform="translate({} {}) scale({})".format(*self._at(pin), size),
                fill=pin.colour,
                stroke="#fff",
                stroke_width=1.5,
            )
            for pin in self.pins
        ]

    def _labels(self) -> list[Html]:
        """Each goes to the side of its mast where it hides the least."""
        spots = [self._at(pin) for pin in self.pins]
        rims = [33 if pin.azimuths_deg else 11 for pin in self.pins]
        taken = [*shapely.buffer(shapely.points(spots), rims), *self._crossed]
        labels = []
        page = shapely.box(0, 0, WIDTH, self._height)
        for pin, (x, y), rim in zip(self.pins, spots, rims, strict=True):
            name = shorten(pin.name, 24)
            wide = 0.57 * _LABEL_SIZE * len(name) + 12
            high = _LABEL_SIZE + 7
            across = rim + wide / 2 + 2
            down = rim + high / 2 + 2
            sides = [(1, 0), (-1, 0), (0, 1), (0, -1), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8)]
            middles = np.add(np.multiply(sides, (across, down)), (x, y))
            half = np.array([wide, high]) / 2
            boxes = shapely.box(*(middles - half).T, *(middles + half).T)
            hidden = [
                shapely.area(shapely.intersection(box, taken)).sum() + 9 * (box - page).area
                for box in boxes
            ]
            best = int(np.argmin(hidden))
            taken.append(boxes[best])
            (cx, cy) = middles[best].round(1)
            (left, top) = np.round(boxes[best].bounds[:2], 1)
            labels.append(tag("rect.plate", x=left, y=top, width=round(wide), height=high, rx=4))
            labels.append(tag("text.name", name, x=cx, y=round(cy + 5.5, 1)))
        return labels

    def _furniture(self, scale: float, north_deg: float) -> list[Html]:
        true_m = self._unit_m / scale
        decade = 10 ** math.floor(math.log10(220 * true_m))
        bar_m = max(k * decade for k in (1, 2, 5) if k * decade <= 220 * true_m)
        bar = round(bar_m / true_m, 1)
        words = f"{bar_m:g} m"
        words = words if bar_m < 1000 else f"{bar_m / 1000:g} km"
        return [
            tag(
                "g.scale",
                tag("rect.plate", x=-8, y=-26, width=bar + 16, height=40, rx=4),
                tag("rect.bar", width=bar, height=6, fill="#fff", stroke=INK),
                tag("rect", width=bar / 2, height=6, fill=INK),
                tag("text", "0", y=-7),
                tag("text", words, x=bar, y=-7, text_anchor="end"),
                transform=f"translate(20 {self._height - 26})",
            ),
            tag(
                "g.north",
                tag("circle.plate", r=27),
                tag("path", d="M0-4L9 19L0 13L-9 19Z", fill=INK),
                tag("text.name", "N", y=-8),
                transform=f"translate({WIDTH - 39} 39) rotate({north_deg:.1f})",
            ),
        ]

    def figure(self, caption: str, heading: str, entries: Iterable[Entry]) -> Html:
        scale, grid_north_deg = self._area.frame.distortion(*self._view.centroid.coords[0])
        drawing = tag(
            "svg",
            tag("image", href=self._picture(), width=WIDTH, height=self._height),
            *self._lines,
            *self._masts(-grid_north_deg),
            *(self._labels() if len(self.pins) <= _MOST_LABELS else ()),
            *self._furniture(scale, -grid_north_deg),
            viewBox=f"0 0 {WIDTH} {self._height}",
            role="img",
            aria_label=caption,
        )
        keys = []
        if any(pin.colour == MAST_COLOUR for pin in self.pins):
            keys.append(Entry("Mast", MAST_COLOUR, shape="dot"))
        if any(pin.azimuths_deg for pin in self.pins):
            keys.append(Entry("Direction of an antenna", MAST_COLOUR, shape="wedge"))
        names = ", ".join(dict.fromkeys(credit_of(text).name for text in self._area.credits))
        return tag(
            "figure",
            drawing,
            tag("div.legend", tag("b", heading), *map(_entry, entries)),
            tag("div.legend.keys", *map(_entry, keys + self._keys)),
            tag("figcaption", caption, f" Map data: {names}." * bool(names)),
        )


def _entry(entry: Entry) -> Html:
    swatch = tag(f"i.{entry.shape}", style=f"color:{entry.colour}")
    return tag("span", swatch, entry.label, tag("em", f"({entry.aside})") if entry.aside else "")
