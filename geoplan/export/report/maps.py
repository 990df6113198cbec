"""Maps for paper: a picture of the ground, and where the masts and the words go over it."""

import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from PIL import Image

from geoplan._types import Floats, Ints
from geoplan.export.pages.leaflet import data_url
from geoplan.export.palette import rgb
from geoplan.export.plots.figures import INK
from geoplan.geometry.area import Area
from geoplan.network.coverage.mapping import Coverage
from geoplan.notes import shorten
from geoplan.radio.masts import masts_of
from geoplan.readers.scenes.credits import credit_of

WIDTH = 1000
"""In the units of the SVG."""
_PIXELS = 1600
_LONGEST_BAR = 220
MAST_COLOUR = "#c8102e"
_PAPER = "#f6f5f1"
_ROOF = "#3a4350"
_LEAF = "#2f7d46"
_STREET = "#8d939c"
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


class Link(NamedTuple):
    """In the units of the SVG."""

    start: tuple[float, float]
    end: tuple[float, float]
    colour: str
    dashed: bool


class Label(NamedTuple):
    """A mast's name on its plate, in the units of the SVG."""

    text: str
    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True)
class Drawing:
    """What templates/map.html needs. Positions and lengths are in the units of the SVG."""

    width: int
    height: int
    picture: str
    """As a data URL."""
    links: list[Link]
    masts: list[Pin]
    mast_scale: float
    labels: list[Label]
    north_deg: float
    """Clockwise from the top of the page."""
    bar_m: float
    bar_length: float
    legend: list[Entry]
    keys: list[Entry]
    """For the masts and the ground."""
    credits: list[str]


def pins_of(coverage: Coverage) -> list[Pin]:
    deployment = coverage.deployment
    sites = coverage.summary["sites"]
    pins = []
    for name, members in masts_of(deployment.sites).items():
        mount = deployment.mounts[members[0]]
        azimuths_deg = dict.fromkeys(sites[k]["azimuth_deg"] for k in members)
        azimuths_deg.pop(None, None)
        pins.append(Pin(name, mount.x, mount.y, tuple(azimuths_deg)))
    return pins


@dataclass
class PaperMap:
    coverage: Coverage
    """Gives the scene, the frame and the outline of the study."""
    pins: Sequence[Pin]
    shown: Any = None
    """What must fit in, if it is not that outline."""
    tallest: float = 0.74
    """As a share of the width."""
    outlined: bool = True
    """False where the mapped polygon is not the user's target."""
    _links: list[Link] = field(default_factory=list)
    _crossed: list[Any] = field(default_factory=list)
    _keys: list[Entry] = field(default_factory=list)

    def __post_init__(self) -> None:
        masts = shapely.multipoints([(pin.x, pin.y) for pin in self.pins]).buffer(20)
        shown = self.coverage.target.outline if self.shown is None else self.shown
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
        return self.coverage.deployment.area

    def cells(self, index: Ints, colours: Sequence[str]) -> None:
        """`index` counts the colours from 1, and 0 is clear."""
        grid = self.coverage.target.grid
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
        link = Link(self._at(first), self._at(second), colour, dashed)
        self._links.append(link)
        self._crossed.append(shapely.LineString([link.start, link.end]).buffer(3))

    def _at(self, pin: Pin) -> tuple[float, float]:
        x = (pin.x - self._west) / self._unit_m
        y = (self._north - pin.y) / self._unit_m
        return round(x, 1), round(y, 1)

    def _ground(self) -> None:
        built = self._area.buildings
        plants = self._area.vegetation
        if self.coverage.deployment.streets is not None:
            streets = shapely.get_parts(self.coverage.deployment.streets.geometry.to_numpy())
            streets = streets[shapely.intersects(self._view, streets)]
            lines = [shapely.get_coordinates(s) for s in streets if s.geom_type == "LineString"]
            for colour, width in ((_STREET, 1.1), ("white", 0.6)):
                self._axes.add_collection(LineCollection(lines, colors=colour, lw=width, zorder=2))
            if lines:
                self._keys.append(Entry("Street", _STREET, shape="line"))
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
        if self.coverage.summary["radius_m"] is None and self.outlined:
            self.shapes(
                np.array([self.coverage.target.outline]), 6, fc="none", ec=INK, lw=1.0, ls="--"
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

    def _labels(self) -> list[Label]:
        """Each goes to the side of its mast where it hides the least."""
        spots = [self._at(pin) for pin in self.pins]
        rims = [33 if pin.azimuths_deg else 11 for pin in self.pins]
        taken = [*shapely.buffer(shapely.points(spots), rims), *self._crossed]
        page = shapely.box(0, 0, WIDTH, self._height)
        sides = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8)])
        labels = []
        for pin, spot, rim in zip(self.pins, spots, rims, strict=True):
            name = shorten(pin.name, 24)
            width = 0.57 * _LABEL_SIZE * len(name) + 12
            height = _LABEL_SIZE + 7
            half_size = np.array([width, height]) / 2
            middles = spot + sides * (rim + half_size + 2)
            boxes = shapely.box(*(middles - half_size).T, *(middles + half_size).T)
            hidden = [
                shapely.area(shapely.intersection(box, taken)).sum() + 9 * (box - page).area
                for box in boxes
            ]
            best = boxes[np.argmin(hidden)]
            taken.append(best)
            left, top = best.bounds[:2]
            labels.append(Label(name, round(left, 1), round(top, 1), round(width), height))
        return labels

    def _mast_keys(self) -> list[Entry]:
        keys = []
        if any(pin.colour == MAST_COLOUR for pin in self.pins):
            keys.append(Entry("Mast", MAST_COLOUR, shape="dot"))
        if any(pin.azimuths_deg for pin in self.pins):
            keys.append(Entry("Direction of an antenna", MAST_COLOUR, shape="wedge"))
        return keys

    def drawing(self, legend: Iterable[Entry]) -> Drawing:
        scale, grid_north_deg = self._area.frame.distortion(*self._view.centroid.coords[0])
        true_unit_m = self._unit_m / scale
        bar_m = _round_length_m(_LONGEST_BAR * true_unit_m)
        picture = self._picture()  # it finds the keys of the ground
        masts = []
        for pin in self.pins:
            x, y = self._at(pin)
            masts.append(replace(pin, x=x, y=y))
        return Drawing(
            width=WIDTH,
            height=self._height,
            picture=picture,
            links=self._links,
            masts=masts,
            mast_scale=1 if len(self.pins) <= 20 else 0.6,
            labels=self._labels() if len(self.pins) <= _MOST_LABELS else [],
            north_deg=-grid_north_deg,
            bar_m=bar_m,
            bar_length=round(bar_m / true_unit_m, 1),
            legend=list(legend),
            keys=self._mast_keys() + self._keys,
            credits=list(dict.fromkeys(credit_of(text).name for text in self._area.credits)),
        )


def _round_length_m(most_m: float) -> float:
    """
    >>> _round_length_m(480), _round_length_m(500)
    (200, 500)
    """
    decade_m: float = 10 ** math.floor(math.log10(most_m))
    return max(step * decade_m for step in (1, 2, 5) if step * decade_m <= most_m)
