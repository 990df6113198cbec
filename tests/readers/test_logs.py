"""Logs are generated here in each app's layout; the real excerpts are in ../shared."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan import InputError, Table
from geoplan.notes import Notes
from geoplan.readers.logs.readings import load_readings
from geoplan.readers.sites.table import as_sites, load_sites
from tests.world import World

W = World()
HERE = f"{W.lat},{W.lon + 0.001}"


def read(source, sites=None, **options):
    sites = as_sites(load_sites(W.site() if sites is None else sites, Notes()), Notes())
    return load_readings(Table(source, **options), sites, Notes())


def write(tmp_path, text, name="log.txt"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


@pytest.fixture
def gnettrack(tmp_path):
    rows = [(21, 14, "4G", level) for level in (-94, "-", -164, 2147483647, -88)]
    rows += [(64, 14, "4G", -70), (64, 2, "4G", -71), (8, 82, "3G", -24)]
    head = "Timestamp\tLongitude\tLatitude\tNode\tCellID\tNetworkTech\tLevel\tDistance\t\n"
    body = "".join(
        f"2025.07.18_22.46.{k:02}\t{W.lon + 0.001}\t{W.lat}\t"
        f"{node}\t{cell}\t{tech}\t{level}\t-1\t\n"
        for k, (node, cell, tech, level) in enumerate(rows)
    )
    return write(tmp_path, head + body)


def test_gnettrack(gnettrack):
    readings = read(gnettrack, transmitters={"21-14": None})
    assert readings.rssi_dbm.tolist() == [-94, -88]
    assert readings.lat.tolist() == [W.lat] * 2
    assert readings.dropped.reason.value_counts().tolist() == [3, 3]


def test_transmitters_are_never_pooled_silently(gnettrack):
    with pytest.raises(InputError, match=r"3 transmitters: 21-14 \(2 rows\).*Table.transmitters="):
        read(gnettrack)
    with pytest.raises(InputError, match="cell 14 could be 21-14, 64-14"):
        read(gnettrack, transmitters={"14": None})
    with pytest.raises(InputError, match="no transmitter '9'"):
        read(gnettrack, transmitters={"9": None})
    with pytest.raises(InputError, match="2 transmitters"):
        read(W.points((9, 9), (20, 20), rssi=[-60, -70], BSSID=["a", "b"]))
    sites = pd.concat([W.site(id="a"), W.site(id="b")])
    assert read(gnettrack, sites, transmitters={"21-14": "b", "2": "a"}).site.tolist() == [1, 1, 0]


def test_wigle_by_ssid_keeps_the_sites_band_and_good_fixes(tmp_path):
    rows = [("0A", 6, -60, 5), ("0A", 6, -61, 1071), ("0B", 36, -70, 5)]
    log = write(
        tmp_path,
        "WigleWifi-1.4,appRelease=1.43\nMAC,SSID,AuthMode,FirstSeen,Channel,RSSI,CurrentLatitude,"
        "CurrentLongitude,AltitudeMeters,AccuracyMeters,Type\n"
        + "".join(
            f"02:00:00:00:00:{m},=home,,2011-09-16,{c},{r},{HERE},0,{a},WIFI\n"
            for m, c, r, a in rows
        ),
    )
    for name in ("=home", "02-00-00-00-00-0a"):
        readings = read(log, W.site(frequency_mhz=2437), transmitters={name: None})
        assert readings.rssi_dbm.tolist() == [-60]
        assert readings.dropped.row.tolist() == [4, 5]


def test_opencellid_is_matched_to_a_site_of_the_same_id(tmp_path):
    rows = "".join(
        f"302,720,1,{c},{HERE},{s},5,{t}\n"
        for c, s, t in ((77, -86, "LTE"), (77, -87, "LTE+"), (78, -90, "LTE"))
    )
    log = write(tmp_path, "mcc,mnc,lac,cellid,lat,lon,signal,rating,act\n" + rows)
    assert read(log, W.site(id="77")).rssi_dbm.tolist() == [-86, -87]


def wirelessmon(*levels):
    head = "Index\tTime\tSSID\tMAC\tChannel\tPercentage(%)\tStrength(dBm)\n"
    return head + "".join(
        f"{k}\t15:30:{10 + k}:000\t18-Sep-2016\tmy net\t02-00-00-00-00-01\t44,47\t{level}\n"
        for k, level in enumerate(levels)
    )


@pytest.mark.parametrize(
    ("names", "column"),
    [
        (["a.txt", "b.txt"], {"log": ["a.txt", "b"]}),
        (["stop_01.txt", "stop_02.txt"], {"stop": [1, 2]}),
        (["day2 5m.txt", "day2 50m.txt"], {}),
    ],
)
def test_a_log_for_each_stop(tmp_path, names, column):
    write(tmp_path, wirelessmon(-52, -54), names[0])
    write(tmp_path, wirelessmon(-70), names[1])
    stops = pd.DataFrame({"distance_m": [5, 50], "azimuth_deg": 0, **column})
    readings = read(tmp_path, stops=stops)
    found = sorted(zip(np.round((readings.lat - W.lat) * 110_574), readings.rssi_dbm, strict=True))
    assert found == [(5, -54), (5, -52), (50, -70)]
    with pytest.raises(InputError, match=r"no positions.*Table.track=.*Table.stops="):
        read(tmp_path / names[0])


@pytest.fixture
def track(tmp_path):
    fixes = (("20:30:10", 0.001), ("20:30:20", 0.002), ("20:40:00", 0.009))
    points = "".join(
        f'<trkpt lat="{W.lat}" lon="{W.lon + east}"><time>2016-09-01T{time}Z</time></trkpt>'
        for time, east in fixes
    )
    text = f'<gpx version="1.1" creator="test"><trk><trkseg>{points}</trkseg></trk></gpx>'
    return write(tmp_path, f'<?xml version="1.0"?>{text}', "walk.gpx")


@pytest.mark.parametrize(
    ("form", "zone"),
    [
        ("2016-09-01 15:{}", "America/Guayaquil"),
        ("2016-09-01 22:{}", "Europe/Madrid"),  # summer time
        ("01/09/2016 15:{}", "-05:00"),
        ("9/1/2016 15:{}", "UTC-5"),
        ("15:{}", "-5"),
        ("01/09/2016 3:{} PM", "-5"),
        ("2016-09-01T15:{}-05:00", None),
        (None, None),
    ],
)
def test_times_are_joined_to_a_track(track, form, zone):
    unix_ms = [1472761800_000 + 1000 * s for s in (15, 300, 5)]
    times = [form.format(t) for t in ("30:15", "35:00", "30:05")] if form else unix_ms
    readings = read(pd.DataFrame({"time": times, "rssi": -60}), track=track, timezone=zone)
    np.testing.assert_allclose(readings.lon, [W.lon + 0.0015])
    assert readings.dropped.reason.tolist() == [
        "in a gap in the track",
        "before or after the track",
    ]


def test_a_time_zone_is_never_guessed(track):
    log = pd.DataFrame({"time": ["2016-09-01 15:30:15"], "rssi": -60})
    for zone, message in (
        (None, "no time zone"),
        ("UTC", "do not overlap"),
        ("Mars", "not a time zone"),
    ):
        with pytest.raises(InputError, match=message):
            read(log, track=track, timezone=zone)


@pytest.mark.parametrize(
    ("name", "first", "rows", "readings"),
    [
        ("gnettrack.txt", "21-14", 78, 74),
        ("gnettrack-5g.csv", "10809101", 55, 55),
        ("opencellid.csv", "302-720-29100-9751880", 19, 19),
        ("wigle.csv", "02:00:00:00:00:00", 13, 13),
        ("wirelessmon.txt", "02-00-00-00-00-01", 5, 5),
    ],
)
def test_real_logs(data, name, first, rows, readings):
    found = geoplan.list_transmitters(data / "formats/logs" / name)
    assert found.loc[0, ["transmitter", "rows", "readings"]].tolist() == [first, rows, readings]
    assert found.strongest_dbm.max() < -40


def test_real_track_with_untimed_points(data):
    log = pd.DataFrame({"time": ["2010-10-03T09:48:40Z", "2010-10-03T09:40:00Z"], "rssi": -60})
    track = data / "formats/logs/track-without-times.gpx"
    fix = gpd.read_file(track, layer="track_points").dropna(subset="time").geometry.iloc[1]
    readings = read(log, World(fix.y, fix.x).site(), track=track)
    assert readings.lat[0] == pytest.approx(fix.y, abs=2e-4)


def test_a_track_with_no_times(track):
    track.write_text(re.sub("<time>.*?</time>", "", track.read_text()))
    with pytest.raises(InputError, match="no track points with times"):
        read(pd.DataFrame({"time": [1472761815], "rssi": -60}), track=track)


def test_from_a_phone_log_to_a_model(run, data, tmp_path):
    write(tmp_path, "Nombre;Latitud;Longitud\nTorre;14,6645;-17,4370", "s.csv")
    log = data / "formats/logs/gnettrack.txt"
    assert "21-14" in run("logs", log)
    flags = ("--height", 25, "--frequency", 2630, "--transmitter", "21-14")
    assert "effective power" in run("fit", "s.csv", log, *flags)
    assert "Wrote" in run(
        "coverage", "s.csv", "--model", "model.json", "--measurements", log, *flags
    )
