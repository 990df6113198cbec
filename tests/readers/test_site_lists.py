"""Units, datums, antenna types, comments and code pages in lists of sites."""

import pytest

import geoplan
from geoplan import InputError, Table, read_points, read_sites
from geoplan.notes import Notes
from geoplan.readers.sites.table import as_sites

HEAD, ROW = "id,lat,lon,height_m,frequency_mhz,power_dbm", "A,10.5,20.25,12,1800,30"


@pytest.fixture
def read(tmp_path):
    def sites(text, encoding="utf-8", **columns):
        (tmp_path / "s.csv").write_bytes(text.encode(encoding))
        return read_sites(Table(tmp_path / "s.csv", columns=columns))

    return sites


@pytest.mark.parametrize(
    ("field", "header", "dbm"),
    [
        ("power_w", "out", 40),
        ("power_dbw", "out", 40),
        ("power_dbm", "out", 10),
        ("power_dbm", "OutputWatts", 40),
        ("power_dbm", "OUTPUTWATTS", 40),
        ("power_dbm", "OutW", 40),
        ("power_dbm", "OutmW", 10),
        ("power_dbm", "Out [kW] per port", 70),
        ("power_dbm", "Мощность (Вт)", 40),
    ],
)
def test_a_named_columns_unit(read, field, header, dbm):
    sites = read(f"lat,lon,height_m,frequency_mhz,{header}\n1,2,3,900,10", **{field: header})
    assert sites.power_dbm[0] == pytest.approx(dbm)


@pytest.mark.parametrize(
    ("field", "header", "said"),
    [("power_mw", "out (W)", "says that it is in w"), ("power_dbm", "out (%)", "cannot be conv")],
)
def test_a_stated_unit_is_never_replaced(read, field, header, said):
    with pytest.raises(InputError, match=said):
        read(f"lat,lon,height_m,frequency_mhz,{header}\n1,2,3,900,10", **{field: header})


def test_the_named_column_wins_over_one_with_the_fields_own_name(read):
    sites = read(f"{HEAD},mast\n{ROW},100", height_ft="mast")
    assert (sites.height_m[0], sites.input_height_m[0]) == (pytest.approx(30.48), 12)


@pytest.mark.parametrize("cell", ["85'", "85′", "85 feet", "85 ft."])
def test_feet_in_a_cell(read, cell):
    assert read(f"{HEAD}\n{ROW.replace(',12,', f',{cell},')}").height_m[0] == pytest.approx(25.908)


@pytest.mark.parametrize(
    ("header", "cells", "ref"),
    [
        ("height_m,height_ref", "2600,amsl", "sea"),
        ("height,Height Type", "2600,m.s.n.m.", "sea"),
        ("height,height reference", "26,Above ground level", "ground"),
        ("Height AMSL (m)", "2600", "sea"),
        ("height,height_amsl", "26,2600", "ground"),
    ],
)
def test_height_datum(read, header, cells, ref):
    sites = read(f"lat,lon,frequency_mhz,power_dbm,{header}\n1,2,900,30,{cells}")
    assert (sites.height_ref[0], sites.height_m[0]) == (ref, 2600 if ref == "sea" else 26)


@pytest.mark.parametrize(
    ("header", "cells", "omni"),
    [
        ("antenna,azimuth", "Omni-Directional,0", True),
        ("antenna,azimuth", "AMO-5G13 omni,0", True),
        ("antenna,azimuth", "Dipole,0", True),
        ("Tipo de antena,azimuth", "OMNIDIRECCIONAL,360", True),
        ("type,azimuth", "omni,90", True),
        ("azimuth", "ND", True),
        ("azimuth,hbw", "0,0", True),
        ("azimuth,hbw", "0,360", True),
        ("antenna_type,azimuth", "Panel,0", False),
        ("description,azimuth", "Hotel Omnia,90", False),
        ("antenna,azimuth,hbw", "APX/1.5-65,90,0", False),
    ],
)
def test_an_omni_stays_an_omni(read, header, cells, omni):
    (site,) = as_sites(read(f"{HEAD},{header}\n{ROW},{cells}"), Notes())
    assert (site.sector is None) == omni


def test_azimuth_0_is_doubted_only_where_no_other_sector_shares_the_mast(read):
    assert "faces north" in read(f"{HEAD},azimuth\n{ROW},0").attrs["warnings"][0]
    assert not read(f"{HEAD},azimuth\n{ROW},0\nB{ROW},120").attrs["warnings"]


