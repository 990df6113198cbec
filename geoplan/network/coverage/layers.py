"""The one table of a coverage map's layers: how each is worked out, written and shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from operator import attrgetter
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoplan._types import Floats
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.network.causes import Cause, causes_on_map
from geoplan.network.coverage.grid import Rasters
from geoplan.network.engine import Network
from geoplan.network.signals import Signals
from geoplan.radio.service import Service, rsrp_gap_db, rsrp_offset_db
from geoplan.radio.sites import Site

Summary: TypeAlias = Mapping[str, Any]
When: TypeAlias = Callable[[Summary], bool]
Palette: TypeAlias = Literal["grey-viridis", "viridis", "viridis-reversed"] | tuple[str, ...]
"""A ramp from low to high, or a colour for each entry of the legend."""
_ROUND_MBPS = [float(f"{digit}e{power}") for power in range(-4, 4) for digit in (1, 2, 5)]


def always(summary: Summary) -> bool:
    return True


def several_sites(summary: Summary) -> bool:
    return len(summary["sites"]) > 1


def with_reliability(summary: Summary) -> bool:
    return bool(summary["reliability"] != 0.5)


def with_rate(summary: Summary) -> bool:
    return bool(summary["min_downlink_mbps"] or summary["min_uplink_mbps"])


def with_technology(sites: Sequence[Site], service: Service) -> bool:
    return any(site.carrier for site in sites)


def with_rsrp(sites: Sequence[Site], service: Service) -> bool:
    return any(rsrp_gap_db(site) for site in sites)


def with_turns(sites: Sequence[Site], service: Service) -> bool:
    return any(site.carrier and site.carrier.takes_turns for site in sites)


def with_lora(sites: Sequence[Site], service: Service) -> bool:
    return any(site.is_lora for site in sites)


def with_gaps(summary: Summary) -> bool:
    return bool(summary.get("cause_shares"))


def with_interference(summary: Summary) -> bool:
    return Cause.INTERFERENCE.key in summary.get("cause_shares", ())


def sinr_matters(summary: Summary) -> bool:
    return several_sites(summary) or any(site["technology"] for site in summary["sites"])


def with_uncertainty(summary: Summary) -> bool:
    return summary["calibrated"] or with_reliability(summary)


@dataclass(frozen=True)
class Bands:
    """A legend with one entry below the first edge, and one from each edge up."""

    edges: tuple[float, ...]
    labels: tuple[str, ...] = ()
    """In place of the numbers."""


@dataclass(frozen=True)
class BandsFromThreshold:
    """A legend whose bands rise from the job's threshold. Cells that are not covered are grey."""


@dataclass(frozen=True)
class Classes:
    """A legend with an entry for each code. Code 0 is no data."""

    names: Mapping[int, str]


@dataclass(frozen=True)
class Servers:
    """A legend of the sites, counted from 1, which greys the cells that are not covered."""


@dataclass(frozen=True)
class Readout:
    """What the cursor says of a layer."""

    text: str | None = None
    """With `{}` for the value. By default, the layer's label, the value and the unit."""
    decimals: int = 1
    words: Mapping[int, str] | None = None
    """Said in place of these values; of any other value, nothing is said."""
    when: When = always
    leads: bool = False


@dataclass(frozen=True)
class MapLayer:
    """One row of the table. It has either a `formula` or a `derive`."""

    name: str
    """Of the GeoTIFF, and of the attribute of `Coverage` if there is a `formula`."""
    dtype: DTypeLike
    formula: Callable[[Signals], NDArray[Any]] | None = None
    _: KW_ONLY
    derive: Callable[[Rasters, Summary], NDArray[Any]] | None = None
    """From the other layers, each time that it is wanted: it is never stored."""
    applies: Callable[[Sequence[Site], Service], bool] = lambda sites, service: True
    """A tile sees only some sites, so ask whether any of them gives the layer a meaning."""
    unit: str = ""
    description: str
    """For the GeoTIFF. It may name keys of the summary, as `str.format` does."""
    written: When = always
    title: str = ""
    label: str = ""
    """A shorter title, for a button."""
    legend: Bands | BandsFromThreshold | Classes | Servers | None = None
    """Without one, the layer is not drawn."""
    palette: Palette = "grey-viridis"
    as_percent: bool = False
    """It holds shares of 1, and its legend and readout are in percent."""
    shown: When = always
    """In the KMZ, the map and the planner."""
    always_in_planner: bool = False
    readout: Readout | None = Readout()
    adapt: Callable[["MapLayer", Sequence[Site], Summary], "MapLayer"] | None = None
    """Returns this row with the words and the legend that suit one map."""

    def values(self, layers: Rasters, summary: Summary) -> NDArray[Any]:
        if self.derive:
            return self.derive(layers, summary).astype(self.dtype, copy=False)
        return layers[self.name]


