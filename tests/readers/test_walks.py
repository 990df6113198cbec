"""Readings: transmitters kept apart, the right level, bad rows, folders and exported logs."""

import json

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan import InputError, Table
from geoplan.notes import Notes
from geoplan.readers.logs.readings import holds_field_readings, load_readings
from geoplan.readers.sites.table import as_sites, load_sites

SITE = {"id": "A", "lat": 10, "lon": 20, "height_m": 10, "frequency_mhz": 868, "power_dbm": 30}
N = 30
LEVELS = -60.0 - np.arange(N)
WALK = pd.DataFrame({"lat": 10.001 + np.arange(N) / 5000, "lon": 20.0, "rssi_dbm": LEVELS})


def read(source, site=SITE, **options):
    notes = Notes()
    sites = as_sites(load_sites(pd.DataFrame([site]), Notes()), Notes())
    readings = load_readings(Table(source, **options), sites, notes)
    return readings, " ".join(notes.assumptions + notes.warnings)


def two(first, second, apart_db=20):
    other = WALK.assign(rssi_dbm=LEVELS - apart_db, **second)
    return pd.concat([WALK.assign(**first), other], ignore_index=True)


@pytest.mark.parametrize(
    "header",
    ["CGI", "ECI", "NCI", "Gateway ID", "gw_eui", "AP", "PCI", "Serving Cell ECI", "wlan.bssid"],
)
def test_usual_columns_name_transmitters(header):
    log = WALK.assign(**{header: ["7", "8"] * (N // 2)})
    with pytest.raises(InputError, match="holds 2 transmitters"):
        read(log)
    assert read(log, transmitters={"8": None})[0].rssi_dbm.tolist() == LEVELS[1::2].tolist()


@pytest.mark.parametrize(
    ("same", "other", "second"),
    [
        ("cell_id", "eNB", "6-1"),
        ("cid", "MNC", "6-1"),
        ("pci", "EARFCN", "6-1"),
        ("bts", "cid", "1-6"),
    ],
)
def test_one_number_on_two_masts_operators_or_bands(same, other, second):
    log = two({same: 1, other: 5}, {same: 1, other: 6})
    assert geoplan.list_transmitters(log).transmitter[1] == second


def test_a_sites_ssid_or_pci_picks_its_rows():
    for name in ("ssid", "pci"):
        readings, _ = read(two({name: "7"}, {name: "8"}), SITE | {name: "8"})
        assert readings.rssi_dbm.tolist() == (LEVELS - 20).tolist()


@pytest.mark.parametrize("apart_db", [8, 40, np.linspace(-30, 30, N)])
@pytest.mark.parametrize("values", [("x", "y"), (1, 11), (2.412, 5.18)])
def test_an_unknown_column_that_splits_the_levels(values, apart_db):
    log = two({"Quelle": values[0]}, {"Quelle": values[1]}, apart_db)
    with pytest.raises(InputError, match="rows whose 'Quelle'"):
        read(log)
    with pytest.raises(InputError, match="rows whose 'Quelle'"):
        read(log.assign(site_id="A"))
    for answer in ({"device": "Quelle"}, {"transmitter": ""}):
        assert len(read(log, columns=answer)[0].site) == 2 * N


def with_harmless_columns(log, rng):
    level = log.rssi_dbm
    return log.assign(
        lap=rng.integers(0, 2, len(log)),
        heading=rng.integers(0, 8, len(log)) * 45,
        grade=np.where(level > level.median(), "good", "poor"),
        score=((level + rng.normal(0, 2, len(log))) // 5).astype(int),
        bars=level // 10,
    )


@pytest.mark.slow
def test_fading_is_no_alarm():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        log = pd.concat([WALK] * (2 + seed % 5), ignore_index=True)
        log["rssi_dbm"] += np.round(10 * np.log10(rng.exponential(size=len(log))))
        _, said = read(with_harmless_columns(log, rng))
        assert "columns not used: lap, heading" in said


@pytest.mark.parametrize("town", ["duke", "utah", "boulder", "dortmund"])
def test_real_surveys_raise_no_alarm(shared, town):
    log = pd.read_csv(shared / "data" / town / "survey.csv")
    sites = as_sites(load_sites(shared / "data" / town / "sites.csv", Notes()), Notes())
    log = with_harmless_columns(log, np.random.default_rng(0))
    assert len(load_readings(log, sites, Notes()).site) > 0.99 * len(log)


@pytest.mark.parametrize(
    "columns",
    [
        {"RSRP": LEVELS - 25},
        {"Serving Cell RSRP (dBm)": LEVELS - 25, "N1 RSRP": -120},
        {"rsrp": 2147483647, "ss_rsrp": LEVELS - 25},
    ],
)
def test_rsrp_is_preferred_and_the_choice_is_said(columns):
    readings, said = read(WALK.assign(**columns))
    assert readings.rssi_dbm.tolist() == (LEVELS - 25).tolist() and readings.rsrp.all()
    assert "and 'rssi_dbm'. RSRP is used" in said


def test_a_field_sheet_is_read_row_by_row(tmp_path):
    sheet = WALK[:4].assign(
        expected_dbm=-50,
        expected_rsrp_dbm=-78,
        rsrp_dbm=["-90", "", "no signal", ""],
        rssi_dbm=["-60", "-61", "", ""],
    )
    readings, _ = read(sheet)
    assert readings.rssi_dbm[:2].tolist() == [-90, -61]
    assert readings.rsrp.tolist() == [True, False, True] and readings.silent[2]
    for cell, filled in (("", False), ("-90", True), ("no signal", True)):
        sheet.drop(columns="rssi_dbm").assign(rsrp_dbm=cell).to_csv(tmp_path / "s.csv", index=False)
        assert holds_field_readings(tmp_path / "s.csv") == filled
    with pytest.raises(InputError, match="no usable reading"):
        read(sheet.assign(rsrp_dbm="", rssi_dbm=""))


@pytest.mark.parametrize(
    "row",
    [
        *(f"{lat},20,-70" for lat in ("", "n/a", "NaN", "#DIV/0!", "#N/A", "lost", "95", "inf")),
        *("10.001,20,-70,5", '10.001,"20,-70', "10.001,20,-1e999", '10.001,20,"-1,234"', "10.0"),
    ],
)
def test_one_bad_row_never_stops_a_walk(tmp_path, row):
    lines = WALK.to_csv(index=False).splitlines()
    (tmp_path / "w.csv").write_text("\n".join([*lines[:5], row, *lines[5:]]))
    readings, _ = read(tmp_path / "w.csv")
    assert readings.rssi_dbm.tolist() == LEVELS.tolist() and readings.dropped.row.tolist() == [6]


def test_columns_that_a_fit_does_not_need():
    junk = ["accuracy", "timestamp", "datetime", "id", "name", "min", "frequency", "weight (kg)"]
    assert read(WALK.assign(**dict.fromkeys(junk, "?!")))[0].rssi_dbm.tolist() == LEVELS.tolist()


def test_every_file_of_a_folder_is_read_or_named(tmp_path):
    WALK[:10].to_csv(tmp_path / "a.CSV", index=False)
    WALK[10:20].to_excel(tmp_path / "b.xlsx", index=False)
    WALK[20:].set_axis(["Latitude", "Longitude", "Signal"], axis=1).to_csv(tmp_path / "c.txt")
    (tmp_path / "day2").mkdir()
    for name, text in {"empty.csv": "", "notes.txt": "It rained.\nA lot.", "d.kml": "<"}.items():
        (tmp_path / name).write_text(text)
    readings, said = read(tmp_path)
    assert readings.rssi_dbm.tolist() == LEVELS.tolist()
    assert all(name in said for name in ("day2/", "empty.csv", "notes.txt", "d.kml"))


EXPORTS = {
    "Tower Collector": (
        "mcc,mnc,lac,cell_id,psc,asu,dbm,ta,lat,lon,accuracy,speed,bearing,altitude,measured_at,"
        "net_type,neighboring,device,rsrp,rsrq,rssi,ss_rsrp\n"
        '1,1,5,77,7,40,-90,,10.001,20,5,1,90,9,"2026-01-01T09:00:00.000Z",'
        'LTE,false,"P",-90,-9,-61,\n'
        ',,,,8,30,-99,,10.001,20,5,1,90,9,"2026-01-01T09:00:00.000Z",LTE,true,"P",-99,-9,-61,\n',
        ["1-1-5-77", "pci-8"],
    ),
    "Network Cell Info": (
        "radio,mcc,mnc,area,cellid,unit,signal,lat,lon,acc\n"
        "LTE,1,1,5,77,7,-90,10.001,20,5\nLTE,1,2,5,77,8,-99,10.001,20,5\n",
        ["1-1-5-77", "1-2-5-77"],
    ),
    "Netmonitor": (
        "report;sys_time;rssi_strongest;tech;mcc;mnc;lac_tac;node_id;cid;psc_pci;rssi;gps;accuracy;"
        "lat;long;site_name;azimuth;\n"
        "0;20260101090000;-70;LTE;1;1;5;100;1;7;-90;1;2;10.001;20;null;null;\n"
        "1;20260101090001;-70;LTE;1;1;5;200;1;8;-99;1;2;10.001;20;null;null;\n",
        ["1-1-100-1", "1-1-200-1"],
    ),
    "TTN Mapper, old": (
        "id, time, nodeaddr, appeui, gwaddr, modulation, datarate, snr, rssi, freq, lat, lon, alt\n"
        "1, 2026-01-01 09:00:00, n, a, AA01, LORA, SF7BW125, 9.50, -90.00, 868.300, 10.001, 20, 9\n"
        "2, 2026-01-01 09:00:00, n, a, AA02, LORA, SF7BW125, 5.0, -99.00, 868.300, 10.001, 20, 9\n",
        ["AA01", "AA02"],
    ),
    "TTN Mapper": (
        "time,dev_id,latitude,longitude,accuracy_meters,rssi,signal_rssi,snr,frequency,gateway_id\n"
        "2026-01-01T09:00:00Z,n,10.001,20,5,-90,,9.5,868100000,roof\n"
        "2026-01-01T09:00:00Z,n,10.001,20,5,-99,,5,868100000,hill\n",
        ["roof", "hill"],
    ),
}
FIX, MAST = {"latitude": 10.001, "longitude": 20}, {"location": {"latitude": 10, "longitude": 20}}
V4 = {
    "deviceInfo": {"deviceName": "n"},
    "object": {"gpsLocation": {"1": FIX}},
    "rxInfo": [
        {"gatewayId": "0016c001f153a14c", "rssi": -90, "snr": 9, **MAST},
        {"gatewayId": "0016c001f153a14d", "rssi": -95, "snr": -4, **MAST},
    ],
    "txInfo": {"frequency": 868100000},
}
V3 = {
    "deviceName": "n",
    "objectJSON": json.dumps(FIX),
    "rxInfo": [
        {"gatewayID": "AwMDAwMDAwM=", "rssi": -90, "loRaSNR": 9, **MAST},
        {"gatewayID": "AwMDAwMDAwQ=", "rssi": -99, **MAST},
    ],
}
STACK = {
    "end_device_ids": {"device_id": "n"},
    "uplink_message": {
        "decoded_payload": FIX,
        "rx_metadata": [
            {"gateway_ids": {"gateway_id": name}, "rssi": rssi, "snr": 5, **MAST}
            for name, rssi in (("roof", -90), ("hill", -99))
        ],
        "settings": {"frequency": "868100000"},
    },
}
EUIS = ["0016c001f153a14c", "0016c001f153a14d"]
EXPORTS |= {
    "ChirpStack 4": (json.dumps([V4], indent=2), EUIS),
    "ChirpStack by MQTT": (f'{{"rxInfo": [{{"rs\napplication/1/event/up {json.dumps(V4)}\n', EUIS),
    "ChirpStack 3": (json.dumps(V3), ["0303030303030303", "0303030303030304"]),
    "The Things Stack": (json.dumps({"result": STACK}), ["roof", "hill"]),
}


@pytest.mark.parametrize("app", EXPORTS)
def test_logs_as_they_are_exported(tmp_path, app):
    text, names = EXPORTS[app]
    path = tmp_path / ("log.json" if text[0] in "[{" else "log.csv")
    path.write_text(text)
    with pytest.raises(InputError, match="holds 2 transmitters"):
        read(path)
    for name, level_dbm in zip(names, (-90, -99), strict=True):
        readings, _ = read(path, transmitters={name: None})
        assert (readings.rssi_dbm.tolist(), readings.lat.tolist()) == ([level_dbm], [10.001])
        assert readings.rsrp[0] == ("LTE" in text)


def test_an_uplinks_own_rssi_can_be_asked_for(tmp_path):
    (tmp_path / "up.json").write_text(json.dumps(V4))
    chosen = {"transmitters": {EUIS[1].upper(): None}, "columns": {"rssi_dbm": "rssi"}}
    assert read(tmp_path / "up.json", **chosen)[0].rssi_dbm.tolist() == [-95]