@pytest.mark.parametrize(
    ("ids", "kept"),
    [
        ("A #B //C", "A"),
        ("1 #2 3", "1 3"),
        ("#1 #2 north", "#1 #2 north"),
        ("#east #west", "#east #west"),
    ],
)
def test_a_commented_out_row_is_not_a_site(read, ids, kept):
    sites = read("\n".join([HEAD, *(name + ROW[1:] for name in ids.split())]))
    assert sites.id.tolist() == kept.split()
    assert bool(sites.attrs["warnings"]) == (ids != kept)


def test_a_row_of_units_and_no_header_at_all(read):
    sites = read("id,lat,lon,height,frequency,power\n,deg,deg,ft,GHz,W\nA,1,2,100,2.4,1")
    assert sites.iloc[0][["height_m", "frequency_mhz", "power_dbm"]].tolist() == [30.48, 2400, 30]
    with pytest.raises(InputError, match="no header row"):
        read(f"My sites\n{ROW}\n{ROW}")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Центр"),
        ("cp1251", "БС-1 БС-2"),
        ("cp1251", "Київ Львів"),
        ("koi8_r", "Москва Вокзал"),
        ("cp866", "Москва Вокзал"),
        ("gbk", "北京站 人民广场"),
        ("big5", "台北車站 中山"),
        ("shift_jis", "東京タワー 新宿"),
        ("euc_jp", "東京タワー しぶや"),
        ("euc_kr", "서울역 강남"),
        *(("cp1252", n) for n in ("Ñan", "São Conceição", "Größe", "Évry", "ÅÄÖ-1 Malmö", "Nº1 ½")),
    ],
)
def test_code_pages(read, encoding, names):
    sites = read("\n".join([HEAD, *(name + ROW[1:] for name in names.split())]), encoding)
    assert sites.id.tolist() == names.split()


@pytest.mark.parametrize(
    ("text", "height_m", "beamwidth_deg"),
    [
        (
            "txg,ant,azi,dis,frq,lat,lon,nam,tlt,txh,txw,txl\n5,39,0,f,900,1,2,A,0,100,2,1",
            30.48,
            None,
        ),
        (
            "lat,lon,alt,frq,txw,bwi,antenna.txg,antenna.txl,antenna.ant,antenna.azi,antenna.hbw\n"
            "1,2,10,900,2,0.1,5,1,0,45,120",
            10,
            120,
        ),
        (
            "site,transmitter.lat,transmitter.lon,transmitter.alt,transmitter.frq,transmitter.txw,"
            "receiver.lat,receiver.alt,antenna.txg,antenna.txl,antenna.ant,antenna.azi,antenna.hbw\n"
            "A,1,2,10,900,2,0,1.5,5,1,1,0,120",
            10,
            None,
        ),
    ],
)
def test_cloudrf_lists(read, text, height_m, beamwidth_deg):
    for named in ({}, {"power_dbm": "txw"} if ",txw" in text else {}):
        (site,) = as_sites(read(text, **named), Notes())
        assert (site.lat, site.lon, site.frequency_mhz) == (1, 2, 900)
        assert (site.height_m, site.eirp_dbm) == pytest.approx((height_m, 37.01), abs=0.01)
        assert (site.sector and site.sector.beamwidth_deg) == beamwidth_deg


def test_pci_and_ssid_are_text(read):
    sites = read(f"{HEAD},PCI,SSID\n{ROW},007,=home")
    (site,) = as_sites(sites, Notes())
    assert (site.pci, site.ssid) == ("007", "=home")
    assert not any("not used" in note for note in sites.attrs["assumptions"])


def test_columns_that_points_do_not_need(read, tmp_path):
    text = "lat,lon,weight (kg),distance (leagues),phone,telefono\n10.5,20.251,heavy,far,1,2"
    (tmp_path / "p.csv").write_text(text)
    assert read_points(tmp_path / "p.csv", read(f"{HEAD}\n{ROW}")).lon[0] == 20.251


@pytest.mark.parametrize(
    "head",
    [
        "id,lat,lon,height_m (m),frequency_mhz [MHz],power_dbm (dBm)",
        "id,lat,lon,height_m,frequency_mhz,power_dbm\n,-,-,m,MHz,dBm",
    ],
)
def test_a_unit_that_is_given_twice_counts_once(tmp_path, head):
    (tmp_path / "s.csv").write_text(f"{head}\nA,-0.2,-78.4,26.5,944,21\n")
    site = geoplan.read_sites(tmp_path / "s.csv").iloc[0]
    assert (site.height_m, site.frequency_mhz, site.power_dbm) == (26.5, 944, 21)