def probability(layers: Rasters, summary: Summary) -> Floats:
    """The chance that a cell is at or above the threshold, if its error is normal in dB."""
    from scipy.special import ndtr

    own_dbm = np.array([np.nan, *(site["threshold_dbm"] for site in summary["sites"])], np.float32)
    return np.asarray(
        ndtr((layers["rx_dbm"] - own_dbm[layers["best_server"]]) / layers["sigma_db"])
    )


def _named_by_level(layer: MapLayer, sites: Sequence[Site], summary: Summary) -> MapLayer:
    """Where a level could be taken for RSRP, say which it is."""
    if summary["level"] == "RSRP":
        return replace(
            layer,
            title="RSRP",
            label="RSRP",
            description="RSRP of the best server",
            readout=Readout("RSRP {} dBm", leads=True),
        )
    if any(map(rsrp_offset_db, sites)):
        description = "Power over the whole channel, from the best server"
        return replace(layer, title="Channel power", description=description)
    return layer


def _banded_by_rate(layer: MapLayer, sites: Sequence[Site], summary: Summary) -> MapLayer:
    """Bands up to the fastest site's peak. One starts at the rate that was asked for."""
    direction = layer.name.removesuffix("_mbps")
    tables = [getattr(site.carrier, direction) for site in sites if site.carrier]
    slowest_mbps = min(table.mbps[0] for table in tables)
    peak_mbps = max(table.mbps[-1] for table in tables)
    edges = [mbps for mbps in _ROUND_MBPS if 1.5 * slowest_mbps < mbps <= peak_mbps][-5:]
    asked_mbps = summary[f"min_{layer.name}"]
    if asked_mbps > slowest_mbps:
        well_apart = [mbps for mbps in edges if not 0.7 < mbps / asked_mbps < 1.4]
        edges = sorted([asked_mbps, *well_apart])

    shown = [f"{mbps:g}" for mbps in edges]
    between = [f"{low} to {high}" for low, high in pairwise(shown)]
    labels = ("no link", f"below {shown[0]}", *between, f"{shown[-1]} or more")
    return replace(
        layer,
        legend=Bands((float(slowest_mbps) / 2, *edges), labels),
        readout=Readout(decimals=1 if peak_mbps >= 1 else 4),
    )


def _of_level_alone(layer: MapLayer, sites: Sequence[Site], summary: Summary) -> MapLayer:
    return replace(layer, title="Chance of the threshold level") if with_rate(summary) else layer


def _with_causes_found(layer: MapLayer, sites: Sequence[Site], summary: Summary) -> MapLayer:
    found = [cause for cause in Cause if cause.key in summary.get("cause_shares", ())]
    listed = [Cause.SERVED, *found]
    return replace(
        layer,
        legend=Classes({int(cause): str(cause.label) for cause in listed}),
        palette=tuple(CAUSE_COLOURS[cause] for cause in listed),
        readout=Readout(
            "{}",
            words={int(cause): f"{cause.label}: {cause.remedy}" for cause in found},
            when=with_gaps,
        ),
    )


def _with_site_names(layer: MapLayer, sites: Sequence[Site], summary: Summary) -> MapLayer:
    names = {number: site.id for number, site in enumerate(sites, 1)}
    return replace(
        layer, readout=Readout("most of it from {}", words=names, when=with_interference)
    )


def _rx_is_not_rsrp(summary: Summary) -> bool:
    return bool(summary["level"] != "RSRP")


# Colour-blind-safe: Okabe and Ito's palette, and Paul Tol's muted one.
_OKABE_ITO = ("#56b4e9", "#e69f00", "#007a5a", "#8c4a78")
_TOL_MUTED = (
    *("#332288", "#ddcc77", "#44aa99", "#cc6677", "#88ccee"),
    *("#117733", "#aa4499", "#999933", "#882255"),
)
# Enough for six masts of three sectors. The later ones are not all safe in that way.
_SERVERS = (
    *_TOL_MUTED,
    *("#ee7733", "#0077bb", "#bbcc33", "#ffaabb", "#cc3311", "#99eebb"),
    *("#ee3377", "#664422", "#ffee44"),
)

