"""The figures that pictures carry: scales, north, legends, axes and lines."""

import base64
import io
from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image
from pyproj import Proj

import geoplan
from geoplan.export import wording
from geoplan.export.calibration.plots import plot_agreement, plot_loss
from geoplan.export.coverage.legends import band_edges
from geoplan.export.report.basis import accuracy_of
from geoplan.export.report.coverage import signal_map_of
from geoplan.export.report.maps import PaperMap, Pin, pins_of
from geoplan.export.report.scenarios import comparison_of
from geoplan.export.report.words import area, money, radio
from geoplan.network.proposal import study_proposal
from tests.world import World

W = World(60, 5.9)  # at the edge of a UTM zone, where grid north is well off true north


@pytest.fixture(scope="module")
def mapped():
    sites = pd.concat([W.site(id="west"), W.site(300, 100, id="east", azimuth_deg=40)]).assign(
        height_m=4
    )
    return geoplan.coverage(sites, radius_m=100, resolution_m=10, threshold_dbm=-45)


def test_the_scale_bar_and_north_arrow_measure_the_ground(mapped):
    drawing = PaperMap(mapped, pins_of(mapped)).drawing([])
    west, east = drawing.masts
    right, up = east.x - west.x, west.y - east.y
    metres = np.hypot(right, up) * drawing.bar_m / drawing.bar_length
    assert metres == pytest.approx(np.hypot(300, 100), rel=1e-3)
    bearing_deg = np.degrees(np.arctan2(right, up)) - drawing.north_deg
    assert bearing_deg == pytest.approx(np.degrees(np.arctan2(300, 100)), abs=0.05)
    convergence_deg = Proj(mapped.crs).get_factors(W.lon, W.lat).meridian_convergence
    assert drawing.north_deg == pytest.approx(-convergence_deg, abs=0.01)
    assert 0.08 < drawing.bar_length / drawing.width < 0.25


def test_the_whole_study_is_in_view_and_its_cells_lie_under_the_masts(mapped):
    paper = PaperMap(mapped, pins_of(mapped))
    paper.cells(mapped.target.wanted * mapped.best_server, ["#ff0000", "#0000ff"])
    drawing = paper.drawing([])
    picture = Image.open(io.BytesIO(base64.b64decode(drawing.picture.partition(",")[2])))
    pixels = np.asarray(picture.resize((drawing.width, drawing.height), Image.Resampling.NEAREST))
    rows, cols = np.nonzero(pixels[..., 1] == 0)
    assert np.mean([pin.x for pin in drawing.masts]) == pytest.approx(cols.mean(), abs=4)
    assert np.mean([pin.y for pin in drawing.masts]) == pytest.approx(rows.mean(), abs=4)
    assert cols.min() == pytest.approx(drawing.width - cols.max(), abs=20)
    assert rows.min() == pytest.approx(drawing.height - rows.max(), abs=20)
    assert 15 < min(cols.min(), rows.min()) < 55
    drawn_m2 = len(rows) * (drawing.bar_m / drawing.bar_length) ** 2
    assert drawn_m2 == pytest.approx(2 * np.pi * 100**2, rel=0.03)


def test_a_map_has_keys_only_for_what_it_shows(mapped):
    def keys(coverage, pins, **options):
        return [key.label for key in PaperMap(coverage, pins, **options).drawing([]).keys]

    assert keys(mapped, pins_of(mapped)) == ["Mast", "Direction of an antenna"]
    assert keys(mapped, [replace(pins_of(mapped)[0], colour="#000000")]) == []
    target = replace(mapped, summary=mapped.summary | {"radius_m": None})
    assert keys(target, pins_of(mapped)[:1]) == ["Mast", "Target area"]
    assert keys(target, pins_of(mapped)[:1], outlined=False) == ["Mast"]


def test_labels_hold_their_text_and_keep_clear_of_each_other_and_the_masts(mapped):
    first = pins_of(mapped)[0]
    pins = [Pin(f"mast {k}", first.x + 25 * k, first.y) for k in range(3)]
    drawing = PaperMap(mapped, pins).drawing([])
    plates = [
        shapely.box(a.left, a.top, a.left + a.width, a.top + a.height) for a in drawing.labels
    ]
    spots = shapely.points([(pin.x, pin.y) for pin in drawing.masts])
    assert not any(one.intersects(other) for one, other in combinations([*plates, *spots], 2))
    assert all(10 < gap < 16 for gap in shapely.distance(plates, spots))
    assert all(60 < label.width < 72 and 18 < label.height < 26 for label in drawing.labels)


def test_the_signal_maps_legend_gives_the_area_of_each_band(mapped):
    legend = signal_map_of(mapped).drawing.legend
    levels_dbm = mapped.rx_dbm[mapped.target.wanted]
    edges_dbm = [float(e.label.split()[0].replace("−", "-")) for e in legend[2:]]
    cells, _ = np.histogram(levels_dbm, [-999, -45, *edges_dbm, 999])
    assert [entry.aside for entry in legend] == [area(n * mapped.target.cell_km2) for n in cells]
    assert legend[0].label == "Not covered" and 2 <= len(edges_dbm) <= 4


@pytest.mark.parametrize(
    ("span_dbm", "edges"),
    [
        ((-95, -72), [-90, -85, -80, -75]),
        ((-78, -61), [-90, -75, -70, -65]),
        ((-90, -41), [-90, -80, -70, -60, -50]),
        ((-90, 25), [-90, -40, -30, -20, -10, 0, 10, 20]),
        ((-120, -100), [-90]),
    ],
)
def test_bands_rise_from_the_threshold_in_5_or_10_db_over_the_levels_found(span_dbm, edges):
    assert band_edges(np.linspace(*span_dbm, 1000), -90) == edges


