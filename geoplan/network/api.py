"""The public functions that take the service's settings, each with its explicit signature.

They are together so that a new setting is added in one place. The work is done in the subpackages.
"""

import geopandas as gpd

from geoplan._types import FilePath, Progress
from geoplan.calibration.model.choice import ModelSource
from geoplan.errors import InputError, require_between
from geoplan.network.coverage.mapping import Coverage, map_target
from geoplan.network.coverage.tiles import Tiling
from geoplan.network.job import Job
from geoplan.network.points.link import Link, trace_link
from geoplan.network.points.predict import predict_points
from geoplan.network.premises.rows import DEFAULT_SNAP_M, address_rows, footprint_rows
from geoplan.network.premises.serving import DEFAULT_MAX_MAST_M, judge_premises, on_roof
from geoplan.network.signals import MOST_SITES
from geoplan.network.target import DEFAULT_RADIUS_M, choose_target
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, ClientSource, find_client, receiver_for
from geoplan.radio.service import ServiceRequest
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource
from geoplan.settings.terms import term


def coverage(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = DEFAULT_RADIUS_M,
    resolution_m: float = 2.0,
    area: LayerSource | None = None,
    demand: TableSource | None = None,
    model: ModelSource = "auto",
    device: str | None = None,
    threshold_dbm: float | None = None,
    reliability: float = 0.5,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
    reach_m: float | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    client: ClientSource = None,
    rsrp_threshold_dbm: float | None = None,
    min_downlink_mbps: float = 0.0,
    min_uplink_mbps: float = 0.0,
    load: float = 1.0,
    noise_floor_dbm: float | None = None,
    min_gateways: int = 1,
    take_up: float | None = None,
    user_mbps: float = 1.0,
    sensors: int | None = None,
    messages_per_hour: float = 1.0,
    payload_bytes: int = 20,
    work_dir: FilePath | None = None,
    tile_cells: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Coverage:
    """Map received power, path class and interference over an area.

    Without `reach_m`, each cell equals `predict` at its centre.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    radius_m : float, default 350.0
        Without `area`, cells this near to a site are mapped, in metres.
    resolution_m : float, default 2.0
        The side of a cell, in metres.
    area : path or GeoDataFrame, optional
        The polygons to map.
    demand : path, DataFrame or Table, optional
        Points, each with an optional `weight` (users) or `demand_mbps`. The summary then gives
        their coverage too, and the load of each site that has a technology.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model: a name such as "umi", a fitted model or its file, a model for each
        path class, or your own (see `geoplan.models.define`).
    device : str, optional
        "wifi", "wifi-voice", "lte", "nr", "lora" or "lora-sf12". It supplies the usual values for
        that kind of receiver, and the technology of a site that states none.
    threshold_dbm : float, optional
        The weakest `rx_dbm` that counts as covered, in dBm. The default is usual for the
        technology, or else -90.
    reliability : float, default 0.5
        The chance of reaching the threshold that a covered place must have, from 0.01 to 0.9999. At
        0.5 there is no fade margin.
    bandwidth_mhz : float, optional
        The bandwidth for the noise in SINR, in MHz. The default is the device's, or 10.
    noise_figure_db : float, optional
        The receiver's noise figure, in dB. The default is the device's, or 7.
    reach_m : float, optional
        A site neither serves nor interferes beyond this distance, in metres. By default there is no
        limit.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.
    client : str or Receiver, optional
        A preset such as "phone" or "rooftop-terminal", or your own. `rx_height_m` and `rx_gain_dbi`
        overrule it, unless they are left at their defaults.
    rsrp_threshold_dbm : float, optional
        In place of `threshold_dbm`, for LTE and NR: the weakest RSRP that counts, in dBm.
    min_downlink_mbps : float, default 0.0
        A place is covered only if it gets this rate, in Mbit/s, with the reliability.
    min_uplink_mbps : float, default 0.0
        The same for the uplink, in Mbit/s.
    load : float, default 1.0
        The share of the time that an interfering site sends, from 0 to 1.
    noise_floor_dbm : float, optional
        The noise that was measured on the channel, in dBm. The default is each site's own
        `noise_floor_dbm`, or else the receiver's own noise.
    min_gateways : int, default 1
        For LoRa: a place is covered only if so many gateways hear it.
    take_up : float, optional
        The share of the premises in reach that subscribe, from 0 to 1. With it, each site's load is
        worked out, and interference follows that load unless `load` is under 1.
    user_mbps : float, default 1.0
        The mean downlink traffic of each subscriber in the busy hour, in Mbit/s.
    sensors : int, optional
        For LoRa: the number of sensors. With it, each gateway's airtime and loss are worked out.
    messages_per_hour : float, default 1.0
        How many messages each sensor sends in an hour.
    payload_bytes : int, default 20
        The size of a sensor's message, in bytes.
    work_dir : path, optional
        A folder where a large job keeps its finished tiles, so that it can resume. A map of over
        12 million cells then keeps its rasters there too, and not in memory.
    tile_cells : int, optional
        The side of a tile, in cells, from 16 to 10,000. No result depends on it.
    scheduler : str, optional
        The address of a Dask scheduler to run the tiles on.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.

    Returns
    -------
    Coverage
        The rasters and their summary. `write_coverage` saves them.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    ServiceError
        If the Dask cluster cannot be reached, or fails.

    Examples
    --------
    At 1 GHz, free space loses 72.45 dB in 100 m. So 30 dBm falls to -42.45 dBm at half of this
    radius, and a quarter of the area is covered.

    >>> import pandas as pd
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> result = geoplan.coverage(
    ...     sites, radius_m=200, resolution_m=4, model="free-space", threshold_dbm=-42.45
    ... )
    >>> round(result.summary["covered_share"], 2)
    0.25
    """
    request = ServiceRequest.from_arguments(locals())
    receiver = receiver_for(client, rx_height_m, rx_gain_dbi)
    job = Job.read(sites, scene, model, receiver, None, request)
    tiling = Tiling(work_dir, tile_cells, scheduler)
    require_between("number of sites", len(job.sites), 1, MOST_SITES, "")
    target = choose_target(job, radius_m, resolution_m, area, demand)
    return map_target(job, target, reach_m, tiling, progress)


def premises(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = DEFAULT_RADIUS_M,
    area: LayerSource | None = None,
    addresses: TableSource | None = None,
    snap_m: float = DEFAULT_SNAP_M,
    model: ModelSource = "auto",
    rx_height_m: float | None = None,
    rx_gain_dbi: float = 0.0,
    max_mast_m: float = DEFAULT_MAX_MAST_M,
    los_clearance: float | None = None,
    client: ClientSource = None,
    indoor_client: ClientSource = "phone",
    device: str | None = None,
    threshold_dbm: float | None = None,
    rsrp_threshold_dbm: float | None = None,
    min_downlink_mbps: float = 0.0,
    min_uplink_mbps: float = 0.0,
    reliability: float = 0.5,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
    load: float = 1.0,
    noise_floor_dbm: float | None = None,
    min_gateways: int = 1,
    take_up: float | None = None,
    user_mbps: float = 1.0,
    sensors: int | None = None,
    messages_per_hour: float = 1.0,
    payload_bytes: int = 20,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Find which buildings or addresses are served, and the mast that each of the others needs.

    Each row equals `predict` at the best spot of its roof.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna. See `read_sites` for the columns.
    scene : Scene, optional
        The buildings, trees and terrain. It needs footprints, unless `addresses` is given.
    radius_m : float, default 350.0
        A footprint is judged if its centre is this near to a site, in metres.
    area : path or GeoDataFrame, optional
        Polygons that choose the footprints, in place of `radius_m`.
    addresses : path, DataFrame or Table, optional
        Points to judge in place of the footprints. All are judged, whatever `radius_m` is.
    snap_m : float, default 5.0
        An address outside any footprint takes the nearest building within this, in metres.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model, as for `coverage`.
    rx_height_m : float, optional
        The antenna's height above the roof, in metres. The default is a rooftop client's, or 2.
    rx_gain_dbi : float, default 0.0
        The gain of the antenna on the roof, in dBi. Any value but 0 overrules the client's.
    max_mast_m : float, default 30.0
        The tallest mast to try, in metres above the roof. With 0, none is tried.
    los_clearance : float, optional
        A roof is then served only by a site to which it has line of sight, with this clearance in
        radii of the first Fresnel zone, from 0 to 3. For a dish, 0.6 is usual.
    client : str or Receiver, optional
        The radio on the roof, such as "rooftop-terminal".
    indoor_client : str or Receiver, default "phone"
        The radio indoors, at its own height above the ground.
    device : str, optional
        "wifi", "wifi-voice", "lte", "nr", "lora" or "lora-sf12", as for `coverage`.
    threshold_dbm : float, optional
        The weakest `rx_dbm` that counts, in dBm. The default is usual for the technology, or -90.
    rsrp_threshold_dbm : float, optional
        In place of `threshold_dbm`, for LTE and NR: the weakest RSRP that counts, in dBm.
    min_downlink_mbps : float, default 0.0
        Premises are served only if they get this rate, in Mbit/s, with the reliability.
    min_uplink_mbps : float, default 0.0
        The same for the uplink, in Mbit/s.
    reliability : float, default 0.5
        The chance with which the service must hold. At 0.5 there is no fade margin.
    bandwidth_mhz : float, optional
        For a site that states none, in MHz. The default is usual for its technology.
    noise_figure_db : float, optional
        The noise figure of both clients, in dB. The default is each one's own, or 7.
    load : float, default 1.0
        The share of the time that an interfering site sends, from 0 to 1.
    noise_floor_dbm : float, optional
        The noise that was measured on the channel, in dBm. The default is each site's own
        `noise_floor_dbm`, or else the receiver's own noise.
    min_gateways : int, default 1
        For LoRa: a place is covered only if so many gateways hear it.
    take_up : float, optional
        The share of the premises in reach that subscribe, from 0 to 1. With it, each site's load is
        worked out, and interference follows that load unless `load` is under 1.
    user_mbps : float, default 1.0
        The mean downlink traffic of each subscriber in the busy hour, in Mbit/s.
    sensors : int, optional
        For LoRa: the number of sensors. With it, each gateway's airtime and loss are worked out.
    messages_per_hour : float, default 1.0
        How many messages each sensor sends in an hour.
    payload_bytes : int, default 20
        The size of a sensor's message, in bytes.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.

    Returns
    -------
    GeoDataFrame
        A row for each footprint or address, with its own columns and geometry. Then come `served`,
        `site_id`, `rx_dbm`, `path_class`, `margin_db` and `fresnel_clearance` at the best spot,
        which is at `spot_lat` and `spot_lon`. `mast_height_m` is the lowest height above the roof
        that serves a row which is not `served`, and `indoor_served` is for the client indoors.
        `service` sums them up as "indoors", "roof", "mast" or "none". A row that is not served has
        its `cause` and `remedy`. With `take_up`, `carried` says whether its traffic fits in its
        sector. docs/premises.md lists the rest. An input column that a result would replace is kept
        as ``input_<name>``. `attrs` holds "assumptions", "warnings", "sites", "capacity" and the
        figures in force. `write_premises` saves it.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    Two houses stand about 100 m and 1 km from a site. Free space loses 72 and 92 dB there.

    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> import shapely
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 20}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> houses = [shapely.box(lon, 0, lon + 0.0001, 0.0001) for lon in (-78.4991, -78.491)]
    >>> buildings = gpd.GeoDataFrame({"height_m": [6, 6]}, geometry=houses, crs=4326)
    >>> scene = geoplan.Scene(buildings=buildings)
    >>> geoplan.premises(
    ...     sites, scene, radius_m=1200, model="free-space", threshold_dbm=-50
    ... ).served.tolist()
    [True, False]
    """
    request = ServiceRequest.from_arguments(locals())
    if area is not None and addresses is not None:
        raise InputError(f"Give {term('area')} or {term('addresses')}, not both.")
    indoors = find_client(indoor_client) if isinstance(indoor_client, str) else indoor_client
    job = Job.read(sites, scene, model, on_roof(client, rx_height_m, rx_gain_dbi), None, request)
    if addresses is None:
        rows = footprint_rows(job, radius_m, area)
    else:
        rows = address_rows(job, addresses, snap_m)
    return judge_premises(job, rows, max_mast_m, indoors, progress)


def predict(
    sites: TableSource,
    points: TableSource,
    scene: Scene | None = None,
    *,
    model: ModelSource = "auto",
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    device: str | None = None,
    client: ClientSource = None,
    reliability: float = 0.5,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
    load: float = 1.0,
    noise_floor_dbm: float | None = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Predict the path class, path loss and received power at each point.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    points : path, DataFrame or Table
        A row for each receiver, with `lat` and `lon`, or with `distance_m` and `azimuth_deg` from
        its site. A row with no `site_id` gets its best server. `rx_height_m` and `rx_height_ref`
        ("ground" or "roof") give a row its own receiver height.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model: a name such as "umi", a fitted model or its file, a model for each
        path class, or your own (see `geoplan.models.define`).
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.
    device : str, optional
        "lte", "nr", "wifi" or "lora". It supplies the technology of a site that states none.
    client : str or Receiver, optional
        A preset such as "phone" or "rooftop-terminal", or your own. `rx_height_m` and `rx_gain_dbi`
        overrule it, unless they are left at their defaults.
    reliability : float, default 0.5
        The chance with which the rates must hold, from 0.01 to 0.9999. At 0.5 there is no fade
        margin.
    bandwidth_mhz : float, optional
        For a site that states none, in MHz. The default is usual for its technology.
    noise_figure_db : float, optional
        The receiver's noise figure, in dB. The default is the client's, or 7.
    load : float, default 1.0
        The share of the time that an interfering site sends, from 0 to 1.
    noise_floor_dbm : float, optional
        The noise that was measured on the channel, in dBm. The default is each site's own
        `noise_floor_dbm`, or else the receiver's own noise.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.

    Returns
    -------
    GeoDataFrame
        The rows of `points`, on the same index, with `site_id`, `distance_m`, `azimuth_deg` (from
        true north), `path_class` (LOS, NLOS-building, NLOS-tree or NLOS-terrain), `indoor`,
        `path_loss_db`, `rx_dbm`, `sigma_db`, `in_range`, `fresnel_clearance`, `diffraction_db`,
        `buildings_crossed`, `building_depth_m` and `foliage_depth_m`. Where the sites have a
        technology, `rsrp_dbm`, `sinr_db`, `downlink_mbps`, `uplink_mbps` and `uplink_limited`
        follow. `Link` explains each. An input column that a result would replace is kept as
        ``input_<name>``. `attrs` holds
        "assumptions", "warnings" and "sites", which gives each site's model and the reason for it.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    At 1 GHz, free space loses 92.45 dB in 1 km, and 20 dB less in 100 m.

    >>> import pandas as pd
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> points = pd.DataFrame({"distance_m": [100, 1000], "azimuth_deg": 90})
    >>> result = geoplan.predict(sites, points, model="free-space")
    >>> result.path_loss_db.round(2).tolist()
    [72.45, 92.45]
    """
    request = ServiceRequest.from_arguments(locals())
    receiver = receiver_for(client, rx_height_m, rx_gain_dbi)
    job = Job.read(sites, scene, model, receiver, None, request)
    return predict_points(job, points, progress)


def link(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    lat: float,
    lon: float,
    site_id: str | None = None,
    model: ModelSource = "auto",
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    device: str | None = None,
    client: ClientSource = None,
    reliability: float = 0.5,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
    load: float = 1.0,
    noise_floor_dbm: float | None = None,
) -> Link:
    """Work out the link budget and the profile of the path to one receiver.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    lat : float
        The receiver's latitude, in degrees (WGS 84).
    lon : float
        The receiver's longitude, in degrees (WGS 84).
    site_id : str, optional
        The site to use. The default is the best server.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model: a name such as "umi", a fitted model or its file, a model for each
        path class, or your own (see `geoplan.models.define`).
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.
    device : str, optional
        "lte", "nr", "wifi" or "lora". It supplies the technology of a site that states none.
    client : str or Receiver, optional
        A preset such as "phone" or "rooftop-terminal", or your own. `rx_height_m` and `rx_gain_dbi`
        overrule it, unless they are left at their defaults.
    reliability : float, default 0.5
        The chance with which the rates must hold, from 0.01 to 0.9999. At 0.5 there is no fade
        margin.
    bandwidth_mhz : float, optional
        For a site that states none, in MHz. The default is usual for its technology.
    noise_figure_db : float, optional
        The receiver's noise figure, in dB. The default is the client's, or 7.
    load : float, default 1.0
        The share of the time that an interfering site sends, from 0 to 1.
    noise_floor_dbm : float, optional
        The noise that was measured on the channel, in dBm. The default is each site's own
        `noise_floor_dbm`, or else the receiver's own noise.

    Returns
    -------
    Link
        The geometry, the level and the budget. `plot_link` draws it.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    On the equator, 0.01 degrees of longitude is 1113 m. Free space loses 93.4 dB there at 1 GHz.

    >>> import pandas as pd
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> path = geoplan.link(sites, lat=0.0, lon=-78.49, model="free-space")
    >>> round(path.distance_m), round(path.path_loss_db, 1), round(path.rx_dbm, 1)
    (1113, 93.4, -63.4)
    """
    request = ServiceRequest.from_arguments(locals())
    receiver = receiver_for(client, rx_height_m, rx_gain_dbi)
    job = Job.read(sites, scene, model, receiver, None, request)
    return trace_link(job, lat, lon, site_id)