CAUSE_COLOURS = {
    Cause.SERVED: "#cfe3cf",
    Cause.BUILDING: "#332288",
    Cause.TREES: "#117733",
    Cause.TERRAIN: "#8a6d3b",
    Cause.WALLS: "#88ccee",
    Cause.WEAK: "#7d828a",
    Cause.INTERFERENCE: "#ee7733",
    Cause.UPLINK: "#aa4499",
    Cause.CAPACITY: "#cc3311",
    Cause.GATEWAYS: "#ddcc77",
    Cause.RADIO: "#882255",
    Cause.CLEARANCE: "#44aa99",
}

TABLE = [
    MapLayer(
        "rx_dbm",
        np.float32,
        lambda signals: signals.where_served(signals.rx_dbm),
        unit="dBm",
        description="Received power from the best server",
        title="Received power",
        label="Power",
        legend=BandsFromThreshold(),
        readout=Readout("{} dBm", leads=True),
        adapt=_named_by_level,
    ),
    MapLayer(
        "path_loss_db",
        np.float32,
        lambda signals: signals.where_served(signals.kept["path_loss_db"]),
        unit="dB",
        description="Path loss from the best server",
        readout=None,
    ),
    MapLayer(
        "path_class",
        np.uint8,
        lambda signals: signals.kept["path_class"],
        description="Path class: " + ", ".join(f"{k} {name}" for k, name in CLASS_NAMES.items()),
        title="Path class",
        label="Class",
        legend=Classes(CLASS_NAMES),
        palette=_OKABE_ITO,
        readout=Readout("{}"),
    ),
    MapLayer(
        "indoor",
        bool,
        lambda signals: signals.kept["indoor"],
        description="1 below a roof, 0 outdoors",
        readout=Readout("{}", words={1: "indoors"}),
    ),
    MapLayer(
        "best_server",
        np.uint16,
        lambda signals: signals.transmitter + 1,
        description="Serving row of the sites, from 1",
        written=several_sites,
        title="Best server",
        legend=Servers(),
        palette=_SERVERS,
        shown=several_sites,
        always_in_planner=True,
        readout=Readout("from {}", when=several_sites),
    ),
    MapLayer(
        "sinr_db",
        np.float32,
        lambda signals: signals.sinr_db,
        unit="dB",
        description="Signal to interference and noise",
        written=sinr_matters,
        title="SINR",
        legend=Bands((0, 5, 10, 15, 20, 30)),
        shown=several_sites,
        always_in_planner=True,
        readout=Readout(decimals=0, when=several_sites),
    ),
    MapLayer(
        "rsrp_dbm",
        np.float32,
        lambda signals: signals.rsrp_dbm,
        applies=with_rsrp,
        unit="dBm",
        description="RSRP: the power in one resource element",
        title="RSRP",
        legend=Bands((-120, -110, -100, -90, -80, -70)),
        shown=_rx_is_not_rsrp,
        readout=Readout(decimals=0, when=_rx_is_not_rsrp),
    ),
    *(
        MapLayer(
            f"{direction}_mbps",
            np.float32,
            attrgetter(f"{direction}_mbps"),
            applies=with_technology,
            unit="Mbit/s",
            description=f"The {direction} rate of one user, with {{reliability:.0%}} reliability",
            title=f"{direction.title()} rate",
            label=direction.title(),
            adapt=_banded_by_rate,
        )
        for direction in ("downlink", "uplink")
    ),
    MapLayer(
        "uplink_limited",
        bool,
        lambda signals: signals.uplink_limited,
        applies=with_technology,
        description="1 where the downlink would do but the uplink does not",
        readout=Readout("{}", words={1: "the uplink is the limit"}),
    ),
    MapLayer(
        "airtime_share",
        np.float32,
        lambda signals: signals.where_served(signals.airtime_share),
        applies=with_turns,
        description="Share of the airtime that other Wi-Fi sites leave to the server",
        written=several_sites,
        title="Share of the airtime",
        label="Airtime",
        legend=Bands((25, 33, 50, 75, 99)),
        palette="viridis",
        as_percent=True,
        shown=several_sites,
        readout=Readout(decimals=0, when=several_sites),
    ),
    MapLayer(
        "gateways",
        np.uint8,
        lambda signals: np.minimum(signals.gateways, 254),
        applies=with_lora,
        description="LoRa gateways that hear a sensor",
        title="Gateways that hear it",
        label="Gateways",
        legend=Bands((1, 2, 3, 4), ("none", "1", "2", "3", "4 or more")),
        readout=Readout("gateways: {}"),
    ),
    MapLayer(
        "overlap",
        np.uint8,
        lambda signals: np.minimum(signals.overlap, 254),
        description="Sites at or above the threshold",
        written=several_sites,
        title="Sites in reach",
        label="Overlap",
        legend=Bands((1, 2, 3, 4), ("none", "1", "2", "3", "4 or more")),
        shown=several_sites,
        readout=None,
    ),
    MapLayer(
        "covered",
        bool,
        lambda signals: signals.covered,
        description="1 covered with {reliability:.0%} reliability",
        written=lambda summary: with_reliability(summary) or with_rate(summary),
        readout=None,
    ),
    MapLayer(
        "probability",
        np.float32,
        derive=probability,
        description="Probability of {threshold_dbm:g} dBm or more",
        written=with_uncertainty,
        title="Chance of coverage",
        label="Chance",
        legend=Bands((10, 50, 75, 90, 95)),
        palette="viridis",
        as_percent=True,
        adapt=_of_level_alone,
        shown=with_uncertainty,
        readout=None,
    ),
    MapLayer(
        "sigma_db",
        np.float32,
        lambda signals: signals.where_served(signals.kept["sigma_db"]),
        unit="dB",
        description="Standard deviation of the error",
        written=with_uncertainty,
        title="Uncertainty, sigma",
        label="Uncertainty",
        legend=Bands((3, 4, 5, 6, 8, 10)),
        palette="viridis-reversed",
        shown=with_uncertainty,
        always_in_planner=True,
        readout=Readout("± {} dB", leads=True),
    ),
    MapLayer(
        "in_range",
        bool,
        lambda signals: signals.kept["in_range"],
        description="1 inside the model's range, 0 extrapolated",
        readout=Readout("{}", words={0: "extrapolated"}),
    ),
    MapLayer(
        "cause",
        np.uint8,
        lambda signals: causes_on_map(signals).code,
        description="Why not served: " + ", ".join(f"{cause:d} {cause.key}" for cause in Cause),
        written=with_gaps,
        title="Why not served",
        label="Why not",
        legend=Classes({}),
        shown=with_gaps,
        always_in_planner=True,
        adapt=_with_causes_found,
    ),
    MapLayer(
        "interferer",
        np.uint16,
        lambda signals: causes_on_map(signals).interferer + 1,
        applies=with_technology,
        description="Row of the sites, from 1, that interferes most where that is the cause",
        written=with_interference,
        adapt=_with_site_names,
    ),
]
LAYERS = {layer.name: layer for layer in TABLE if layer.formula}
"""The rows that are stored, by name."""