def test_a_links_profile_shows_the_ground_the_ray_and_its_zone(tmp_path):
    dem = W.dem(tmp_path / "slope.tif", lambda x, y: 500 + x / 10)
    lon, lat = W.lonlat(300, 0)
    link = geoplan.link(W.site(), geoplan.Scene(dem=dem), lat=lat, lon=lon)
    side, above = geoplan.plot_link(link).axes
    (ray,) = (line for line in side.lines if line.get_label() == "Ray")
    np.testing.assert_allclose(ray.get_xydata()[[0, -1]], [(0, 526), (300, 531.5)], atol=0.1)
    (zone,) = (fill for fill in side.collections if fill.get_label() == "First Fresnel zone")
    ellipse = shapely.Polygon(zone.get_paths()[0].vertices)
    radius_m = np.sqrt(299.79 / 944 * 300) / 2
    assert ellipse.area == pytest.approx(np.pi * 150 * radius_m, rel=0.01)
    top_m = ellipse.bounds[3]
    assert 496 < side.get_ylim()[0] < 498 and top_m + 2 < side.get_ylim()[1] < top_m + 4
    assert -6 < side.get_xlim()[0] < -4 and 304 < side.get_xlim()[1] < 306
    assert side.get_ylabel() == "Altitude (m)" and "300 m toward 90°" in side.get_title("left")
    assert above.get_xlim()[0] < 0 and above.get_xlim()[1] > 299
    assert above.lines[0].get_linestyle() == "-"  # the straight path is the strongest


def test_the_calibrations_plots_put_each_reading_where_it_belongs():
    rows = pd.DataFrame(
        {
            "distance_m": [10, 100, 1000.0],
            "path_loss_db": [61, 79, 95],
            "fitted_loss_db": [60, 80, 100],
            "rssi_dbm": [-31, -49, -65],
            "held_out_dbm": [-29, -52, -71],
            "censored": [False, False, True],
        }
    ).assign(path_class="LOS", level="RSRP")
    loss = plot_loss(rows).axes[0]
    heard, lost = (dots.get_offsets().tolist() for dots in loss.collections)
    assert (heard, lost) == ([[10, 61], [100, 79]], [[1000, 95]])
    np.testing.assert_allclose(loss.lines[-1].get_xydata(), [(10, 60), (100, 80), (1000, 100)])

    agreement = plot_agreement(rows).axes[0]
    band, dots = agreement.collections
    assert dots.get_offsets().tolist() == [[-29, -31], [-52, -49]]
    assert agreement.get_xlim() == agreement.get_ylim() == (-55, -26)
    x, y = band.get_paths()[0].vertices.T
    assert set(y - x) == {-6, 6}


def test_figures_are_worded_as_they_are():
    shares = [wording.percent(share) for share in (0.0009, 0.0011, 0.9989, 0.9991)]
    assert shares == ["<0.1%", "0.1%", "99.9%", ">99.9%"]
    assert (area(0.0009), area(0.0011), area(1234.5)) == ("900 m²", "0.0011 km²", "1,234 km²")
    assert radio("lte", 999) == "4G at 999 MHz"
    assert wording.clearance(0.6).endswith("which is enough")
    assert "blocks" in wording.clearance(-0.01) and "fully" in wording.clearance(1)
    walk = SimpleNamespace(day=2, team=1, stops=9, length_m=2540, minutes=61)
    assert wording.walk_name(walk, 1) == "Walk: 9 stops, 2.5 km, 1 h 01 min"
    assert wording.walk_name(walk, 2).startswith("Day 2, team 1: ")
    link = SimpleNamespace(
        fresnel_clearance=0.5,
        diffraction_db=0.06,
        buildings_crossed=2,
        building_depth_m=7,
        foliage_depth_m=3,
    )
    first, second = wording.obstacle_lines(link)
    assert first.endswith("loss is 0.1 dB.")
    assert second == "The straight path crosses 2 buildings (7.0 m inside) and 3.0 m of foliage."


@pytest.mark.parametrize(
    ("antennas", "masts", "phrase"),
    [(3, 1, "s0, s1, s2"), (4, 4, "4 sites"), (4, 2, "2 masts, 4 antennas")],
)
def test_a_title_counts_masts_and_antennas(antennas, masts, phrase):
    sites = [{"id": f"s{k}", "mast_id": k % masts} for k in range(antennas)]
    assert wording.sites_phrase({"sites": sites}) == phrase


def test_the_report_counts_the_area_that_is_nine_tenths_sure_and_the_masts_added():
    options = {"radius_m": 200, "resolution_m": 10, "threshold_dbm": -60}
    more = {"more": pd.concat([W.site(), W.site(200, id="t")])}
    proposal = study_proposal("a", W.site(), geoplan.Scene(), more, False, options, {}, {}, None)
    result = proposal.coverage
    sigmas = ((result.rx_dbm + 60) / result.sigma_db)[result.covered]
    assert 0.1 < accuracy_of(proposal).sure_share == pytest.approx(np.mean(sigmas >= 1.2816))
    labels = [entry.label for entry in comparison_of(proposal).scenarios[1].drawing.legend]
    assert "Mast added" in labels and "Mast removed" not in labels
    assert (money(5, "US$"), money(5, "$ US")) == ("US$5", "$ US 5")