def rows_for(sites: Sequence[Site], summary: Summary) -> list[MapLayer]:
    """The rows that apply to a finished map."""
    service = Service.from_summary(summary)
    rows = (layer for layer in TABLE if layer.applies(sites, service))
    return [row.adapt(row, sites, summary) if row.adapt else row for row in rows]


def blank_rasters(
    shape: tuple[int, ...], sites: Sequence[Site] = (), service: Service | None = None
) -> Rasters:
    """For the stored layers that apply to these sites and service; without them, for all."""
    rasters = {}
    for layer in TABLE:
        if layer.formula and (service is None or layer.applies(sites, service)):
            no_data = np.nan if np.dtype(layer.dtype).kind == "f" else 0
            rasters[layer.name] = np.full(shape, no_data, layer.dtype)
    return rasters


def layers_of(signals: Signals) -> Rasters:
    return {
        layer.name: layer.formula(signals).astype(layer.dtype, copy=False)
        for layer in TABLE
        if layer.formula and layer.applies(signals.sites, signals.service)
    }


def layers_at(
    network: Network, service: Service, spacing_m: float | None, x: Floats, y: Floats
) -> Rasters:
    signals = Signals(len(x), network.budget(service))
    network.sweep(x, y, signals, spacing_m=spacing_m)
    return layers_of(signals)
